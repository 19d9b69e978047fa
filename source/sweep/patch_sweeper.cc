#include <ranksweep/internal/sweep/patch_sweeper.h>

#include <ranksweep/internal/base/subnormals.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/sweep/block_messages.h>

#include <atomic>

namespace ranksweep::internal
{
PatchSweeper::PatchSweeper(const PhaseSpace &phase_space, const PatchLayout &layout,
                           const Batches &batches, std::vector<Member> given_members)
  : phase_space(phase_space), layout(layout), batches(batches), members(std::move(given_members)),
    plan(members[0].table.plan), scratches(n_threads())
{
}

PatchSweeper::RayGroups PatchSweeper::start(const int octant)
{
  RayGroups groups;
  const std::vector<int> directions = phase_space.directions_of({octant});
  for (const Member &member : members) {
    member.boundary.make_turning_room(octant);
    for (int first = 0; first < length(directions); first += batches.width) {
      std::vector<Ray> rays;
      for (const int j : slice(directions, first, batches.width))
        rays.push_back({j, phase_space.directions[j].weight});
      groups.emplace_back(phase_space, member.table, std::move(rays), batches.width, 0.)
        .start(member.boundary, {});
    }
  }
  return groups;
}

void PatchSweeper::sweep_stage(RayGroups &groups, const int stage, const Visitor &visit)
{
  const int octant = groups[0].octant;
  for (const PatchLayout::Front &front : layout.fronts[octant][stage]) {
    // Each cell belongs to one patch, so no sum depends on which thread takes it.
    std::atomic<int> next = 0;
    parallel_for(std::min(length(scratches), length(front)), [&](const int thread) {
      [[maybe_unused]] const FlushSubnormals flush;
      for (int i = next++; i < length(front); i = next++)
        visit({octant, front[i], thread, [&](const int member, const int batch, double *lanes) {
                 SweepRequest request = members[member].request;
                 request.lanes = lanes;
                 groups[member * batches.n_batches + batch].sweep(layout.cells[octant][front[i]],
                                                                  request, scratches[thread]);
               }});
    });
  }
}

/// Sweeps octants that do not depend on each other, in one pipeline.
void PatchSweeper::sweep_team(const std::vector<int> &octants, const Visitor &visit)
{
  std::vector<RayGroups> team;
  team.reserve(octants.size());
  for (const int octant : octants)
    team.push_back(start(octant));

  for (int stage = 0; stage < plan.n_stages(); ++stage) {
    for (RayGroups &groups : team)
      sweep_stage(groups, stage, visit);

    BlockMessages messages(phase_space.communicator);
    for (const RayGroups &groups : team)
      for (const RayGroup &group : groups) {
        const Stage &done = plan.stages[group.octant][stage];
        for (const auto &[rank, slots] : done.received)
          messages.receive(rank, group.slots(), slots, group.slot_length());
        for (const auto &[rank, slots] : done.sent)
          messages.send(rank, group.slots(), slots, group.slot_length());
      }
    messages.wait();
  }

  for (RayGroups &groups : team)
    for (int i = 0; i < length(groups); ++i) {
      Boundary &boundary = members[i / batches.n_batches].boundary;
      boundary.make_room(groups[i].octant);
      groups[i].finish(boundary);
      groups[i].release();
    }
}

void PatchSweeper::sweep(const Visitor &visit)
{
  std::vector<PackedMoments> moments(members.size());
  for (int m = 0; m < length(members); ++m)
    if (members[m].request.scalar_flux)
      members[m].request.packed_sums = moments[m].sums(phase_space);

  // The traces of an octant are large. Only the ranks of a pipeline hold several at a time, and a
  // mirror holds them only for the next wave.
  std::vector<int> last_wave;
  for (const std::vector<int> &wave : members[0].boundary.waves()) {
    for (int first = 0, count = plan.n_stages() == 1 ? 1 : length(wave); first < length(wave);
         first += count)
      sweep_team(slice(wave, first, count), visit);
    for (const int octant : std::exchange(last_wave, wave))
      for (const Member &member : members)
        member.boundary.trim(octant);
  }

  for (int m = 0; m < length(members); ++m) {
    members[m].boundary.trim();
    if (members[m].request.scalar_flux)
      std::exchange(moments[m], {}).flush(phase_space, members[m].request.scalar_flux);
  }
}
} // namespace ranksweep::internal
