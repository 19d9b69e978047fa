#pragma once

namespace ranksweep::internal
{
/// The whole program, from starting MPI to the exit status.
int run_program(int argc, char **argv);

/// Makes an exception that nothing catches end all ranks, with its message and status 1.
void end_on_uncaught_errors();
} // namespace ranksweep::internal
