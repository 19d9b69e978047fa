#pragma once

#include <ranksweep/internal/low_rank/flux_stores.h>

namespace ranksweep::internal
{
/// ψ of one group as a matrix with a row a coefficient and a column a direction, whole or as two
/// factors. The rows are distributed. It is a value: a copy does not change with its original.
class AngularFlux
{
public:
  /// No flux yet: factors with no rows and no columns.
  AngularFlux() : AngularFlux(factored(Matrix(), Matrix())) {}

  static AngularFlux whole(Matrix psi);
  static AngularFlux factored(Matrix spatial, Matrix angular);

  /// The flux that is `scalar_flux` in each of the directions.
  static AngularFlux isotropic(const Vector &scalar_flux, int n_directions);

  AngularFlux(const AngularFlux &other) : store(other.store->clone()) {}
  AngularFlux(AngularFlux &&) = default;
  AngularFlux &operator=(const AngularFlux &other);
  AngularFlux &operator=(AngularFlux &&) = default;

  /// Adds the given columns of ψ to `result`.
  void add_columns(const std::vector<int> &directions, const Eigen::Ref<Matrix> &result) const
  {
    store->add_columns(directions, result);
  }

  /// A column of ψ, or null if it would have to be computed.
  const double *stored_column(const int direction) const { return store->stored_column(direction); }

  /// ψ · weights, which has a row a direction. The whole of ψ is never formed.
  Matrix times(const Matrix &weights) const { return store->times(weights); }

  /// Writes at least those exit traces of ψ that Boundary::reflected() reads.
  void write_exits(Boundary &boundary) const;

  void scale(const double factor) { store->scale(factor); }

  /// this = own_factor · this + other_factor · other. The ranks of factors add up.
  void combine(double own_factor, double other_factor, const AngularFlux &other);

  /// Stores ψ whole from now on.
  void expand();

  /// ψ on some own cells, for the directions of an octant.
  Matrix block(const PhaseSpace &phase_space, const int octant, const std::vector<int> &cells) const
  {
    return store->block(phase_space, octant, cells);
  }

  /// For code that must know the layout. as() throws std::bad_cast unless is() holds.
  template <typename Store>
  bool is() const
  {
    return dynamic_cast<const Store *>(store.get()) != nullptr;
  }
  template <typename Store>
  const Store &as() const
  {
    return dynamic_cast<const Store &>(*store);
  }
  template <typename Store>
  Store &as()
  {
    return dynamic_cast<Store &>(*store);
  }

private:
  explicit AngularFlux(std::unique_ptr<FluxStore> store) : store(std::move(store)) {}

  std::unique_ptr<FluxStore> store; ///< Null only after a move.
};
} // namespace ranksweep::internal
