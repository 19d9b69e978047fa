#pragma once

#include <ranksweep/internal/problem/domain.h>

#include <vector>

// How directions turn in a cylinder or a sphere.
//
// Along a straight flight the radial cosine μ rises, while the axial one stays. So the directions
// with one axial cosine form a *level*, through which particles pass in the order of rising μ. A
// sphere is one level. With p = 1 in a cylinder and 2 in a sphere, direction m of a level streams
// by
//
//   μ_m r⁻ᵖ ∂(rᵖ ψ_m)/∂r + (p / r) (α₊ ψ₊ - α₋ ψ₋) / w_m,      α₊ = α₋ - w_m μ_m,
//
// where - and + are the edges to the directions before and after it. α is zero at both ends of the
// level, so particles are conserved and a constant ψ is kept.
//
// The edges are closed by a weighted diamond: in χ = √α ψ, it is χ₊ + χ₋ = (√α₊ + √α₋) ψ_m. Of
// all weights only these make the scheme its own transpose when Ω is reversed, so that an adjoint
// is the same solve as in a box. They also need no starting direction. The error is of second
// order, and nearly that of Morel and Montry's weights.
namespace ranksweep::internal
{
/// The directions of an octant are ordered by their *step*, which counts from the least |μ|, and
/// then by their level. So direction `step * n_levels + level` has its neighbours in SIMD lanes.
struct Levels {
  /// What one direction does with the χ that it is handed. In the equation above the turning is
  /// (p / r) (loss ψ_m - gain χ₋), and then χ₊ = span ψ_m - χ₋.
  struct Turn {
    double span, gain;
    std::array<double, 2> loss; ///< Outward, and for its image inward.
  };

  /// From the directions of the first octant. In a straight box each is a level by itself.
  Levels(const Domain &domain, const std::vector<Direction> &octant);

  int n_levels, n_steps;
  std::vector<Turn> turns; ///< Empty in a straight box.
};
} // namespace ranksweep::internal
