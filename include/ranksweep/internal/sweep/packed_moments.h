#pragma once

#include <ranksweep/internal/base/aligned_buffer.h>
#include <ranksweep/internal/discretization/phase_space.h>

namespace ranksweep::internal
{
/// The moments of a flux beyond φ, as the kernel reads them: [cell][coefficient][moment], on the
/// unit cube. A sweep visits each once for each octant, which would be slow with a field for each
/// moment.
class PackedMoments
{
public:
  /// From one coefficient's moments to the next: a whole number of SIMD packs.
  static int stride(const PhaseSpace &phase_space);

  /// Takes in all moments of a flux, a field after another.
  void pack(const PhaseSpace &phase_space, const double *moments);

  /// Room for sums, all zero; or null if there are no higher moments.
  double *sums(const PhaseSpace &phase_space);

  /// Adds the sums to all moments of a flux, and makes them zero again.
  void flush(const PhaseSpace &phase_space, double *moments);

  const double *data() const { return values.data(); }

private:
  AlignedBuffer values;
};
} // namespace ranksweep::internal
