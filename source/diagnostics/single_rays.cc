#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/worst_place.h>
#include <ranksweep/internal/problem/angular_rule.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
/// Every second angle by itself may give a flux that is off by this share. Where ψ is a bell in
/// angle, all angles together are then off by up to 2 (share / 2)⁴, which is 5%.
constexpr double allowed_alternation = 0.8;

/// Cells above that may make up this share of the box, and the second of the part that is lit.
constexpr double allowed_ray_volume = 0.05, allowed_lit_volume = 0.25;

/// Cells below this share of the largest flux are passed over.
constexpr double least_ray_share = 1e-2;

/// The weights, with a sign that alternates from one value of an angle to the next. They sum to
/// zero, so ψ times them is small wherever it is smooth in that angle.
Vector alternating_weights(const PhaseSpace &phase_space,
                           const std::function<double(const Position &)> &angle_of)
{
  constexpr double round_off = 1e-10;
  std::vector<double> angles;
  for (const Direction &direction : phase_space.directions)
    angles.push_back(angle_of(direction.omega));
  std::vector<int> order = sequence(0, length(angles));
  std::sort(order.begin(), order.end(),
            [&](const int a, const int b) { return angles[a] < angles[b]; });

  Vector signs = Vector::Ones(length(angles));
  for (int i = 1; i < length(order); ++i) {
    const bool is_next = angles[order[i]] > angles[order[i - 1]] + round_off;
    signs[order[i]] = is_next ? -signs[order[i - 1]] : signs[order[i - 1]];
  }
  const Vector weights = phase_space.weights();
  return weights.array() * (signs.array() - signs.dot(weights));
}

/// The check of one group, given ψ times the alternating weights.
Warnings check_alternations(const DiscreteProblem &problem, const Vector &flux, const Vector &noise,
                            const ConstMatrixRef &alternations)
{
  const Space &space = problem.space;
  const Grid &grid = problem.grid;
  const double floor =
    least_ray_share * largest_entry(problem.communicator, space.cell_sizes(flux));
  const std::array<const char *, 2> entries = {"Polar angles", "Azimuthal angles"};
  for (Index angle = alternations.cols() - 1; angle >= 0; --angle) {
    const Vector alternation = alternations.col(angle);
    double volume = 0., lit_volume = 0.;
    WorstPlace brightest;
    for (int cell = 0; cell < grid.n_cells(); ++cell) {
      const double size = grid.volume(cell), mean = space.cell_integral(flux, cell) / size;
      if (mean <= std::max(floor, noise_factor * noise[cell]))
        continue;
      lit_volume += size;
      if (std::abs(space.cell_integral(alternation, cell)) > allowed_alternation * mean * size) {
        volume += size;
        brightest.offer(mean, grid.center(cell));
      }
    }
    volume = problem.communicator.sum(volume);
    lit_volume = problem.communicator.sum(lit_volume);
    if (const double share = volume / grid.total_volume();
        share > allowed_ray_volume || volume > allowed_lit_volume * lit_volume)
      return {text("There are too few directions: at the end, single ones carry the flux in ",
                   percent(share), " of the box, as at ",
                   describe(brightest.of_all(problem.communicator).x, problem.dim),
                   ". Raise Discretization/", entries[angle], ".")};
  }
  return {};
}
} // namespace

Warnings check_single_rays(const DiscreteProblem &problem, const GroupFluxes &fluxes,
                           const Vector &noise, const std::function<Matrix(const Matrix &)> &times)
{
  if (is_listed(problem.model.discretization)) // Its angles need not form rows.
    return {};
  const Model &model = problem.model;
  const int pole = !model.has_azimuths() ? 0 : model.is_round() ? 1 : 2;
  // A column for the polar angle and, if there is one, for the azimuth.
  Matrix weights(problem.phase_space.n_directions(), model.has_azimuths() ? 2 : 1);
  weights.col(0) = alternating_weights(problem.phase_space, [&](const Position &omega) {
    return pole < model.dim ? omega[pole] : std::abs(omega[pole]);
  });
  if (model.has_azimuths())
    weights.col(1) = alternating_weights(problem.phase_space, [&](const Position &omega) {
      return std::atan2(omega[3 - pole], omega[0]);
    });
  const Matrix alternations = times(weights);
  return check_each_group(problem.space, fluxes, [&](const int g) {
    return check_alternations(problem, *fluxes[g], noise,
                              alternations.middleCols(g * weights.cols(), weights.cols()));
  });
}
} // namespace ranksweep::internal
