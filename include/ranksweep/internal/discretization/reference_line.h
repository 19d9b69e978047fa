#pragma once

#include <ranksweep/internal/base/gauss_rule.h>
#include <ranksweep/internal/discretization/shape.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>
#include <vector>

namespace ranksweep::internal
{
/// The polynomials p_i on [0, 1] that are orthonormal under a *density* ρ, and their matrices. As
/// cells are boxes, every cell, face and subface matrix is a tensor product of these. All integrals
/// below are with ρ, whose mean is 1.
///
/// Along a straight axis ρ is 1, and they are Legendre's. Along a radius ρ grows as r or r², so
/// that the mass matrix of a ring or a shell is the identity too.
struct ReferenceLine {
  using Modes = std::array<double, max_modes>;
  using Table = std::array<Modes, max_modes>;

  /// A straight line, from deal.II's FEValues and FEInterfaceValues.
  ///
  /// With `lumped`, all products over a cell or a face use the Gauss-Lobatto points of ρ. That rule
  /// errs only in the square of the last polynomial, which is scaled so that the rule finds it
  /// orthonormal.
  explicit ReferenceLine(int degree, bool lumped = false);

  /// A radius that begins `start` widths from the axis, with ρ in proportion to that power of it.
  ReferenceLine(int degree, bool lumped, int radial_power, double start);

  double density(const double x) const
  {
    return radial_power == 0 ? 1. : areas[1] * std::pow((start + x) / (start + 1.), radial_power);
  }

  /// p_i(x) for all i, by their recurrence.
  Modes values(const double x) const
  {
    Modes result{};
    double previous = 0., present = 1.;
    for (int i = 0; i < n; ++i) {
      result[i] = scales[i] * present;
      previous = std::exchange(present, ((x - centres[i]) * present - steps[i] * previous) *
                                          inverse_steps[i]);
    }
    return result;
  }

  /// The n Gauss-Lobatto points of ρ. Times ρ, the usual weight on the axis would be zero.
  GaussRule nodes() const;

  /// Coefficient i here of each p_k of another line, on which x lies at `offset + stretch` x.
  Table coefficients_of(const ReferenceLine &other, double offset = 0., double stretch = 1.) const;

  int n;                                  ///< The degree plus one.
  std::array<double, 2> areas = {1., 1.}; ///< ρ at 0 and at 1.
  std::array<Modes, 2> end{};             ///< p_i at 0 and at 1.
  std::array<Modes, 2> slope{};           ///< p_i' at 0 and at 1.
  Table upwind{};    ///< ρ p_i p_k at 1, less ∫ p_i' p_k: the divergence with its outflow.
  Table curvature{}; ///< ∫ p_i p_k ρ' / ρ, which is what that has beyond d/dx.
  Table stiffness{}; ///< ∫ p_i' p_k'.
  std::array<Modes, 2> hat{}; ///< The coefficients of 1 - x and of x.

  /// For a straight line: coefficient i of p_k on its lower or its upper half, stretched to [0, 1].
  std::array<Table, 2> halves{};
  Modes scales{}; ///< Of each p_i against the truly orthonormal one.

private:
  /// A Gauss rule with ρ in its weights, which is exact for all that is integrated here.
  GaussRule measure() const;
  void find_recurrence();
  Modes slopes(double x) const;
  void lump();

  int radial_power = 0;
  double start = 0.;

  /// x p_i = steps_(i+1) p_(i+1) + centres_i p_i + steps_i p_(i-1), before any scaling.
  Modes centres{}, steps{}, inverse_steps{};
};
} // namespace ranksweep::internal
