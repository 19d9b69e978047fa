#pragma once

#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/problem/domain.h>

#include <cmath>
#include <string>

// A rule is given by its first octant. Here its weights sum to 1 over that octant, and a 2D rule is
// folded: it has no direction with a negative z.
namespace ranksweep::internal
{
/// The most angles of either kind in a rule.
constexpr int max_angles = 10000;

/// Below this, the errors of the iterations would choose the directions.
constexpr double least_angular_tolerance = 1e-8;

/// A value for the polar angle, from the z axis or in a slab from the x axis, and one for the
/// azimuth, which a slab does not use.
template <typename Value>
using ByAngle = std::array<Value, 2>;

constexpr int n_angles(const int dim)
{
  return dim == 1 ? 1 : 2;
}

/// The part of the first octant between two polar angles and two azimuths.
struct Piece {
  double width(const int angle) const { return upper[angle] - lower[angle]; }

  /// Part `i` of `n` equal ones along an angle.
  Piece part(int angle, int i, int n) const;

  bool overlaps(const Piece &other) const;

  /// How many angles of a regular rule it holds along each, if those are evenly spaced.
  ByAngle<double> share_of(const Discretization &rule, int dim) const;

  ByAngle<double> lower = {0., 0.}, upper = {M_PI_2, M_PI_2};
};

/// The unit vector at these angles, and back from its image in the first octant.
std::array<double, 3> unit_vector(const ByAngle<double> &angles, int dim);
ByAngle<double> angles_of(const std::array<double, 3> &omega, int dim);

/// A Gauss rule in each angle. The weights sum to the piece's share of the octant.
std::vector<Direction> gauss_directions(const Piece &piece, const ByAngle<int> &counts, int dim);

/// The polar axis is z in X-Y and 3D, x in a slab or a sphere, and y in a cylinder. In round
/// geometry the directions are ordered as Levels says.
std::vector<Direction> first_octant(const Discretization &rule, const Domain &domain);

/// The directions of all octants, as make_directions() orders them.
std::vector<Direction> with_images(const std::vector<Direction> &forward, int dim);

/// The directions that are solved.
std::vector<Direction> all_directions(const Discretization &rule, const Domain &domain);

/// Whether Discretization::directions is the rule, and its numbers of angles mean nothing.
inline bool is_listed(const Discretization &rule)
{
  return rule.angular_rule == AngularRule::file ||
         (rule.angular_rule == AngularRule::adaptive && !rule.directions.empty());
}

/// Whether it is the adaptive rule, and has not been chosen yet.
inline bool is_unchosen(const Discretization &rule)
{
  return rule.angular_rule == AngularRule::adaptive && rule.directions.empty();
}

/// The same discretisation with a list of directions.
Discretization with_directions(Discretization rule, std::vector<Direction> directions);

/// A rule that follows its numbers of angles, so that finer and coarser ones can be made from it.
/// A list gives way to a quadruple range with about as many directions.
Discretization regular(Discretization rule, int dim);

/// The directions on the whole sphere, and those of them that are solved. They are doubles, so that
/// they also serve to refuse a problem that is far too large.
double count_nominal_directions(const Discretization &rule, const Domain &domain);
double count_directions(const Discretization &rule, const Domain &domain);

/// The highest Legendre order that a rule serves, or `enough` if that is lower: it integrates the
/// products of two harmonics of that order. Double Gauss integrates only single ones, which is the
/// usual choice in slabs.
int integrable_order(const Discretization &rule, const Domain &domain, int enough);

/// The associated Legendre functions P_l^m, scaled so that the mean of each square is 1. There is a
/// row for each cosine, and a column for each l up to `order`. Those below m are zero.
Matrix associated_legendre(int m, int order, const Vector &cosines);

/// What is wrong with one direction of a list, as the end of a sentence, or with their weights.
std::optional<std::string> fault_of(const Direction &direction, int dim);
std::optional<std::string> fault_of_weights(const std::vector<Direction> &directions, int dim);
} // namespace ranksweep::internal
