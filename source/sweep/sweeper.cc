#include <ranksweep/internal/sweep/sweeper.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/sweep/schedule.h>

#include <list>

namespace ranksweep::internal
{
/// A group on its way through this rank.
struct Sweeper::Transit {
  RayGroup group;
  int first_step;
  std::list<std::pair<const std::vector<int> *, std::vector<double>>> inbox = {};
  std::list<std::pair<int, std::vector<double>>> outbox = {};
};

Sweeper::Sweeper(const DiscreteProblem &problem, const CrossSection &total)
  : problem(problem), table(problem.space, total),
    common_lanes(static_cast<int>(problem.communicator.max(n_lanes()))),
    common_threads(static_cast<int>(problem.communicator.max(n_threads()))), workers(n_threads())
{
  for (int octant = 0; octant < problem.n_octants(); ++octant) {
    stages.push_back(plan_stages(problem.grid, table.runs, octant));
    n_stages = std::max(n_stages, length(stages.back()));
  }
  for (std::vector<Stage> &octant : stages)
    octant.resize(n_stages);

  const auto count = std::count_if(table.cells.begin(), table.cells.end(),
                                   [](const KernelCell &cell) { return cell.shared < 0; });
  in_place = problem.communicator.sum(static_cast<double>(count)) / problem.model.n_cells();
}

std::vector<Sweeper::Transit> Sweeper::make_transits(const std::vector<Ray> &rays) const
{
  std::vector<std::vector<Ray>> by_octant(problem.n_octants());
  std::vector<int> counts(problem.n_octants());
  for (const Ray &ray : rays) {
    by_octant[problem.octant(ray.direction)].push_back(ray);
    ++counts[problem.octant(ray.direction)];
  }

  const int max_width = max_group_width(problem.space.dofs_per_cell, common_lanes);
  std::vector<Transit> transits;
  for (const ScheduledGroup &group :
       make_schedule(counts, max_width, common_lanes, common_threads, n_stages)) {
    const auto first = by_octant[group.octant].begin() + group.first_ray;
    transits.push_back(
      {RayGroup(problem, table, {first, first + group.n_rays}, common_lanes), group.first_step});
  }
  return transits;
}

void Sweeper::sweep(const std::vector<Ray> &rays, const SweepRequest &request, Boundary &boundary)
{
  sweep_count += length(rays);
  std::vector<Transit> transits = make_transits(rays);
  int n_steps = 0;
  for (const Transit &transit : transits)
    n_steps = std::max(n_steps, transit.first_step + n_stages);

  // The first worker adds to the result itself. Sums in a fixed order make a run repeat exactly.
  const int n_summing = request.scalar_flux ? std::min(length(workers), length(transits)) : 0;
  for (int w = 1; w < n_summing; ++w)
    workers[w].scalar_flux.setZero(problem.space.n_dofs());
  for (int step = 0; step < n_steps; ++step)
    make_step(transits, step, request, boundary);
  for (int w = 1; w < n_summing; ++w)
    Eigen::Map<Vector>(request.scalar_flux, problem.space.n_dofs()) += workers[w].scalar_flux;
}

void Sweeper::make_step(std::vector<Transit> &transits, const int step, const SweepRequest &request,
                        Boundary &boundary)
{
  Messages messages(problem.communicator);
  std::vector<Transit *> moving, working;
  for (Transit &transit : transits)
    if (const int stage = step - transit.first_step; stage >= 0 && stage < n_stages) {
      moving.push_back(&transit);
      if (!stages[transit.group.octant][stage].cells.empty())
        working.push_back(&transit);
    }

  const int n_workers = std::min(length(workers), length(working));
  parallel_for(n_workers, [&](const int w) {
    SweepRequest own_request = request;
    if (w > 0 && request.scalar_flux)
      own_request.scalar_flux = workers[w].scalar_flux.data();
    for (int i = w; i < length(working); i += n_workers)
      make_stage(*working[i], step - working[i]->first_step, own_request, workers[w].scratch,
                 boundary);
  });

  for (Transit *transit : moving) {
    const Stage &stage = stages[transit->group.octant][step - transit->first_step];
    for (const auto &[rank, slots] : stage.received) {
      std::vector<double> &message =
        transit->inbox.emplace_back(&slots, transit->group.message_size(slots)).second;
      messages.receive(rank, message.data(), message.size());
    }
    for (const auto &[rank, message] : transit->outbox)
      messages.send(rank, message.data(), message.size());
  }
  messages.wait();
  for (Transit *transit : working)
    transit->outbox.clear();
}

void Sweeper::make_stage(Transit &transit, const int stage, const SweepRequest &request,
                         SweepScratch &scratch, Boundary &boundary)
{
  RayGroup &group = transit.group;
  const std::vector<Stage> &plan = stages[group.octant];
  if (!group.has_started()) {
    AlignedBuffer buffer;
    if (const std::lock_guard lock(buffer_mutex); !spare_buffers.empty()) {
      buffer = std::move(spare_buffers.back());
      spare_buffers.pop_back();
    }
    group.start(boundary, std::move(buffer));
  }

  for (const auto &[slots, message] : transit.inbox)
    group.unpack(*slots, message);
  transit.inbox.clear();
  group.sweep(plan[stage].cells, request, scratch);
  for (const auto &[rank, slots] : plan[stage].sent)
    transit.outbox.emplace_back(rank, group.pack(slots));

  if (std::all_of(plan.begin() + stage + 1, plan.end(),
                  [](const Stage &later) { return later.cells.empty(); })) {
    AlignedBuffer buffer = group.finish(boundary);
    const std::lock_guard lock(buffer_mutex);
    spare_buffers.push_back(std::move(buffer));
  }
}
} // namespace ranksweep::internal
