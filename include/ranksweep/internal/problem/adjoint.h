#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// The model whose scalar flux is the importance in another, with no sources yet. Its groups are in
/// the reverse order, its scattering is transposed, and χ and ν σ_f have changed places.
Model adjoint_of(Model model);
} // namespace ranksweep::internal
