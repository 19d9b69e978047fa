#include <ranksweep/internal/rays/streaming_paths.h>

#include <ranksweep/internal/rays/gaps.h>

namespace ranksweep::internal
{
namespace
{
/// A path ends, in angle, where the sight has fallen to this share: one of its two sides is halved.
constexpr double share_of_sight = 0.7;

/// A path that reaches farther than this angle to either side needs no search: any rule meets it.
constexpr double widest_reach = 0.25;

/// A quick search takes so many steps from cell to cell, and so many more for each cell of a rank.
/// A thorough one takes the third times as many, and that many for each cell of the mesh.
constexpr double least_steps = 4e4, steps_per_cell = 10., thoroughness = 100.;

using Arrow = Eigen::Vector3d;

Arrow arrow(const Position &x)
{
  return {x[0], x[1], x[2]};
}

/// A line through the middle of a gap, and how far it has been seen to be clear.
struct Sightline {
  bool passes(const Position &x) const
  {
    const Arrow way = arrow(x) - arrow(gap.middle);
    const double along = way.dot(axis);
    return std::abs(along) <= clear && (way - along * axis).norm() <= gap.width;
  }

  Gap gap;
  Arrow axis;
  double clear;                    ///< The geometric mean of its ends.
  std::array<double, 2> ends = {}; ///< How far it sees backward and forward.
};

/// It takes the mean σ_t of each cell, as a sweep follows no path that is narrower than that.
class PathSearch
{
public:
  PathSearch(const RayMesh &mesh, const Medium &medium)
    : dim(mesh.problem.dim), mesh(mesh), farthest(2. * mesh.problem.grid.diameter()),
      sigmas(mesh.by_leaf([&](const int cell) { return medium.total_mean(cell); }))
  {
  }

  /// The distances to an optical depth of 1 or out of the box, backward and forward. The edge of
  /// the box is no wall, so a ray that leaves it counts as reaching at least as far as
  /// `in_the_open`.
  std::array<double, 2> sight(const Position &x, const Arrow &axis,
                              std::array<double, 2> in_the_open = {})
  {
    std::array<double, 2> ends = {};
    for (const double sign : {-1., 1.}) {
      double depth = 0., distance = 0.;
      mesh.walk(x, {sign * axis[0], sign * axis[1], sign * axis[2]}, [&](const Chord &chord) {
        const double sigma = sigmas[chord.leaf], left = 1. - depth;
        depth += sigma * (chord.to - chord.from);
        distance = depth < 1. ? chord.to : chord.from + left / sigma;
        ++n_steps;
        return depth < 1. && distance < farthest;
      });
      const int end = sign < 0. ? 0 : 1;
      ends[end] = std::min(std::max(distance, depth < 1. ? in_the_open[end] : 0.), farthest);
    }
    return ends;
  }

  /// From the best of the axes and diagonals, by a compass search with ever smaller turns.
  Sightline climb(const Gap &gap)
  {
    Sightline best{gap, Arrow::UnitX(), 0.};
    const auto offer = [&](const Arrow &axis) {
      constexpr double least_gain = 1.01; // Less comes from the slant across a flat end.
      const std::array<double, 2> ends = sight(gap.middle, axis.normalized());
      const double clear = std::sqrt(ends[0] * ends[1]);
      const bool is_better = clear > least_gain * best.clear;
      if (is_better)
        best = {gap, axis.normalized(), clear, ends};
      return is_better;
    };
    for (int i = power(3, dim) / 2 + 1; i < power(3, dim); ++i) {
      Arrow axis = Arrow::Zero();
      for (int d = 0; d < dim; ++d)
        axis[d] = i / power(3, d) % 3 - 1;
      offer(axis);
    }
    for (double turn = 2. * widest_reach; turn > gap.width / best.clear / 8.;) {
      bool has_gained = false;
      for (int side = 0; side < 2 * dim; ++side)
        has_gained |= offer(best.axis + (side % 2 == 0 ? turn : -turn) * Arrow::Unit(side / 2));
      turn /= has_gained ? 1. : 2.;
    }
    return best;
  }

  /// In 2D the sight lies in the plane, and holds for every polar angle.
  Spot measure(const Sightline &line)
  {
    Spot spot{angles_of({line.axis[0], line.axis[1], line.axis[2]}, dim), {HUGE_VAL, HUGE_VAL}};
    for (int angle = dim == 2 ? 1 : 0; angle < 2; ++angle) {
      const auto is_clear = [&](const double turn) {
        ByAngle<double> angles = spot.centre;
        angles[angle] += turn;
        Arrow axis = arrow(unit_vector(angles, dim));
        for (int d = 0; d < dim; ++d)
          axis[d] *= line.axis[d] < 0. ? -1. : 1.;
        const auto [backward, forward] = sight(line.gap.middle, axis, line.ends);
        return std::sqrt(backward * forward) > share_of_sight * line.clear;
      };
      double reach = line.gap.width / line.clear / 4.;
      while (reach <= widest_reach && (is_clear(reach) || is_clear(-reach)))
        reach *= M_SQRT2;
      spot.reach[angle] = reach <= widest_reach ? reach : HUGE_VAL;
    }
    return spot;
  }

