#pragma once

#include <ranksweep/internal/drivers/state.h>

namespace ranksweep::internal
{
/// Takes a group, an own cell, and two blocks with a row for each of its coefficients.
using ProductUser = std::function<void(int, int, const ConstMatrixRef &, const ConstMatrixRef &)>;

/// Gives Σ_j w_j (ψ†_j - φ†)(ψ_j - φ)ᵀ on each cell, as a sum of products left · rightᵀ. ψ is never
/// multiplied out: the sum over the directions is taken between the angular factors, which leaves a
/// matrix as small as the ranks.
///
/// `adjoint` is the state of an AdjointRun, with ψ† stored in any way. Calls for different cells
/// may come from several threads at once.
void for_each_product(const PatchedFlux &forward, const State &adjoint, const ProductUser &use);
} // namespace ranksweep::internal
