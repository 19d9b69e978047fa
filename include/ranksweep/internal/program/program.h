#pragma once

namespace ranksweep::internal
{
/// The whole program, from starting MPI to the exit status.
int run_program(int argc, char **argv);
} // namespace ranksweep::internal
