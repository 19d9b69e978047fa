// Step 9: the paper's method on a hexagonal mesh.

#include "hexagonal_transport.h"

#include <deal.II/base/mpi.h>
#include <deal.II/base/table_handler.h>
#include <deal.II/lac/block_sparse_matrix.h>
#include <deal.II/lac/block_vector.h>
#include <deal.II/lac/sparse_direct.h>
#include <deal.II/numerics/data_out.h>

#include <fstream>
#include <iostream>

using namespace dealii;
using ranksweep::entries_of;

constexpr int n_rings = 8;
constexpr double tolerance = 1e-7; // On the relative change of φ.

// Fully consistent diffusion: the transport equation for a ψ that is linear in Ω. It is the matrix
// M of step 8.
class Diffusion
{
public:
  explicit Diffusion(const HexagonalTransport &transport)
  {
    BlockSparsityPattern pattern(3, 3);
    for (unsigned int block = 0; block < 9; ++block)
      pattern.block(block / 3, block % 3).copy_from(transport.sparsity);
    pattern.collect_sizes();

    BlockSparseMatrix<double> matrix(pattern);
    SparseMatrix<double> block(transport.sparsity);
    for (unsigned int m = 0; m < 3; ++m)
      for (unsigned int l = 0; l < 3; ++l) {
        block = 0.;
        for (const ranksweep::Direction &direction : transport.directions()) {
          const auto &[omega, weight] = direction;
          const std::array p = {1., std::sqrt(3.) * omega[0], std::sqrt(3.) * omega[1]};
          transport.add_to(block, weight * p[m] * p[l], direction);
        }
        for (const auto &entry : block)
          matrix.block(m, l).set(entry.row(), entry.column(), entry.value());
      }
    for (std::size_t i = 0; i < transport.n_dofs(); ++i)
      matrix.block(0, 0).diag_element(i) -= transport.sigma;
    solver.initialize(matrix);
  }

  Vector<double> solve(const Vector<double> &source) const
  {
    BlockVector<double> moments(3, source.size());
    moments.block(0) = source;
    solver.solve(moments);
    return moments.block(0);
  }

private:
  SparseDirectUMFPACK solver;
};

// A unit source in the central seven hexagons. A cell's first basis function is the constant 1.
Vector<double> make_source(const DoFHandler<2> &dof_handler)
{
  const double pitch = 2. / (2 * n_rings + 1);
  Vector<double> source(dof_handler.n_dofs());
  for (const auto &cell : dof_handler.active_cell_iterators())
    source[cell->dof_index(0)] = cell->center().norm() < 1.4 * pitch ? 1. : 0.;
  return source;
}

// Source iteration with diffusion synthetic acceleration. `pass` turns φ into Σ_j w_j ψ_j.
Vector<double> iterate(HexagonalTransport &transport, const Diffusion &diffusion,
                       const std::function<void(Vector<double> &)> &pass)
{
  const Vector<double> source = make_source(transport.dof_handler);
  Vector<double> phi(source.size());
  for (int iteration = 1; iteration <= 100; ++iteration) {
    transport.right_hand_side = source;
    transport.right_hand_side.add(transport.sigma, phi);
    Vector<double> change = phi;
    pass(phi);
    change.sadd(-1., phi);

    Vector<double> correction = diffusion.solve(change);
    correction *= transport.sigma;
    phi += correction;
    change += correction;
    if (change.l2_norm() <= tolerance * phi.l2_norm())
      return phi;
  }
  throw std::runtime_error("The iteration has not converged.");
}

void output_results(const HexagonalTransport &transport, const Vector<double> &phi)
{
  DataOut<2> out;
  out.add_data_vector(transport.dof_handler, phi, "scalar_flux");
  out.build_patches();
  std::ofstream file("honeycomb.vtu");
  out.write_vtu(file);
}

int main(int argc, char **argv)
{
  const Utilities::MPI::MPI_InitFinalize mpi(argc, argv, 1);

  TableHandler table;
  for (const double sigma : {1., 100., 1000.}) {
    HexagonalTransport transport(n_rings, sigma, ranksweep::make_directions(2, {1, 32, 16}));
    const Diffusion diffusion(transport);
    const int n_directions = static_cast<int>(transport.directions().size());

    const Vector<double> full = iterate(transport, diffusion, [&](Vector<double> &phi) {
      Vector<double> psi(phi.size());
      phi = 0.;
      for (int j = 0; j < n_directions; ++j) {
        transport.sweep(j, entries_of(psi));
        phi.add(transport.directions()[j].weight, psi);
      }
    });

    // The tolerances are absolute, so they go by the size of the source.
    ranksweep::LowRankSettings settings;
    settings.residual_tolerance = settings.flux_tolerance =
      1e-6 * make_source(transport.dof_handler).l2_norm();
    ranksweep::LowRankStep step(transport, settings);
    int most_swept = 0;
    Vector<double> low = iterate(transport, diffusion, [&](Vector<double> &phi) {
      step.solve(entries_of(phi));
      most_swept = std::max(most_swept, step.n_sampled());
    });
    output_results(transport, low);

    low -= full;
    table.add_value("scattering", static_cast<int>(sigma));
    table.add_value("largest flux", full.linfty_norm());
    table.add_value("directions", n_directions);
    table.add_value("most swept", most_swept);
    table.add_value("rank", step.rank());
    table.add_value("difference", low.l2_norm() / full.l2_norm());
  }
  table.set_scientific("difference", true);
  table.set_precision("difference", 1);
  table.write_text(std::cout, TableHandler::org_mode_table);
}
