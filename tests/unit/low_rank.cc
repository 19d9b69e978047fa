#include "models.h"

#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/low_rank/column_selection.h>
#include <ranksweep/internal/low_rank/galerkin_solver.h>
#include <ranksweep/internal/low_rank/truncation.h>
#include <ranksweep/internal/passes/sweep_operator.h>
#include <ranksweep/low_rank/low_rank_step.h>

#include <dlfcn.h>

namespace ranksweep::internal
{
namespace
{
/// One pass of a problem with unfolded, and so duplicate, directions.
struct Pass {
  Pass(const int n_cells, const double scattering, const double strength)
    : problem(unfolded(gaussian_box(2, n_cells, scattering)), world()),
      transport(problem.phase_space, problem.medium, 0.), sweeps(transport),
      all(sequence(0, problem.phase_space.n_directions())),
      exact(problem.space.n_dofs(), length(all))
  {
    transport.set_right_hand_side(strength * problem.sources(0.).volume, nullptr);
    sweeps.sweep_many(all, view(exact));
  }

  static Model unfolded(Model model)
  {
    model.discretization = {1, 16, 12, false};
    return model;
  }

  const DiscreteProblem problem;
  Transport transport;
  SweepOperator sweeps;
  const std::vector<int> all;
  Matrix exact;
};

double orthonormality_error(const Basis &basis)
{
  const Matrix gram = inner_products(world(), basis.columns(), basis.columns());
  return (gram - Matrix::Identity(basis.size(), basis.size())).lpNorm<Eigen::Infinity>();
}

double total_norm(const Matrix &matrix)
{
  return norm(world(), matrix.reshaped());
}
} // namespace

TEST(LowRank, TheBasisStaysOrthonormalWithEveryDirectionSampled)
{
  // On 2² cells there are more directions than unknowns.
  for (const int n_cells : {2, 12})
    for (const double scattering : {0.1, 1e4})
      for (const int p : {1, 5}) {
        Pass pass(n_cells, scattering, 1.);
        LowRankSettings settings;
        settings.n_samples_per_step = p;
        GalerkinSolver solver(pass.sweeps, settings, {}, world());
        solver.clear();
        solver.solve(pass.all, {}, {-1., -1.}, pass.problem.space.one());

        EXPECT_EQ(solver.sampled().size(), pass.all.size());
        EXPECT_LE(solver.basis().size(),
                  std::min<Index>(length(pass.all) / 2, pass.problem.space.n_global_dofs()));
        EXPECT_LT(orthonormality_error(solver.basis()), 1e-12);
        EXPECT_EQ(solver.basis().n_full_factorizations(), 0);
        EXPECT_LT(total_norm(product(solver.basis().columns(), solver.coefficients()) - pass.exact),
                  1e-13 * total_norm(pass.exact));
      }
}

TEST(LowRank, AZeroSourceGivesAnEmptyBasis)
{
  Pass pass(6, 1., 0.);
  GalerkinSolver solver(pass.sweeps, {}, {}, world());
  solver.clear();
  const Vector zero = Vector::Zero(pass.problem.space.n_dofs());
  EXPECT_EQ(solver.solve(pass.all, {}, {1e-7, 1e-7}, zero), zero);
  EXPECT_EQ(solver.basis().size(), 0);
  EXPECT_EQ(length(solver.sampled()), 1);
}

TEST(LowRank, EveryVariantMatchesTheSweeps)
{
  Pass pass(12, 100., 1.);
  for (const BasisUpdate update : {BasisUpdate::mgs2_a, BasisUpdate::mgs_qr, BasisUpdate::qr})
    for (const Sampling sampling : {Sampling::random_greedy, Sampling::greedy, Sampling::deim}) {
      LowRankSettings settings;
      settings.basis_update = update;
      settings.sampling = sampling;
      settings.n_samples_per_step = 2;
      settings.residual_tolerance = settings.flux_tolerance = 1e-6;
      LowRankStep step(pass.sweeps, settings, {}, MPI_COMM_WORLD);
      Vector flux = pass.problem.space.one(), psi = flux;
      step.solve(view(flux));
      step.angular_flux(17, view(psi));
      EXPECT_LT(total_norm(flux - pass.exact.lazyProduct(pass.problem.phase_space.weights())),
                1e-7);
      EXPECT_LT(total_norm(psi - pass.exact.col(17)), 1e-6);
      // Duplicates tie for the largest residual, so with p = 2 greedy sampling sweeps both.
      EXPECT_LT(step.n_sampled() / (sampling == Sampling::greedy ? 2 : 1), length(pass.all) / 2);
      EXPECT_LE(step.rank(), step.n_sampled());
    }
}

TEST(LowRank, ABadSamplingRuleIsReported)
{
  Pass pass(4, 1., 1.);
  const std::vector<SamplingRule> rules = {
    [](const SamplingState &) { return std::vector<int>(); },
    [](const SamplingState &state) { return state.sampled; },
    [](const SamplingState &state) { return std::vector<int>(2, state.unsampled[0]); },
    [](const SamplingState &) { return std::vector<int>{-1}; }};
  Vector flux = pass.problem.space.one();
  for (const SamplingRule &rule : rules)
    EXPECT_THROW(LowRankStep(pass.sweeps, {}, rule, MPI_COMM_WORLD).solve(view(flux)),
                 std::invalid_argument);
}

TEST(LowRank, TallProductsMatchEigensForAnyShape)
{
  for (const int n_rows : {0, 3, 8, 4099})
    for (const int n_columns : {1, 7, 19})
      for (int n_vectors = 1; n_vectors <= 9; ++n_vectors) {
        const Matrix a = Matrix::Random(n_rows, n_columns), b = Matrix::Random(n_rows, n_vectors);
        const Matrix c = Matrix::Random(n_columns, n_vectors);
        EXPECT_LT((inner_products(Communicator(), a, b) - a.transpose().lazyProduct(b)).norm(),
                  1e-10);
        EXPECT_LT((product(a, c) - a.lazyProduct(c)).norm(), 1e-10);
      }
}

// OpenBLAS's threads spin while they wait, which is ten times slower on a busy machine.
TEST(LowRank, ThePublicStepStartsNoBlasThreads)
{
  void *set = dlsym(RTLD_DEFAULT, "openblas_set_num_threads");
  void *get = dlsym(RTLD_DEFAULT, "openblas_get_num_threads");
  if (set == nullptr || get == nullptr)
    GTEST_SKIP() << "The BLAS is not OpenBLAS.";

  Pass pass(2, 1., 1.);
  reinterpret_cast<void (*)(int)>(set)(2);
  const LowRankStep step(pass.sweeps);
  EXPECT_EQ(reinterpret_cast<int (*)()>(get)(), 1);
}

TEST(LowRank, TruncationBoundsTheSumOfWhatItDrops)
{
  const Vector values = Eigen::Vector4d(90., 6., 3., 1.);
  EXPECT_EQ(truncated_rank(values, 0.), 4);
  EXPECT_EQ(truncated_rank(values, 0.035), 3);
  EXPECT_EQ(truncated_rank(values, 0.045), 2);
  EXPECT_EQ(truncated_rank(Vector::Zero(3), 0.1), 0);
}

TEST(LowRank, CompressionsReproduceAMatrixOfKnownRank)
{
  const Matrix left = Matrix::Random(90, 12), right = Matrix::Random(12, 200), a = left * right;
  const Factors factors = compress(a, 1e-10);
  EXPECT_EQ(factors.left.cols(), 12);
  EXPECT_LT((factors.left * factors.right - a).colwise().norm().maxCoeff(), 1e-10);

  Reflections reflections;
  Matrix first = reflections.absorb(a.leftCols(20));
  const Matrix second = reflections.absorb(a.rightCols(100));
  pad(first, second.rows(), first.cols());
  EXPECT_LT((first.transpose() * second - a.leftCols(20).transpose() * a.rightCols(100)).norm(),
            1e-10);

  const Truncation truncation = truncate_sketched(
    Communicator(), a.leftCols(30), {Matrix::Identity(10, 10), Matrix::Identity(20, 20)},
    rule_or_tolerance({}, 1e-12));
  EXPECT_EQ(truncation.singular_values.size(), 12);
  EXPECT_LT((a.leftCols(30) * truncation.mixing * truncation.angular - a.leftCols(30)).norm(),
            1e-11);
}
} // namespace ranksweep::internal
