#include <ranksweep/internal/sweep/ray_group.h>

namespace ranksweep::internal
{
RayGroup::RayGroup(const DiscreteProblem &problem, const CellTable &table, std::vector<Ray> members,
                   const int pack_size)
  : octant(problem.octant(members[0].direction)), problem(problem), table(table),
    rays(std::move(members)), width(Index{divide_up(length(rays), pack_size)} * pack_size),
    slot_size(problem.space.dofs_per_face * width), signs(problem.space.dofs_per_cell, 1.)
{
  const int n = problem.space.line.n;
  for (int axis = 0; axis < problem.dim; ++axis)
    for (int t = 0; is_backward(octant, axis) && t < problem.space.dofs_per_face; ++t)
      for (int i = 1; i < n; i += 2)
        signs[cell_dof(n, axis, t, i)] *= -1.;
}

void RayGroup::start(const Boundary &boundary, AlignedBuffer buffer)
{
  traces = std::move(buffer);
  traces.zeros(table.runs.n_slots * slot_size);
  const int f = problem.space.dofs_per_face;
  for (int axis = 0; axis < problem.dim; ++axis) {
    std::vector<const double *> entries;
    for (const Ray &ray : rays)
      entries.push_back(boundary.entry(ray.direction, axis));
    if (!entries[0])
      continue;
    Index position = 0;
    for (const int cell : problem.grid.boundary_cells(entry_face(octant, axis)))
      for (int t = 0; t < f; ++t, ++position) {
        double *lanes = trace(cell, axis) + t * width;
        const double sign = face_sign(axis, t);
        for (int lane = 0; lane < length(rays); ++lane)
          lanes[lane] = sign * entries[lane][position];
      }
  }
}

AlignedBuffer RayGroup::finish(Boundary &boundary)
{
  std::vector<double *> records;
  for (const Ray &ray : rays)
    records.push_back(boundary.exit_record(ray.direction));

  for (int axis = 0; axis < problem.dim; ++axis) {
    const int face = exit_face(octant, axis);
    const int n_kept = boundary.is_mirror(face) ? problem.space.dofs_per_face : 0;
    Vector integrals = Vector::Zero(width);
    Index position = boundary.trace_offset(octant, axis);
    for (const int cell : problem.grid.boundary_cells(face)) {
      integrals += problem.grid.area(cell, axis) * Eigen::Map<Vector>(trace(cell, axis), width);
      for (int t = 0; t < n_kept; ++t, ++position) {
        const double *lanes = trace(cell, axis) + t * width, sign = face_sign(axis, t);
        for (int lane = 0; lane < length(rays); ++lane)
          records[lane][position] = sign * lanes[lane];
      }
    }
    for (int lane = 0; lane < length(rays); ++lane)
      records[lane][axis] = integrals[lane];
  }
  return std::move(traces);
}

KernelTask RayGroup::make_task(const SweepRequest &request, SweepScratch &scratch) const
{
  // Spare lanes repeat the last direction, with no weight.
  double *cosines = scratch.directions.zeros((problem.dim + 1) * width);
  double *weights = cosines + problem.dim * width;
  for (int lane = 0; lane < width; ++lane)
    for (int axis = 0; axis < problem.dim; ++axis)
      cosines[axis * width + lane] =
        problem.cosine(rays[std::min(lane, length(rays) - 1)].direction, axis);
  for (int lane = 0; lane < length(rays); ++lane)
    weights[lane] = rays[lane].weight;

  const Index block_size = power(problem.space.dofs_per_cell, 2);
  KernelTask task{};
  task.dim = problem.dim;
  task.line = &problem.space.line;
  task.signs = signs.data();
  task.width = static_cast<int>(width);
  task.cosines = cosines;
  task.weights = weights;
  task.cells = table.cells.data();
  task.traces = traces.data();
  task.source = request.source;
  task.scalar_flux = request.scalar_flux;
  task.inverses = scratch.inverses.reserve(table.n_shared_classes * block_size * width);
  task.work = scratch.work.reserve(block_size * n_lanes());
  task.sketched = request.sketched;
  if (request.sketched != Sketched::nothing) {
    task.sketch_columns = request.sketch->cell_columns().data();
    task.sketch = scratch.sketch.zeros(width * request.sketch->n_rows() * problem.dim);
  }
  return task;
}

void RayGroup::sweep(const std::vector<int> &cells, const SweepRequest &request,
                     SweepScratch &scratch)
{
  std::vector<char> has_inverse(table.n_shared_classes, 0);
  KernelTask task = make_task(request, scratch);
  task.has_inverse = has_inverse.data();
  task.order = cells.data();
  task.n_cells = length(cells);
  task.lanes_hold_source =
    std::any_of(rays.begin(), rays.end(), [](const Ray &ray) { return ray.source; });

  if (task.lanes_hold_source ||
      std::any_of(rays.begin(), rays.end(), [](const Ray &ray) { return ray.flux; }))
    sweep_with_own_fields(task, request.flux_scale, scratch);
  else
    sweep_cells(task);
  if (request.sketched != Sketched::nothing)
    collect_sketches(task, *request.sketch);
}

/// Moves fields between rays and lanes in chunks of cells that stay in the cache.
void RayGroup::sweep_with_own_fields(KernelTask task, const double flux_scale,
                                     SweepScratch &scratch) const
{
  constexpr Index chunk_entries = 256;
  const Index s = problem.space.dofs_per_cell;
  const int chunk = static_cast<int>(std::max<Index>(1, chunk_entries / s));
  task.lanes = scratch.lanes.zeros(chunk * s * width);
  std::vector<Index> dofs(chunk * s);
  std::vector<double> scales(chunk * s), inverse_scales(chunk * s);

  for (int left = task.n_cells; left > 0; left -= chunk, task.order += task.n_cells) {
    task.n_cells = std::min(chunk, left);
    const Index count = task.n_cells * s;
    for (int visit = 0; visit < task.n_cells; ++visit) {
      const double root = table.cells[task.order[visit]].root_volume, inverse_root = 1. / root;
      for (int k = 0; k < s; ++k) {
        dofs[visit * s + k] = task.order[visit] * s + k;
        scales[visit * s + k] = signs[k] * root * flux_scale;
        inverse_scales[visit * s + k] = signs[k] * inverse_root;
      }
    }

    for (int lane = 0; task.lanes_hold_source && lane < width; ++lane) {
      const double *source = lane < length(rays) ? rays[lane].source : nullptr;
      for (Index i = 0; i < count; ++i)
        task.lanes[i * width + lane] = source ? inverse_scales[i] * source[dofs[i]] : 0.;
    }
    sweep_cells(task);
    for (int lane = 0; lane < length(rays); ++lane)
      if (double *flux = rays[lane].flux)
        for (Index i = 0; i < count; ++i)
          flux[dofs[i]] = scales[i] * task.lanes[i * width + lane];
  }
}

void RayGroup::collect_sketches(const KernelTask &task, const Sketch &sketch) const
{
  const Index n_components = task.sketched == Sketched::values ? 1 : problem.dim;
  const Index n_rows = sketch.n_rows();
  const double scale = sketch.scale();
  for (int lane = 0; lane < length(rays); ++lane)
    for (Index c = 0; c < n_components; ++c)
      for (Index row = 0; row < n_rows; ++row)
        rays[lane].sketch[c * n_rows + row] +=
          scale * task.sketch[(row * n_components + c) * width + lane];
}

std::vector<double> RayGroup::pack(const std::vector<int> &slots) const
{
  std::vector<double> message;
  message.reserve(message_size(slots));
  for (const int slot : slots)
    message.insert(message.end(), traces.data() + slot * slot_size,
                   traces.data() + (slot + 1) * slot_size);
  return message;
}

void RayGroup::unpack(const std::vector<int> &slots, const std::vector<double> &message)
{
  for (int i = 0; i < length(slots); ++i)
    std::copy_n(&message[i * slot_size], slot_size, traces.data() + slots[i] * slot_size);
}
} // namespace ranksweep::internal
