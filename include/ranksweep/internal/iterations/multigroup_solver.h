#pragma once

#include <ranksweep/internal/iterations/block_test.h>
#include <ranksweep/internal/iterations/merged_reports.h>

namespace ranksweep::internal
{
/// Solves all groups, block by block from fast to slow. A group that nothing feeds back to is one
/// within-group solve; the others are iterated together. Everything is collective.
class MultigroupSolver
{
public:
  /// One group's part of a solve.
  struct Job {
    WithinGroupSolver::Task task; ///< Its sources are the problem's own.
    Vector guess;
    StepRecord &record;
  };

  /// Takes the outcome of a group, and must finish its solver. It returns where it keeps φ.
  using Receiver = std::function<const Vector &(int group, WithinGroupSolver::Outcome)>;

  /// `shifts` has what a time step adds to σ_t of each group. The references must outlive the
  /// solver.
  MultigroupSolver(const WithinGroupSolver::Context &context, const std::vector<Medium> &media,
                   const Exchange &exchange, const std::vector<double> &shifts);

  WithinGroupSolver &group(const int g) const { return *solvers[g]; }

  /// Solves with fixed sources. If the groups in which production gives birth are named, it solves
  /// the eigenvalue problem, and returns k.
  double solve(const std::vector<Job> &jobs, const Receiver &receive,
               const std::vector<bool> &birth_groups = {});

  /// k alone, to a tolerance; nothing if the iteration fails. The later solves use it to converge
  /// also near criticality.
  std::optional<double> find_k(const std::vector<bool> &birth_groups, double tolerance);

  /// All that drove a group in the last solve, beside its own scattering.
  const Sources &sources_of(const int g) const { return driving[g]; }

  long take_sweep_count();

private:
  struct Coupling {
    std::unique_ptr<GroupDiffusion> diffusion;
    BlockTest::Experience experience;
    double diffusion_lambda = 1.;
  };

  static bool is_alone(const Exchange::Block &block)
  {
    return block.groups.size() == 1 && !block.has_production;
  }

  /// Solves the block whose tasks are given, and returns its λ.
  double solve_together(int block, const std::vector<Job> &jobs,
                        const std::vector<bool> &birth_groups, Observer &observer,
                        const Receiver &receive);

  const WithinGroupSolver::Context context;
  const Exchange &exchange;
  const std::vector<Exchange::Block> blocks;
  SolverSettings coupled_settings;
  MergedReports reports;
  std::vector<std::unique_ptr<WithinGroupSolver>> solvers;
  std::vector<Coupling> couplings; ///< For each block.
  std::vector<Sources> driving;
};
} // namespace ranksweep::internal
