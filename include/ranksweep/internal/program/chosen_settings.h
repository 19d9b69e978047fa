#pragma once

#include <ranksweep/internal/drivers/refinement_loop.h>
#include <ranksweep/internal/input/entries.h>
#include <ranksweep/internal/output/files.h>

namespace ranksweep::internal
{
/// Writes accuracy-settings.prm: the user's entries with the discretisation and the tolerance that
/// Accuracy has chosen in its place. Its directions are those of the folder's directions.csv.
void write_chosen_settings(Entries entries, const RefinementLoop &loop, const Path &folder);
} // namespace ranksweep::internal
