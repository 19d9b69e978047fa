#pragma once

#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// The traces that come in through a periodic face, from those that leave through its partner, a
/// column each. The cells on the two may differ in size and in their owners. Collective.
Matrix carry_across(const Space &space, int face, const Matrix &leaving);
} // namespace ranksweep::internal
