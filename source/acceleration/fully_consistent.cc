#include <ranksweep/internal/acceleration/diffusion.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/acceleration/distributed_algebra.h>

#include <map>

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
  FullyConsistent(const PhaseSpace &phase_space, const Medium &medium, const double shift)
    : phase_space(phase_space), medium(medium), shift(shift), s(phase_space.space.dofs_per_cell),
      size(s * (phase_space.dim + 1))
  {
    for (int j = 0; j < phase_space.n_directions(); ++j)
      for (int axis = 0; axis < phase_space.dim; ++axis) {
        const double current = phase_space.directions[j].weight * phase_space.cosine(j, axis);
        jump_weights[0][axis] += current;
        for (int d = 0; d < phase_space.dim; ++d)
          jump_weights[d + 1][axis] += 9. * std::pow(phase_space.cosine(j, d), 2) * current;
      }

    for (int face = 0; face < 2 * phase_space.dim; ++face)
      albedos[face] = phase_space.domain.surfaces[face].albedo();

    // The unknowns of the ghosts are only columns here.
    const Grid &grid = phase_space.grid;
    Numbering numbering{grid.communicator, size * grid.n_global_cells(), {}};
    for (int cell = 0; cell < grid.n_cells() + grid.n_ghosts(); ++cell)
      for (int i = 0; i < size; ++i)
        numbering.numbers.push_back(grid.handler_number(cell) * size + i);
    SparseRows rows(size * grid.n_cells(), length(numbering.numbers));
    for (int cell = 0; cell < grid.n_cells(); ++cell)
      add_rows(cell, rows);
    factors = make_factorization(numbering, rows);
    if (!factors)
      throw InputError("Solver/Acceleration",
                       "the fully consistent system of this problem is singular or too large to "
                       "factorise. Set Acceleration = interior penalty.");
  }

  Vector solve(const Vector &source, double /*tolerance*/) override
  {
    const int n_cells = phase_space.grid.n_cells();
    Vector b = Vector::Zero(Index{size} * (n_cells + phase_space.grid.n_ghosts())), x;
    Eigen::Map<Matrix>(b.data(), size, n_cells).topRows(s) = source.reshaped(s, n_cells);
    factors->solve(b, x);
    return Eigen::Map<Matrix>(x.data(), size, n_cells).topRows(s).reshaped();
  }

private:
  /// Adds the terms of one of the two upwind derivatives along an axis: half of it to C, and plus
  /// or minus half to P. It is the tensor product of `along` and `across`, times `normal_sign`
  /// where it acts on the current along the axis.
  void add_derivative(Matrix &block, const int axis, const double jump_sign,
                      const ReferenceLine::Table &along, const Matrix &across,
                      const double normal_sign = 1.) const
  {
    const Index current = axis + 1;
    const auto add = [&](const Index row, const Index column, const double factor) {
      add_tensor_product(phase_space.space.line.n, axis,
                         (column == current ? normal_sign : 1.) * factor / 2., along, across,
                         block.block(row * s, column * s, s, s));
    };
    add(0, current, 1.);
    add(current, 0, 1.);
    for (int moment = 0; moment <= phase_space.dim; ++moment)
      add(moment, moment, jump_sign * jump_weights[moment][axis]);
  }

  /// The table of `entry(i, k)`.
  template <typename Entry>
  ReferenceLine::Table tabulate(const Entry &entry) const
  {
    ReferenceLine::Table table{};
    for (int i = 0; i < phase_space.space.line.n; ++i)
      for (int k = 0; k < phase_space.space.line.n; ++k)
        table[i][k] = entry(i, k);
    return table;
  }

  Matrix collision_block(const int cell) const
  {
    const Matrix absorption = medium.absorption.matrix(cell) + shift * Matrix::Identity(s, s);
    Matrix total = absorption + medium.scattering.matrix(cell);
    if (!medium.moments.empty())
      total -= medium.moments[0].matrix(cell);
    total.diagonal().array() += std::max(0., void_floor(phase_space.grid) - total(0, 0));
    Matrix block = Matrix::Zero(size, size);
    block.topLeftCorner(s, s) = absorption;
    for (Index first = s; first < size; first += s)
      block.block(first, first, s, s) = 3. * total;
    return block;
  }

  void add_rows(const int cell, SparseRows &rows) const
  {
    const Grid &grid = phase_space.grid;
    const ReferenceLine &line = phase_space.space.line;
    std::map<int, Matrix> blocks = {{cell, collision_block(cell)}};
    for (int face = 0; face < 2 * phase_space.dim; ++face) {
      // The derivative that takes its inflow through this face.
      const int axis = face / 2, side = face % 2;
      const double sign = side == 0 ? 1. : -1., width = grid.width(cell, axis);
      const Matrix &whole_face = phase_space.space.interfaces[0].overlap;
      const auto own = [&](const int i, const int k) {
        return sign * (side == 0 ? line.upwind[i][k] : line.upwind[k][i]) / width;
      };
      add_derivative(blocks[cell], axis, sign, tabulate(own), whole_face);

      grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
        const auto inflow = [&](const int i, const int k) {
          return -sign * line.end[side][i] * line.end[1 - side][k] /
                 std::sqrt(width * grid.width(other.cell, axis));
        };
        add_derivative(blocks.try_emplace(other.cell, Matrix::Zero(size, size)).first->second, axis,
                       sign, tabulate(inflow),
                       phase_space.space.interface(cell, face, other).transfer);
      });

      // Beyond a mirror lies the cell's own image, with the normal current reversed. Other surfaces
      // count as dim mirrors.
      const auto image = [&](const int i, const int k) {
        return -sign * albedos[face] * line.end[side][i] * line.end[side][k] / width;
      };
      if (grid.wrapped.neighbor(cell, face) == Grid::boundary)
        add_derivative(blocks[cell], axis, sign, tabulate(image), whole_face, -1.);
    }

    for (int i = 0; i < size; ++i) {
      for (const auto &[other, block] : blocks)
        for (int k = 0; k < size; ++k)
          if (block(i, k) != 0.)
            rows.add(other * size + k, block(i, k));
      rows.end_row();
    }
  }

  const PhaseSpace &phase_space;
  const Medium &medium;
  const double shift;
  const int s, size;
  std::array<std::array<double, 3>, 4> jump_weights = {}; ///< For each moment and axis.
  std::array<double, 6> albedos = {};
  std::unique_ptr<SparseSolver> factors;
};
} // namespace

std::unique_ptr<Diffusion> make_fully_consistent(const PhaseSpace &phase_space,
                                                 const Medium &medium, const double shift)
{
  return std::make_unique<FullyConsistent>(phase_space, medium, shift);
}
} // namespace ranksweep::internal
