#pragma once

#include <ranksweep/acceleration/preconditioner.h>
#include <ranksweep/low_rank/sampling_rule.h>
#include <ranksweep/problem/problem.h>
#include <ranksweep/solver/observer.h>
#include <ranksweep/solver/solution.h>

#include <mpi.h>

namespace ranksweep
{
/// What a program may add to the settings. A rule or a preconditioner that the settings would leave
/// unused is an InputError.
struct SolveOptions {
  Observer *observer = nullptr;           ///< Is told of the progress, unless it is null.
  SamplingRule sampling_rule;             ///< Replaces the sampling of Method::low_rank.
  MPI_Comm communicator = MPI_COMM_WORLD; ///< The ranks that share the mesh.
  bool keep_angular_flux = false; ///< Keeps ψ, whole or in factors, for Solution::angular_flux().
  /// Replaces the truncation tolerance of Method::low_rank and Method::sketched_low_rank.
  TruncationRule truncation_rule = nullptr;
  /// Replaces the diffusion correction, unless there is fission or groups feed each other.
  Preconditioner preconditioner = nullptr;
};

/// Solves a steady problem, or steps a time-dependent one to its end time.
///
/// MPI must be running: create a dealii::Utilities::MPI::MPI_InitFinalize first, which also sets
/// the number of threads; the BLAS is limited to one. All ranks of the communicator call this
/// together. The solver works on a duplicate of it, so the caller may free it and keep the
/// Solution.
///
/// @throws InputError if the problem or the settings are wrong, or too large for the memory.
template <int dim>
Solution<dim> solve(const Problem<dim> &problem, const SolverSettings &settings = {},
                    const SolveOptions &options = {});
} // namespace ranksweep
