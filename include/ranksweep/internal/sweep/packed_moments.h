#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/discretization/phase_space.h>

namespace ranksweep::internal
{
/// The moments of an anisotropic flux or source, as the kernels read them:
/// [cell][coefficient][moment]. A sweep visits each once for each octant, which would be slow with
/// a field for each moment.
class PackedMoments
{
public:
  /// From one coefficient's moments to the next: whole SIMD packs, and then at most half a pack in
  /// pairs. To pad the ten moments of order 3 in 2D to sixteen would cost a tenth of a pass.
  static int stride(const PhaseSpace &phase_space);

  /// Writes the coefficients of one moment on the cells from `begin` to below `end`.
  using Writer = std::function<void(int moment, int begin, int end, double *values)>;

  /// Takes in all moments, a few cells at a time and on all threads.
  void pack(const PhaseSpace &phase_space, const Writer &write);

  /// Adds a field to the first of those.
  void add_to_first(const PhaseSpace &phase_space, const Vector &field);

  /// A row a moment.
  Eigen::Map<const Matrix, 0, Eigen::OuterStride<>> matrix(const PhaseSpace &phase_space) const
  {
    return {data(), phase_space.n_moments(), phase_space.space.n_dofs(),
            Eigen::OuterStride<>(stride(phase_space))};
  }

  /// Room for sums, all zero; or null if φ is the only moment.
  double *sums(const PhaseSpace &phase_space);

  /// Adds the sums to all moments of a flux, a field after another, and makes them zero again.
  void flush(const PhaseSpace &phase_space, double *moments);

  const double *data() const { return values.data(); }

private:
  AlignedBuffer values;
};
} // namespace ranksweep::internal
