#include <ranksweep/internal/groups/watched_numbers.h>

namespace ranksweep::internal
{
std::array<double, 6> isotropic_outflow(const PhaseSpace &phase_space, const Vector &cell_values)
{
  std::array<double, 6> outflow = {};
  for (int face = 0; face < 2 * phase_space.dim; ++face) {
    for (const int cell : phase_space.grid.boundary_cells(face))
      outflow[face] += phase_space.grid.face_area(cell, face) * cell_values[cell] / 4.;
    outflow[face] *= 1. - phase_space.domain.surfaces[face].albedo();
  }
  phase_space.communicator.sum_each(outflow);
  return outflow;
}

WatchedNumbers::WatchedNumbers(const BlockEquation &equation, const Vector &swept)
  : equation(equation)
{
  const Layout &layout = equation.layout;
  const Vector sizes = layout.sizes(swept);
  for (int i = 0; i < layout.n_groups; ++i) {
    if (!equation.tasks[i].watch || sizes[i] <= layout.faint_share * sizes.maxCoeff())
      continue;
    tallies.emplace_back(i, equation.tasks[i].watch(layout.flux(swept, i)));
    const std::array<double, 6> own = equation.block.groups[i].transport.boundary.outflow();
    std::transform(own.begin(), own.end(), outflow.begin(), outflow.begin(), std::plus());
  }
  if (!tallies.empty())
    gains = equation.balance(swept).gains();
}

double WatchedNumbers::largest_error(const Matrix &noise) const
{
  const PhaseSpace &phase_space = equation.block.context.phase_space;
  double largest = 0.;
  Vector summed_noise = Vector::Zero(noise.rows());
  for (const auto &[i, values] : tallies) {
    const Vector errors =
      equation.tasks[i].watch(phase_space.space.piecewise_constant(noise.col(i)));
    for (Index n = 0; n < values.size(); ++n)
      largest = std::max(largest, ratio(errors[n], std::abs(values[n])));
    summed_noise += noise.col(i);
  }

  // The convergence test bounds the imbalance, and so any outflow that is this share of all.
  constexpr double share_of_balance = 0.01;
  const std::array<double, 6> errors = isotropic_outflow(phase_space, summed_noise);
  for (std::size_t face = 0; face < outflow.size(); ++face)
    if (const double size = std::abs(outflow[face]); size < share_of_balance * gains)
      largest = std::max(largest, ratio(errors[face], size));
  return largest;
}
} // namespace ranksweep::internal
