#include <ranksweep/internal/acceleration/vertex_multigrid.h>

#include <ranksweep/internal/acceleration/small_factorization.h>
#include <ranksweep/internal/base/long_vectors.h>

namespace ranksweep::internal
{
namespace
{
/// Two intervals are joined if they are together at most this many times as wide as the narrowest
/// of all axes. Jacobi's method smooths only across narrow cells, so wide ones must wait.
constexpr double max_joined_width = 3.;

/// A level must have at most this share of the vertices of the one before, or it is not worth it.
constexpr double max_kept_share = 0.6;

/// ML, which copes better with jumps, takes over at this share of the vertices, or at this number:
/// there its cost no longer counts.
constexpr double algebraic_share = 1. / 32., algebraic_size = 500.;

/// Jacobi steps divide by the sums of the rows' sizes, and converge for any factor below 2. This
/// one is near the best for the Laplacian in 2D and in 3D.
constexpr double jacobi_factor = 1.7;

/// For each axis, the planes that the next level keeps.
std::array<std::vector<int>, 3> kept_planes(const VertexLattice &lattice)
{
  double narrowest = std::numeric_limits<double>::infinity();
  for (const std::vector<double> &x : lattice.planes)
    for (int i = 0; i + 2 < length(x); ++i)
      narrowest = std::min(narrowest, (x[i + 2] - x[i]) / 2.);

  std::array<std::vector<int>, 3> kept;
  for (int d = 0; d < 3; ++d) {
    const std::vector<double> &x = lattice.planes[d];
    for (int i = 0; i < length(x); ++i) {
      kept[d].push_back(i);
      if (i + 2 < length(x) && x[i + 2] - x[i] <= max_joined_width * narrowest)
        ++i;
    }
  }
  return kept;
}

/// A weight without the round-off of the planes, so that the rows of a regular mesh are equal.
double rounded(const double weight)
{
  constexpr double unit = 0x1p-24;
  return std::round(weight / unit) * unit;
}

/// The next level: its vertices, their numbers, and the interpolation from them.
struct Coarsening {
  Coarsening(const VertexLattice &fine, const Communicator &communicator)
  {
    // For each fine plane, the coarse one at or below it, and the weight of the next.
    const std::array<std::vector<int>, 3> kept = kept_planes(fine);
    for (int d = 0; d < 3; ++d)
      for (int c = 0; c < length(kept[d]); ++c) {
        const std::vector<double> &x = fine.planes[d];
        const int i = kept[d][c];
        lattice.planes[d].push_back(x[i]);
        below[d].emplace_back(c, 0.);
        if (c + 1 < length(kept[d]) && kept[d][c + 1] == i + 2)
          below[d].emplace_back(c, rounded((x[i + 1] - x[i]) / (x[i + 2] - x[i])));
      }
    lattice.wraps = fine.wraps;
    numbering = {communicator, static_cast<std::int64_t>(lattice.n_vertices()), {}};
  }

  /// Calls `use(index, weight)` for the coarse vertices that a fine one is interpolated from.
  template <typename Use>
  void for_each_parent(const CellIndex &fine, const Use &use) const
  {
    const auto [x, wx] = below[0][fine[0]];
    const auto [y, wy] = below[1][fine[1]];
    const auto [z, wz] = below[2][fine[2]];
    for (int k = 0; k <= (wz > 0. ? 1 : 0); ++k)
      for (int j = 0; j <= (wy > 0. ? 1 : 0); ++j)
        for (int i = 0; i <= (wx > 0. ? 1 : 0); ++i)
          use(CellIndex{x + i, y + j, z + k},
              (i == 0 ? 1. - wx : wx) * (j == 0 ? 1. - wy : wy) * (k == 0 ? 1. - wz : wz));
  }

  /// Finds the coarse vertices that this rank holds, and returns the interpolation.
  SparseRows interpolation(const VertexLattice &fine)
  {
    std::vector<int> parents;
    for (const CellIndex &vertex : fine.indices)
      for_each_parent(vertex, [&](const CellIndex &index, double /*weight*/) {
        parents.push_back(lattice.hold(index));
      });
    numbering.numbers = lattice.numbers;
    SparseRows result(length(fine.indices), length(lattice.indices));
    auto parent = parents.begin();
    for (const CellIndex &vertex : fine.indices) {
      for_each_parent(vertex, [&](const CellIndex &, double w) { result.add(*parent++, w); });
      result.end_row();
    }
    return result;
  }

  VertexLattice lattice;
  Numbering numbering = {Communicator(), 0, {}};
  std::array<std::vector<std::pair<int, double>>, 3> below;
};
} // namespace

VertexMultigrid::VertexMultigrid(Numbering numbering, SparseRows matrix, VertexLattice lattice)
{
  const double bottom_size = std::max(algebraic_size, algebraic_share * lattice.n_vertices());
  while (lattice.n_vertices() > bottom_size) {
    Coarsening coarse(lattice, numbering.communicator);
    if (coarse.lattice.n_vertices() > max_kept_share * lattice.n_vertices())
      break;

    Level &level = levels.emplace_back();
    level.matrix = std::move(matrix);
    level.prolongation = coarse.interpolation(lattice);
    level.restriction = level.prolongation.transposed();
    level.shared = make_shared_entries(numbering);
    level.damping.setZero(level.matrix.n_rows());
    for (int row = 0; row < level.matrix.n_rows(); ++row)
      level.matrix.for_each_entry(row, [&](int, double a) { level.damping[row] += std::abs(a); });
    level.shared->sum(level.damping);
    level.damping = jacobi_factor * level.damping.cwiseInverse();
    level.residual.resize(level.matrix.n_rows());
    level.coarse_b.resize(level.restriction.n_rows());

    matrix = triple_product(level.restriction, level.matrix, level.prolongation);
    numbering = std::move(coarse.numbering);
    lattice = std::move(coarse.lattice);
  }
  bottom = make_small_factorization(numbering, matrix);
  if (!bottom)
    bottom = make_algebraic_multigrid(numbering, matrix);
}

void VertexMultigrid::cycle(const int depth, const Vector &b, Vector &x)
{
  if (depth == length(levels))
    return bottom->solve(b, x);

  Level &level = levels[depth];
  Vector &residual = level.residual;
  const auto find_residual = [&] {
    level.matrix.multiply(x.data(), residual.data(), b.data(), -1.);
  };

  x.resize(b.size());
  assign(x, level.damping.cwiseProduct(b));
  level.shared->sum(x);
  find_residual();
  level.restriction.multiply(residual.data(), level.coarse_b.data());
  cycle(depth + 1, level.coarse_b, level.coarse_x);
  level.prolongation.multiply(level.coarse_x.data(), x.data(), x.data());
  find_residual();
  level.shared->sum(residual);
  assign(x, x + level.damping.cwiseProduct(residual));
}
} // namespace ranksweep::internal
