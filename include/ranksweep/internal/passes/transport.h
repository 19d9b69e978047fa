#pragma once

#include <ranksweep/internal/low_rank/angular_flux.h>
#include <ranksweep/internal/sweep/sweeper.h>

namespace ranksweep::internal
{
/// The systems (Ω_j·∇ + σ_t + shift) ψ_j = b_j of one pass: the paper's (2.6a) and (2.7). The
/// right-hand side has a part from the moments of the flux, a boundary part and a *history*: a
/// field for each direction, from the earlier ψ of a time step and from any angular sources.
/// Everything is collective.
class Transport
{
public:
  /// What does not depend on the directions.
  struct Cells {
    Cells(const Space &space, CrossSection sigma, std::shared_ptr<const SweepPlan> given_plan);
    const CrossSection total;
    const std::shared_ptr<const SweepPlan> plan;
    const CellTable table;
    bool suit_floats;
  };

  /// The references must outlive the transport. Without a plan, it makes its own.
  Transport(const PhaseSpace &phase_space, const Medium &medium, double shift,
            std::shared_ptr<const SweepPlan> plan = nullptr);

  /// The same medium and shift, with other directions on the same space.
  Transport(const Transport &other, const PhaseSpace &phase_space);

  /// The history, or null. It is used with the problem's sources.
  void set_history(AngularFlux *flux);

  /// Sets the right-hand side for the moments of a flux. Without `sources` it is linear in those
  /// and in the boundary's lagged traces, as a Krylov method needs it. `received` is null, or the
  /// moments of a further source.
  void set_right_hand_side(const Eigen::Ref<const Vector> &moments, const Sources *sources,
                           const double *received = nullptr);

  /// Sets one that has just these moments.
  void set_source_moments(const Eigen::Ref<const Vector> &moments);

  /// Adds a field to it.
  void add_isotropic_source(const Vector &field);

  /// Gives back the room of the right-hand side, until the next is set.
  void release_source()
  {
    source = Vector();
    packed_source = {};
  }

  /// Writes the moments of what the medium scatters of a flux, as many as `source` holds.
  void scatter(const double *moments, Eigen::Ref<Vector> source) const;

  /// Whether there is a kernel in single precision for these cells, and they suit its range.
  bool allows_single_precision() const
  {
    return cells->suit_floats && medium.suits_floats && phase_space.order == 0;
  }

  /// Lets the sweeps of the present right-hand side be in single precision, if that is allowed and
  /// they give only the scalar flux. `size` is about the largest value of ψ.
  void use_single_precision(double size);

  /// The length of an iterate: the moments of the flux, and then the lagged traces.
  Index n_unknowns() const { return phase_space.n_moment_dofs() + boundary.n_lagged(); }

  bool has_sources() const { return is_driven; }
  bool is_isotropic() const;
  /// Those of the present right-hand side, a column each. Times the harmonics, they give it for
  /// each direction.
  Matrix source_moments() const;

  /// The history, if it is part of the present right-hand side.
  const AngularFlux *history() const { return is_driven ? earlier_flux : nullptr; }

  /// Makes the history a full matrix, as it must be before all directions are swept.
  void expand_history();

  /// Writes b_j for the given directions.
  void write_sources(const std::vector<int> &directions, Eigen::Ref<Matrix> sources) const;

  /// Rays with the weights of the quadrature.
  std::vector<Ray> rays(const std::vector<int> &directions) const;

  /// Gives a request the moments of the present right-hand side.
  void add_source(SweepRequest &request) const
  {
    request.source = phase_space.order == 0 ? source.data() : nullptr;
    request.packed_source = packed_source.data();
  }

  /// Sweeps with the present right-hand side, which takes the place of the sources in the
  /// arguments.
  void sweep(std::vector<Ray> rays, SweepRequest request);

  const PhaseSpace &phase_space;
  const Medium &medium;
  const double shift;
  const std::shared_ptr<const Cells> cells;
  const CrossSection &total;
  const CellTable &table;
  Boundary boundary;
  Sweeper sweeper;

private:
  void set_source(const PackedMoments::Writer &write);
  void compute_history_columns(const std::vector<Ray> &rays);

  Vector source;               ///< Of the present right-hand side, if φ is the only moment,
  PackedMoments packed_source; ///< and if it is not.
  bool is_driven = false;
  double single_scale = 0.;
  AngularFlux *earlier_flux = nullptr;

  /// The columns of a factored history that were needed so far. A time step sweeps much the same
  /// samples several times, and a column costs more than a sweep.
  std::map<int, const double *> history_columns;
  std::vector<Matrix> history_batches;
};
} // namespace ranksweep::internal
