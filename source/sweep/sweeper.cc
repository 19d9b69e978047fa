#include <ranksweep/internal/sweep/sweeper.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/sweep/block_messages.h>
#include <ranksweep/internal/sweep/schedule.h>

#include <deal.II/base/exceptions.h>
#include <ranksweep/internal/base/long_vectors.h>

namespace ranksweep::internal
{
/// A group on its way through this rank.
struct Sweeper::Transit {
  RayGroup group;
  int first_step;
  bool is_finished = false;
};

Sweeper::Sweeper(const PhaseSpace &phase_space, const CellTable &table)
  : phase_space(phase_space), table(table), stages(table.plan.stages),
    n_stages(table.plan.n_stages()),
    common_lanes(static_cast<int>(phase_space.communicator.max(n_lanes()))),
    common_threads(static_cast<int>(phase_space.communicator.max(n_threads()))),
    room(table.plan.room)
{
  room.workers.resize(n_threads());
}

std::vector<Sweeper::Transit> Sweeper::make_transits(const std::vector<Ray> &rays,
                                                     const SweepRequest &request) const
{
  std::vector<std::vector<Ray>> by_octant(phase_space.n_octants());
  std::vector<int> counts(phase_space.n_octants());
  for (const Ray &ray : rays) {
    AssertIndexRange(ray.direction, phase_space.n_directions());
    Assert(!ray.source == !rays[0].source && !ray.flux == !rays[0].flux &&
             !ray.sketch == !rays[0].sketch,
           dealii::ExcMessage("All rays of a sweep must ask for the same."));
    by_octant[phase_space.octant(ray.direction)].push_back(ray);
    ++counts[phase_space.octant(ray.direction)];
  }

  const double single_scale = request.single_scale;
  const bool only_sums = phase_space.order == 0 && request.sketched == Sketched::nothing &&
                         !rays.empty() && !rays[0].source && !rays[0].flux;
  const int n_packed = single_scale == 0. ? 1 : 2, pack_size = n_packed * common_lanes;
  const int max_width =
    phase_space.domain.is_round()
      ? pack_size
      : n_packed * max_group_width(phase_space.space.dofs_per_cell, common_lanes, only_sums,
                                   table.solves(only_sums).by_inverse);

  // A group takes whole levels. In a straight box those are single rays.
  const int n_steps = phase_space.levels.n_steps;
  for (int &count : counts) {
    Assert(n_steps == 1 || count == 0 || count == phase_space.directions_per_octant(),
           dealii::ExcMessage("The directions of a level depend on each other."));
    count /= n_steps;
  }
  std::vector<Transit> transits;
  for (const ScheduledGroup &group : make_schedule(counts, max_width, pack_size, common_threads,
                                                   n_stages, table.plan.pipeline_lengths)) {
    std::vector<Ray> members;
    for (int step = 0; step < n_steps; ++step)
      append(members, slice(by_octant[group.octant], step * counts[group.octant] + group.first_ray,
                            group.n_rays));
    transits.push_back({RayGroup(phase_space, table, std::move(members),
                                 padded_width(group.n_rays, n_steps, pack_size), single_scale),
                        group.first_step});
  }
  return transits;
}

void Sweeper::sweep(const std::vector<Ray> &rays, const SweepRequest &request, Boundary &boundary)
{
  Assert((request.sketched == Sketched::nothing) == !request.sketch,
         dealii::ExcMessage("A request has a sketch if and only if it sketches something."));
  Assert(request.single_scale == 0. || rays.empty() ||
           !(rays[0].source || rays[0].flux || rays[0].sketch),
         dealii::ExcMessage("Single precision gives only the scalar flux."));
  sweep_count += length(rays);
  std::vector<Transit> transits = make_transits(rays, request);
  int n_steps = 0;
  for (const Transit &transit : transits) {
    n_steps = std::max(n_steps, transit.first_step + n_stages);
    boundary.make_room(transit.group.octant);
    boundary.make_turning_room(transit.group.octant);
  }

  // The first worker adds to the result itself. Sums in a fixed order make a run repeat exactly.
  const int n_summing = request.scalar_flux ? std::min(length(room.workers), length(transits)) : 0;
  const int n_with_fields = phase_space.order == 0 ? n_summing : 0;
  for (int w = 1; w < n_with_fields; ++w)
    if (room.workers[w].scalar_flux.size() == 0)
      room.workers[w].scalar_flux.setZero(phase_space.space.n_dofs());
  for (int step = 0; step < n_steps; ++step)
    make_step(transits, step, request, boundary);
  for (int w = 0; w < n_summing; ++w)
    room.workers[w].moments.flush(phase_space, request.scalar_flux);
  for (int w = 1; w < n_with_fields; ++w)
    sum_over_pieces(phase_space.space.n_dofs(), 0,
                    [&](const Index first, const Index count, Vector &) {
                      auto part = room.workers[w].scalar_flux.segment(first, count);
                      Eigen::Map<Vector>(request.scalar_flux + first, count) += part;
                      part.setZero(); // For the next sweep.
                    });
}

void Sweeper::make_step(std::vector<Transit> &transits, const int step, const SweepRequest &request,
                        Boundary &boundary)
{
  BlockMessages messages(phase_space.communicator);
  std::vector<Transit *> moving, working;
  for (Transit &transit : transits)
    if (const int stage = step - transit.first_step; stage >= 0 && stage < n_stages) {
      moving.push_back(&transit);
      if (!stages[transit.group.octant][stage].cells.empty())
        working.push_back(&transit);
    }

  const int n_workers = std::min(length(room.workers), length(working));
  parallel_for(n_workers, [&](const int w) {
    SweepRequest own_request = request;
    if (w > 0 && request.scalar_flux)
      own_request.scalar_flux = room.workers[w].scalar_flux.data();
    if (request.scalar_flux)
      own_request.packed_sums = room.workers[w].moments.sums(phase_space);
    for (int i = w; i < length(working); i += n_workers)
      make_stage(*working[i], step - working[i]->first_step, own_request, room.workers[w].scratch,
                 boundary);
  });

  for (Transit *transit : moving) {
    RayGroup &group = transit->group;
    const Stage &stage = stages[group.octant][step - transit->first_step];
    for (const auto &[rank, slots] : stage.received) {
      start(group, boundary);
      messages.receive(rank, group.slots(), slots, group.slot_length());
    }
    for (const auto &[rank, slots] : stage.sent)
      messages.send(rank, group.slots(), slots, group.slot_length());
  }
  messages.wait();
  for (Transit *transit : working)
    if (transit->is_finished)
      release(transit->group);
}

void Sweeper::make_stage(Transit &transit, const int stage, const SweepRequest &request,
                         SweepScratch &scratch, Boundary &boundary)
{
  RayGroup &group = transit.group;
  const std::vector<Stage> &plan = stages[group.octant];
  start(group, boundary);
  group.sweep(plan[stage].cells, request, scratch);

  transit.is_finished = std::all_of(plan.begin() + stage + 1, plan.end(),
                                    [](const Stage &later) { return later.cells.empty(); });
  if (transit.is_finished)
    group.finish(boundary);
  if (transit.is_finished && plan[stage].sent.empty())
    release(group);
}

void Sweeper::start(RayGroup &group, const Boundary &boundary)
{
  if (group.has_started())
    return;
  AlignedBuffer buffer;
  if (const std::lock_guard lock(room.buffer_mutex); !room.spare_buffers.empty()) {
    buffer = std::move(room.spare_buffers.back());
    room.spare_buffers.pop_back();
  }
  group.start(boundary, std::move(buffer));
}

void Sweeper::release(RayGroup &group)
{
  const std::lock_guard lock(room.buffer_mutex);
  if (group.has_started())
    room.spare_buffers.push_back(group.release());
}
} // namespace ranksweep::internal
