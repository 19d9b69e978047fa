#include <ranksweep/input/parameter_file.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/input/interpret.h>
#include <ranksweep/internal/input/own_entries.h>
#include <ranksweep/internal/input/reader.h>

namespace ranksweep
{
using namespace internal;

namespace
{
Communicator checked_communicator(MPI_Comm communicator)
{
  int mpi_is_running = 0;
  MPI_Initialized(&mpi_is_running);
  if (!mpi_is_running)
    throw std::logic_error(
      "Create a dealii::Utilities::MPI::MPI_InitFinalize before reading a ParameterFile.");
  return Communicator(communicator);
}
} // namespace

struct ParameterFile::Contents {
  /// `handler` is null if the caller has no entries of its own.
  Contents(const std::string &path, dealii::ParameterHandler *handler,
           const Communicator &communicator)
  {
    Entries entries;
    if (handler != nullptr)
      declare_own_entries(*handler, entries);
    read_file(communicator, path, entries);
    dimension_origin = entries.origin("Dimension", {path});

    try {
      reading = interpret(entries, communicator);
    } catch (const InputError &error) {
      fail_at(entries.origin(error.entry(), {path}), error.entry(), error.reason());
    }
    if (reading.result.accuracy.error)
      reading.warnings.emplace_back("Solver/Accuracy has no effect, as only the program refines.");
    if (handler != nullptr)
      communicator.together([&] { set_own_entries(entries, *handler); });
  }

  ReadingContext reading;
  Origin dimension_origin;
};

ParameterFile::ParameterFile(const std::string &path, MPI_Comm communicator)
  : contents(std::make_shared<Contents>(path, nullptr, checked_communicator(communicator)))
{
}

ParameterFile::ParameterFile(const std::string &path, dealii::ParameterHandler &own_entries,
                             MPI_Comm communicator)
  : contents(std::make_shared<Contents>(path, &own_entries, checked_communicator(communicator)))
{
}

int ParameterFile::dimension() const
{
  return contents->reading.result.model.dim;
}

template <int dim>
Problem<dim> ParameterFile::problem() const
{
  if (dim != dimension())
    fail_at(contents->dimension_origin, "Dimension",
            text("the file describes a ", dimension(), "D problem, but the program asks for a ",
                 dim, "D one. Set Dimension = ", dim, ", or call problem<", dimension(), ">()."));
  return make_problem<dim>(contents->reading.result.model);
}

template Problem<1> ParameterFile::problem<1>() const;
template Problem<2> ParameterFile::problem<2>() const;
template Problem<3> ParameterFile::problem<3>() const;

const SolverSettings &ParameterFile::settings() const
{
  return contents->reading.result.solver;
}

const std::vector<std::string> &ParameterFile::warnings() const
{
  return contents->reading.warnings;
}
} // namespace ranksweep
