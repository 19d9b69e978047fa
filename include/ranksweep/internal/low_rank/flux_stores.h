#pragma once

#include <ranksweep/internal/sweep/boundary.h>

#include <memory>

namespace ranksweep::internal
{
/// One way to store ψ. AngularFlux holds one, and gives the contracts of the operations.
class FluxStore
{
public:
  virtual ~FluxStore() = default;
  virtual std::unique_ptr<FluxStore> clone() const = 0;

  virtual void add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const = 0;
  virtual const double *stored_column(int /*direction*/) const { return nullptr; }
  virtual Matrix times(const Matrix &weights) const = 0;
  virtual void write_exits(int octant, Boundary &boundary) const = 0;
  virtual void scale(double factor) = 0;
  virtual void combine(double own_factor, double other_factor, const FluxStore &other) = 0;
  virtual Matrix block(const PhaseSpace &, int octant, const std::vector<int> &cells) const = 0;
};

/// Every number of ψ.
class WholeStore : public FluxStore
{
public:
  explicit WholeStore(Matrix psi) : psi(std::move(psi)) {}
  std::unique_ptr<FluxStore> clone() const override { return std::make_unique<WholeStore>(*this); }

  void add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const override;
  const double *stored_column(const int j) const override { return psi.col(j).data(); }
  Matrix times(const Matrix &weights) const override;
  void write_exits(int octant, Boundary &boundary) const override;
  void scale(const double factor) override { psi *= factor; }
  void combine(double own_factor, double other_factor, const FluxStore &other) override;
  Matrix block(const PhaseSpace &, int octant, const std::vector<int> &cells) const override;

  Matrix psi;
};

/// ψ = spatial · angular. Every rank holds the angular factor.
class FactorStore : public FluxStore
{
public:
  FactorStore(Matrix spatial, Matrix angular)
    : spatial(std::move(spatial)), angular(std::move(angular))
  {
  }
  std::unique_ptr<FluxStore> clone() const override { return std::make_unique<FactorStore>(*this); }

  void add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const override;
  Matrix times(const Matrix &weights) const override;
  void write_exits(int octant, Boundary &boundary) const override;
  void scale(const double factor) override { angular *= factor; }
  void combine(double own_factor, double other_factor, const FluxStore &other) override;
  Matrix block(const PhaseSpace &, int octant, const std::vector<int> &cells) const override;

  /// Changes the spatial factor so that the mean over the directions is `scalar_flux`. The change
  /// is as near to isotropic as the angular factor allows, whose rows must be orthonormal. If that
  /// is not near, it is a term of its own.
  void set_mean(const Vector &scalar_flux, const Vector &weights);

  Matrix spatial, angular;
};
} // namespace ranksweep::internal
