#pragma once

/// @file
/// The Observer of solve(). It is defined in `base/`, as every layer of the solver reports to it.

#include <ranksweep/base/observer.h>
