#include <ranksweep/internal/base/subnormals.h>
#include <ranksweep/internal/sweep/ray_group.h>

#include <deal.II/base/config.h>

namespace ranksweep::internal
{
namespace
{
/// Calls `move(field entry, lane entry, scale, row)` for the task's cells and each of the fields. A
/// few fields go at a time: enough to fill a cache line of lanes, and not too many to prefetch.
template <typename Pointer, typename Scale, typename Move>
void transpose(const KernelTask &task, const Index s, const std::vector<Pointer> &fields,
               const Scale &scale_of, const Move &move)
{
  constexpr int at_a_time = 8, ahead = 12;
  const Index width = task.width;
  for (int first = 0; first < length(fields); first += at_a_time) {
    const auto move_cells = [&](const auto count) {
      std::array<Pointer, at_a_time> some = {};
      std::copy_n(&fields[first], int{count}, some.begin());
      double *lanes = task.lanes + first;
      for (int visit = 0; visit < task.n_cells; ++visit) {
        const Index cell = task.order[visit],
                    later = task.order[std::min(visit + ahead, task.n_cells - 1)];
        const double scale = scale_of(task.cells[cell].root_volume);
        for (int i = 0; i < count; ++i)
          __builtin_prefetch(some[i] + later * s);
        for (Index k = 0; k < s; ++k, lanes += width) {
          const double factor = scale * task.signs[k];
          for (int i = 0; i < count; ++i)
            move(some[i][cell * s + k], lanes[i], factor, cell * s + k);
        }
      }
    };
    if (const int rest = length(fields) - first; rest < at_a_time)
      move_cells(rest);
    else
      move_cells(std::integral_constant<int, at_a_time>());
  }
}
} // namespace

RayGroup::RayGroup(const PhaseSpace &phase_space, const CellTable &table, std::vector<Ray> members,
                   const int width, const double single_scale)
  : octant(phase_space.octant(members[0].direction)), phase_space(phase_space), table(table),
    rays(std::move(members)), single_scale(single_scale), width(width),
    slot_size(Index{phase_space.space.dofs_per_face} * width),
    signs(phase_space.space.mirror_signs(octant))
{
}

void RayGroup::start(const Boundary &boundary, AlignedBuffer buffer)
{
  if (phase_space.order > 0)
    tabulate_harmonics();
  turning = boundary.turning(octant);
  traces = std::move(buffer);
  traces.reserve(Index{table.plan.n_slots} * slot_length());
  with_lane_type([&](auto real) { take_inflow<decltype(real)>(boundary); });
}

void RayGroup::finish(Boundary &boundary) const
{
  with_lane_type([&](auto real) { write_records<decltype(real)>(boundary); });
}

/// Calls `move(entry, lane, sign, ray)` for each ray's trace on a face of the box and its place in
/// the lanes. A few cells go at a time, so that their lanes stay in the cache while the rays take
/// turns.
template <typename Real, typename Pointer, typename Move>
void RayGroup::pair_traces(const int face, const std::vector<Pointer> &of_rays,
                           const Move &move) const
{
  constexpr int at_a_time = 32;
  const std::vector<int> &cells = phase_space.grid.boundary_cells(face);
  const int axis = face / 2, f = phase_space.space.dofs_per_face;
  std::array<Real *, at_a_time> lanes;
  std::array<double, at_a_time> factors;
  for (int first = 0, c = 0, t = 0; first < f * length(cells); first += at_a_time) {
    const int count = std::min(at_a_time, f * length(cells) - first);
    for (int i = 0; i < count; ++i) {
      lanes[i] = trace<Real>(cells[c], axis) + t * width;
      factors[i] = face_sign(axis, t);
      if (++t == f)
        t = 0, ++c;
    }
    for (int lane = 0; lane < length(rays); ++lane)
      for (int i = 0; i < count; ++i)
        move(of_rays[lane][first + i], lanes[i][lane], factors[i], lane);
  }
}

/// Messages and joins fill the other slots.
template <typename Real>
void RayGroup::take_inflow(const Boundary &boundary)
{
  const double scale = single_scale == 0. ? 1. : single_scale;
  for (int axis = 0; axis < phase_space.dim; ++axis) {
    for (const int cell : phase_space.grid.boundary_cells(entry_face(octant, axis)))
      std::fill_n(trace<Real>(cell, axis), slot_size, Real{0});
    for (const int part : {0, 1}) {
      std::vector<const double *> entries;
      std::vector<double> factors;
      for (const Ray &ray : rays) {
        const Boundary::Entry entry = boundary.entries(ray.direction, axis)[part];
        entries.push_back(entry.trace);
        factors.push_back(scale * entry.factor);
      }
      if (entries[0])
        pair_traces<Real>(entry_face(octant, axis), entries,
                          [&](const double &entry, Real &lane, const double sign, const int ray) {
                            lane += factors[ray] * sign * entry;
                          });
    }
  }
}

template <typename Real>
void RayGroup::write_records(Boundary &boundary) const
{
  const double scale = single_scale == 0. ? 1. : 1. / single_scale;
  std::vector<double *> records;
  for (const Ray &ray : rays)
    records.push_back(boundary.exit_record(ray.direction));

  for (int axis = 0; axis < phase_space.dim; ++axis) {
    const int face = exit_face(octant, axis);
    Vector integrals = Vector::Zero(width);
    for (const int cell : phase_space.grid.boundary_cells(face)) {
      const double area = scale * phase_space.grid.face_area(cell, face);
      const Real *means = trace<Real>(cell, axis);
      DEAL_II_OPENMP_SIMD_PRAGMA
      for (Index lane = 0; lane < width; ++lane)
        integrals[lane] += area * means[lane];
    }
    for (int lane = 0; lane < length(rays); ++lane)
      records[lane][axis] = integrals[lane];
    if (!boundary.returns(face))
      continue;
    std::vector<double *> exits = records;
    for (double *&exit : exits)
      exit += boundary.trace_offset(octant, axis);
    pair_traces<Real>(face, exits, [=](double &exit, const Real &lane, const double sign, int) {
      exit = scale * sign * lane;
    });
  }
}

KernelTask RayGroup::make_task(const SweepRequest &request, SweepScratch &scratch) const
{
  KernelTask task{};
  with_lane_type([&](auto real) {
    // Spare lanes repeat the last direction, with no weight.
    auto *cosines =
      reinterpret_cast<decltype(real) *>(scratch.directions.reserve((phase_space.dim + 1) * width));
    auto *weights = cosines + phase_space.dim * width;
    for (int lane = 0; lane < width; ++lane) {
      const Ray &ray = rays[std::min(lane, length(rays) - 1)];
      for (int axis = 0; axis < phase_space.dim; ++axis)
        cosines[axis * width + lane] = phase_space.cosine(ray.direction, axis);
      weights[lane] = lane < length(rays) ? ray.weight : 0.;
    }
    task.cosines = cosines;
    task.weights = weights;
  });

  const Index block_size = power(phase_space.space.dofs_per_cell, 2);
  task.single_scale = single_scale;
  task.dim = phase_space.dim;
  task.line = &phase_space.space.line;
  task.basis = &table.basis;
  task.signs = signs.data();
  task.width = static_cast<int>(width);
  task.octant = octant;
  task.cells = table.cells.data();
  task.modes_beat_inverses = table.modes_beat_inverses(
    static_cast<int>(width) / (single_scale == 0. ? n_lanes() : 2 * n_lanes()));
  task.first_joins = table.plan.joins.empty() ? nullptr : table.plan.first_joins.data();
  task.joins = table.plan.joins.data();
  task.transfers = table.transfers.data();
  task.traces = traces.data();
  task.n_slots = table.plan.n_slots;
  task.source = request.source;
  task.scalar_flux = request.packed_sums ? nullptr : request.scalar_flux;
  task.inverses = scratch.inverses.reserve(table.n_shared_classes * block_size * width);
  task.work = scratch.work.reserve(block_size * n_lanes());
  task.gains = scratch.gains.reserve((phase_space.space.dofs_per_cell + phase_space.dim) * width);
  scratch.holds_modes.resize(task.n_slots);
  task.holds_modes = scratch.holds_modes.data();
  task.sketched = request.sketched;
  if (request.sketched != Sketched::nothing) {
    task.n_sketch_rows = request.sketch->n_rows();
    task.sketch_columns = request.sketch->cell_columns().data();
    task.sketch = scratch.sketch.zeros(width * request.sketch->n_rows() * phase_space.dim);
  }
  return task;
}

RoundTask RayGroup::make_round_task(SweepScratch &scratch) const
{
  const Levels &levels = phase_space.levels;
  RoundTask round{length(rays) / levels.n_steps, levels.n_steps};
  round.ring_lines = phase_space.space.ring_lines.data();
  round.rings = phase_space.grid.rings_of_cells();
  with_lane_type([&](auto real) {
    using Real = decltype(real);
    Real *const turns = reinterpret_cast<Real *>(scratch.turns.zeros(3 * width));
    for (int lane = 0; lane < length(rays); ++lane) {
      const Levels::Turn &turn = levels.turns[rays[lane].direction % length(levels.turns)];
      turns[lane] = turn.span;
      turns[width + lane] = turn.gain;
      turns[2 * width + lane] = turn.loss[octant % 2];
    }
    round.turns = turns;
    round.n_dofs = phase_space.space.n_dofs();
    if (turning)
      round.turning =
        reinterpret_cast<Real *>(turning) + rays[0].direction % levels.n_levels * round.n_dofs;
  });
  return round;
}

void RayGroup::sweep(const std::vector<int> &cells, const SweepRequest &request,
                     SweepScratch &scratch)
{
  std::vector<char> has_inverse(table.n_shared_classes, 0);
  KernelTask task = make_task(request, scratch);
  task.has_inverse = has_inverse.data();
  const KernelCell *cell_of_gains = nullptr;
  task.cell_of_gains = &cell_of_gains;
  task.order = cells.data();
  task.n_cells = length(cells);
  task.lanes = request.lanes;
  task.lanes_hold_source = rays[0].source || (request.lanes && request.lanes_hold_source);

  const bool is_round = phase_space.domain.is_round();
  const RoundTask round = is_round ? make_round_task(scratch) : RoundTask();
  const auto run_kernel = [&](const KernelTask &part) {
    is_round ? sweep_round_cells(part, round) : sweep_cells(part);
  };
  if (rays[0].source || rays[0].flux || phase_space.order > 0)
    sweep_in_chunks(task, request, scratch, run_kernel);
  else
    run_kernel(task);
  if (request.sketched != Sketched::nothing)
    collect_sketches(task, *request.sketch);
}

void RayGroup::tabulate_harmonics()
{
  const int n_moments = phase_space.n_moments(), stride = PackedMoments::stride(phase_space),
            n_in_packs = stride - stride % n_lanes();
  double *values = harmonics.zeros((n_moments + stride) * width),
         *weights = values + n_moments * width, *rest_weights = weights + n_in_packs * width;
  tables = {n_moments, stride, n_in_packs, values, weights, rest_weights};
  for (int lane = 0; lane < length(rays); ++lane)
    for (Index m = 0; m < n_moments; ++m) {
      const Ray &ray = rays[lane];
      values[m * width + lane] = phase_space.harmonics(m, ray.direction);
      double &weight = m < n_in_packs ? weights[Index{lane} * n_in_packs + m]
                                      : rest_weights[(m - n_in_packs) * width + lane];
      weight = ray.moment_weights ? ray.moment_weights[m] : ray.weight * values[m * width + lane];
    }
}

/// Moves what differs by direction into the lanes and out of them, in chunks of cells that stay in
/// the cache.
void RayGroup::sweep_in_chunks(KernelTask task, const SweepRequest &request, SweepScratch &scratch,
                               const std::function<void(const KernelTask &)> &run_kernel) const
{
  // Moments are summed from the lanes at the speed of the nearest cache.
  constexpr int entries_of_fields = 512, entries_of_moments = 64;
  [[maybe_unused]] const FlushSubnormals flush;
  const double *offset = request.flux_offset;
  const int s = phase_space.space.dofs_per_cell;
  const int chunk =
    std::max(1, (rays[0].source || rays[0].flux ? entries_of_fields : entries_of_moments) / s);
  const bool has_given_lanes = task.lanes != nullptr;
  if (!has_given_lanes)
    task.lanes = scratch.lanes.zeros(width * chunk * s);
  std::vector<const double *> sources;
  std::vector<double *> fluxes;
  for (const Ray &ray : rays) {
    sources.push_back(ray.source);
    fluxes.push_back(ray.flux);
  }
  const bool has_own_sources = task.lanes_hold_source;
  for (int left = task.n_cells; left > 0; left -= chunk, task.order += task.n_cells) {
    task.n_cells = std::min(chunk, left);
    task.n_cells_after = left - task.n_cells;
    if (sources[0]) {
      // Spare lanes hold the last chunk's solutions, which must not feed back.
      for (Index i = 0; length(rays) < width && i < Index{task.n_cells} * s; ++i)
        std::fill(task.lanes + i * width + length(rays), task.lanes + (i + 1) * width, 0.);
      transpose(
        task, s, sources, [](const double root) { return 1. / root; },
        [](const double &field, double &lane, const double scale, Index) { lane = scale * field; });
    }
    if (request.packed_source) {
      task.lanes_hold_source = has_own_sources;
      spread_moments(task, tables, request.packed_source);
      task.lanes_hold_source = true;
    }
    run_kernel(task);
    if (request.packed_sums)
      collect_moments(task, tables, request.packed_sums);
    if (fluxes[0])
      transpose(
        task, s, fluxes, [](const double root) { return root; },
        [=](double &field, const double &lane, const double scale, const Index row) {
          field = scale * lane + (offset ? offset[row] : 0.);
        });
    if (has_given_lanes)
      task.lanes += width * task.n_cells * s;
  }
}

void RayGroup::collect_sketches(const KernelTask &task, const Sketch &sketch) const
{
  const Index n_components = task.sketched == Sketched::values ? 1 : phase_space.dim;
  const Index n_rows = sketch.n_rows();
  const double scale = sketch.scale();
  const Index lanes = n_lanes();
  for (int lane = 0; lane < length(rays); ++lane) {
    const double *pack = task.sketch + (lane - lane % lanes) * n_rows * n_components;
    for (Index c = 0; c < n_components; ++c)
      for (Index row = 0; row < n_rows; ++row)
        rays[lane].sketch[c * n_rows + row] +=
          scale * pack[(row * n_components + c) * lanes + lane % lanes];
  }
}

} // namespace ranksweep::internal
