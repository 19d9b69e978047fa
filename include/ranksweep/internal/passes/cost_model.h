#pragma once

#include <ranksweep/internal/passes/transport.h>

// When the automatic method sketches. It counts operations and never reads a clock, so that a run
// repeats.
namespace ranksweep::internal
{
/// The samples of the first round, and the fewest that an octant gets.
constexpr int first_pack = 8;

/// The rows of a sketch that serves this many samples.
int sketch_rows_for(int n_samples);

/// The modelled cost of a sketched pass over an octant that ends with `n_samples`, over that of
/// sweeping all of its directions.
double relative_sketch_cost(const Transport &transport, int n_samples);

/// The relative cost up to which a run stays with sketched passes.
class SketchBudget
{
public:
  /// Any cost.
  SketchBudget() = default;

  /// That of the automatic method. It is higher where full rank would have to store much, and zero
  /// where sketching is not worth a try. Collective.
  SketchBudget(const Transport &transport, int n_stored_fluxes);

  static SketchBudget none()
  {
    SketchBudget budget;
    budget.limit = 0.;
    return budget;
  }

  bool is_worth_a_try() const { return limit > 0.; }

  /// Once a pass `has_paid`, later ones may risk what it saved.
  bool allows(const Transport &transport, int n_samples, bool has_paid) const;

private:
  double limit = std::numeric_limits<double>::infinity();
};
} // namespace ranksweep::internal
