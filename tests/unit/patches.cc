#include "instruction_sets.h"
#include "models.h"

#include <ranksweep/internal/low_rank/patched_flux.h>

namespace ranksweep::internal
{
namespace
{
/// A random ψ for each of the sizes, whose terms fall by a factor of three each. They change
/// smoothly from group to group, but for the second group, which is like no other.
std::vector<Matrix> graded_fluxes(const PhaseSpace &phase_space, const std::vector<double> &sizes)
{
  constexpr int rank = 30;
  std::vector<Matrix> fluxes;
  for (int g = 0; g < length(sizes); ++g) {
    const int seed = g == 1 ? rank : 0;
    Matrix spatial(phase_space.space.n_dofs(), rank), angular(rank, phase_space.n_directions());
    for (int k = 0; k < rank; ++k) {
      spatial.col(k) = sizes[g] * std::pow(3., -k) * std::cos(0.05 * g * k) *
                       random_field(phase_space.space, seed + k);
      for (int j = 0; j < phase_space.n_directions(); ++j)
        angular(k, j) = k == 0 ? 1. : static_cast<double>(mix(seed + k, j) % 201) / 100. - 1.;
    }
    fluxes.emplace_back(spatial * angular);
  }
  return fluxes;
}

/// Compresses fluxes, and returns the L² error of each. Their particles must be kept.
Vector errors_in_trains(const PhaseSpace &phase_space, const std::vector<Matrix> &fluxes,
                        const double tolerance)
{
  const Space &space = phase_space.space;
  const Vector weights = phase_space.weights();
  const int n = phase_space.directions_per_octant();
  std::vector<Vector> means;
  means.reserve(fluxes.size());
  for (const Matrix &psi : fluxes)
    means.emplace_back(psi * weights);

  PatchedFlux patches(phase_space, length(fluxes),
                      PatchLayout(space, SweepPlan(space.grid), n).cells);
  patches.fill(
    [&](const int octant, const std::vector<int> &cells) {
      return [&, octant](const int g) {
        return space.rows_of_cells(fluxes[g].middleCols(Index{octant} * n, n), cells);
      };
    },
    {space, pointers_to(means), tolerance});

  Vector errors(length(fluxes));
  for (int g = 0; g < errors.size(); ++g) {
    const Matrix error =
      patches.columns(g, means[g], sequence(0, phase_space.n_directions())) - fluxes[g];
    errors[g] = norm(world(), Matrix(error * weights.cwiseSqrt().asDiagonal()).reshaped());
    EXPECT_LE(space.norm(error * weights), 1e-14 * norm(world(), fluxes[g].reshaped()));
  }
  return errors;
}

void for_each_phase_space(const std::function<void(const PhaseSpace &)> &check)
{
  for_each_instruction_set([&] {
    for_each_shape(
      [&](const DiscreteProblem &problem) {
        Discretization rule = problem.model.discretization;
        rule.n_azimuthal_angles = 36;
        check({problem.space, rule});
      },
      2);
  });
}
} // namespace

TEST(LowRank, PackedColumnsKeepWholeNumbersAtEveryWidth)
{
  std::mt19937_64 random(0);
  Matrix values(37, 52);
  for (int k = 0; k < values.cols(); ++k)
    for (double &value : values.col(k))
      value = std::ldexp(std::uniform_real_distribution<>(-1., 1.)(random), k - 1);

  const PackedColumns packed(values), copy(values.rows(), packed.bits(), packed.bytes());
  for (int k = 0; k < values.cols(); ++k) {
    EXPECT_LE((copy.unpacked() - values).col(k).lpNorm<Eigen::Infinity>(), k < 50 ? 0.55 : 1.);
    EXPECT_LE(packed.bits()[k], k == 0 ? 0 : k + 1);
  }
  EXPECT_THROW(PackedColumns(values.rows() + 1, packed.bits(), packed.bytes()), std::runtime_error);
}

TEST(LowRank, EachGroupOfATrainKeepsItsDigitsAndItsParticlesInEveryInstructionSet)
{
  for_each_phase_space([](const PhaseSpace &phase_space) {
    for (const auto &[tolerance, size, n_groups] : {std::tuple(1e-2, 1., 1),
                                                    {1e-6, 1e-60, 1},
                                                    {1e-11, 1e25, 1},
                                                    {1e-3, 1., 11},
                                                    {1e-6, 1e-60, 3},
                                                    {1e-10, 1e25, 3}}) {
      std::vector<double> sizes(n_groups);
      for (int g = 0; g < n_groups; ++g)
        sizes[g] = size * std::pow(1e-9, 1. * g / n_groups);
      const std::vector<Matrix> fluxes = graded_fluxes(phase_space, sizes);
      const Vector errors = errors_in_trains(phase_space, fluxes, tolerance);
      for (int g = 0; g < n_groups; ++g)
        EXPECT_LE(errors[g],
                  1.3 * tolerance * phase_space.space.norm(fluxes[g] * phase_space.weights()));
    }
  });
}

/// Such a group is allowed no error at all, and so gets that of the round-off.
TEST(LowRank, AGroupWithNoScalarFluxHarmsNeitherItselfNorTheOthers)
{
  for_each_phase_space([](const PhaseSpace &phase_space) {
    std::vector<Matrix> fluxes = graded_fluxes(phase_space, {1., 1., 1., 0.});
    fluxes[0].colwise() -= Vector(fluxes[0] * phase_space.weights());
    const Vector errors = errors_in_trains(phase_space, fluxes, 1e-5);
    for (int g = 0; g < length(fluxes); ++g)
      EXPECT_LE(errors[g], 1.3e-5 * norm(world(), fluxes[g].reshaped()) /
                             std::sqrt(phase_space.n_directions()));
  });
}
} // namespace ranksweep::internal
