#pragma once

#include <ranksweep/solver/solution.h>

#include <string>

namespace ranksweep
{
/// Writes the scalar flux, the cross sections, the source and the region numbers for ParaView.
///
/// One rank writes STEM.vtu. Several ranks, which must all call this, write a piece each and
/// STEM.pvtu.
///
/// @return The name of the file to open.
/// @throws std::runtime_error if a file cannot be written.
template <int dim>
std::string write_vtu(const Solution<dim> &solution, const std::string &stem);
} // namespace ranksweep
