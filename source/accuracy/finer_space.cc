#include <ranksweep/internal/accuracy/finer_space.h>

#include <queue>

namespace ranksweep::internal
{
namespace
{
/// The indicators hold only roughly, so a cycle cuts no cell into more parts than this, and lets
/// the cost grow by at most the second factor.
constexpr int most_parts = 4;
constexpr double largest_growth = 5.;

/// The size of those coefficients of a cell that have the given mode along an axis.
double size_of_mode(const Space &space, const Vector &field, const int cell, const int axis,
                    const int mode)
{
  double square = 0.;
  for (int t = 0; t < space.dofs_per_face; ++t)
    square += std::pow(space.on_cell(field, cell)[cell_dof(space.line.n, axis, t, mode)], 2);
  return std::sqrt(square);
}

struct Indicators {
  double sum() const { return by_slab[0].sum() + by_slab[1].sum() + by_slab[2].sum(); }

  std::array<Vector, 3> by_slab; ///< For each axis, the error of each slab of base cells across it.
  double of_cut_cells = 0.;   ///< The part of their sum that is due to cells which an outline cuts.
  double of_lower_modes = 0.; ///< Their sum, if the flux's last modes but one are taken.
};

Indicators find_indicators(const DiscreteProblem &problem, const State &state, const Trial &rough)
{
  const Grid &grid = problem.grid;
  const Space &space = problem.space, &lower = rough.problem.space;
  const Response response = rough.response();
  const int last = space.line.n - 1;
  Indicators indicators;
  for (int d = 0; d < problem.dim; ++d)
    indicators.by_slab[d].setZero(grid.n_base_cells(d));
  for (int g = 0; g < length(state.groups); ++g) {
    Vector flux = state.groups[g].scalar_flux;
    // Only a cut cell needs the traced flux of point sources as a polynomial.
    for (int cell = 0; cell < grid.n_cells() && state.groups[g].points.cols() > 0; ++cell)
      if (!problem.zones.parts(cell))
        space.on_cell(flux, cell) -= state.groups[g].points.col(0).segment(
          Index{cell} * space.dofs_per_cell, space.dofs_per_cell);
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      for (int d = 0; d < problem.dim; ++d) {
        const auto of_response = [&](const int mode) {
          return mode > 0 ? size_of_mode(lower, response.of_flux[g].volume, cell, d, mode) : 0.;
        };
        // The response also counts the cell's own error. Symmetry may hide one of its modes.
        const double rate =
                       1. / grid.width(cell, d) + std::abs(problem.media[g].absorption.mean(cell)),
                     weight = rate * size_of_mode(lower, rough.importance[g], cell, d, last - 1) +
                              std::hypot(of_response(last - 1), of_response(last - 2));
        const double error = weight * size_of_mode(space, flux, cell, d, last);
        indicators.by_slab[d][grid.place(cell).base[d]] += error;
        indicators.of_cut_cells += problem.zones.parts(cell) ? error : 0.;
        indicators.of_lower_modes += weight * size_of_mode(space, flux, cell, d, last - 1);
      }
  }
  for (Vector &errors : indicators.by_slab)
    problem.communicator.sum_each(errors);
  for (int d = 0, end = indicators.sum() > 0. ? 0 : problem.dim; d < end; ++d)
    indicators.by_slab[d].setOnes(); // With nothing to go by, all cells are cut alike.
  indicators.of_lower_modes = problem.communicator.sum(indicators.of_lower_modes);
  indicators.of_cut_cells = problem.communicator.sum(indicators.of_cut_cells);
  return indicators;
}

/// Into how many parts each slab is cut.
struct Cuts {
  std::array<std::vector<int>, 3> parts;
  double growth = 1., gain = 1.; ///< Of the number of cells, and in the error.
};

/// It gives one more part after another to the slab where that buys most for its cells. The error
/// of a slab is taken to fall with the given power of its width.
Cuts plan_cuts(const Grid &grid, const Indicators &indicators, const double order,
               const double gain)
{
  Cuts cuts;
  std::array<std::priority_queue<std::pair<double, int>>, 3> offers;
  std::array<int, 3> counts = {};
  const auto offer = [&](const int d, const int slab) {
    const int n = cuts.parts[d][slab];
    const double lower = grid.edges(d)[slab], width = grid.edges(d)[slab + 1] - lower;
    if (n < most_parts && !is_lost_to_round_off(1e-3 * width, lower))
      offers[d].emplace(
        indicators.by_slab[d][slab] * (std::pow(n, -order) - std::pow(n + 1, -order)), slab);
  };
  for (int d = 0; d < grid.dim; ++d) {
    cuts.parts[d].assign(counts[d] = grid.n_base_cells(d), 1);
    for (int slab = 0; slab < counts[d]; ++slab)
      offer(d, slab);
  }
  for (double left = indicators.sum(); cuts.gain < gain && cuts.growth < largest_growth;) {
    const auto worth = [&](const int d) {
      return offers[d].empty() ? -1. : offers[d].top().first * counts[d];
    };
    int axis = 0;
    for (int d = 1; d < grid.dim; ++d)
      axis = worth(d) > worth(axis) ? d : axis;
    if (offers[axis].empty())
      break;
    const auto [saving, slab] = offers[axis].top();
    offers[axis].pop();
    ++cuts.parts[axis][slab];
    offer(axis, slab);
    cuts.growth *= 1. + 1. / counts[axis]++;
    left -= saving;
    cuts.gain = left > 0. ? indicators.sum() / left : 1.;
  }
  return cuts;
}

/// Neighbours with equally many parts share an interval.
Axis cut_axis(const Axis &axis, const std::vector<int> &parts)
{
  const std::vector<double> edges = base_edges(axis);
  Axis result{{edges[0]}, {}};
  for (int i = 0, slab = 0; i < length(axis.cells); ++i)
    for (int c = 0; c < axis.cells[i]; ++c, ++slab) {
      if (c == 0 || parts[slab] != parts[slab - 1]) {
        result.planes.emplace_back();
        result.cells.push_back(0);
      }
      result.planes.back() = edges[slab + 1];
      result.cells.back() += parts[slab];
    }
  return result;
}

/// What one way to refine is expected to do.
struct Offer {
  double merit() const { return gain > 1. && growth > 1. ? std::log(gain) / std::log(growth) : 0.; }

