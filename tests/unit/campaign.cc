// What Tolerance promises, on random problems: the relative L² error of each group's φ, and the
// error of k. The truth is a tight full-rank solve.
#include "random_problems.h"

#include <gtest/gtest.h>

#include <deal.II/dofs/dof_accessor.h>
#include <deal.II/fe/fe.h>

#include <cstdlib>
#include <iomanip>
#include <iostream>
#include <numeric>

namespace ranksweep::campaign
{
namespace
{
/// The L² norm of a field on the mesh of a solution, whose basis is orthonormal on the unit cell.
template <int dim>
double l2_norm_of(const dealii::LinearAlgebra::distributed::Vector<double> &field,
                  const Solution<dim> &solution)
{
  double squares = 0.;
  const dealii::DoFHandler<dim> &dof_handler = solution.dof_handler();
  std::vector<dealii::types::global_dof_index> dofs(dof_handler.get_fe().n_dofs_per_cell());
  for (const auto &cell : dof_handler.active_cell_iterators())
    if (cell->is_locally_owned()) {
      cell->get_dof_indices(dofs);
      for (const auto dof : dofs)
        squares += cell->measure() * field[dof] * field[dof];
    }
  return std::sqrt(dealii::Utilities::MPI::sum(squares, MPI_COMM_WORLD));
}

/// For each group, the first of its block. Upscatter or fission from one group into a faster one
/// joins the two, and all between them.
template <int dim>
std::vector<unsigned int> blocks_of(const Problem<dim> &problem, const unsigned int n_groups)
{
  std::vector<unsigned int> first(n_groups);
  std::iota(first.begin(), first.end(), 0U);
  const auto join = [&](const SharedCrossSections &material) {
    for (unsigned int from = 0; material && from < n_groups; ++from)
      for (unsigned int to = 0; to < from; ++to) {
        double feed = material->scattering[0][from][to];
        for (const CrossSections::Birth &birth : material->births)
          feed += birth.nu_fission[from] * birth.chi[to];
        if (feed > 0.)
          std::replace_if(
            first.begin() + to, first.end(),
            [last = first[from]](const unsigned int block) { return block <= last; },
            static_cast<unsigned int>(first[to]));
      }
  };
  join(problem.medium.cross_sections);
  for (const Region<dim> &region : problem.regions)
    join(region.material.cross_sections);
  return first;
}

/// The relative errors of the groups, and then that of k. A group that is fainter than 1e-10 of the
/// brightest in its block is measured against that level.
template <int dim>
std::vector<double> errors_of(const Solution<dim> &solution, const Solution<dim> &truth,
                              const Problem<dim> &problem)
{
  constexpr double faint_share = 1e-10;
  const unsigned int n_groups = truth.n_groups();
  const std::vector<unsigned int> blocks = blocks_of(problem, n_groups);
  std::vector<double> norms, brightest(n_groups, 0.), errors;
  for (unsigned int g = 0; g < n_groups; ++g) {
    norms.push_back(l2_norm_of(truth.scalar_flux(g), truth));
    brightest[blocks[g]] = std::max(brightest[blocks[g]], norms[g]);
  }
  for (unsigned int g = 0; g < n_groups; ++g) {
    auto difference = truth.scalar_flux(g);
    for (const auto dof : difference.locally_owned_elements())
      difference[dof] -= solution.scalar_flux(g)[dof];
    errors.push_back(l2_norm_of(difference, truth) /
                     std::max(norms[g], faint_share * brightest[blocks[g]]));
  }
  if (problem.kind == ProblemKind::eigenvalue)
    errors.push_back(std::abs(solution.k_effective() / truth.k_effective() - 1.));
  return errors;
}

/// Holds a method with its default settings to the promise, and prints one line.
template <int dim>
void check_promise(const std::string &title, const Problem<dim> &problem,
                   const Method method = Method::automatic)
{
  SCOPED_TRACE(title);
  SolverSettings settings, tight;
  settings.method = method;
  tight.method = Method::full_rank;
  tight.tolerance = 0.05 * settings.tolerance;
  tight.max_iterations = 2 * settings.max_iterations;
  const Solution<dim> solution = solve(problem, settings);
  Problem<dim> same = problem; // Another search might choose other directions.
  if (Discretization &rule = same.discretization; rule.angular_rule == AngularRule::adaptive) {
    rule.angular_rule = AngularRule::file;
    rule.directions = solution.directions();
    rule.directions.resize(rule.directions.size() >> dim);
  }
  const Solution<dim> truth = solve(same, tight);
  const std::vector<double> errors = errors_of(solution, truth, problem);

  std::cout << title << ", " << truth.n_cells() << " cells, " << truth.directions().size()
            << " directions: error / Tolerance " << std::fixed << std::setprecision(3)
            << *std::max_element(errors.begin(), errors.end()) / settings.tolerance
            << std::defaultfloat << ", " << solution.n_iterations() << " passes, "
            << solution.n_sweeps() << " sweeps" << std::endl;
  EXPECT_TRUE(truth.converged());
  EXPECT_TRUE(solution.converged());
  for (unsigned int g = 0; g < errors.size(); ++g)
    EXPECT_LE(errors[g], 3. * settings.tolerance)
      << (g < truth.n_groups() ? "of group " + std::to_string(g + 1) : "of k");
}

/// `amend` may change the features that were drawn.
void check_seed(const std::uint64_t seed, const std::function<void(Features &, Dice &)> &amend)
{
  Dice dice(seed);
  Features features = random_features(dice);
  amend(features, dice);
  const std::string title = "seed " + std::to_string(seed) + ": " + description_of(features);
  try {
    if (features.dim == 1)
      check_promise(title, random_problem<1>(features, dice), features.method);
    else if (features.dim == 2)
      check_promise(title, random_problem<2>(features, dice), features.method);
    else
      check_promise(title, random_problem<3>(features, dice), features.method);
  } catch (const std::exception &error) { // The later seeds still run.
    ADD_FAILURE() << title << ": " << error.what();
  }
}

std::uint64_t from_environment(const char *name, const std::uint64_t otherwise)
{
  const char *value = std::getenv(name);
  return value ? std::stoull(value) : otherwise;
}

void check_seeds(const std::uint64_t usual_count,
                 const std::function<void(Features &, Dice &)> &amend)
{
  const std::uint64_t first = from_environment("RANKSWEEP_FIRST_SEED", 0),
                      n_seeds = from_environment("RANKSWEEP_N_SEEDS", usual_count);
  ASSERT_GT(n_seeds, 0U);
  for (std::uint64_t seed = first; seed < first + n_seeds; ++seed)
    check_seed(seed, amend);
}

/// A pure scatterer with a peaked source, and a disc of another one.
Problem<2> disc_problem(const double medium, const Coefficient<2> &source,
                        const Coefficient<2> &disc, const double in_disc)
{
  Problem<2> problem;
  problem.discretization = {1, 32, 16};
  problem.medium = {constant<2>(medium), nullptr, source};
  problem.regions = {{"disc", disc, {constant<2>(in_disc), nullptr, nullptr}}};
  return problem;
}
} // namespace

TEST(Campaign, TheErrorIsWithinThreeTolerances)
{
  check_seeds(80, [](Features &, Dice &) {});
}

TEST(Campaign, TheErrorOfTrainsInTimeIsWithinThreeTolerances)
{
  check_seeds(10, [](Features &features, Dice &dice) {
    features.method = Method::local_low_rank;
    features.n_groups += dice.below(16);
    features.n_steps = 3 + dice.below(3);
    if (features.fission == Fission::eigenvalue)
      features.fission = Fission::subcritical;
  });
}

TEST(Campaign, TheErrorWithAngularFieldsIsWithinThreeTolerances)
{
  check_seeds(12, [](Features &features, Dice &) {
    features.has_angular_fields = true;
    if (features.fission == Fission::eigenvalue)
      features.fission = Fission::subcritical;
  });
}

TEST(Campaign, TheErrorWithSurfacesIsWithinThreeTolerances)
{
  check_seeds(8, [](Features &features, Dice &dice) {
    features.has_surfaces = true;
    features.n_mirrored_axes = 1 + dice.below(features.dim);
  });
}

TEST(Campaign, TheErrorInCylindersAndSpheresIsWithinThreeTolerances)
{
  check_seeds(8, [](Features &features, Dice &dice) {
    features.dim = std::min(features.dim, 2);
    features.n_mirrored_axes = std::min(features.n_mirrored_axes, features.dim);
    features.geometry =
      features.dim == 1 && dice.chance(0.5) ? Geometry::spherical : Geometry::cylindrical;
    features.has_surfaces = dice.chance(0.5);
    if (features.method == Method::low_rank || features.method == Method::sketched_low_rank)
      features.method = Method::local_low_rank;
  });
}

TEST(Campaign, TheErrorWithTablesAndPartsIsWithinThreeTolerances)
{
  check_seeds(8, [](Features &features, Dice &dice) {
    features.has_own_data = true;
    features.has_surfaces = dice.chance(0.3);
  });
}

// Where thick cells lie beside thin ones, slow modes can hide from GMRES.
TEST(Campaign, AVoidInAThickScatterer)
{
  Problem<2> problem =
    disc_problem(1459.8715992649361,
                 peak<2>({-0.64155649969986173, -0.45217645680629703}, 1.2439671152446447e-3),
                 ball<2>({-0.057199436415931393, -0.32791766246503135}, 0.2166928533265022), 0.);
  problem.mesh[0].cells = {81};
  problem.mesh[1].cells = {71};
  problem.boundary[3].reflecting = true;
  problem.time = {3.5109146189421021, 2};
  check_promise("a void in a thick scatterer", problem);
}

TEST(Campaign, AThickDiscInAThinScatterer)
{
  Problem<2> problem = disc_problem(
    0.1920468194376177,
    peak<2>({-0.0064575780480925493, -0.43689973353736156}, 3.0362248589489959e-4),
    ball<2>({0.029830628068843845, 0.4396380788038794}, 0.52494689058014488), 9537.9756145826414);
  problem.mesh[0].cells = {57};
  problem.mesh[1].cells = {67};
  check_promise("a thick disc in a thin scatterer", problem);
}
} // namespace ranksweep::campaign
