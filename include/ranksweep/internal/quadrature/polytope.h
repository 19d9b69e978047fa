#pragma once

#include <ranksweep/internal/quadrature/piecewise_rule.h>

#include <Eigen/Geometry>
#include <boost/container/small_vector.hpp>

namespace ranksweep::internal
{
using Corner = Eigen::Vector3d;

/// A flat convex polygon, by its corners in turn. With two it is a line.
using Polygon = boost::container::small_vector<Corner, 8>;

/// The points x with normal · x = offset. The normal has unit length.
struct CuttingPlane {
  Corner normal;
  double offset;

  /// How far a point is above it. What is within round-off of the unit cube counts as on it.
  double height(const Corner &x) const
  {
    constexpr double thickness = 1e-11;
    const double distance = normal.dot(x) - offset;
    return std::abs(distance) <= thickness ? 0. : distance;
  }

  /// Whether a polygon has a corner below it, and whether it has one above.
  std::array<bool, 2> sides_of(const Polygon &polygon) const;

  /// The part of a polygon on or below it (side 0), or on or above it (side 1).
  Polygon clip(const Polygon &polygon, int side) const;
};

/// A convex part of the unit cube, by its faces.
class Polytope
{
public:
  /// The whole cube.
  Polytope();

  std::array<bool, 2> sides_of(const CuttingPlane &plane) const;

  /// The parts below and above a plane that cuts it.
  std::array<Polytope, 2> split(const CuttingPlane &plane) const;

  /// Appends a rule for the products of two polynomials of a degree. Along the flat axes the
  /// polytope must not vary; they are not integrated.
  void add_rule(int degree, const std::array<bool, 3> &is_flat,
                std::vector<WeightedPoint> &points) const;

private:
  explicit Polytope(std::vector<Polygon> faces) : faces(std::move(faces)) {}

  std::vector<Polygon> faces;
};
} // namespace ranksweep::internal