  double gain, growth; ///< In the error, and of the cost.
};

/// The cost of a sweep. A cell with s coefficients costs about s, and a tenth of s³ more if an
/// outline cuts it.
double cost_of(const double n_cells, const double n_cut_cells, const int n_modes, const int dim)
{
  const double s = power(n_modes, dim);
  return s * n_cells + 0.1 * s * s * s * n_cut_cells;
}
} // namespace

Model with_finer_space(const DiscreteProblem &problem, const State &state, const Trial &rough,
                       const double gain)
{
  Model model = problem.model;
  const int dim = problem.dim, n_modes = problem.space.line.n;
  const auto n_cells = static_cast<double>(problem.grid.n_global_cells());
  double n_cut = 0.;
  for (int cell = 0; cell < problem.grid.n_cells(); ++cell)
    n_cut += problem.zones.parts(cell) ? 1. : 0.;
  n_cut = problem.communicator.sum(n_cut);
  const double cost = cost_of(n_cells, n_cut, n_modes, dim);
  const Indicators indicators = find_indicators(problem, state, rough);
  const double error = indicators.sum();

  const Cuts cuts = plan_cuts(problem.grid, indicators, model.discretization.degree + 1., gain);
  // Where cut cells have most of the error, it falls no faster than the square of their width.
  const Offer by_planes{indicators.of_cut_cells < error / 2.
                          ? cuts.gain
                          : std::min(cuts.gain, std::pow(cuts.growth, 2. / dim)),
                        cuts.growth};

  // The next mode is taken to be as much smaller than the last as that is than the one before.
  const Offer by_degree{
    n_modes < max_modes ? std::min(gain, ratio(indicators.of_lower_modes, error)) : 1.,
    cost_of(n_cells, n_cut, n_modes + 1, dim) / cost};

  // Half of a cut cell's children are cut again, and about as many neighbours are halved with it.
  constexpr double kept_by_halving = 0.25;
  const Offer by_outlines{
    model.outline_levels < max_level(dim)
      ? ratio(error, error - (1. - kept_by_halving) * indicators.of_cut_cells)
      : 1.,
    cost_of(n_cells + 2. * n_cut * ((1 << dim) - 1), n_cut * (1 << (dim - 1)), n_modes, dim) /
      cost};

  if (by_outlines.merit() > std::max(by_planes.merit(), by_degree.merit()))
    ++model.outline_levels;
  else if (by_degree.merit() > by_planes.merit())
    ++model.discretization.degree;
  else
    for (int d = 0; d < dim; ++d)
      model.mesh[d] = cut_axis(model.mesh[d], cuts.parts[d]);
  return model;
}
} // namespace ranksweep::internal
