#pragma once

#include <ranksweep/internal/discretization/gauss_rule.h>
#include <ranksweep/internal/discretization/shape.h>

#include <array>
#include <vector>

namespace ranksweep::internal
{
/// The orthonormal Legendre polynomials p_i on [0, 1] and their matrices, from deal.II's FEValues.
/// Every cell and face matrix on a Cartesian mesh is a tensor product of these.
struct ReferenceLine {
  using Modes = std::array<double, max_modes>;
  using Table = std::array<Modes, max_modes>;

  explicit ReferenceLine(int degree);

  /// p_i(x) for all i.
  Modes values(double x) const;

  int n;                        ///< The degree plus one.
  std::array<Modes, 2> end{};   ///< p_i at 0 and at 1.
  std::array<Modes, 2> slope{}; ///< p_i' at 0 and at 1.
  Table upwind{};               ///< p_i(1) p_k(1) - ∫ p_i' p_k: d/dx with its outflow term.
  Table stiffness{};            ///< ∫ p_i' p_k'.
  std::array<Modes, 2> hat{};   ///< The coefficients of 1 - x and of x.
};
} // namespace ranksweep::internal
