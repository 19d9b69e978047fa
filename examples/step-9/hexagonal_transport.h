#pragma once

#include <ranksweep/ranksweep.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_renumbering.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_dgq.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/grid/grid_tools.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/relaxation_block.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/meshworker/mesh_loop.h>

#include <deque>

// Upwind DG on a honeycomb whose hexagons are cut into three rhombi each, in a uniform scatterer
// with vacuum all round. README.md has the mathematics and the notation.
//
// The equations are divided by the area of a rhombus, which in the Legendre basis makes the mass
// matrix the identity.
class HexagonalTransport : public ranksweep::TransportOperator
{
public:
  using Field = dealii::Vector<double>;

  HexagonalTransport(const int n_rings, const double sigma,
                     std::vector<ranksweep::Direction> ordinates)
    : sigma(sigma), ordinates(std::move(ordinates))
  {
    make_grid(n_rings);
    setup_system();
    assemble_system();
  }

  // The sum that the low-rank method projects: C_x, C_y, J_0, J_1 and J_2, and their factors.
  int n_terms() const override { return matrices.size(); }

  double term_factor(const int term, const bool transposed,
                     const ranksweep::Direction &direction) const override
  {
    if (transposed)
      return 0.;
    return term < 2 ? direction.omega[term] : std::abs(in_plane(direction) * normal(term - 2));
  }

  void apply_term(const int term, const bool transposed, const Input x,
                  const Output y) const override
  {
    Field in(x.begin(), x.end()), out(n_dofs());
    if (transposed)
      matrices[term].Tvmult(out, in);
    else
      matrices[term].vmult(out, in);
    std::copy(out.begin(), out.end(), y.begin());
  }

  // The rest of the contract is as in step 3.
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
    std::transform(x.begin(), x.end(), y.begin(), [&](const double v) { return sigma * v; });
  }

  // In downwind order the matrix is block triangular, so one block Gauss-Seidel step solves it.
  void sweep(const int direction, const Output psi) override
  {
    dealii::SparseMatrix<double> matrix(sparsity);
    add_to(matrix, 1., ordinates[direction]);
    GaussSeidel gauss_seidel;
    gauss_seidel.initialize(matrix, downwind_cells[direction]);

    Field solution(n_dofs()), residual(n_dofs());
    gauss_seidel.step(solution, right_hand_side);
    AssertThrow(matrix.residual(residual, solution, right_hand_side) <=
                  1e-12 * right_hand_side.l2_norm(),
                dealii::ExcMessage("The cells are not in downwind order."));
    std::copy(solution.begin(), solution.end(), psi.begin());
  }

  // Adds a multiple of A(Ω) to a matrix.
  void add_to(dealii::SparseMatrix<double> &matrix, const double factor,
              const ranksweep::Direction &direction) const
  {
    for (int term = 0; term < n_terms(); ++term)
      matrix.add(factor * term_factor(term, false, direction), matrices[term]);
    for (std::size_t i = 0; i < n_dofs(); ++i)
      matrix.diag_element(i) += factor * sigma;
  }

  const double sigma;
  Field right_hand_side;
  const dealii::FE_DGQLegendre<2> fe{1};
  dealii::Triangulation<2> triangulation;
  dealii::DoFHandler<2> dof_handler{triangulation};
  dealii::SparsityPattern sparsity;

