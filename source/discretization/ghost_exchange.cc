#include <ranksweep/internal/discretization/ghost_exchange.h>

#include <deal.II/base/partitioner.h>

#include <map>

namespace ranksweep::internal
{
using dealii::Utilities::MPI::Partitioner;

struct GhostExchange::Partitioners : std::map<int, Partitioner> {
};

GhostExchange::GhostExchange(std::shared_ptr<const CellList> cells,
                             const Communicator &communicator)
  : cells(std::move(cells)), communicator(communicator),
    partitioners(std::make_unique<Partitioners>())
{
}

GhostExchange::~GhostExchange() = default;

std::vector<double> GhostExchange::values(const double *own_values, const int block) const
{
  if (communicator.size() == 1)
    return {};
  if (partitioners->count(block) == 0) {
    dealii::IndexSet owned(static_cast<std::size_t>(communicator.sum(cells->n_owned)) * block);
    dealii::IndexSet ghosts = owned;
    owned.add_range(cells->first_number * block, (cells->first_number + cells->n_owned) * block);
    for (const std::int64_t number : cells->ghost_numbers)
      ghosts.add_range(number * block, (number + 1) * block);
    partitioners->try_emplace(block, owned, ghosts, communicator.get());
  }

  const Partitioner &partitioner = partitioners->at(block);
  std::vector<double> outgoing(partitioner.n_import_indices());
  std::vector<double> result(partitioner.n_ghost_indices());
  std::vector<MPI_Request> requests;
  const dealii::ArrayView<const double> own(own_values, partitioner.locally_owned_size());
  partitioner.export_to_ghosted_array_start(0, own, dealii::make_array_view(outgoing),
                                            dealii::make_array_view(result), requests);
  partitioner.export_to_ghosted_array_finish(dealii::make_array_view(result), requests);
  return result;
}
} // namespace ranksweep::internal
