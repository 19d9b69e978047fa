#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// Empty if a library does not say.
std::string edge_unit_of(const CrossSections &material);

/// The G + 1 edges in the order of the groups: falling for materials, in the unit of their library,
/// and rising in a thermal problem. Empty if they are unknown, or if the materials disagree.
std::vector<double> group_edges_of(const Model &model);

/// A warning if two materials have different edges. All must have the same number of groups.
std::optional<std::string> warning_on_edges(const std::vector<const CrossSections *> &all);

/// That group_edges_of() finds none, and the remedy, as the end of a message.
std::string lack_of_edges(const Model &model);
} // namespace ranksweep::internal
