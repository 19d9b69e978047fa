#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

/// Discrete ordinates transport with low-rank source iteration.
namespace ranksweep
{
/// The mesh along one axis: each interval between two planes is cut into equal cells.
struct Axis {
  std::vector<double> planes = {-1., 1.}; ///< Increasing coordinates.
  std::vector<int> cells = {32};          ///< One count an interval.
};

/// What the coordinates of the mesh mean. Volumes and areas are the true ones.
enum class Geometry {
  cartesian,   ///< A slab, X-Y geometry, or a box.
  cylindrical, ///< x is the radius, and in 2D y is the axis. In 1D all is per unit height.
  spherical    ///< x is the radius. 1D only.
};

/// What a problem asks for.
enum class ProblemKind {
  fixed_source, ///< The flux that the sources give, steady or in time.
  eigenvalue,   ///< The factor k by which fission must be divided to sustain a flux, and that flux.
  thermal       ///< Radiation and the temperature of the matter that it heats, in time.
};

/// How the outlines of regions, and jumps inside coefficients, meet the mesh.
enum class RegionOutlines {
  cell_centres, ///< A cell belongs whole to the region at its centre.
  resolved      ///< Each region is integrated over the part of a cell that it covers.
};

/// How an opacity that depends on the photon energy is averaged over a group.
enum class OpacityMean {
  planck, ///< The mean of σ, weighted by Planck's spectrum B. It keeps the emission of thin matter.
  rosseland ///< The mean of 1/σ, weighted by dB/dT. It keeps the conduction of thick matter.
};

/// The quadrature in the cosine of the polar angle.
enum class PolarRule {
  gauss,       ///< One Gauss rule from -1 to 1.
  double_gauss ///< A Gauss rule on each half range. It needs 4 or more polar angles.
};

/// Where the directions lie.
enum class AngularRule {
  product,         ///< Gauss cosines times equal azimuths. It integrates the highest order.
  quadruple_range, ///< As many, by Gauss rules on each octant.
  adaptive,        ///< Starts from as many, and refines where the results need it. Steady only.
  file             ///< Discretization::directions.
};

/// One discrete ordinate.
struct Direction {
  std::array<double, 3> omega; ///< A unit vector. Only its first `dim` components stream.
  double weight;               ///< The weights of a set sum to 1.
};

/// The polynomial space and the directions.
struct Discretization {
  int degree = 1;                     ///< Of the discontinuous elements, from 1 to 4.
  int n_azimuthal_angles = 16;        ///< A multiple of 4. Unused in a slab or a sphere.
  int n_polar_angles = 8;             ///< An even number.
  bool fold_mirror_directions = true; ///< In X-Y, solve directions that differ only in ±z once.
  RegionOutlines region_outlines = RegionOutlines::cell_centres; ///< Whether outlines cut cells.
  PolarRule polar_rule = PolarRule::gauss;                       ///< Where the polar angles lie.
  /// The highest Legendre order of the scattering. Empty is what the directions can integrate, with
  /// delta-M scaling of the rest.
  std::optional<int> scattering_order = std::nullopt;
  AngularRule angular_rule = AngularRule::product; ///< `polar_rule` is for the product alone.
  /// For the adaptive rule: the relative error that the directions may cause in each result.
  double angular_tolerance = 1e-2;
  std::vector<Direction> directions = {}; ///< For AngularRule::file: the first octant.
  bool first_collision = true; ///< Trace the uncollided flux of point sources, where possible.
};

/// An implicit formula for the time derivative.
enum class TimeScheme {
  backward_euler, ///< First order.
  bdf2            ///< Second order. Its first step is a backward Euler step.
};

/// How the sizes of the time steps are chosen.
enum class StepControl {
  fixed,   ///< All are `end_time / n_steps`, or a little shorter to meet an output time.
  adaptive ///< That is the first try. The others follow the error, and a step that fails is made
           ///< again.
};

/// Time steps from t = 0.
struct TimeStepping {
  double end_time = 0.;                     ///< Zero is the steady problem.
  int n_steps = 100;                        ///< Steps up to the end time.
  TimeScheme scheme = TimeScheme::bdf2;     ///< The formula of a step.
  double speed = 1.;                        ///< Of the particles.
  StepControl control = StepControl::fixed; ///< Whether the steps adapt.
  double step_tolerance = 1e-4;             ///< The relative error that one adaptive step may add.
  std::vector<double> output_times = {};    ///< Increasing times at which steps end.
};

/// How one pass over the directions is made.
enum class Method {
  automatic,         ///< Whichever of the others pays.
  full_rank,         ///< Sweeps every direction.
  low_rank,          ///< The algorithm of Guo and Peng.
  sketched_low_rank, ///< Samples directions, and fits the others in a random sketch.
  local_low_rank     ///< Sweeps every direction, and stores ψ as factors on patches of cells.
};

/// The outer iteration on the scattering source.
enum class Iteration {
  gmres,           ///< Robust at voids and strong jumps.
  source_iteration ///< The fixed-point iteration of the paper.
};

/// The diffusion problem that accelerates the outer iteration.
enum class Acceleration {
  interior_penalty, ///< Solved by multigrid; scales to any size.
  fully_consistent, ///< Solved by a sparse factorisation; takes the fewest iterations.
  none              ///< No acceleration.
};

/// What the tolerance bounds.
enum class StoppingRule {
  relative_error,  ///< The estimated relative L² error of the scalar flux.
  absolute_change, ///< The largest change of a coefficient in one pass. Source iteration only.
  pointwise_error  ///< The error of the scalar flux in each cell, relative to its size there.
};

/// Whether the solver takes a shortcut, which changes its work but not what the tolerance bounds.
enum class Shortcut {
  automatic, ///< Where it pays, with the automatic method and with local low rank.
  on,        ///< Wherever it can, with any method.
  off        ///< Never.
};

/// Which directions the paper's method examines in an inner step.
enum class Sampling {
  random_greedy, ///< A few drawn at random.
  greedy,        ///< All that are not sampled yet.
  deim           ///< The interpolation points of the angular basis.
};

/// How the paper's method adds a snapshot to its basis.
enum class BasisUpdate {
  mgs2_a, ///< Two projections, and more while the orthogonality test fails.
  mgs_qr, ///< One projection, and a full QR factorisation if the test fails.
  qr      ///< A full QR factorisation every time.
};

/// Settings of the low-rank methods. A tolerance left empty follows from the outer tolerance.
struct LowRankSettings {
  int n_samples_per_step = 1;                     ///< The paper's p.
  int n_candidates = 8;                           ///< The paper's q.
  Sampling sampling = Sampling::random_greedy;    ///< Where the candidates come from.
  BasisUpdate basis_update = BasisUpdate::mgs2_a; ///< How the basis grows.
  std::optional<double> residual_tolerance;       ///< Absolute, on the residual of a direction.
  std::optional<double> flux_tolerance;           ///< Absolute, on the change of the scalar flux.
  std::optional<double> truncation_tolerance;     ///< Relative, on the discarded singular values.
  double orthogonality_tolerance = 1e-10;         ///< On a new column against the first.
  int max_projections = 6;                        ///< Allowed beyond the two that are always made.
  std::uint64_t seed = 0;                         ///< The same seed gives the same run.
};

/// How to solve a problem. The defaults bound the relative error by about `tolerance`.
struct SolverSettings {
  Method method = Method::automatic;                          ///< The pass over the directions.
  Iteration iteration = Iteration::gmres;                     ///< The outer iteration.
  Acceleration acceleration = Acceleration::interior_penalty; ///< Its preconditioner.
  StoppingRule stopping_rule = StoppingRule::relative_error;  ///< What `tolerance` bounds.
  double tolerance = 1e-6;                                    ///< See `stopping_rule`.
  int max_iterations = 200;                                   ///< Passes allowed in one solve.
  LowRankSettings low_rank = {};                              ///< For the low-rank methods.
  Shortcut coarse_directions = Shortcut::automatic;           ///< Corrections with few directions.
  Shortcut single_precision = Shortcut::automatic; ///< Sweeps of small changes in floats.
};
} // namespace ranksweep
