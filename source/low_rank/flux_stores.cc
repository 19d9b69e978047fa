#include <ranksweep/internal/low_rank/flux_stores.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
namespace
{
/// The columns of an octant, in a matrix with a column a direction.
ConstMatrixRef octant_columns(const Matrix &matrix, const int octant, const Index n_per_octant)
{
  return matrix.middleCols(octant * n_per_octant, n_per_octant);
}
} // namespace

void WholeStore::add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const
{
  for (int i = 0; i < length(directions); ++i)
    result.col(i) += psi.col(directions[i]);
}

Matrix WholeStore::times(const Matrix &weights) const
{
  return product(psi, weights);
}

void WholeStore::write_exits(const int octant, Boundary &boundary) const
{
  Matrix &exits = boundary.exits(octant);
  exits = boundary.exits_of(octant, octant_columns(psi, octant, exits.cols()));
}

void WholeStore::combine(const double own_factor, const double other_factor, const FluxStore &other)
{
  if (const auto *factors = dynamic_cast<const FactorStore *>(&other)) {
    scale(own_factor);
    add_product(factors->spatial, other_factor * factors->angular, psi);
  } else {
    psi = own_factor * psi + other_factor * dynamic_cast<const WholeStore &>(other).psi;
  }
}

Matrix WholeStore::block(const PhaseSpace &phase_space, const int octant,
                         const std::vector<int> &cells) const
{
  return phase_space.space.rows_of_cells(
    octant_columns(psi, octant, phase_space.directions_per_octant()), cells);
}

void FactorStore::add_columns(const std::vector<int> &directions, Eigen::Ref<Matrix> result) const
{
  add_product(spatial, angular(Eigen::indexing::all, directions), result);
}

Matrix FactorStore::times(const Matrix &weights) const
{
  return product(spatial, product(angular, weights));
}

void FactorStore::write_exits(const int octant, Boundary &boundary) const
{
  Matrix &exits = boundary.exits(octant);
  exits =
    product(boundary.exits_of(octant, spatial), octant_columns(angular, octant, exits.cols()));
}

void FactorStore::combine(const double own_factor, const double other_factor,
                          const FluxStore &other)
{
  const auto &factors = dynamic_cast<const FactorStore &>(other);
  const Index added = factors.spatial.cols(), rank = spatial.cols() + added;
  spatial.conservativeResize(Eigen::NoChange, rank);
  spatial.rightCols(added) = factors.spatial;
  scale(own_factor);
  pad(angular, rank, angular.cols());
  angular.bottomRows(added) = other_factor * factors.angular;
}

Matrix FactorStore::block(const PhaseSpace &phase_space, const int octant,
                          const std::vector<int> &cells) const
{
  return product(phase_space.space.rows_of_cells(spatial, cells),
                 octant_columns(angular, octant, phase_space.directions_per_octant()));
}

void FactorStore::set_mean(const Vector &scalar_flux, const Vector &weights)
{
  const Vector means = product(angular, weights), defect = scalar_flux - product(spatial, means);

  // A change within the angular factor may be this many times as large as an isotropic one.
  constexpr double allowed_growth = 2.;
  if (allowed_growth * means.norm() * std::sqrt(angular.cols()) >= 1.)
    add_product(defect, means.transpose() / means.squaredNorm(), spatial);
  else
    combine(1., 1., FactorStore(defect, Matrix::Ones(1, angular.cols())));
}
} // namespace ranksweep::internal
