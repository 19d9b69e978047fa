#pragma once

#include <ranksweep/internal/discretization/reference_line.h>

#include <complex>

// A cell without a matrix.
//
// Let U be the upwind matrix of a line, and e the values of the polynomials at its entry. With the
// speeds c_d = |Ω_d| / h_d and the inflow traces t_d, a cell with a constant σ solves
//
//   (σ + Σ_d c_d U_d) u = b,    b = q + Σ_d c_d e_d t_d,
//
// where the index d means "along axis d". Let W U = diag(λ) W, with the rows of W scaled so that
// W e = (β, ..., β). W along every axis takes the coefficients u to the *modes* û, and a trace to
// those of a face. The system is then diagonal, for every direction, width and σ:
//
//   (σ + z_ijk) û_ijk = q̂_ijk + β (c_x t̂_jk + c_y t̂_ik + c_z t̂_ij),
//   z_ijk = c_x λ_i + c_y λ_j + c_z λ_k.
//
// The outflow along x is Σ_i exit_i û_ijk, which is again in modes. The real number β is free. It
// makes the imaginary part of exit_0 one, which saves products.
//
// W is not orthogonal, so the way through it costs digits: in 3D about one for each degree. A thick
// scatterer cannot spare them, as its flux is set by the small difference of u and q / σ. So only
// that difference takes this way. With τ = 1 / (σ + σ₀) for some σ₀ of the size of z,
//
//   u = τ b + W⁻¹ (gain · W τ b),    gain = (σ₀ - z) / (σ + z),
//
// and the gain vanishes as the cell grows thick. Degree 1 has no need of this.
//
// The eigenvalues are numbered so that λ_(n-1-i) is the conjugate of λ_i. So of N modes, mode
// N - 1 - m is the conjugate of mode m, and N real numbers hold them all: place m has the real part
// of mode m, and place N - 1 - m its imaginary part, for m below N / 2. A mode in the middle is
// real.
namespace ranksweep::internal
{
struct Eigenbasis {
  explicit Eigenbasis(const ReferenceLine &line);

  using Numbers = std::array<std::complex<double>, max_modes>;
  Numbers values{};                              ///< λ.
  Numbers exits{};                               ///< Each mode's value at the end of the line.
  double entry;                                  ///< β.
  ReferenceLine::Table to_modes{}, from_modes{}; ///< W and W⁻¹, for modes held as real numbers.
};
} // namespace ranksweep::internal
