#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/discretization/cell_list.h>

#include <memory>

namespace ranksweep::internal
{
/// Copies values from the owners of cells to their ghosts, through deal.II's Partitioner.
class GhostExchange
{
public:
  GhostExchange(std::shared_ptr<const CellList> cells, const Communicator &communicator);
  ~GhostExchange();

  /// From `block` values for each own cell, those of the ghosts. Collective.
  std::vector<double> values(const double *own_values, int block) const;

private:
  struct Partitioners;

  const std::shared_ptr<const CellList> cells;
  const Communicator communicator;
  const std::unique_ptr<Partitioners> partitioners; ///< One for each block size that was asked for.
};
} // namespace ranksweep::internal
