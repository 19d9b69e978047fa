#include <ranksweep/internal/sweep/patch_sweeper.h>

#include <ranksweep/internal/base/subnormals.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/sweep/block_messages.h>

#include <atomic>

namespace ranksweep::internal
{
PatchSweeper::PatchSweeper(const PhaseSpace &phase_space, const CellTable &table,
                           const PatchLayout &layout, const int width)
  : phase_space(phase_space), table(table), layout(layout), width(width), scratches(n_threads())
{
}

PatchSweeper::Groups PatchSweeper::start(const int octant, const Boundary &boundary)
{
  Groups groups;
  const std::vector<int> directions = phase_space.directions_of({octant});
  for (int first = 0; first < length(directions); first += width) {
    std::vector<Ray> rays;
    for (const int j : slice(directions, first, width))
      rays.push_back({j, phase_space.directions[j].weight});
    if (spare_buffers.empty())
      spare_buffers.emplace_back();
    groups.emplace_back(phase_space, table, std::move(rays), width, 0.)
      .start(boundary, std::move(spare_buffers.back()));
    spare_buffers.pop_back();
  }
  return groups;
}

void PatchSweeper::sweep_stage(Groups &groups, const int stage, const SweepRequest &request,
                               const std::function<void(const Visit &)> &visit)
{
  const int octant = groups[0].octant;
  for (const PatchLayout::Front &front : layout.fronts[octant][stage]) {
    // Each cell belongs to one patch, so no sum depends on which thread takes it.
    std::atomic<int> next = 0;
    parallel_for(std::min(length(scratches), length(front)), [&](const int thread) {
      [[maybe_unused]] const FlushSubnormals flush;
      SweepRequest own = request;
      for (int i = next++; i < length(front); i = next++)
        visit({octant, front[i], thread, [&](const int group, double *lanes) {
                 own.lanes = lanes;
                 groups[group].sweep(layout.cells[octant][front[i]], own, scratches[thread]);
               }});
    });
  }
}

void PatchSweeper::sweep(const std::vector<int> &octants, SweepRequest request, Boundary &boundary,
                         const std::function<void(const Visit &)> &visit)
{
  if (request.scalar_flux)
    request.packed_sums = moments.sums(phase_space);
  // The traces of an octant are large. Only the ranks of a pipeline hold several at a time.
  const int n_stages = table.plan.n_stages();
  for (int first = 0, count = n_stages == 1 ? 1 : length(octants); first < length(octants);
       first += count) {
    std::vector<Groups> team;
    for (const int octant : slice(octants, first, count))
      team.push_back(start(octant, boundary));

    for (int stage = 0; stage < n_stages; ++stage) {
      for (Groups &groups : team)
        sweep_stage(groups, stage, request, visit);

      BlockMessages messages(phase_space.communicator);
      for (const Groups &groups : team)
        for (const RayGroup &group : groups) {
          const Stage &plan = table.plan.stages[group.octant][stage];
          for (const auto &[rank, slots] : plan.received)
            messages.receive(rank, group.slots(), slots, group.slot_length());
          for (const auto &[rank, slots] : plan.sent)
            messages.send(rank, group.slots(), slots, group.slot_length());
        }
      messages.wait();
    }

    for (Groups &groups : team)
      for (RayGroup &group : groups) {
        group.finish(boundary);
        spare_buffers.push_back(group.release());
      }
  }
  if (request.scalar_flux)
    moments.flush(phase_space, request.scalar_flux);
}
} // namespace ranksweep::internal
