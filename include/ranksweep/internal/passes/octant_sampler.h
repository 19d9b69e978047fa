#pragma once

#include <ranksweep/internal/low_rank/sketched_fit.h>
#include <ranksweep/internal/passes/sketched_transport.h>

namespace ranksweep::internal
{
/// The samples of one octant in the sketched passes of a solve, and the fit of its other directions
/// by them. One MPI process, the *owner*, makes the fit and tells the others. Directions are
/// numbered within the octant, unless they are in a Ray.
class OctantSampler
{
public:
  OctantSampler(const PhaseSpace &phase_space, int octant);

  /// Forgets the last pass, but for the samples to begin with. `earlier` are those of an earlier
  /// solve, in the numbering of all directions.
  void begin_pass(bool has_sources, const std::vector<int> &earlier);

  /// Whether some direction has not passed yet.
  bool is_open() const { return !next.empty(); }

  /// The samples that there will be after the next round.
  int n_planned() const { return length(samples) + length(without(next, samples)); }

  /// The samples so far, in the numbering of all directions.
  std::vector<int> sampled_directions() const;

  /// Starts a fit in a new sketch, for which the samples so far are swept again. Collective.
  void start_fit(const SketchedTransport &sketched, double tolerance, std::uint64_t seed);

  /// The rays of the next round. A sample that was swept before has no weight.
  std::vector<Ray> begin_round();

  /// On the owner, takes in the sketched derivatives of those rays, chooses the next samples and
  /// returns the largest residual. Elsewhere it returns zero.
  double fit_round(const ConstMatrixRef &derivatives);

  /// Tells all processes the next samples. Collective.
  void end_round() { phase_space.communicator.broadcast(next, owner); }

  /// Ends the fit. It fills in the exit records of the other directions, and returns the samples
  /// with the weights that they carry for those in the scalar flux. Collective.
  std::vector<Ray> end_fit(Boundary &boundary);

  Matrix coefficients;   ///< After end_fit(): a row a sample, a column a direction.
  int n_independent = 0; ///< After end_fit(): the samples that are not round-off of the others.

private:
  const PhaseSpace &phase_space;
  const int octant, owner, count;
  Matrix cosines;
  Vector weights;
  Matrix carried;           ///< The weights of end_fit(): a row a moment, a column a sample.
  std::vector<int> samples; ///< Swept in this pass.
  std::vector<int> next;    ///< For the next round.
  std::vector<int> most;    ///< The longest list of samples of any pass so far.
  std::unique_ptr<SketchedFit> fit;
};
} // namespace ranksweep::internal
