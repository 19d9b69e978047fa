#pragma once

#include <ranksweep/internal/discretization/sketch_column.h>
#include <ranksweep/internal/sweep/eigenbasis.h>

#include <cstddef>

// The dense code of the sweep. It works on flat arrays, with a direction in each SIMD lane.
//
// Inside it, every direction runs forward: backward ones are mirrored by flipping the signs of odd
// polynomials. Coefficients are those of the unit cube, so they are a field's divided by √|cell|.
//
//   eigenbasis.h              the mathematics of a cell without a matrix
//   modes_inl.h               its transforms, and the solve of a cell with a constant σ
//   cell_matrices_inl.h       the solves that do need a matrix
//   mode_sweep_inl.h          the loop over cells whose directions stay in modes
//   coefficient_sweep_inl.h   the loop over all other cells
//   traces_inl.h              the inflow of a cell, for either loop and across hanging faces
//   round_kernel.h            the loop for a cylinder or a sphere
//   ring_matrices_inl.h       the solves of its cells
namespace ranksweep::internal
{
struct KernelCell {
  std::array<int, 3> slots; ///< For each axis, where the trace of the cell's line is kept.
  int shared;               ///< The class of equal cells that share an inverse, or -1.
  std::array<double, 3> inverse_width;
  double root_volume;
  double total;        ///< σ_t, if it is constant.
  const double *block; ///< Σ_t, if it is not.
};

/// How a cell's system is solved. Which is quickest was measured, with AVX2, for each number s of
/// coefficients.
enum class CellSolver {
  inverse,    ///< By the one that its class shares.
  modes,      ///< Where it is diagonal: see eigenbasis.h.
  elimination ///< Or, in a large cell with a smooth σ, by a series of solves in modes.
};

/// With fewer coefficients, elimination is the shorter way.
constexpr int least_for_modes = 4;

/// Whether cells with a constant σ are worth a class.
constexpr bool inverse_may_beat_modes(const int s)
{
  return s <= 9;
}

/// For a sweep that needs each direction's coefficients.
constexpr CellSolver solver_of(const KernelCell &cell, const int s)
{
  if (cell.shared >= 0)
    return CellSolver::inverse;
  return cell.block || s < least_for_modes ? CellSolver::elimination : CellSolver::modes;
}

/// A sweep that only sums ψ need not leave the modes.
constexpr bool stays_in_modes(const KernelCell &cell, const int s, const bool modes_beat_inverses)
{
  return solver_of(cell, s) == CellSolver::modes || (modes_beat_inverses && !cell.block);
}

/// A line of cells that feeds a hanging face. A finer one comes with the others of that face.
struct KernelJoin {
  int slot;
  bool is_finer;
  int interface;   ///< Its place in Space::interfaces.
  bool has_images; ///< Whether mirroring an axis takes it to another subface.
};

enum class Sketched { nothing, values, derivatives };

/// Some cells, and `width` directions of one octant. In every array the lane is the last index.
struct KernelTask {
  int dim;
  int octant;
  const ReferenceLine *line;
  const Eigenbasis *basis;
  const double *signs; ///< ±1 for each coefficient of a cell.

  /// If not zero, the lanes are floats, and hold ψ times this. Then twice as many fit in a pack,
  /// and there are neither `lanes` nor sketches. The arrays of type void have the type of the
  /// lanes.
  double single_scale;

  int width;           ///< A multiple of the lanes in a pack.
  const void *cosines; ///< [axis][lane]
  const void *weights; ///< [lane]

  const KernelCell *cells;
  bool modes_beat_inverses; ///< See CellTable.
  const int *order;         ///< The cells to visit, downwind.
  int n_cells;
  int n_cells_after; ///< That follow in the order, and may be prefetched.

  /// [cell][face]: where its joins begin, or -1. Null if no face hangs.
  const int *first_joins;
  const KernelJoin *joins;

  /// [interface][coefficient upwind][coefficient here]: takes a trace across a
  /// hanging face. A coarse one is restricted to the subface; fine ones are projected, and add up.
  const double *transfers;

  void *traces; ///< [slot][face coefficient][lane]: what comes in, replaced by what leaves.
  int n_slots;
  const double *source; ///< A field that is common to the directions, or null.
  double *scalar_flux;  ///< A field that receives the weighted sum of the solutions, or null.

  /// [visited cell][coefficient][lane], or null. It may add a source for each direction, and is
  /// replaced by the solutions.
  double *lanes;
  bool lanes_hold_source;

  Sketched sketched;
  const SketchColumn *sketch_columns;
  int n_sketch_rows;
  double *sketch; ///< [pack][row][axis, for derivatives][lane]. Derivatives include the inflow.

  void *inverses;    ///< Room for a matrix for each class and lane.
  char *has_inverse; ///< For each class, whether that is filled in.
  void *work;        ///< Room for a matrix for each lane of a pack.
  void *gains;       ///< Room for a number for each lane, and each coefficient and axis.
  /// Points to the cell that the gains are filled in for, or to null.
  const KernelCell **cell_of_gains;
  char *holds_modes; ///< Room for a flag for each slot. All are zero before and after.
};

/// Single precision is compiled for cells with up to this many modes an axis.
constexpr int max_single_modes = 3;

/// The doubles in a pack of the instruction set that was chosen for this processor.
int n_lanes();

/// The name of that instruction set.
const char *instruction_set();

void sweep_cells(const KernelTask &task);
} // namespace ranksweep::internal
