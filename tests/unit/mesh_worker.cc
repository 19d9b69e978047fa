// The systems as a deal.II user would assemble them, beside the flat arrays that stand for them.

#include "models.h"

#include <ranksweep/internal/acceleration/penalty_matrix.h>
#include <ranksweep/internal/discretization/mesh_of.h>
#include <ranksweep/internal/passes/transport.h>

#include <deal.II/base/quadrature_lib.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/fe/fe_interface_values.h>
#include <deal.II/lac/dynamic_sparsity_pattern.h>
#include <deal.II/lac/sparse_matrix.h>
#include <deal.II/meshworker/mesh_loop.h>

namespace ranksweep::internal
{
namespace
{
using dealii::FEFaceValues;
using dealii::FEInterfaceValues;
using dealii::FEValues;
using dealii::Point;

/// A graded mesh with two levels of refinement that reach the boundary, and a medium that jumps and
/// varies.
Model refined_model(const int dim, const int degree)
{
  Model model = gaussian_box(dim, 1, 0.);
  model.mesh = {{{{-1., 0., 2.}, {2, 1}}, {{-1., 0.5}, {2}}, {{0., 1., 1.5}, {1, 1}}}};
  model.discretization = {degree, 4, 2, true};
  model.levels.function = [](const Position &x, double) {
    return x[0] > -0.25 && x[0] < 0. && x[1] < -0.7 && x[2] < 0.4 ? 2. : x[0] > 1. && x[1] > 0.;
  };
  model.zones[0].scattering.function = [](const Position &x, double) {
    return x[0] < -0.5 ? 400. : 2. + x[0] + x[1] * x[2];
  };
  model.zones[0].absorption.function = [](const Position &x, double) { return 1.5 + x[1]; };
  model.zones[0].source.function = [](const Position &x, double) { return 2. + x[0] * x[1]; };
  for (Field &inflow : model.inflow)
    inflow.function = [](const Position &x, double) { return 5. + x[0] - x[1] + x[2]; };
  return model;
}

template <int dim>
Position position_of(const Point<dim> &point)
{
  Position x = {};
  for (int d = 0; d < dim; ++d)
    x[d] = point[d];
  return x;
}

/// A matrix and a right-hand side from the three workers of MeshWorker::mesh_loop. A `Form` gives
/// their integrands.
template <int dim>
class System
{
  using Cell = typename dealii::DoFHandler<dim>::active_cell_iterator;

public:
  template <typename Form>
  System(const DiscreteProblem &problem, const Form &form)
    : space(problem.space), dofs(mesh_of<dim>(problem.grid).dof_handler()), rhs(dofs.n_dofs())
  {
    dealii::DynamicSparsityPattern couplings(dofs.n_dofs());
    dealii::DoFTools::make_flux_sparsity_pattern(dofs, couplings);
    pattern.copy_from(couplings);
    matrix.reinit(pattern);

    const auto cell_worker = [&](const Cell &cell, Scratch &scratch, Copy &copy) {
      const FEValues<dim> &fe = scratch.cell;
      scratch.cell.reinit(cell);
      copy.push_back(integrate(
        indices_of(cell), fe.get_JxW_values(),
        [&](int i, int j, int q) { return form.on_cell(fe, i, j, q); },
        [&](int i, int q) { return form.source(fe, i, q); }));
    };
    const auto boundary_worker = [&](const Cell &cell, unsigned int f, Scratch &scratch,
                                     Copy &copy) {
      const FEFaceValues<dim> &fe = scratch.boundary;
      scratch.boundary.reinit(cell, f);
      const int face = cell->face(f)->boundary_id();
      copy.push_back(integrate(
        indices_of(cell), fe.get_JxW_values(),
        [&](int i, int j, int q) { return form.on_boundary(fe, face, i, j, q); },
        [&](int i, int q) { return form.inflow(fe, face, i, q); }));
    };
    const auto face_worker = [&](const Cell &cell, unsigned int f, unsigned int subface,
                                 const Cell &other, unsigned int other_f,
                                 unsigned int other_subface, Scratch &scratch, Copy &copy) {
      const FEInterfaceValues<dim> &fe = scratch.face;
      scratch.face.reinit(cell, f, subface, other, other_f, other_subface);
      copy.push_back(integrate(
        fe.get_interface_dof_indices(), fe.get_JxW_values(),
        [&](int i, int j, int q) { return form.on_face(fe, f / 2, i, j, q); },
        [](int, int) { return 0.; }));
    };
    const auto copier = [&](const Copy &copy) {
      for (const Local &local : copy) {
        matrix.add(local.indices, local.matrix);
        rhs.add(local.indices, local.rhs);
      }
    };

    using namespace dealii::MeshWorker;
    mesh_loop(dofs.begin_active(), dofs.end(), cell_worker, copier, Scratch(dofs.get_fe()), Copy(),
              assemble_own_cells | assemble_boundary_faces | assemble_own_interior_faces_once,
              boundary_worker, face_worker);
  }

