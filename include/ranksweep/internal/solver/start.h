#pragma once

#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/base/threads.h>

namespace ranksweep::internal
{
/// What each entry to the library does first. Returns a duplicate of the caller's communicator.
inline Communicator start_on(MPI_Comm communicator)
{
  int mpi_is_running = 0;
  MPI_Initialized(&mpi_is_running);
  if (!mpi_is_running)
    throw std::logic_error("Create a dealii::Utilities::MPI::MPI_InitFinalize before calling "
                           "solve() or making a DiscreteTransport.");
  use_serial_blas();
  return Communicator::duplicate(communicator);
}
} // namespace ranksweep::internal
