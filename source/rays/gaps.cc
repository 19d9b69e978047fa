#include <ranksweep/internal/rays/gaps.h>

namespace ranksweep::internal
{
namespace
{
/// A wall has more than this many times the σ_t of the gap beside it.
constexpr double wall_contrast = 2.;

/// Appends the gap that begins on a face of an own cell, if there is one, as five numbers.
void cross(const RayMesh &mesh, const std::vector<double> &sigmas, const int cell, const int face,
           const double sigma, std::vector<double> &numbers)
{
  constexpr double off_wall = 1e-3, widest_share = 0.25;
  const Grid &grid = mesh.problem.grid;
  const int axis = face / 2;
  Position unit = {0.5, 0.5, 0.5}, omega = {};
  unit[axis] = face % 2 == 0 ? off_wall : 1. - off_wall;
  omega[axis] = face % 2 == 0 ? 1. : -1.;
  const Position start = grid.position(cell, unit);
  const double widest = widest_share * std::min(grid.diameter(), 1. / sigma);
  const auto [exit, last] = mesh.walk(start, omega, [&](const Chord &chord) {
    return chord.from < widest && sigmas[chord.leaf] <= wall_contrast * sigma;
  });
  if (exit >= 0 || last.from >= widest)
    return;
  const double half = last.from / 2.;
  const Position middle =
    mesh.walk(start, omega, [&](const Chord &chord) { return chord.to < half; }).second.at(half);
  append(numbers, {last.from, middle[0], middle[1], middle[2], 1. * axis});
}
} // namespace

std::vector<Gap> find_gaps(const RayMesh &mesh, const Medium &medium)
{
  const Grid &grid = mesh.problem.grid;
  const std::vector<double> sigmas =
    mesh.by_leaf([&](const int cell) { return medium.total_mean(cell); });
  std::vector<double> near(grid.n_cells()), numbers; // Of the own cells, and then the ghosts.
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    near[cell] = medium.total_mean(cell);
  append(near, grid.ghost_values(near.data(), 1));
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int face = 0; face < 2 * grid.dim; ++face) {
      bool is_wall = false;
      grid.for_each_neighbor(cell, face, [&](const Neighbor &neighbor) {
        is_wall = is_wall || near[neighbor.cell] > wall_contrast * near[cell];
      });
      if (is_wall)
        cross(mesh, sigmas, cell, face, near[cell], numbers);
    }

  numbers = grid.communicator.gather(numbers);
  std::vector<Gap> gaps;
  for (std::size_t i = 0; i < numbers.size(); i += 5)
    gaps.push_back({numbers[i],
                    {numbers[i + 1], numbers[i + 2], numbers[i + 3]},
                    static_cast<int>(numbers[i + 4])});
  std::sort(gaps.begin(), gaps.end(), [](const Gap &a, const Gap &b) {
    return std::tie(a.width, a.middle, a.axis) < std::tie(b.width, b.middle, b.axis);
  });
  return gaps;
}
} // namespace ranksweep::internal
