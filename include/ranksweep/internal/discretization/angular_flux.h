#pragma once

#include <ranksweep/discretization/directions.h>
#include <ranksweep/internal/base/dense.h>

namespace ranksweep::internal
{
/// ψ as a matrix with a row a coefficient and a column a direction: whole, or as spatial · angular.
/// The rows are distributed, and every rank holds the angular factor.
struct AngularFlux {
  /// The flux that is `scalar_flux` in each of the directions.
  static AngularFlux isotropic(const Vector &scalar_flux, int n_directions);

  int n_directions() const { return static_cast<int>(is_full ? spatial.cols() : angular.cols()); }

  /// Adds the given columns of ψ to `result`.
  void add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const;

  /// Multiplies out the factors.
  void expand();

  /// this = own_factor · this + other_factor · other. The ranks of factors add up.
  void combine(double own_factor, double other_factor, const AngularFlux &other);

  bool is_full = false;
  Matrix spatial;
  Matrix angular; ///< Unused if `is_full`.
};

/// The singular value decomposition of ψ. The rows of `u` are distributed. Collective.
Svd decompose(const Communicator &communicator, AngularFlux flux);

/// (Σ_j w_j ‖a_j - b_j‖²)^½. Collective.
double distance(const Communicator &communicator, const std::vector<Direction> &directions,
                const AngularFlux &a, const AngularFlux &b);
} // namespace ranksweep::internal
