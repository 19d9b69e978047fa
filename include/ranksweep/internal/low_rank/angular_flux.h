#pragma once

#include <ranksweep/discretization/directions.h>
#include <ranksweep/internal/base/dense.h>
#include <ranksweep/internal/low_rank/patched_flux.h>

namespace ranksweep::internal
{
/// ψ as a matrix with a row a coefficient and a column a direction: whole, as spatial · angular, or
/// in patches. The rows are distributed, and every rank holds the angular factor.
struct AngularFlux {
  /// A multiple of a flux in patches. Copies share the patches.
  struct Term {
    double factor;
    std::shared_ptr<PatchedFlux> flux;
  };

  /// The flux that is `scalar_flux` in each of the directions.
  static AngularFlux isotropic(const Vector &scalar_flux, int n_directions);

  bool is_patched() const { return !terms.empty(); }

  /// The patches of a flux that is no combination of several.
  PatchedFlux &patches() const { return *terms.at(0).flux; }

  Index n_rows() const
  {
    return is_patched() ? patches().phase_space.space.n_dofs() : spatial.rows();
  }

  /// Adds the given columns of ψ to `result`.
  void add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const;

  /// ψ · weights, which has a row a direction. The whole of ψ is never formed.
  Matrix times(const Matrix &weights) const;

  /// Multiplies out the factors.
  void expand();

  /// Brings the flux into the patches of a layout. Collective.
  void store_in_patches(const PhaseSpace &phase_space, const PatchLayout &layout,
                        const PatchAccuracy &accuracy);

  /// Changes the spatial factor so that the mean over the directions is `scalar_flux`. The change
  /// is as near to isotropic as the angular factor allows.
  void set_mean(const Vector &scalar_flux, const Vector &weights);

  void scale(double factor);

  /// this = own_factor · this + other_factor · other. The ranks of factors add up. Either both are
  /// in patches, or neither.
  void combine(double own_factor, double other_factor, const AngularFlux &other);

  bool is_full = false;
  Matrix spatial;
  Matrix angular;               ///< Unused if `is_full`.
  std::vector<Term> terms = {}; ///< If there are any, ψ is their sum.
};

/// The singular value decomposition of ψ. The rows of `u` are distributed. Collective.
Svd decompose(const Communicator &communicator, AngularFlux flux);

/// (Σ_j w_j ‖a_j - b_j‖²)^½. Collective.
double distance(const Communicator &communicator, const std::vector<Direction> &directions,
                const AngularFlux &a, const AngularFlux &b);
} // namespace ranksweep::internal
