#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/media/medium.h>

namespace ranksweep::internal
{
/// The modified interior penalty form of Wang and Ragusa, for the diffusion problem (2.9) of the
/// paper. With D = 1/(3σ_t) constant on each cell, jumps [·] and means {·},
///
///     a(u, v) = Σ_cells       ∫ D ∇u·∇v + σ_a u v
///             + Σ_inner faces ∫ κ [u][v] - [u]{D ∂v/∂n} - {D ∂u/∂n}[v]
///             + Σ_open faces  ∫ κ u v - u D ∂v/∂n / 2 - D ∂u/∂n v / 2
///             + Σ_other faces ∫ u v (1 - a) / (4 - 2 (1 - a) / (1 + σ_t h)).
///
/// The last is for a face with the albedo a: Marshak's condition in a thin cell, the upwind flux in
/// a thick one, and nothing on a mirror. A periodic face is an inner one. The penalty is κ =
/// max(1/4, 2K(K + 1) {D/h}), where h is a cell's width across the face. The 1/4 is what upwinding
/// gives between thick cells. A hanging face is summed over its subfaces.
class PenaltyForm
{
public:
  /// Terms of a cell with itself: the sum of a table along each axis, and a rest.
  struct OwnTerms {
    std::array<ReferenceLine::Table, 3> lines;
    Matrix rest; ///< Empty, unless σ_a varies in the cell or finer cells lie beside it.
  };

  /// What one cell adds to the rows of its own basis functions.
  struct Rows {
    OwnTerms continuous; ///< Those of the cell and of open faces: all that a continuous u sees.
    OwnTerms diagonal;   ///< All.

    /// For each face and each neighbour across it, the terms along the axis. Their tensor product
    /// with the overlap of Space::interface() is the block.
    std::array<std::vector<ReferenceLine::Table>, 6> couplings;
  };

  /// See make_interior_penalty(). Collective. The first two arguments must outlive the form.
  PenaltyForm(const PhaseSpace &phase_space, const Medium &medium, double shift,
              const Vector &least_totals = {});

  double coefficient(const int cell) const { return coefficients[cell]; }

  void assemble(int cell, Rows &rows) const;

  /// Writes all that the rows of a cell depend on. False if a cross section varies within it.
  bool describe(int cell, std::vector<double> &key) const;

  const Space &space;

private:
  /// The terms of a cell on one face, with itself or with the cell across it. On a face of the box,
  /// `other` is the cell itself.
  ReferenceLine::Table face_terms(int cell, int face, int other, bool is_across) const;
  ReferenceLine::Table boundary_terms(int cell, int face) const;

  const Medium &medium;
  const double shift;
  std::array<double, 6> albedos = {};
  std::vector<double> coefficients; ///< D on own cells and ghosts.
};
} // namespace ranksweep::internal
