#pragma once

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/discretization/shape.h>

#include <algorithm>
#include <array>
#include <utility>
#include <vector>

namespace ranksweep::internal
{
/// The orthonormal Legendre polynomials p_i on [0, 1] and their matrices, from deal.II's FEValues
/// and FEInterfaceValues. As cells are boxes, every cell, face and subface matrix is a tensor
/// product of these.
struct ReferenceLine {
  using Modes = std::array<double, max_modes>;
  using Table = std::array<Modes, max_modes>;

  /// With `lumped`, all integrals over a cell or a face use the Gauss-Lobatto points. That rule
  /// errs only in the square of the last polynomial, which is scaled so that the rule finds it
  /// orthonormal.
  explicit ReferenceLine(int degree, bool lumped = false);

  /// p_i(x) for all i, by Bonnet's recursion. The value at the upper end is the factor that makes
  /// each orthonormal.
  Modes values(const double x) const
  {
    Modes result{};
    double previous = 0., present = 1.;
    for (int i = 0; i < n; ++i) {
      result[i] = end[1][i] * present;
      previous =
        std::exchange(present, ((2 * i + 1) * (2. * x - 1.) * present - i * previous) / (i + 1));
    }
    return result;
  }

  int n;                        ///< The degree plus one.
  std::array<Modes, 2> end{};   ///< p_i at 0 and at 1.
  std::array<Modes, 2> slope{}; ///< p_i' at 0 and at 1.
  Table upwind{};               ///< p_i(1) p_k(1) - ∫ p_i' p_k: d/dx with its outflow term.
  Table stiffness{};            ///< ∫ p_i' p_k'.
  std::array<Modes, 2> hat{};   ///< The coefficients of 1 - x and of x.

  /// On the face between two cells, for p_i on cell a and p_k on cell b, where 0 is the lower:
  /// [p_i][p_k] and [p_i]{p_k'}, with the jump from the lower cell to the upper and the mean.
  std::array<std::array<Table, 2>, 2> jumps{}, jump_slopes{};

  /// Coefficient i of p_k on the lower or the upper half of the line, stretched to [0, 1].
  std::array<Table, 2> halves{};
  Modes scales{}; ///< Of each p_i against the truly orthonormal one.
};
} // namespace ranksweep::internal
