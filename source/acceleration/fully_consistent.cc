#include <ranksweep/internal/acceleration/diffusion.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/acceleration/sparse_solvers.h>

namespace ranksweep::internal
{
namespace
{
/// With ψ = φ + 3 Ω·J, the central part C_d and the jump part P_d of the upwind derivatives, and
/// the quadrature mean ⟨·⟩, the moments of the discrete transport equation are
///
///     (Σ_a + Σ_d ⟨|Ω_d|⟩ P_d) φ + Σ_d C_d J_d = source,
///     C_d φ + (3 Σ_t + 9 Σ_e ⟨Ω_d² |Ω_e|⟩ P_e) J_d = 0.
///
/// Moment 0 is φ and moment d + 1 is J_d. A cell's unknowns are its moments, one after another.
class FullyConsistent : public Diffusion
{
public:
  FullyConsistent(const DiscreteProblem &problem, const double shift)
    : problem(problem), shift(shift), s(problem.space.dofs_per_cell), size(s * (problem.dim + 1))
  {
    for (int j = 0; j < problem.n_directions(); ++j)
      for (int axis = 0; axis < problem.dim; ++axis) {
        const double current = problem.directions[j].weight * problem.cosine(j, axis);
        jump_weights[0][axis] += current;
        for (int d = 0; d < problem.dim; ++d)
          jump_weights[d + 1][axis] += 9. * std::pow(problem.cosine(j, d), 2) * current;
      }

    SparseRows rows;
    for (int cell = 0; cell < problem.grid.n_cells(); ++cell)
      add_rows(cell, rows);
    factors = make_factorization(problem.communicator, rows);
    if (!factors)
      throw InputError("Solver/Acceleration",
                       "the fully consistent system of this problem is singular or too large to "
                       "factorise. Set Acceleration = interior penalty.");
  }

  Vector solve(const Vector &source, double /*tolerance*/) override
  {
    Matrix b = Matrix::Zero(size, problem.grid.n_cells()), x = b;
    b.topRows(s) = source.reshaped(s, b.cols());
    factors->solve(b.data(), x.data());
    return x.topRows(s).reshaped();
  }

private:
  /// Adds the terms of one of the two upwind derivatives along an axis: half of it to C, and plus
  /// or minus half to P. `entry(i, k, moment)` is its 1D matrix as it acts on a moment.
  template <typename Entry>
  void add_derivative(Matrix &block, const int axis, const double jump_sign,
                      const Entry &entry) const
  {
    const int n = problem.space.line.n, current = axis + 1;
    for (int t = 0; t < problem.space.dofs_per_face; ++t)
      for (int i = 0; i < n; ++i)
        for (int k = 0; k < n; ++k) {
          const int row = cell_dof(n, axis, t, i), column = cell_dof(n, axis, t, k);
          block(row, current * s + column) += entry(i, k, current) / 2.;
          block(current * s + row, column) += entry(i, k, 0) / 2.;
          for (int moment = 0; moment <= problem.dim; ++moment)
            block(moment * s + row, moment * s + column) +=
              jump_sign * jump_weights[moment][axis] * entry(i, k, moment) / 2.;
        }
  }

  Matrix collision_block(const int cell) const
  {
    const Matrix absorption = problem.absorption.matrix(cell) + shift * Matrix::Identity(s, s);
    Matrix total = absorption + problem.scattering.matrix(cell);
    total.diagonal().array() += std::max(0., void_floor(problem.model) - total(0, 0));
    Matrix block = Matrix::Zero(size, size);
    block.topLeftCorner(s, s) = absorption;
    for (Index first = s; first < size; first += s)
      block.block(first, first, s, s) = 3. * total;
    return block;
  }

  void add_rows(const int cell, SparseRows &rows) const
  {
    const Grid &grid = problem.grid;
    const ReferenceLine &line = problem.space.line;
    std::map<int, Matrix> blocks = {{cell, collision_block(cell)}};
    for (int face = 0; face < 2 * problem.dim; ++face) {
      // The derivative that takes its inflow through this face.
      const int axis = face / 2, side = face % 2, other = grid.neighbor(cell, face);
      const double sign = side == 0 ? 1. : -1., width = grid.width(cell, axis);
      add_derivative(blocks[cell], axis, sign, [&](int i, int k, int) {
        return sign * (side == 0 ? line.upwind[i][k] : line.upwind[k][i]) / width;
      });
      if (other != Grid::boundary) {
        add_derivative(blocks[other] = Matrix::Zero(size, size), axis, sign,
                       [&](int i, int k, int) {
                         return -sign * line.end[side][i] * line.end[1 - side][k] /
                                std::sqrt(width * grid.width(other, axis));
                       });
      } else if (problem.model.reflecting[face]) {
        // Beyond a mirror lies the cell's own image, with the normal current reversed.
        add_derivative(blocks[cell], axis, sign, [&](int i, int k, int moment) {
          return (moment == axis + 1 ? sign : -sign) * line.end[side][i] * line.end[side][k] /
                 width;
        });
      }
    }

    const auto number = [&](int c, int i) {
      return static_cast<int>(grid.global_number(c) * size + i);
    };
    for (int i = 0; i < size; ++i) {
      for (const auto &[other, block] : blocks)
        for (int k = 0; k < size; ++k)
          if (block(i, k) != 0.)
            rows.add(number(other, k), block(i, k));
      rows.end_row(number(cell, i));
    }
  }

  const DiscreteProblem &problem;
  const double shift;
  const int s, size;
  std::array<std::array<double, 3>, 4> jump_weights = {}; ///< For each moment and axis.
  std::unique_ptr<SparseSolver> factors;
};
} // namespace

std::unique_ptr<Diffusion> make_fully_consistent(const DiscreteProblem &problem, const double shift)
{
  return std::make_unique<FullyConsistent>(problem, shift);
}
} // namespace ranksweep::internal