  /// The matrix times a field of the solver.
  dealii::Vector<double> times(const Vector &field) const
  {
    const std::vector<double> values = space.to_dof_values(field);
    dealii::Vector<double> image(dofs.n_dofs());
    matrix.vmult(image, dealii::Vector<double>(values.begin(), values.end()));
    return image;
  }

  /// The solution, as the values of deal.II's degrees of freedom.
  Vector solve() const
  {
    Matrix dense = Matrix::Zero(dofs.n_dofs(), dofs.n_dofs());
    for (const auto &entry : matrix)
      dense(entry.row(), entry.column()) = entry.value();
    Vector solution = Eigen::Map<const Vector>(rhs.begin(), rhs.size());
    solve_in_place(dense, solution);
    return solution;
  }

  const Space &space;
  const dealii::DoFHandler<dim> &dofs;
  dealii::Vector<double> rhs;

private:
  using Indices = std::vector<dealii::types::global_dof_index>;

  struct Scratch {
    explicit Scratch(const dealii::FiniteElement<dim> &fe)
      : cell(fe, dealii::QGauss<dim>(fe.degree + 2), flags),
        boundary(fe, dealii::QGauss<dim - 1>(fe.degree + 2), flags | dealii::update_normal_vectors),
        face(fe, dealii::QGauss<dim - 1>(fe.degree + 2), flags | dealii::update_normal_vectors)
    {
    }
    Scratch(const Scratch &other) : Scratch(other.cell.get_fe()) {}

    const dealii::UpdateFlags flags = dealii::update_values | dealii::update_gradients |
                                      dealii::update_quadrature_points | dealii::update_JxW_values;
    FEValues<dim> cell;
    FEFaceValues<dim> boundary;
    FEInterfaceValues<dim> face;
  };

  struct Local {
    Indices indices;
    dealii::FullMatrix<double> matrix;
    dealii::Vector<double> rhs;
  };
  using Copy = std::vector<Local>;

  static Indices indices_of(const Cell &cell)
  {
    Indices indices(cell->get_fe().n_dofs_per_cell());
    cell->get_dof_indices(indices);
    return indices;
  }

  template <typename Bilinear, typename Linear>
  static Local integrate(const Indices &indices, const std::vector<double> &weights,
                         const Bilinear &bilinear, const Linear &linear)
  {
    const int n = length(indices);
    Local local{indices, dealii::FullMatrix<double>(n, n), dealii::Vector<double>(n)};
    for (int q = 0; q < length(weights); ++q)
      for (int i = 0; i < n; ++i) {
        local.rhs(i) += linear(i, q) * weights[q];
        for (int j = 0; j < n; ++j)
          local.matrix(i, j) += bilinear(i, j, q) * weights[q];
      }
    return local;
  }

  dealii::SparsityPattern pattern;
  dealii::SparseMatrix<double> matrix;
};

/// Ω·∇ψ + σ_t ψ = G with upwind fluxes, as in deal.II's step-12.
template <int dim>
struct UpwindForm {
  double on_cell(const FEValues<dim> &fe, int i, int j, int q) const
  {
    const Position x = position_of(fe.quadrature_point(q));
    const double total = model.zones[0].scattering(x) + model.zones[0].absorption(x);
    return (total * fe.shape_value(i, q) - omega * fe.shape_grad(i, q)) * fe.shape_value(j, q);
  }
  double source(const FEValues<dim> &fe, int i, int q) const
  {
    return model.zones[0].source(position_of(fe.quadrature_point(q))) * fe.shape_value(i, q);
  }
  double on_boundary(const FEFaceValues<dim> &fe, int /*face*/, int i, int j, int q) const
  {
    return std::max(0., omega * fe.normal_vector(q)) * fe.shape_value(i, q) * fe.shape_value(j, q);
  }
  double inflow(const FEFaceValues<dim> &fe, int face, int i, int q) const
  {
    return std::max(0., -omega * fe.normal_vector(q)) * fe.shape_value(i, q) *
           model.inflow[face](position_of(fe.quadrature_point(q)));
  }
  double on_face(const FEInterfaceValues<dim> &fe, int /*axis*/, int i, int j, int q) const
  {
    const double flow = omega * fe.normal(q);
    return flow * fe.jump_in_shape_values(i, q) * fe.shape_value(flow > 0., j, q);
  }

