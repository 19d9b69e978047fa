#pragma once

#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// The modelled cost of a sketched pass over an octant that ends with `n_samples`, over that of
/// sweeping all of its directions. It counts operations and never reads a clock, so a run repeats.
double relative_sketch_cost(const Transport &transport, int n_samples, int n_sketch_rows);

/// The relative cost up to which the automatic method stays with sketched passes. It is higher
/// where full rank would have to store much, and zero where sketching is not worth a try.
/// Collective.
double sketch_budget(const Transport &transport, bool stores_flux);

/// The samples of the first round, and the fewest that an octant gets.
constexpr int first_pack = 8;

/// The rows of a sketch that serves this many samples.
int sketch_rows_for(int n_samples);
} // namespace ranksweep::internal
