#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/discretization/sketch.h>
#include <ranksweep/internal/sweep/boundary.h>
#include <ranksweep/internal/sweep/cell_table.h>
#include <ranksweep/internal/sweep/moment_kernel.h>
#include <ranksweep/internal/sweep/packed_moments.h>
#include <ranksweep/internal/sweep/round_kernel.h>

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
  /// Its weights in all moments. If null, they are `weight` times its harmonics; so rays may differ
  /// in this.
  const double *moment_weights = nullptr;
};

/// What the rays of one sweep have in common. If the phase space has higher moments, their sums
/// follow `scalar_flux` in memory.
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
  double *scalar_flux = nullptr;         ///< The weighted sum of ψ is added here.
  const double *packed_source = nullptr; ///< PackedMoments of a source that is not isotropic.
  double *packed_sums = nullptr; ///< Those take the place of `scalar_flux`. The sweepers set this.
  Sketched sketched = Sketched::nothing;
  const Sketch *sketch = nullptr;
  const double *flux_offset = nullptr; ///< A field that is added to what the rays receive as ψ.

  /// For a single group whose rays have no fields of their own: see KernelTask.
  double *lanes = nullptr;
  bool lanes_hold_source = false;

  /// If not zero, the sweep is in single precision, and ψ times this must suit the range of a
  /// float. The rays then ask for nothing of their own.
  double single_scale = 0.;
};

/// Rays of one octant that visit each cell together, with their traces between stages.
class RayGroup
{
public:
  /// The lanes are padded to `width`, which all ranks must agree on. In a cylinder or a sphere the
  /// rays are all steps of some levels, in the order of RoundTask.
  RayGroup(const PhaseSpace &phase_space, const CellTable &table, std::vector<Ray> members,
           int width, double single_scale);

  /// Takes in the inflow of the box. The traces are kept in `buffer`.
  void start(const Boundary &boundary, AlignedBuffer buffer);
  bool has_started() const { return traces.data() != nullptr; }

  void sweep(const std::vector<int> &cells, const SweepRequest &request, SweepScratch &scratch);

  /// Writes the exit records.
  void finish(Boundary &boundary) const;

  /// Gives the buffer back.
  AlignedBuffer release()
  {
    harmonics = {};
    return std::move(traces);
  }

  /// The traces, for messages to read and write in place: the room of `slot_length()` doubles a
  /// slot.
  double *slots() const { return traces.data(); }
  int slot_length() const
  {
    return static_cast<int>(single_scale == 0. ? slot_size : slot_size / 2);
  }

  const int octant;

private:
  KernelTask make_task(const SweepRequest &request, SweepScratch &scratch) const;
  RoundTask make_round_task(SweepScratch &scratch) const;
  void sweep_in_chunks(KernelTask task, const SweepRequest &request, SweepScratch &scratch,
                       const std::function<void(const KernelTask &)> &run_kernel) const;
  void tabulate_harmonics();
  void collect_sketches(const KernelTask &task, const Sketch &sketch) const;

  /// Calls `work(Real())` with the type of the lanes.
  template <typename Work>
  void with_lane_type(const Work &work) const
  {
    single_scale == 0. ? work(double()) : work(float());
  }

  template <typename Real>
  Real *trace(const int cell, const int axis) const
  {
    return reinterpret_cast<Real *>(traces.data()) + table.cells[cell].slots[axis] * slot_size;
  }

  template <typename Real, typename Pointer, typename Move>
  void pair_traces(int face, const std::vector<Pointer> &of_rays, const Move &move) const;
  template <typename Real>
  void take_inflow(const Boundary &boundary);
  template <typename Real>
  void write_records(Boundary &boundary) const;

  double face_sign(const int axis, const int t) const
  {
    return signs[cell_dof(phase_space.space.line.n, axis, t, 0)];
  }

  const PhaseSpace &phase_space;
  const CellTable &table;
  const std::vector<Ray> rays;
  const double single_scale;
  const Index width;
  const Index slot_size;
  const std::vector<double> signs;
  AlignedBuffer traces;
  double *turning = nullptr; ///< See Boundary::turning().
  MomentTables tables = {};
  AlignedBuffer harmonics; ///< What the tables point to.
};
} // namespace ranksweep::internal
