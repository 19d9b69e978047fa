// Step 3: bring your own sweep. Assembled deal.II matrices drive the low-rank method.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/grid/grid_generator.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/relaxation_block.h>
#include <deal.II/lac/sparse_matrix.h>

#include <iostream>

using namespace dealii;

// The problem: a constant source in a uniform square, with vacuum all round.
constexpr int n_cells = 16;
constexpr double sigma_s = 1., sigma_t = 2., source_strength = 1.;
const ranksweep::Discretization discretization = {1, 32, 16, true};

// An ordinary upwind DG code. It knows nothing of ranks or bases. Its equations are divided by the
// cell's area, which in the Legendre basis makes the mass matrix the identity.
class AssembledTransport : public ranksweep::TransportOperator
{
public:
  AssembledTransport()
  {
    setup_system();
    assemble_system();
  }

  // The source of the next pass, σ_s φ + G. A cell's first basis function is the constant 1.
  void set_scalar_flux(const Vector<double> &scalar_flux)
  {
    right_hand_side.equ(sigma_s, scalar_flux);
    for (std::size_t i = 0; i < n_dofs(); i += fe.n_dofs_per_cell())
      right_hand_side[i] += source_strength;
  }

  // The rest of the public part is what the low-rank method asks for.
  int dimension() const override { return 2; }
  std::size_t n_dofs() const override { return dof_handler.n_dofs(); }
  const std::vector<ranksweep::Direction> &directions() const override { return ordinates; }
  bool has_isotropic_source() const override { return true; }

  void source(int /*direction*/, const Output b) override
  {
    std::copy(right_hand_side.begin(), right_hand_side.end(), b.begin());
  }

  void apply_total(const Input x, const Output y) const override
  {
    std::transform(x.begin(), x.end(), y.begin(), [](const double v) { return sigma_t * v; });
  }

  void apply_streaming(const int axis, const bool backward, const Input x,
                       const Output y) const override
  {
    Vector<double> result(n_dofs());
    streaming[axis][backward].vmult(result, Vector<double>(x.begin(), x.end()));
    std::copy(result.begin(), result.end(), y.begin());
  }

  // With its cells in downwind order the matrix is block triangular, so one block Gauss-Seidel
  // step solves it exactly.
  void sweep(const int direction, const Output psi) override
  {
    const Tensor<1, 2> omega({ordinates[direction].omega[0], ordinates[direction].omega[1]});
    SparseMatrix<double> matrix(sparsity);
    for (int axis = 0; axis < 2; ++axis)
      matrix.add(std::abs(omega[axis]), streaming[axis][omega[axis] < 0.]);
    for (std::size_t i = 0; i < n_dofs(); ++i)
      matrix.diag_element(i) += sigma_t;

    std::multimap<double, DoFHandler<2>::active_cell_iterator> downwind;
    for (const auto &cell : dof_handler.active_cell_iterators())
      downwind.emplace(omega * cell->center(), cell);

    RelaxationBlockSOR<SparseMatrix<double>, double>::AdditionalData blocks;
    blocks.block_list.reinit(downwind.size(), n_dofs(), fe.n_dofs_per_cell());
    unsigned int block = 0;
    for (const auto &[distance, cell] : downwind) {
      for (const auto dof : dofs_of(cell))
        blocks.block_list.add(block, dof);
      ++block;
    }
    blocks.block_list.compress();

    RelaxationBlockSOR<SparseMatrix<double>, double> gauss_seidel;
    gauss_seidel.initialize(matrix, blocks);
    Vector<double> solution(n_dofs());
    gauss_seidel.step(solution, right_hand_side);
    std::copy(solution.begin(), solution.end(), psi.begin());
  }

private:
  std::vector<types::global_dof_index> dofs_of(const DoFHandler<2>::cell_iterator &cell) const
  {
    std::vector<types::global_dof_index> dofs(fe.n_dofs_per_cell());
    cell->get_dof_indices(dofs);
    return dofs;
  }

