#include "instruction_sets.h"
#include "models.h"

#include <ranksweep/internal/acceleration/diffusion.h>
#include <ranksweep/internal/acceleration/penalty_matrix.h>
#include <ranksweep/internal/discretization/evaluation.h>

namespace ranksweep::internal
{
namespace
{
int cg_iterations(const Model &model)
{
  const DiscreteProblem problem(model, world());
  const Vector source = problem.sources(0.).volume;
  const auto diffusion = make_interior_penalty(problem.phase_space, problem.medium, 0.);
  const Vector solution = diffusion->solve(source, 1e-10);
  Vector image(source.size());
  PenaltyMatrix(PenaltyForm(problem.phase_space, problem.medium, 0.))
    .apply(solution.data(), image.data());
  EXPECT_LT(problem.space.norm(image - source), 1e-8 * problem.space.norm(source));
  return diffusion->n_iterations();
}
} // namespace

TEST(Diffusion, ThePenaltyMatrixIsSymmetricAndPositive)
{
  for_each_shape([](const DiscreteProblem &problem) {
    const PenaltyMatrix matrix(PenaltyForm(problem.phase_space, problem.medium, 0.));
    const Vector a = random_field(problem.space, 1), b = random_field(problem.space, 2);
    Vector image_a(a.size()), image_b(a.size());
    matrix.apply(a.data(), image_a.data());
    matrix.apply(b.data(), image_b.data());
    EXPECT_GT(dot(a, image_a), 0.);
    EXPECT_NEAR(dot(b, image_a), dot(a, image_b), 1e-12 * dot(a, image_a));
  });
}

// The residual is only right if each cell's block has been inverted exactly.
TEST(Diffusion, SmoothingGivesItsTrueResidualInEveryInstructionSet)
{
  for_each_instruction_set([] {
    for_each_shape([](const DiscreteProblem &problem) {
      const PenaltyMatrix matrix(PenaltyForm(problem.phase_space, problem.medium, 0.));
      const Vector b = random_field(problem.space, 1);
      Vector x(b.size()), residual(b.size()), image(b.size());
      matrix.presmooth(b.data(), x.data(), residual.data());
      matrix.apply(x.data(), image.data());
      EXPECT_LT(problem.space.norm(b - image - residual), 1e-9 * problem.space.norm(b));
    });
  });
}

TEST(Diffusion, ThePinCellTakesAtMostTwentyIterations)
{
  for (const int n_cells : {80, 320}) {
    Model model = gaussian_box(2, n_cells, 0.);
    model.zones[0].scattering.function = [](const Position &x, double) {
      return std::max(std::abs(x[0]), std::abs(x[1])) < 0.5 ? 0.1 : 100.;
    };
    EXPECT_LE(cg_iterations(model), 20) << n_cells << " cells an axis";
  }
}

TEST(Diffusion, ConvergesOnOtherMeshes)
{
  EXPECT_LE(cg_iterations(gaussian_box(1, 900, 100.)), 30);
  EXPECT_LE(cg_iterations(gaussian_box(3, 20, 10.)), 30);
  Model stretched = gaussian_box(2, 200, 10.);
  stretched.mesh[1].cells = {20};
  EXPECT_LE(cg_iterations(stretched), 120);
  for (int dim = 1; dim <= 3; ++dim)
    EXPECT_LE(cg_iterations(with_random_levels(gaussian_box(dim, dim == 3 ? 6 : 24, 100.), 2, 1)),
              30);
}

TEST(Diffusion, BothFormsGiveACosineBetweenMirrors)
{
  // -φ''/(3σ_t) + σ_a φ = 1 + cos(πx) has the solution below.
  for (int dim = 1; dim <= 3; ++dim) {
    Model model = gaussian_box(dim, 2, 3.);
    model.mesh[dim - 1] = {{-1., 0.2, 1.}, {9, 4}};
    model.discretization.degree = 2;
    model.surfaces.fill({Surface::mirror});
    model.zones[0].absorption.constant = 0.25;
    model.zones[0].source.function = [&](const Position &x, double) {
      return 1. + std::cos(M_PI * x[dim - 1]);
    };
    const DiscreteProblem problem(model, world());
    const auto exact = [&](const Position &x) {
      return 1. + std::cos(M_PI * x[dim - 1]) / (1. + M_PI * M_PI / 12.);
    };
    const std::array<std::unique_ptr<Diffusion>, 2> solvers = {
      make_interior_penalty(problem.phase_space, problem.medium, 0.75),
      make_fully_consistent(problem.phase_space, problem.medium, 0.75)};
    for (const std::unique_ptr<Diffusion> &solver : solvers)
      EXPECT_LT(l2_distance(problem.space, solver->solve(problem.sources(0.).volume, 1e-10), exact),
                2e-3);
  }
}
} // namespace ranksweep::internal
