// The ways in which the kernel solves a cell: in modes, by an inverse, by a series and by
// elimination.

#include "instruction_sets.h"
#include "models.h"

#include <ranksweep/internal/passes/optical_scales.h>
#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
namespace
{
/// A box of side 2 whose σ_s is a function. With `many`, an octant has several packs of directions.
Model box_with(const int dim, const int degree, const int n_cells, const bool many,
               std::function<double(const Position &, double)> scattering)
{
  Model model = gaussian_box(dim, n_cells, 0.);
  model.discretization = {degree, many ? 28 : 8, dim == 1 ? 38 : many ? 10 : 2, false};
  model.zones[0].scattering.function = std::move(scattering);
  model.inflow[0].constant = 1.;
  return model;
}

/// Constant on each cell of a mesh with `n_cells` an axis: a void, or up to 1e4.
double checkers(const Position &x, const int n_cells, const int n_kinds)
{
  std::uint64_t hash = 0;
  for (const double coordinate : x)
    hash = mix(hash, static_cast<std::uint64_t>((coordinate + 1.) * n_cells / 2.));
  const std::uint64_t kind = hash % n_kinds;
  return kind == 0 ? 0. : std::pow(10., static_cast<double>(mix(kind, 1) % 700) / 100. - 3.);
}

struct PassResult {
  Vector scalar_flux;
  Matrix psi;
  std::vector<Matrix> exits;
};

/// With `keeps_psi`, no cell can stay in modes.
PassResult sweep_all(Transport &transport, const bool keeps_psi)
{
  const PhaseSpace &phase_space = transport.phase_space;
  const Index n_dofs = phase_space.space.n_dofs();
  PassResult pass = {
    Vector::Zero(n_dofs), Matrix(n_dofs, keeps_psi ? phase_space.n_directions() : 0), {}};
  for (const std::vector<int> &wave : transport.boundary.waves()) {
    std::vector<Ray> rays = transport.rays(phase_space.directions_of(wave));
    for (Ray &ray : rays)
      ray.flux = keeps_psi ? pass.psi.col(ray.direction).data() : nullptr;
    transport.sweep(rays, SweepRequest::summing_into(pass.scalar_flux.data()));
  }
  for (int octant = 0; octant < phase_space.n_octants(); ++octant)
    pass.exits.push_back(transport.boundary.exits(octant));
  return pass;
}

/// Holds some ψ against the matrices, and a pass that only sums against the pass that keeps them.
void expect_exact_passes(const Model &model)
{
  const DiscreteProblem problem(model, world());
  const Space &space = problem.space;
  Transport transport(problem.phase_space, problem.medium, 0.);
  const Sources sources = problem.sources(0.);
  transport.set_right_hand_side(random_field(space, 1), &sources);
  transport.boundary.set_lagged(transport.boundary.lagged_of(random_field(space, 2)));
  const PassResult summed = sweep_all(transport, false), kept = sweep_all(transport, true);
  EXPECT_LT(space.norm(summed.scalar_flux - kept.scalar_flux),
            1e-11 * space.norm(kept.scalar_flux));
  for (int octant = 0; octant < length(kept.exits); ++octant)
    EXPECT_LE(world().sum((summed.exits[octant] - kept.exits[octant]).norm()),
              1e-11 * world().sum(kept.exits[octant].norm()));

  Vector b(space.n_dofs()), term(space.n_dofs());
  for (int j = 0; j < problem.phase_space.n_directions(); j += 7) {
    transport.write_sources({j}, b);
    Vector residual = b - transport.total * kept.psi.col(j);
    for (int axis = 0; axis < problem.dim; ++axis) {
      space.apply_streaming(axis, problem.phase_space.directions[j].omega[axis] < 0.,
                            kept.psi.col(j).data(), term.data());
      residual -= problem.phase_space.cosine(j, axis) * term;
    }
    EXPECT_LT(space.norm(residual), 1e-11 * space.norm(b)) << "direction " << j;
  }
}

template <typename Test>
void for_each_degree(const Test &test, const int max_degree = 4)
{
  for (int dim = 1; dim <= 3; ++dim)
    for (int degree = 1; degree <= max_degree; ++degree) {
      SCOPED_TRACE(testing::Message() << dim << "D, degree " << degree);
      test(dim, degree);
    }
}
} // namespace

