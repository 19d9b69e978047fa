#include <ranksweep/internal/rays/ray_mesh.h>

namespace ranksweep::internal
{
RayMesh::RayMesh(const DiscreteProblem &problem)
  : problem(problem), nodes(static_cast<std::size_t>(problem.model.n_cells()))
{
  const Grid &grid = problem.grid;
  const std::vector<double> counts = problem.communicator.gather({1. * grid.n_cells()});
  first_leaf = static_cast<int>(
    std::accumulate(counts.begin(), counts.begin() + problem.communicator.rank(), 0.));

  // A double holds the base cell exactly, and another the level as a bit above the Z-order.
  const std::vector<double> bases =
    by_leaf([&](const int cell) { return static_cast<double>(base_node(grid.place(cell).base)); });
  const int dim = grid.dim;
  const std::vector<double> ways =
    !grid.is_refined() ? std::vector<double>() : by_leaf([&](const int cell) {
      const CellPlace &place = grid.place(cell);
      return static_cast<double>(std::uint64_t{1} << dim * place.level |
                                 grid.z_order(place) >> dim * (max_level(dim) - place.level));
    });
  for (int leaf = 0; leaf < length(bases); ++leaf) {
    auto node = static_cast<std::size_t>(bases[leaf]);
    const double way = ways.empty() ? 1. : ways[leaf];
    for (int bit = std::ilogb(way) - dim; bit >= 0; bit -= dim) {
      if (nodes[node] == 0) {
        nodes[node] = -length(nodes);
        nodes.resize(nodes.size() + (1 << dim));
      }
      node = -nodes[node] + (static_cast<std::uint64_t>(way) >> bit & ((1 << dim) - 1));
    }
    nodes[node] = leaf;
  }
}

std::vector<double> RayMesh::by_leaf(const std::function<double(int)> &value) const
{
  std::vector<double> own(problem.grid.n_cells());
  for (int cell = 0; cell < length(own); ++cell)
    own[cell] = value(cell);
  return problem.communicator.gather(own);
}

void RayMesh::descend(const CellIndex &base, const Position &inverse, Chord &chord) const
{
  Position lower = {}, upper = {};
  for (int d = 0; d < chord.dim; ++d) {
    lower[d] = problem.grid.edges(d)[base[d]];
    upper[d] = problem.grid.edges(d)[base[d] + 1];
  }
  while (chord.leaf < 0) {
    int child = 0;
    for (int d = 0; d < chord.dim; ++d) {
      const double middle = (lower[d] + upper[d]) / 2.,
                   distance = (middle - chord.origin[d]) * inverse[d];
      const bool is_behind = distance <= chord.from, is_upper = is_behind == (inverse[d] > 0.);
      chord.to = is_behind ? chord.to : std::min(chord.to, distance);
      (is_upper ? lower : upper)[d] = middle;
      child += is_upper ? 1 << d : 0;
    }
    chord.leaf = nodes[child - chord.leaf];
  }
}
} // namespace ranksweep::internal
