#pragma once

#include <ranksweep/internal/problem/field.h>

#include <cstdint>

namespace ranksweep::internal
{
/// A part of space that flat facets bound: triangles, or in 2D lines. An R-tree holds them, so a
/// question about a place costs about the logarithm of their number.
class Solid
{
public:
  using Triangle = std::array<Position, 3>; ///< A line has its second corner twice.

  struct Facet {
    Triangle corners;
    int turns; ///< What crossing it along its normal adds to the winding number.
  };

  /// The facets must close, and their shared corners be equal to the bit. A point is inside if they
  /// wind round it; or, unless they `are_oriented` alike, if they do so an odd number of times.
  /// @param precision How well each coordinate is known, relative to its size.
  Solid(int dim, std::vector<Facet> facets, bool are_oriented, double precision);
  ~Solid();

  bool contains(const Position &x) const;

  /// Whether a facet passes through a box. One that lies on a face, to the precision, does not.
  bool cuts(const Box &box) const;

  /// The facets that may pass through a box.
  std::vector<Triangle> facets_in(const Box &box) const;

  /// The box without the layer in which a facet counts as lying on a face.
  Box inside(Box box) const;

  std::uint32_t checksum() const;

  const int dim;
  Box hull;

private:
  struct Tree;

  const std::vector<Facet> facets;
  const bool are_oriented;
  const double precision;
  double round_off = 0.; ///< A length.
  std::unique_ptr<const Tree> tree;
};

/// The condition that holds inside a solid.
Field condition_of(const std::string &entry, const std::shared_ptr<const Solid> &solid);
} // namespace ranksweep::internal
