#include <ranksweep/internal/discretization/grid.h>

#include <tuple>

namespace ranksweep::internal
{
namespace
{
bool precedes(const CellIndex &a, const CellIndex &b)
{
  return std::tie(a[2], a[1], a[0]) < std::tie(b[2], b[1], b[0]);
}
} // namespace

Grid::Grid(const Model &model, const Communicator &communicator)
  : dim(model.dim), communicator(communicator)
{
  for (int d = 0; d < 3; ++d) {
    const Axis axis = d < dim ? model.mesh[d] : Axis{{0., 1.}, {1}};
    for (int i = 0; i < length(axis.cells); ++i) {
      // All cells of an interval get the very same width, so that they can share their matrices.
      const double width = (axis.planes[i + 1] - axis.planes[i]) / axis.cells[i];
      for (int c = 0; c < axis.cells[i]; ++c) {
        axis_edges[d].push_back(axis.planes[i] + c * width);
        widths[d].push_back(width);
      }
    }
    axis_edges[d].push_back(axis.planes.back());
  }

  const Partition partition =
    make_partition(dim, {n_global_cells(0), n_global_cells(1), n_global_cells(2)}, communicator);
  find_own_cells(partition);
  find_neighbors(partition);
}

void Grid::find_own_cells(const Partition &partition)
{
  const int size = partition.patch_size;
  const auto end = [&](const CellIndex &patch, const int d) {
    return std::min((patch[d] + 1) * size, n_global_cells(d));
  };

  std::vector<CellIndex> row_starts;
  for (const auto &[patch, owner] : partition.owners)
    if (owner == communicator.rank())
      for (int z = patch[2] * size; z < end(patch, 2); ++z)
        for (int y = patch[1] * size; y < end(patch, 1); ++y)
          row_starts.push_back({patch[0] * size, y, z});
  std::sort(row_starts.begin(), row_starts.end(), precedes);

  for (const auto &[first, y, z] : row_starts)
    for (int x = first; x < std::min(first + size, n_global_cells(0)); ++x)
      indices.push_back({x, y, z});
  n_owned = length(indices);
}

void Grid::find_neighbors(const Partition &partition)
{
  struct Ghost {
    CellIndex index;
    std::vector<std::pair<int, int>> cells_and_faces;
  };
  std::map<std::pair<int, std::int64_t>, Ghost> ghosts; // by owner and number

  neighbors.assign(std::size_t{2} * dim * n_owned, boundary);
  for (int face = 0; face < 2 * dim; ++face) {
    const int d = face / 2;
    // The neighbours across one face come in the same order as the cells.
    for (int cell = 0, next = 0; cell < n_owned; ++cell) {
      CellIndex other = indices[cell];
      other[d] += face % 2 == 0 ? -1 : 1;
      if (other[d] < 0 || other[d] == n_global_cells(d)) {
        cells_on_face[face].push_back(cell);
        continue;
      }
      while (next < n_owned && precedes(indices[next], other))
        ++next;
      if (next < n_owned && !precedes(other, indices[next])) {
        neighbors[std::size_t{2} * dim * cell + face] = next;
      } else {
        Ghost &ghost = ghosts[{partition.owner(other), number(other)}];
        ghost.index = other;
        ghost.cells_and_faces.emplace_back(cell, face);
      }
    }
  }

  for (const auto &[key, ghost] : ghosts) {
    Link &link = links[key.first];
    if (link.n_ghosts++ == 0)
      link.first_ghost = n_ghosts();
    for (const auto &[cell, face] : ghost.cells_and_faces) {
      neighbors[std::size_t{2} * dim * cell + face] = length(indices);
      link.sent_cells.push_back(cell);
    }
    indices.push_back(ghost.index);
    ghost_owners.push_back(key.first);
  }
  for (auto &[rank, link] : links) {
    std::vector<int> &cells = link.sent_cells;
    std::sort(cells.begin(), cells.end());
    cells.erase(std::unique(cells.begin(), cells.end()), cells.end());
  }
}

std::int64_t Grid::n_global_cells() const
{
  return std::int64_t{n_global_cells(0)} * n_global_cells(1) * n_global_cells(2);
}

std::int64_t Grid::number(const CellIndex &index) const
{
  return index[0] + n_global_cells(0) * (index[1] + std::int64_t{n_global_cells(1)} * index[2]);
}

int Grid::find(const CellIndex &index) const
{
  const auto end = indices.begin() + n_owned;
  const auto found = std::lower_bound(indices.begin(), end, index, precedes);
  return found != end && *found == index ? static_cast<int>(found - indices.begin()) : boundary;
}

Position Grid::position(const int cell, const Position &unit) const
{
  Position x = {};
  for (int d = 0; d < dim; ++d)
    x[d] = axis_edges[d][indices[cell][d]] + unit[d] * width(cell, d);
  return x;
}

std::vector<double> Grid::ghost_values(const double *values, const int block) const
{
  const std::size_t size = block;
  std::vector<double> result(n_ghosts() * size);
  std::vector<std::vector<double>> outgoing;
  outgoing.reserve(links.size());
  Messages messages(communicator);
  for (const auto &[rank, link] : links) {
    messages.receive(rank, &result[link.first_ghost * size], link.n_ghosts * size);
    std::vector<double> &buffer = outgoing.emplace_back();
    for (const int cell : link.sent_cells)
      buffer.insert(buffer.end(), values + cell * size, values + (cell + 1) * size);
    messages.send(rank, buffer.data(), buffer.size());
  }
  messages.wait();
  return result;
}
} // namespace ranksweep::internal
