#include <ranksweep/internal/sweep/periodic_traces.h>

#include <ranksweep/internal/sweep/block_messages.h>

#include <map>
#include <set>

namespace ranksweep::internal
{
Matrix carry_across(const Space &space, const int face, const Matrix &leaving)
{
  const Grid &grid = space.grid;
  const std::vector<int> &senders = grid.boundary_cells(face ^ 1),
                         &takers = grid.boundary_cells(face);

  // Each cell that sends has a block: first the own ones, then the ghosts. Both ends of a message
  // list them in the order of their numbers.
  std::map<int, int> blocks;
  std::map<int, std::set<int>> sent, received; // By rank.
  for (int i = 0; i < length(senders); ++i) {
    blocks[senders[i]] = i;
    grid.wrapped.for_each_neighbor(senders[i], face ^ 1, [&](const Neighbor &other) {
      if (!grid.is_owned(other.cell))
        sent[grid.owner(other.cell)].insert(senders[i]);
    });
  }
  for (const int cell : takers)
    grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
      if (blocks.try_emplace(other.cell, length(blocks)).second)
        received[grid.owner(other.cell)].insert(other.cell);
    });
  const auto blocks_of = [&](const std::set<int> &cells) {
    std::vector<int> numbers(cells.size());
    std::transform(cells.begin(), cells.end(), numbers.begin(),
                   [&](const int cell) { return blocks[cell]; });
    return numbers;
  };

  const Index f = space.dofs_per_face;
  const auto block_size = static_cast<int>(f * leaving.cols());
  Matrix known(leaving.cols(), f * length(blocks));
  known.leftCols(leaving.rows()) = leaving.transpose();
  BlockMessages messages(grid.communicator);
  for (const auto &[rank, cells] : received)
    messages.receive(rank, known.data(), blocks_of(cells), block_size);
  for (const auto &[rank, cells] : sent)
    messages.send(rank, known.data(), blocks_of(cells), block_size);
  messages.wait();

  Matrix entering = Matrix::Zero(leaving.cols(), f * length(takers));
  for (int i = 0; i < length(takers); ++i)
    grid.wrapped.for_each_neighbor(takers[i], face, [&](const Neighbor &other) {
      const auto trace = known.middleCols(f * blocks[other.cell], f);
      if (other.size == Neighbor::same)
        entering.middleCols(f * i, f) = trace;
      else
        entering.middleCols(f * i, f) +=
          trace.lazyProduct(space.interface(takers[i], face, other).on_unit_faces().transpose());
    });
  return entering.transpose();
}
} // namespace ranksweep::internal
