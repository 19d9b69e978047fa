#include <ranksweep/internal/importance/sensitivities.h>

#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/importance/flux_products.h>
#include <ranksweep/internal/media/projection.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
namespace
{
/// The factor on a zone's scattering in one Legendre order, from one group to another.
double moment_of(const Zone &zone, const int from, const int to, const int l)
{
  if (zone.material)
    return scattering_of(*zone.material, from, to, l);
  return from == to && l < length(zone.phase_function) ? zone.phase_function[l] : 0.;
}

/// The moments of the collided flux of all groups, one group after another. The higher ones come
/// from ψ as it is stored, so that what scatters is what has been lost, to the last digit.
Matrix stored_moments(const State &state, const PhaseSpace &phase_space)
{
  const Index n = phase_space.n_moments();
  Matrix moments =
    n > 1 ? state.flux_times(phase_space.weights().asDiagonal() * phase_space.harmonics.transpose())
          : Matrix(phase_space.space.n_dofs(), state.groups.size());
  for (int g = 0; g < length(state.groups); ++g)
    moments.col(g * n) = state.groups[g].collided();
  return moments;
}
} // namespace

CollisionSums::Parts::Parts(const ZoneMap &map, Field Zone::*coefficient)
  : sigma(map.space.dofs_per_cell, map.space.grid.n_cells()), of_zone(map.model.zones.size())
{
  const Field one{"", 1.};
  FieldsByZone fields;
  for (const Zone &zone : map.model.zones)
    fields.push_back(zone.material ? &one : &(zone.*coefficient));
  for_each_part(map, fields, [&](const int cell, const int zone, const Matrix &block) {
    first.resize(cell + 1, length(cells));
    of_zone[zone].push_back(length(cells));
    cells.push_back(cell);
    zones.push_back(zone);
    block.size() == 1 ? sigma.append(block(0, 0)) : sigma.append(block);
  });
  first.push_back(length(cells));
}

double CollisionSums::Parts::product(const int part, const ConstMatrixRef &left,
                                     const ConstMatrixRef &right) const
{
  if (const double *block = sigma.block(part))
    return left
      .cwiseProduct(Eigen::Map<const Matrix>(block, left.rows(), left.rows()).lazyProduct(right))
      .sum();
  return sigma.mean(part) == 0. ? 0. : sigma.mean(part) * left.cwiseProduct(right).sum();
}

CollisionSums::CollisionSums(const DiscreteProblem &problem, const double k)
  : problem(problem), k(k), n_groups(problem.model.n_groups()),
    scattering(problem.zones, &Zone::scattering), absorption(problem.zones, &Zone::absorption),
    scattered(Matrix::Ones(n_groups, length(problem.model.zones))), absorbed(scattered),
    peaks(0. * scattered), by_scattering(Vector::Zero(length(scattering.cells))),
    by_fission(by_scattering), by_absorption(Vector::Zero(length(absorption.cells)))
{
  const int order = problem.phase_space.order;
  const bool has_peaks = uses_delta_m(problem.model);
  for (int z = 0; z < scattered.cols(); ++z)
    for (int g = 0; g < n_groups; ++g) {
      const Zone &zone = problem.model.zones[z];
      const double total = zone.material ? zone.material->total[g] : 1.,
                   next = moment_of(zone, g, g, order + 1);
      if (has_peaks && is_forward_peak(next, moment_of(zone, g, g, order), total))
        peaks(g, z) = next;
      if (zone.material) {
        absorbed(g, z) = absorption_of(*zone.material, g);
        scattered(g, z) = total - absorbed(g, z);
      }
    }
}

/// A row for each group that is scattered from.
Matrix CollisionSums::transfers(const Zone &zone, const int order) const
{
  Matrix matrix = Matrix::NullaryExpr(n_groups, n_groups, [&](const Index from, const Index to) {
    return moment_of(zone, static_cast<int>(from), static_cast<int>(to), order);
  });
  matrix.diagonal() -= peaks.col(&zone - problem.model.zones.data());
  return matrix;
}

/// Likewise for fission. Empty if there is none.
Matrix CollisionSums::births(const Zone &zone) const
{
  Matrix matrix;
  if (zone.material)
    for (const auto &[nu_fission, chi] : normalized_births(*zone.material)) {
      pad(matrix, n_groups, n_groups);
      matrix += Eigen::Map<const Vector>(nu_fission.data(), n_groups) *
                Eigen::Map<const Vector>(chi.data(), n_groups).transpose() / k;
    }
  return matrix;
}

