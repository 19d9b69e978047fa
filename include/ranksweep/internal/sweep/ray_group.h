#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/discretization/sketch.h>
#include <ranksweep/internal/sweep/boundary.h>
#include <ranksweep/internal/sweep/cell_table.h>

namespace ranksweep::internal
{
/// One direction to sweep, and what is wanted of it. Each pointer may be null, but then in all the
/// rays of a sweep.
struct Ray {
  int direction = 0;
  double weight = 0.;             ///< In the scalar flux.
  const double *source = nullptr; ///< A field to add to the common source.
  double *flux = nullptr;         ///< Receives ψ. It may be the same as `source`.
  double *sketch = nullptr;       ///< This rank's part is added here: a column for each component.
};

/// What the rays of one sweep have in common.
struct SweepRequest {
  /// Asks for the weighted sum of ψ alone.
  static SweepRequest summing_into(double *scalar_flux)
  {
    SweepRequest request;
    request.scalar_flux = scalar_flux;
    return request;
  }

  /// The same request, with each ray's sketch too.
  SweepRequest with_sketch(const Sketched what, const Sketch &matrix) const
  {
    SweepRequest request = *this;
    request.sketched = what;
    request.sketch = &matrix;
    return request;
  }

  const double *source = nullptr;
  double *scalar_flux = nullptr; ///< The weighted sum of ψ is added here.
  Sketched sketched = Sketched::nothing;
  const Sketch *sketch = nullptr;
  double flux_scale = 1.; ///< Multiplies what the rays receive as ψ.
};

/// The scratch memory of one thread.
struct SweepScratch {
  AlignedBuffer directions, inverses, work, lanes, sketch;
};

/// Rays of one octant that visit each cell together, with their traces between stages.
class RayGroup
{
public:
  /// The lanes are padded to a multiple of `pack_size`, which all ranks must agree on.
  RayGroup(const PhaseSpace &phase_space, const CellTable &table, std::vector<Ray> members,
           int pack_size);

  /// Takes in the inflow of the box. The traces are kept in `buffer`.
  void start(const Boundary &boundary, AlignedBuffer buffer);
  bool has_started() const { return traces.data() != nullptr; }

  void sweep(const std::vector<int> &cells, const SweepRequest &request, SweepScratch &scratch);

  /// Writes the exit records.
  void finish(Boundary &boundary) const;

  /// Gives the buffer back.
  AlignedBuffer release() { return std::move(traces); }

  /// The traces, for messages to read and write in place: `slot_length()` numbers for each slot.
  double *slots() const { return traces.data(); }
  int slot_length() const { return static_cast<int>(slot_size); }

  const int octant;

private:
  KernelTask make_task(const SweepRequest &request, SweepScratch &scratch) const;
  void sweep_with_own_fields(KernelTask task, double flux_scale, SweepScratch &scratch) const;
  void collect_sketches(const KernelTask &task, const Sketch &sketch) const;

  double *trace(const int cell, const int axis) const
  {
    return traces.data() + table.cells[cell].slots[axis] * slot_size;
  }
  double face_sign(const int axis, const int t) const
  {
    return signs[cell_dof(phase_space.space.line.n, axis, t, 0)];
  }

  const PhaseSpace &phase_space;
  const CellTable &table;
  const std::vector<Ray> rays;
  const Index width;
  const Index slot_size;
  std::vector<double> signs;
  AlignedBuffer traces;
};
} // namespace ranksweep::internal