// Few kinds of cell make classes with inverses, and many make none. Cells in which σ varies lie
// among them, so that traces change their basis on the way.
TEST(Sweep, CellsOfEveryKindMixAcrossHangingFacesAndMirrors)
{
  for_each_instruction_set([] {
    for_each_degree(
      [](const int dim, const int degree) {
        const int n_cells = dim == 1 ? 40 : dim == 2 ? 7 : degree < 3 ? 4 : 2;
        for (const int n_kinds : {2, 1000}) {
          const auto scattering = [=](const Position &x, double) {
            const bool varies = x[0] > 0.9 && x[1] > 0.5 && x[2] >= 0.;
            return checkers(x, n_cells, n_kinds) + (varies ? x[0] : 0.);
          };
          Model model = box_with(dim, degree, n_cells, n_lanes() > 1, scattering);
          model.surfaces[1] = model.surfaces[2 * dim - 1] = {Surface::mirror};
          model.surfaces[2] = {dim == 2 ? Surface::mirror : Surface::open};
          expect_exact_passes(n_kinds == 2 ? with_random_levels(model, 1, degree) : model);
        }
      },
      n_lanes() > 1 ? 4 : 2);
  });
}

// The series converges in a few terms, in many, or too slowly.
TEST(Sweep, SolvesCellsInWhichSigmaVariesLittleOrMuch)
{
  for_each_degree([](const int dim, const int degree) {
    for (const double slope : {1e-7, 1e-2, 1., 300.})
      expect_exact_passes(box_with(dim, degree, 2, false, [=](const Position &x, double) {
        return 2. + slope * (3. + x[0] + x[1] * x[2]);
      }));
  });
}

TEST(Sweep, SinglePrecisionErrsAboutAsMuchAsTheSolverExpects)
{
  const auto test = [](const int dim, const int degree) {
    for (const double sigma : {0.01, 0.7, 4., 30., 1e4}) {
      const DiscreteProblem problem(box_with(dim, degree, dim == 3 ? 5 : 24, true,
                                             [=](const Position &, double) { return sigma; }),
                                    world());
      Transport transport(problem.phase_space, problem.medium, 0.);
      transport.set_right_hand_side(problem.space.one(), nullptr);
      const Vector exact = sweep_all(transport, false).scalar_flux;
      transport.use_single_precision(1.);
      const double error = problem.space.norm(sweep_all(transport, false).scalar_flux - exact),
                   expected = std::numeric_limits<float>::epsilon() / 2. *
                              OpticalScales(transport).roundings_per_flight;
      EXPECT_GT(error, 0.);
      EXPECT_LT(error, 3. * expected * problem.space.norm(exact)) << "σ = " << sigma;
    }
  };
  for_each_degree(test, max_single_modes - 1);
}

// A diffusion solve multiplies this error by the square of the optical size of the box.
TEST(Sweep, AThickScattererKeepsAUniformFluxToTheLastDigits)
{
  for_each_degree([](const int dim, const int degree) {
    Model model = box_with(dim, degree, 3, true,
                           [](const Position &x, double) { return 1e5 + checkers(x, 3, 1000); });
    model.zones[0].source = {};
    for (int face = 0; face < 2 * dim; ++face)
      model.inflow[face].constant = 1.;
    const DiscreteProblem problem(model, world());
    Transport transport(problem.phase_space, problem.medium, 0.);
    const Sources sources = problem.sources(0.);
    const Vector one = problem.space.one();
    transport.set_right_hand_side(one, &sources);
    for (const bool keeps_psi : {false, true})
      EXPECT_LT(problem.space.norm(sweep_all(transport, keeps_psi).scalar_flux - one),
                2e-15 * problem.space.norm(one));
  });
}
} // namespace ranksweep::internal