  void setup_system()
  {
    GridGenerator::subdivided_hyper_cube(triangulation, n_cells, -1., 1.);
    dof_handler.distribute_dofs(fe);
    DynamicSparsityPattern pattern(n_dofs());
    DoFTools::make_flux_sparsity_pattern(dof_handler, pattern);
    sparsity.copy_from(pattern);
    for (auto &pair : streaming)
      for (SparseMatrix<double> &matrix : pair)
        matrix.reinit(sparsity);
    right_hand_side.reinit(n_dofs());
  }

  // The weak derivative along ±axis: -(∂v, u) in the cell, and v times the upwind u on its faces.
  void assemble_system()
  {
    FEValues<2> inside(fe, QGauss<2>(2), update_values | update_gradients | update_JxW_values);
    FEFaceValues<2> here(fe, QGauss<1>(2), update_values | update_JxW_values);
    FEFaceValues<2> there(fe, QGauss<1>(2), update_values);

    for (const auto &cell : dof_handler.active_cell_iterators())
      for (const unsigned int outflow_face : cell->face_indices()) {
        const unsigned int axis = outflow_face / 2, inflow_face = outflow_face ^ 1U;
        const bool backward = outflow_face % 2 == 0;
        const auto add = [&](const auto &trial_cell, const FEValuesBase<2> &values,
                             const auto &integrand) {
          FullMatrix<double> local(fe.n_dofs_per_cell());
          for (const unsigned int q : values.quadrature_point_indices())
            for (const unsigned int i : values.dof_indices())
              for (const unsigned int j : values.dof_indices())
                local(i, j) += integrand(i, j, q) * values.JxW(q) / cell->measure();
          streaming[axis][backward].add(dofs_of(cell), dofs_of(trial_cell), local);
        };

        inside.reinit(cell);
        add(cell, inside, [&](auto i, auto j, auto q) {
          return (backward ? 1. : -1.) * inside.shape_grad(i, q)[axis] * inside.shape_value(j, q);
        });
        here.reinit(cell, outflow_face);
        add(cell, here, [&](auto i, auto j, auto q) {
          return here.shape_value(i, q) * here.shape_value(j, q);
        });
        if (!cell->at_boundary(inflow_face)) {
          here.reinit(cell, inflow_face);
          there.reinit(cell->neighbor(inflow_face), outflow_face);
          add(cell->neighbor(inflow_face), here, [&](auto i, auto j, auto q) {
            return -here.shape_value(i, q) * there.shape_value(j, q);
          });
        }
      }
  }

  const std::vector<ranksweep::Direction> ordinates = ranksweep::make_directions(2, discretization);
  Triangulation<2> triangulation;
  const FE_DGQLegendre<2> fe{1};
  DoFHandler<2> dof_handler{triangulation};
  SparsityPattern sparsity;
  std::array<std::array<SparseMatrix<double>, 2>, 2> streaming; // [axis][backward]
  Vector<double> right_hand_side;
};

// The same problem by ranksweep's own sweeps.
double reference_norm()
{
  ranksweep::Problem<2> problem;
  problem.mesh[0].cells = problem.mesh[1].cells = {n_cells};
  problem.discretization = discretization;
  problem.medium = {ranksweep::constant<2>(sigma_s), ranksweep::constant<2>(sigma_t - sigma_s),
                    ranksweep::constant<2>(source_strength)};
  return ranksweep::solve(problem).l2_norm();
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  AssembledTransport transport;
  ranksweep::LowRankSettings settings;
  settings.residual_tolerance = settings.flux_tolerance = 1e-3;
  settings.truncation_tolerance = 1e-6;
  ranksweep::LowRankStep step(transport, settings);

  // Source iteration. Where such a code would sweep every direction, it calls the step.
  Vector<double> scalar_flux(transport.n_dofs());
  for (int iteration = 1; iteration <= 12; ++iteration) {
    transport.set_scalar_flux(scalar_flux);
    step.solve({scalar_flux.data(), scalar_flux.size()});
  }

  const double cell_width = 2. / n_cells;
  std::cout << "Swept " << step.n_sampled() << " of " << transport.directions().size()
            << " directions, for rank " << step.rank() << '\n'
            << "L2 norm by this code: " << cell_width * scalar_flux.l2_norm() << '\n'
            << "L2 norm by ranksweep: " << reference_norm() << '\n';
}