  double n_steps = 0.;

private:
  const int dim;
  const RayMesh &mesh;
  const double farthest;
  const std::vector<double> sigmas;
};

bool covers(const Spot &known, const Spot &spot)
{
  const auto along = [&](const int a) {
    return std::abs(spot.centre[a] - known.centre[a]) <= known.reach[a] / 2. &&
           known.reach[a] <= 2. * spot.reach[a] && spot.reach[a] <= 2. * known.reach[a];
  };
  return along(0) && along(1);
}

void add_paths(const RayMesh &mesh, const Medium &medium, const double most_steps,
               std::vector<Spot> &paths)
{
  const std::vector<Gap> gaps = find_gaps(mesh, medium);
  if (gaps.empty())
    return;
  PathSearch search(mesh, medium);
  std::vector<Sightline> tried;
  for (const Gap &gap : gaps) {
    if (search.n_steps > most_steps)
      break;
    if (std::any_of(tried.begin(), tried.end(),
                    [&](const Sightline &line) { return line.passes(gap.middle); }))
      continue;
    Sightline &line = tried.emplace_back(search.climb(gap));
    const Spot spot = search.measure(line);
    if (std::isinf(spot.reach[0]) && std::isinf(spot.reach[1]))
      line.clear = gap.width; // A place farther along may still show a path.
    else if (std::none_of(paths.begin(), paths.end(),
                          [&](const Spot &known) { return covers(known, spot); }))
      paths.push_back(spot);
  }
}

/// A cylinder needs whole levels. Those of a quadruple range crowd along the axis and across it, so
/// that 7 / √reach of them put three within a path there.
Discretization with_more_levels(Discretization rule, const double reach)
{
  constexpr double levels_by_root = 7., most_levels = 256.;
  const auto n_levels = static_cast<int>(std::min(levels_by_root / std::sqrt(reach), most_levels));
  rule.angular_rule = AngularRule::quadruple_range;
  rule.n_polar_angles = std::min(max_angles, 2 * std::max(n_levels, rule.n_polar_angles));
  return rule;
}
} // namespace

std::vector<Spot> find_streaming_paths(const DiscreteProblem &problem, const bool is_quick)
{
  // Each rank holds 20 bytes for every cell of the others. Beyond this, that is too much for a
  // check.
  constexpr double most_foreign_cells = 2e7;
  const auto n_cells = static_cast<double>(problem.grid.n_global_cells());
  const double n_own = n_cells / problem.communicator.size();
  if (problem.dim == 1 || (is_quick && n_cells - n_own > most_foreign_cells))
    return {};
  const double most_steps =
    is_quick ? least_steps + steps_per_cell * n_own : thoroughness * (least_steps + n_cells);
  std::vector<Spot> paths;
  const RayMesh mesh(problem);
  add_paths(mesh, problem.media.front(), most_steps, paths);
  if (length(problem.media) > 1)
    add_paths(mesh, problem.media.back(), most_steps, paths);
  return paths;
}

std::optional<Discretization> along_missed_paths(const Discretization &rule,
                                                 const Discretization &own,
                                                 const std::vector<Spot> &paths,
                                                 const Domain &domain)
{
  // With these, a path gets six directions on each side of its axis. It counts as missed by
  // a rule with fewer than half as many.
  constexpr int n_points = 3, n_parts = 2, least_met = 3;
  const int dim = domain.dim;
  if (domain.is_round()) {
    double reach = HUGE_VAL; // The slant of a path in the plane of the mesh is the polar angle.
    for (const Spot &path : paths)
      reach = std::min(reach, path.reach[1]);
    return least_met * M_PI / own.n_polar_angles > reach
             ? std::optional(with_more_levels(rule, reach))
             : std::nullopt;
  }
  const Discretization counts = regular(own, dim);
  const ByAngle<double> spacing = {M_PI / counts.n_polar_angles,
                                   2. * M_PI / counts.n_azimuthal_angles};
  PieceTree tree(dim, {1, 1});
  bool has_missed = false;
  for (const Spot &path : paths)
    if (least_met * spacing[0] > path.reach[0] || least_met * spacing[1] > path.reach[1]) {
      tree.resolve(path, n_parts);
      has_missed = true;
    }
  if (!has_missed)
    return std::nullopt;
  // Each wide piece keeps its part of the rule, and gets one more angle for being cut off.
  std::vector<Direction> directions;
  for (const int leaf : tree.leaves()) {
    const Piece &piece = tree.nodes[leaf].piece;
    const auto count = [&](const int angle) {
      return std::max(n_points,
                      1 + static_cast<int>(std::lround(piece.share_of(rule, dim)[angle])));
    };
    append(directions, gauss_directions(piece, {count(0), count(1)}, dim));
  }
  return with_directions(rule, std::move(directions));
}
} // namespace ranksweep::internal
