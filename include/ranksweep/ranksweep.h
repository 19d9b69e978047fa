#pragma once

/// @file
/// The whole public interface.

#include <ranksweep/base/input_error.h>
#include <ranksweep/discretization/directions.h>
#include <ranksweep/input/library_file.h>
#include <ranksweep/input/parameter_file.h>
#include <ranksweep/low_rank/low_rank_step.h>
#include <ranksweep/output/vtu.h>
#include <ranksweep/solver/discrete_transport.h>
#include <ranksweep/solver/solve.h>
