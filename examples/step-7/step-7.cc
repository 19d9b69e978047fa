// Step 7: couple the transport to a heat conduction solver that is written in deal.II.

#include <ranksweep/ranksweep.h>

#include <deal.II/base/mpi.h>
#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_q.h>
#include <deal.II/fe/fe_values.h>
#include <deal.II/lac/affine_constraints.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/numerics/data_out.h>
#include <deal.II/numerics/fe_field_function.h>

#include <fstream>
#include <iomanip>
#include <iostream>
#include <optional>

using namespace dealii;

constexpr double conductivity = 0.25;
constexpr types::boundary_id cooled_face = 1; // x upper

// The plate darkens as it warms.
double absorption_at(const double temperature)
{
  return 1. + 0.5 * temperature;
}

// Solves -κ ΔT = σ_a φ with continuous elements, on the mesh of a transport solution. T is zero on
// the cooled face, and the other faces are insulated.
class HeatedPlate
{
public:
  HeatedPlate(const ranksweep::Solution<2> &radiation, const Function<2> &absorption)
    : radiation(radiation), fe(2), dof_handler(radiation.triangulation())
  {
    set_up();
    assemble(absorption);

    SparseDirectUMFPACK inverse;
    inverse.initialize(matrix);
    inverse.vmult(temperature, heating);
    constraints.distribute(temperature);
    field.emplace(dof_handler, temperature);
  }

  double temperature_at(const Point<2> &p) const { return field->value(p); }

  // One file with fields from both DoFHandlers.
  void write(const std::string &name) const
  {
    DataOut<2> out;
    out.add_data_vector(dof_handler, temperature, "temperature");
    out.add_data_vector(radiation.dof_handler(), radiation.scalar_flux(), "scalar_flux");
    out.build_patches(fe.degree);
    std::ofstream file(name);
    out.write_vtu(file);
  }

private:
  void set_up()
  {
    dof_handler.distribute_dofs(fe);
    DoFTools::make_hanging_node_constraints(dof_handler, constraints);
    DoFTools::make_zero_boundary_constraints(dof_handler, cooled_face, constraints);
    constraints.close();

    DynamicSparsityPattern couplings(dof_handler.n_dofs());
    DoFTools::make_sparsity_pattern(dof_handler, couplings, constraints, false);
    sparsity.copy_from(couplings);
    matrix.reinit(sparsity);
    heating.reinit(dof_handler.n_dofs());
    temperature.reinit(dof_handler.n_dofs());
  }

  void assemble(const Function<2> &absorption)
  {
    const QGauss<2> quadrature(fe.degree + 1);
    FEValues<2> heat_values(fe, quadrature,
                            update_values | update_gradients | update_quadrature_points |
                              update_JxW_values);
    FEValues<2> flux_values(radiation.dof_handler().get_fe(), quadrature, update_values);
    std::vector<double> flux(quadrature.size());
    std::vector<types::global_dof_index> indices(fe.n_dofs_per_cell());

    // The two handlers share one triangulation, so they list its cells in the same order.
    auto flux_cell = radiation.dof_handler().begin_active();
    for (const auto &cell : dof_handler.active_cell_iterators()) {
      heat_values.reinit(cell);
      flux_values.reinit(flux_cell++);
      flux_values.get_function_values(radiation.scalar_flux(), flux);

      FullMatrix<double> cell_matrix(indices.size(), indices.size());
      Vector<double> cell_heating(indices.size());
      for (const unsigned int q : heat_values.quadrature_point_indices()) {
        const double power = absorption.value(heat_values.quadrature_point(q)) * flux[q];
        for (const unsigned int i : heat_values.dof_indices()) {
          cell_heating(i) += heat_values.shape_value(i, q) * power * heat_values.JxW(q);
          for (const unsigned int j : heat_values.dof_indices())
            cell_matrix(i, j) += conductivity * heat_values.shape_grad(i, q) *
                                 heat_values.shape_grad(j, q) * heat_values.JxW(q);
        }
      }
      cell->get_dof_indices(indices);
      constraints.distribute_local_to_global(cell_matrix, cell_heating, indices, matrix, heating);
    }
  }

  const ranksweep::Solution<2> radiation; // This copy keeps the triangulation alive.
  const FE_Q<2> fe;
  DoFHandler<2> dof_handler;
  AffineConstraints<double> constraints;
  SparsityPattern sparsity;
  SparseMatrix<double> matrix;
  Vector<double> heating, temperature;
  std::optional<Functions::FEFieldFunction<2>> field; // T at any point.
};

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  // A beam of unit current falls on the x lower face of a cold plate that does not scatter.
  ranksweep::Problem<2> problem;
  problem.mesh.fill({{0., 1.}, {12}});
  problem.discretization.degree = 2;
  problem.medium.scattering = ranksweep::constant<2>(0.);
  problem.medium.absorption = ranksweep::constant<2>(absorption_at(0.));
  problem.beams.push_back({"lamp", 0, {1., 0., 0.}});
  ranksweep::SolveOptions options;
  options.communicator = MPI_COMM_SELF; // The heat solver is written for one process.

  // Solve each problem with the other's last answer, until the lit face's temperature settles.
  const int max_rounds = 30;
  double last = 0.;
  std::cout << std::fixed << std::setprecision(6);
  for (int round = 1; round <= max_rounds; ++round) {
    const ranksweep::Solution<2> radiation = ranksweep::solve(problem, {}, options);
    AssertThrow(radiation.converged(), ExcMessage("The transport solve did not converge."));
    const auto plate = std::make_shared<HeatedPlate>(radiation, *problem.medium.absorption);

    const double hottest = plate->temperature_at({0., 0.5});
    std::cout << "Round " << round << ": T = " << hottest << '\n';
    if (std::abs(hottest - last) < 1e-5 * hottest) {
      plate->write("plate.vtu");
      std::cout << "Temperature of the lit face: " << hottest << '\n';
      return 0;
    }
    last = hottest;
    problem.medium.absorption = std::make_shared<ScalarFunctionFromFunctionObject<2>>(
      [plate](const Point<2> &p) { return absorption_at(plate->temperature_at(p)); });
  }
  std::cerr << "The temperature did not settle.\n";
  return 1;
}