private:
  using GaussSeidel = dealii::RelaxationBlockSOR<dealii::SparseMatrix<double>, double>;
  using Dofs = std::vector<dealii::types::global_dof_index>;

  static dealii::Tensor<1, 2> in_plane(const ranksweep::Direction &direction)
  {
    return dealii::Point<2>(direction.omega[0], direction.omega[1]);
  }

  static dealii::Point<2> unit_vector(const double degrees)
  {
    return {std::cos(degrees * M_PI / 180.), std::sin(degrees * M_PI / 180.)};
  }

  // Every face has one of three normals, up to the sign.
  static dealii::Tensor<1, 2> normal(const int n) { return unit_vector(60. * n); }

  // Rings of hexagons round a central one. The whole is 2 wide.
  void make_grid(const int n_rings)
  {
    const double pitch = 2. / (2 * n_rings + 1), side = pitch / std::sqrt(3.);
    std::vector<dealii::Point<2>> vertices;
    std::vector<dealii::CellData<2>> cells;
    for (int i = -n_rings; i <= n_rings; ++i)
      for (int j = std::max(0, -i) - n_rings; j <= n_rings - std::max(0, i); ++j)
        for (const double angle : {30., 150., 270.}) {
          const dealii::Point<2> centre = pitch * (i * unit_vector(0.) + j * unit_vector(60.)),
                                 a = side * unit_vector(angle),
                                 b = side * unit_vector(angle + 120.);
          const auto first = static_cast<unsigned int>(vertices.size());
          vertices.insert(vertices.end(), {centre, centre + a, centre + b, centre + a + b});
          cells.emplace_back().vertices = {first, first + 1, first + 2, first + 3};
        }
    dealii::SubCellData no_faces;
    std::vector<unsigned int> all_vertices;
    dealii::GridTools::delete_duplicated_vertices(vertices, cells, no_faces, all_vertices);
    dealii::GridTools::consistently_order_cells(cells);
    triangulation.create_triangulation(vertices, cells, no_faces);
  }

  void setup_system()
  {
    dof_handler.distribute_dofs(fe);
    dealii::DynamicSparsityPattern pattern(n_dofs());
    dealii::DoFTools::make_flux_sparsity_pattern(dof_handler, pattern);
    sparsity.copy_from(pattern);
    for (dealii::SparseMatrix<double> &matrix : matrices)
      matrix.reinit(sparsity);
    right_hand_side.reinit(n_dofs());

    const unsigned int size = fe.n_dofs_per_cell();
    for (const ranksweep::Direction &direction : ordinates) {
      Dofs places(n_dofs()), downwind(n_dofs());
      dealii::DoFRenumbering::compute_downstream(places, downwind, dof_handler, in_plane(direction),
                                                 /*dof_wise_renumbering=*/false);
      dealii::SparsityPattern &blocks = downwind_cells.emplace_back().block_list;
      blocks.reinit(n_dofs() / size, n_dofs(), size);
      for (std::size_t i = 0; i < n_dofs(); ++i)
        blocks.add(i / size, downwind[i]);
      blocks.compress();
    }
  }

  void assemble_system()
  {
    using Cell = dealii::DoFHandler<2>::active_cell_iterator;
    struct Scratch {
      explicit Scratch(const dealii::FiniteElement<2> &fe)
        : cell(fe, dealii::QGauss<2>(fe.degree + 1),
               dealii::update_values | dealii::update_gradients | dealii::update_JxW_values),
          face(fe, dealii::QGauss<1>(fe.degree + 1),
               dealii::update_values | dealii::update_normal_vectors | dealii::update_JxW_values)
      {
      }
      Scratch(const Scratch &other) : Scratch(other.cell.get_fe()) {}

      dealii::FEValues<2> cell;
      dealii::FEInterfaceValues<2> face;
    };
    struct Block {
      int term;
      Dofs dofs;
      dealii::FullMatrix<double> matrix;
    };
    using Blocks = std::vector<Block>;

    // Integrates over a cell or a face. The test function is i, and the trial function j.
    const double area = triangulation.begin_active()->measure();
    const auto integrate = [&](const int term, const auto &values, const Dofs &dofs,
                               const auto &integrand) {
      Block block{term, dofs, dealii::FullMatrix<double>(dofs.size())};
      for (const unsigned int q : values.quadrature_point_indices())
        for (const unsigned int i : values.dof_indices())
          for (const unsigned int j : values.dof_indices())
            block.matrix(i, j) += integrand(i, j, q) * values.JxW(q) / area;
      return block;
    };

    const auto cell_worker = [&](const Cell &cell, Scratch &scratch, Blocks &blocks) {
      dealii::FEValues<2> &values = scratch.cell;
      values.reinit(cell);
      Dofs dofs(fe.n_dofs_per_cell());
      cell->get_dof_indices(dofs);
      for (const int d : {0, 1})
        blocks.push_back(integrate(d, values, dofs, [&](auto i, auto j, auto q) {
          return -values.shape_grad(i, q)[d] * values.shape_value(j, q);
        }));
    };

    // Outside the domain ψ is zero, so there its jump is its value and its average is half of that.
    const auto add_face = [&](const dealii::FEInterfaceValues<2> &face, Blocks &blocks) {
      const dealii::Tensor<1, 2> n = face.get_normal_vectors()[0];
      const double share = face.at_boundary() ? 0.5 : 1.;
      const Dofs dofs = face.get_interface_dof_indices();
      for (const int d : {0, 1})
        blocks.push_back(integrate(d, face, dofs, [&](auto i, auto j, auto q) {
          return n[d] * face.jump_in_shape_values(i, q) * share *
                 face.average_of_shape_values(j, q);
        }));
      for (const int k : {0, 1, 2})
        if (std::abs(n * normal(k)) > 0.9)
          blocks.push_back(integrate(2 + k, face, dofs, [&](auto i, auto j, auto q) {
            return 0.5 * face.jump_in_shape_values(i, q) * face.jump_in_shape_values(j, q);
          }));
    };

    const auto boundary_worker = [&](const Cell &cell, const unsigned int f, Scratch &scratch,
                                     Blocks &blocks) {
      scratch.face.reinit(cell, f);
      add_face(scratch.face, blocks);
    };
    const auto face_worker = [&](const Cell &cell, const unsigned int f, const unsigned int sub,
                                 const Cell &neighbor, const unsigned int neighbor_f,
                                 const unsigned int neighbor_sub, Scratch &scratch,
                                 Blocks &blocks) {
      scratch.face.reinit(cell, f, sub, neighbor, neighbor_f, neighbor_sub);
      add_face(scratch.face, blocks);
    };
    const auto copier = [&](const Blocks &blocks) {
      for (const Block &block : blocks)
        matrices[block.term].add(block.dofs, block.matrix);
    };

    using namespace dealii::MeshWorker;
    mesh_loop(dof_handler.active_cell_iterators(), cell_worker, copier, Scratch(fe), Blocks(),
              assemble_own_cells | assemble_boundary_faces | assemble_own_interior_faces_once,
              boundary_worker, face_worker);
  }

  const std::vector<ranksweep::Direction> ordinates;
  std::array<dealii::SparseMatrix<double>, 5> matrices;
  std::deque<GaussSeidel::AdditionalData> downwind_cells; // For each direction.
};