  const Model &model;
  Point<dim> omega;
};

/// The modified interior penalty form, as in deal.II's step-74.
template <int dim>
struct DiffusionForm {
  DiffusionForm(const DiscreteProblem &problem) : model(problem.model)
  {
    const auto &dofs = mesh_of<dim>(problem.grid).dof_handler();
    FEValues<dim> fe(dofs.get_fe(), dealii::QGauss<dim>(2),
                     dealii::update_quadrature_points | dealii::update_JxW_values);
    for (const auto &cell : dofs.active_cell_iterators()) {
      fe.reinit(cell);
      double total = 0.;
      for (const Point<dim> &point : fe.get_quadrature_points())
        total += model.zones[0].scattering(position_of(point)) +
                 model.zones[0].absorption(position_of(point));
      coefficients.push_back(fe.n_quadrature_points / (3. * total));
    }
  }

  double coefficient(const dealii::FEValuesBase<dim> &fe) const
  {
    return coefficients[fe.get_cell()->active_cell_index()];
  }
  double penalty(const dealii::FEValuesBase<dim> &a, const dealii::FEValuesBase<dim> &b,
                 const int axis) const
  {
    const int k = model.discretization.degree;
    return std::max(0.25, k * (k + 1) *
                            (coefficient(a) / a.get_cell()->extent_in_direction(axis) +
                             coefficient(b) / b.get_cell()->extent_in_direction(axis)));
  }

  double on_cell(const FEValues<dim> &fe, int i, int j, int q) const
  {
    return coefficient(fe) * fe.shape_grad(i, q) * fe.shape_grad(j, q) +
           model.zones[0].absorption(position_of(fe.quadrature_point(q))) * fe.shape_value(i, q) *
             fe.shape_value(j, q);
  }
  double on_boundary(const FEFaceValues<dim> &fe, int face, int i, int j, int q) const
  {
    const auto flux = [&](int k) {
      return coefficient(fe) * fe.shape_grad(k, q) * fe.normal_vector(q) / 2.;
    };
    const double u = fe.shape_value(j, q), v = fe.shape_value(i, q);
    return model.surfaces[face].is_closed()
             ? 0.
             : penalty(fe, fe, face / 2) * u * v - u * flux(i) - flux(j) * v;
  }
  double on_face(const FEInterfaceValues<dim> &fe, int axis, int i, int j, int q) const
  {
    const auto mean_flux = [&](int k) {
      const int side =
        fe.interface_dof_to_dof_indices(k)[0] == dealii::numbers::invalid_unsigned_int ? 1 : 0;
      return coefficient(fe.get_fe_face_values(side)) * fe.average_of_shape_gradients(k, q) *
             fe.normal(q);
    };
    const double u = fe.jump_in_shape_values(j, q), v = fe.jump_in_shape_values(i, q);
    return penalty(fe.get_fe_face_values(0), fe.get_fe_face_values(1), axis) * u * v -
           u * mean_flux(i) - mean_flux(j) * v;
  }
  double source(const FEValues<dim> & /*fe*/, int /*i*/, int /*q*/) const { return 0.; }
  double inflow(const FEFaceValues<dim> & /*fe*/, int /*face*/, int /*i*/, int /*q*/) const
  {
    return 0.;
  }

