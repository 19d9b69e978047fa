#include <ranksweep/internal/acceleration/penalty_form.h>

#include <ranksweep/internal/acceleration/diffusion.h>

namespace ranksweep::internal
{
PenaltyForm::PenaltyForm(const PhaseSpace &phase_space, const Medium &medium, const double shift,
                         const Vector &least_totals)
  : space(phase_space.space), medium(medium), shift(shift), coefficients(space.grid.n_cells())
{
  for (int face = 0; face < 2 * space.dim; ++face)
    albedos[face] = phase_space.domain.surfaces[face].albedo();
  const double floor = void_floor(space.grid);
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const double total = medium.transport_mean(cell) + shift;
    coefficients[cell] =
      1. / (3. * std::max({total, floor, least_totals.size() > 0 ? least_totals[cell] : 0.}));
  }
  const std::vector<double> ghosts = space.grid.ghost_values(coefficients.data(), 1);
  coefficients.insert(coefficients.end(), ghosts.begin(), ghosts.end());
}

ReferenceLine::Table PenaltyForm::face_terms(const int cell, const int face, const int other,
                                             const bool is_across) const
{
  const int n = space.line.n, axis = face / 2;
  const auto width = [&](const int c) { return space.grid.width(c, axis); };
  const auto rate = [&](const int c) { return coefficients[c] / width(c); };
  const double penalty = std::max(0.25, (n - 1) * n * (rate(cell) + rate(other)));

  // The test function v is at end a of its line, and the trial function u at end b. Jumps and
  // slopes are along the normal out of the test function's cell.
  const int trial = is_across ? other : cell, a = face % 2, b = is_across ? 1 - a : a;
  const ReferenceLine &v = space.line_of(cell, axis), &u = space.line_of(trial, axis);
  const double normal = a == 1 ? 1. : -1., sign = is_across ? -1. : 1.,
               scale = std::sqrt(v.areas[a] * u.areas[b] / (width(cell) * width(trial)));
  ReferenceLine::Table terms{};
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < n; ++k)
      terms[i][k] = scale * (sign * u.end[b][k] *
                               (penalty * v.end[a][i] - normal * rate(cell) * v.slope[a][i] / 2.) -
                             normal * rate(trial) * u.slope[b][k] * v.end[a][i] / 2.);
  return terms;
}

ReferenceLine::Table PenaltyForm::boundary_terms(const int cell, const int face) const
{
  if (albedos[face] == 0.)
    return face_terms(cell, face, cell, false);
  const ReferenceLine &line = space.line_of(cell, face / 2);
  // The net current is (1 - a) (φ / 4 + J / 2). Marshak's condition takes J for that same current,
  // but the elements of a thick cell have next to none. So J fades as 1 / (1 + σ h).
  const double width = space.grid.width(cell, face / 2), albedo = albedos[face],
               thinness = 1. / (1. + width / (3. * coefficients[cell])),
               leak = (1. - albedo) / (4. - 2. * (1. - albedo) * thinness) * line.areas[face % 2] /
                      width;
  ReferenceLine::Table terms{};
  for (int i = 0; i < line.n; ++i)
    for (int k = 0; k < line.n; ++k)
      terms[i][k] = leak * line.end[face % 2][i] * line.end[face % 2][k];
  return terms;
}

void PenaltyForm::assemble(const int cell, Rows &rows) const
{
  const Grid &grid = space.grid;
  const int n = space.line.n, s = space.dofs_per_cell;
  const auto add = [&](const double factor, const ReferenceLine::Table &terms,
                       ReferenceLine::Table &sum) {
    for (int i = 0; i < n; ++i)
      for (int k = 0; k < n; ++k)
        sum[i][k] += factor * terms[i][k];
  };

  OwnTerms &continuous = rows.continuous;
  continuous = {};
  // The form must stay positive where collisions multiply.
  if (const double absorption = medium.absorption.mean(cell); absorption + shift >= 0.) {
    if (medium.absorption.block(cell))
      continuous.rest = medium.absorption.matrix(cell);
    for (int i = 0; i < n; ++i)
      continuous.lines[0][i][i] = shift + (medium.absorption.block(cell) ? 0. : absorption);
  }
  for (int axis = 0; axis < space.dim; ++axis)
    add(coefficients[cell] / std::pow(grid.width(cell, axis), 2),
        space.line_of(cell, axis).stiffness, continuous.lines[axis]);
  for (int face = 0; face < 2 * space.dim; ++face)
    if (grid.wrapped.neighbor(cell, face) == Grid::boundary)
      add(1., boundary_terms(cell, face), continuous.lines[face / 2]);

  rows.diagonal = continuous;
  for (int face = 0; face < 2 * space.dim; ++face) {
    rows.couplings[face].clear();
    grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
      const ReferenceLine::Table own = face_terms(cell, face, other.cell, false);
      if (other.size == Neighbor::finer) {
        const Matrix &overlap = space.interface(cell, face, other).overlap;
        pad(rows.diagonal.rest, s, s);
        add_tensor_product(n, face / 2, 1., own, overlap.lazyProduct(overlap.transpose()),
                           rows.diagonal.rest);
      } else {
        add(1., own, rows.diagonal.lines[face / 2]);
      }
      rows.couplings[face].push_back(face_terms(cell, face, other.cell, true));
    });
  }
}

bool PenaltyForm::describe(const int cell, std::vector<double> &key) const
{
  const Grid &grid = space.grid;
  key.assign({coefficients[cell], medium.absorption.mean(cell), 1. * grid.ring(cell)});
  for (int face = 0; face < 2 * space.dim; ++face) {
    key.push_back(-grid.width(cell, face / 2)); // The sign marks where a face begins.
    grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
      key.push_back(coefficients[other.cell]);
      key.push_back(grid.width(other.cell, face / 2));
      if (other.size != Neighbor::same)
        key.push_back(other.size);
    });
  }
  if (const double *block = medium.absorption.block(cell))
    key.insert(key.end(), block, block + power(space.dofs_per_cell, 2));
  return !medium.absorption.block(cell) && !medium.scattering.block(cell);
}
} // namespace ranksweep::internal