/// The blocks are a term of Σ_j w_j ψ†_j ψ_jᵀ.
void CollisionSums::add_losses(const int group, const int cell, const ConstMatrixRef &left,
                               const ConstMatrixRef &right)
{
  for (int part = scattering.first[cell]; part < scattering.first[cell + 1]; ++part) {
    const int zone = scattering.zones[part];
    by_scattering[part] -=
      (scattered(group, zone) - peaks(group, zone)) * scattering.product(part, left, right);
  }
  for (int part = absorption.first[cell]; part < absorption.first[cell + 1]; ++part)
    by_absorption[part] -=
      absorbed(group, absorption.zones[part]) * absorption.product(part, left, right);
}

/// Both have the moments of one group after another.
void CollisionSums::add_gains(const int z, const Matrix &importance, const Matrix &flux)
{
  constexpr int parts_at_once = 64; // They make the products between the groups large.
  const std::vector<int> &parts = scattering.of_zone[z], &orders = problem.phase_space.orders;
  if (parts.empty())
    return;
  const Index s = problem.space.dofs_per_cell;
  const auto groups_of = [&](const int m) { return Eigen::seqN(m, n_groups, length(orders)); };
  const Matrix fission = births(problem.model.zones[z]);
  std::vector<Matrix> by_order;
  for (int l = 0; l <= orders.back(); ++l)
    by_order.push_back(transfers(problem.model.zones[z], l));

  parallel_for(divide_up(length(parts), parts_at_once), [&](const int batch) {
    const std::vector<int> own = slice(parts, batch * parts_at_once, parts_at_once);
    std::vector<int> cells(own.size());
    std::transform(own.begin(), own.end(), cells.begin(),
                   [&](const int part) { return scattering.cells[part]; });
    const Matrix left = problem.space.rows_of_cells(importance, cells);
    Matrix right = problem.space.rows_of_cells(flux, cells);
    if (fission.size() > 0) {
      const Matrix worth = left(Eigen::indexing::all, groups_of(0)),
                   born = Matrix(right(Eigen::indexing::all, groups_of(0))) * fission;
      for (int i = 0; i < length(own); ++i)
        by_fission[own[i]] +=
          scattering.product(own[i], worth.middleRows(s * i, s), born.middleRows(s * i, s));
    }
    for (int m = 0; m < length(orders); ++m)
      right(Eigen::indexing::all, groups_of(m)) =
        Matrix(right(Eigen::indexing::all, groups_of(m))) * by_order[orders[m]];
    for (int i = 0; i < length(own); ++i)
      by_scattering[own[i]] +=
        scattering.product(own[i], left.middleRows(s * i, s), right.middleRows(s * i, s));
  });
}

void CollisionSums::add(const State &forward, const AdjointRun &adjoint, const Beams &beams,
                        const std::vector<Matrix> &rays)
{
  const PhaseSpace &phase_space = problem.phase_space;
  const Index s = problem.space.dofs_per_cell, n = phase_space.n_moments();
  const Matrix backward = stored_moments(adjoint.state, phase_space);
  Matrix flux = stored_moments(forward, phase_space), importance(flux.rows(), flux.cols());

  for (int g = 0; g < n_groups; ++g) {
    importance.middleCols(g * n, n) =
      backward.middleCols(adjoint.reversed(g) * n, n) * phase_space.parities().asDiagonal();
    parallel_ranges(problem.grid.n_cells(), [&](const int begin, const int end) {
      for (int cell = begin; cell < end; ++cell) {
        add_losses(g, cell, importance.block(s * cell, g * n, s, 1),
                   flux.block(s * cell, g * n, s, 1));
        if (rays[g].cols() > 0)
          add_losses(g, cell, rays[g].middleRows(s * cell, s),
                     forward.groups[g].beams.middleRows(s * cell, s));
      }
    });
    flux.middleCols(g * n, n) += beams.uncollided_moments(forward.groups[g]);
  }
  for_each_product(*forward.patches, adjoint.state,
                   [&](const int g, const int cell, const ConstMatrixRef &left,
                       const ConstMatrixRef &right) { add_losses(g, cell, left, right); });
  for (int zone = 0; zone < length(problem.model.zones); ++zone)
    add_gains(zone, importance, flux);
}

void CollisionSums::add_to(Derivatives &derivatives) const
{
  for (int part = 0; part < by_scattering.size(); ++part) {
    const int cell = scattering.cells[part], zone = scattering.zones[part];
    derivatives.add(cell, zone, of_scattering, by_scattering[part]);
    derivatives.add(cell, zone, of_fission, by_fission[part]);
  }
  for (int part = 0; part < by_absorption.size(); ++part)
    derivatives.add(absorption.cells[part], absorption.zones[part], of_absorption,
                    by_absorption[part]);
}
} // namespace ranksweep::internal