  const Model &model;
  std::vector<double> coefficients;
};

template <int dim>
void expect_the_same_transport(const int degree)
{
  const DiscreteProblem problem(refined_model(dim, degree), Communicator());
  ASSERT_GT(SweepPlan(problem.grid).joins.size(), 10);
  Transport transport(problem.phase_space, problem.medium, 0.);
  const Sources sources = problem.sources(0.);
  Vector psi = Vector::Zero(problem.space.n_dofs());
  transport.set_right_hand_side(psi, &sources);

  for (Ray ray : transport.rays(sequence(0, problem.phase_space.n_directions()))) {
    ray.flux = psi.data();
    transport.sweep({ray}, {});
    const auto omega = to_point<Point<dim>>(problem.phase_space.directions[ray.direction].omega);
    const System<dim> system(problem, UpwindForm<dim>{problem.model, omega});
    EXPECT_LT((system.times(psi) -= system.rhs).l2_norm(), 1e-12 * system.rhs.l2_norm());
  }
}

/// Eight cells, each with a constant σ: all a void, or from that to 1e6 mean free paths across.
template <int dim>
void expect_the_same_flux(const int degree, const double stretch, const bool is_void)
{
  SCOPED_TRACE(testing::Message() << dim << "D, degree " << degree << ", stretched by " << stretch
                                  << (is_void ? ", void" : ""));
  Model model = refined_model(dim, degree);
  model.levels = {};
  model.mesh = {{{{0., 2. / stretch},
                  {dim == 1   ? 8
                   : dim == 2 ? 4
                              : 2}},
                 {{0., 2.}, {2}},
                 {{0., 2.}, {2}}}};
  const double width = 2. / stretch / model.mesh[0].cells[0];
  const auto total = [=](const Position &x, double) {
    constexpr std::array<double, 8> paths = {1e-6, 1e6, 0.1, 1., 1e4, 0., 10., 100.};
    const int cell = static_cast<int>(x[0] / width) << (dim - 1) | (x[1] > 1.) | (x[2] > 1.) << 1;
    return is_void ? 0. : paths.at(cell) / width;
  };
  model.zones[0].scattering = {};
  model.zones[0].absorption.function = total;
  model.zones[0].source.function = [=](const Position &x, double) {
    return (stretch + total(x, 0.)) * std::pow(1. + stretch * x[0] + x[1] * x[2], degree) / 100.;
  };
  const DiscreteProblem problem(model, Communicator());
  Transport transport(problem.phase_space, problem.medium, 0.);
  const Sources sources = problem.sources(0.);
  Vector psi = Vector::Zero(problem.space.n_dofs()), sum = psi;
  transport.set_right_hand_side(psi, &sources);

  // The first sweep stays in modes, and the second has coefficients.
  const int j = (degree + is_void) % problem.phase_space.n_directions();
  transport.sweep({{j, 1.}}, SweepRequest::summing_into(sum.data()));
  transport.sweep({{j, 1., nullptr, psi.data()}}, {});
  const auto omega = to_point<Point<dim>>(problem.phase_space.directions[j].omega);
  const Vector exact = System<dim>(problem, UpwindForm<dim>{problem.model, omega}).solve();
  for (const Vector *flux : {&sum, &psi}) {
    const std::vector<double> values = problem.space.to_dof_values(*flux);
    const Vector error = Eigen::Map<const Vector>(values.data(), exact.size()) - exact;
    EXPECT_LT(error.lpNorm<Eigen::Infinity>(), 1e-11 * exact.lpNorm<Eigen::Infinity>());
  }
}

template <int dim>
void expect_the_same_diffusion(const int degree)
{
  Model model = refined_model(dim, degree);
  model.inflow[2] = {};
  model.surfaces[2] = {Surface::mirror};
  // Where σ_a is constant, a large cell keeps its block as tables.
  model.zones[0].absorption.function = [](const Position &x, double) {
    return x[0] < 0. ? 1.5 : 1.5 + x[1];
  };
  const DiscreteProblem problem(model, Communicator());
  const Space &space = problem.space;
  const System<dim> system(problem, DiffusionForm<dim>(problem));

  const Vector field = random_field(space, 1);
  Vector image(field.size());
  PenaltyMatrix(PenaltyForm(problem.phase_space, problem.medium, 0.))
    .apply(field.data(), image.data());
  // Rows scale as test functions do, which is the other way round from values.
  const dealii::Vector<double> rows = system.times(field);
  const std::vector<double> expected =
    space.to_dof_values(Eigen::Map<const Vector>(rows.begin(), field.size()));
  EXPECT_LT((Eigen::Map<const Vector>(expected.data(), field.size()) - image).norm(),
            1e-12 * image.norm());
}
} // namespace

TEST(MeshWorker, SweepsSolveTheAssembledUpwindSystem)
{
  for (const int degree : {1, 2, 3})
    expect_the_same_transport<2>(degree);
  for (const int degree : {1, 2})
    expect_the_same_transport<3>(degree);
}

TEST(MeshWorker, SweepsInModesGiveTheAssembledSolutionFromAVoidToAMillionMeanFreePaths)
{
  for (int degree = 1; degree <= 4; ++degree)
    for (const double stretch : {1., 1000.})
      for (const bool is_void : {true, false}) {
        expect_the_same_flux<1>(degree, stretch, is_void);
        expect_the_same_flux<2>(degree, stretch, is_void);
        expect_the_same_flux<3>(degree, stretch, is_void);
      }
}

TEST(MeshWorker, ThePenaltyBlocksAreTheAssembledMatrix)
{
  for (const int degree : {1, 2, 3, 4})
    expect_the_same_diffusion<2>(degree);
  for (const int degree : {1, 2})
    expect_the_same_diffusion<3>(degree);
}
} // namespace ranksweep::internal
