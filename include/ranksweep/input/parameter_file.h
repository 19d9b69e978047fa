#pragma once

#include <ranksweep/problem/problem.h>

#include <mpi.h>

#include <memory>
#include <string>
#include <vector>

/// @cond
namespace dealii
{
class ParameterHandler;
}
/// @endcond

namespace ranksweep
{
/// The problem and the solver settings that a .prm file describes.
///
/// @code
/// const ranksweep::ParameterFile file("lattice.prm");
/// const auto solution = ranksweep::solve(file.problem<2>(), file.settings());
/// @endcode
///
/// The entries that say what the ranksweep program writes are checked, but have no effect here.
class ParameterFile
{
public:
  /// Reads a file and those that it includes. All processes of the communicator call this together,
  /// and the first one opens the files.
  ///
  /// @throws InputError with the file, the line and the entry at fault. The checks that need the
  /// mesh are left to solve().
  explicit ParameterFile(const std::string &path, MPI_Comm communicator = MPI_COMM_WORLD);

  /// Reads a file that may also hold entries of your own.
  ///
  /// @param path The file.
  /// @param own_entries Has your entries declared, alike on all processes, and is outside all its
  /// subsections. They may stand at the top, in subsections of your own, or in ranksweep's. Those
  /// that the file holds are set in their order, which checks their patterns and runs their
  /// actions.
  /// @param communicator The processes that call this together.
  /// @throws InputError also if the handler refuses a value, or declares an entry of ranksweep's.
  ParameterFile(const std::string &path, dealii::ParameterHandler &own_entries,
                MPI_Comm communicator = MPI_COMM_WORLD);

  /// The file's `Dimension`: 1, 2 or 3.
  int dimension() const;

  /// The problem, which you may change before you solve it. What a region does not set is left
  /// empty, and so follows the medium.
  /// @throws InputError if `dim` is not dimension().
  template <int dim>
  Problem<dim> problem() const;

  /// The subsection `Solver`.
  const SolverSettings &settings() const;

  /// What is allowed but may be a mistake, such as an entry that has no effect. Nothing is printed.
  const std::vector<std::string> &warnings() const;

private:
  struct Contents;
  std::shared_ptr<const Contents> contents;
};
} // namespace ranksweep
