#include <ranksweep/internal/discretization/refinement.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/table.h>

#include <deal.II/base/exceptions.h>

#include <random>
#include <utility>

namespace ranksweep::internal
{
namespace
{
/// The level that a model asks for at a point. A varying expression may fall below zero.
int wanted_level(const Model &model, const Position &x)
{
  const TableWatch watch;
  const double value = model.levels(x);
  if (!(value < max_level(model.dim) + 0.5) || std::isinf(value) ||
      (value < 0. && !model.levels.function))
    throw InputError(model.levels.entry,
                     text("the value ", value, " at ", describe(x, model.dim),
                          value < 0. && std::isfinite(value) ? " is negative" : " is out of range",
                          ". Give a finite number of halvings, from 0 to ", max_level(model.dim),
                          "."));
  return static_cast<int>(std::lround(std::max(value, 0.)));
}

/// An own cell, or a part of it that `depth` more halvings would make.
struct Descendant {
  int cell;
  int depth = 0;
  Position corner = {}; ///< The lower one, in the cell's unit cube.
};

Position position_in(const Grid &grid, const Descendant &part, const Position &unit)
{
  const double size = std::ldexp(1., -part.depth);
  return grid.position(part.cell, {part.corner[0] + size * unit[0], part.corner[1] + size * unit[1],
                                   part.corner[2] + size * unit[2]});
}

/// Whether something holds anywhere on a lattice within a cell, or else at its centre. The lattice
/// avoids the faces, so that a condition whose outline is a face does not reach across it.
template <typename Holds>
bool holds_somewhere(const Grid &grid, const Descendant &part, const bool varies,
                     const Holds &holds)
{
  constexpr std::array<double, 5> lattice = {0.5, 0.02, 0.26, 0.74, 0.98};
  const int n = varies ? length(lattice) : 1;
  for (int q = 0; q < power(n, grid.dim); ++q)
    if (holds(position_in(grid, part, {lattice[q % n], lattice[q / n % n], lattice[q / n / n]})))
      return true;
  return false;
}

/// An outline on a face does not count. That of a C++ function is only sampled.
bool is_cut(const Model &model, const Grid &grid, const Descendant &part)
{
  constexpr double inset = 1e-6;
  const auto corner = [&](const double u) { return position_in(grid, part, {u, u, u}); };
  const Position lower = corner(inset), upper = corner(1. - inset), centre = corner(0.5);
  const Box box{{lower[0], lower[1], lower[2]}, {upper[0], upper[1], upper[2]}};
  return std::any_of(model.zones.begin() + 1, model.zones.end(), [&](const Zone &zone) {
    const Field &where = zone.where;
    if (where.enclose)
      return where.enclose(box).may_change_truth();
    if (const auto outlines = where.outlines ? where.outlines(box, Role::condition) : std::nullopt)
      return std::any_of(outlines->begin(), outlines->end(),
                         [&](const Outline &outline) { return outline.bounds(box).may_cross(); });
    return holds_somewhere(grid, part, where.function != nullptr, [&](const Position &x) {
      return (where(x) != 0.) != (where(centre) != 0.);
    });
  });
}

bool wants_halving(const Model &model, const Grid &grid, const Descendant &part)
{
  const int level = grid.place(part.cell).level + part.depth;
  return holds_somewhere(grid, part, model.levels.function != nullptr,
                         [&](const Position &x) { return wanted_level(model, x) > level; }) ||
         (level < model.outline_levels && is_cut(model, grid, part));
}

/// About how many cells the marked own ones add, once they are halved as often as the model wants.
/// It follows a sample of them down the levels, and so needs no mesh.
double n_cells_to_come(const Model &model, const Grid &grid, const std::vector<bool> &marks)
{
  // The sample gives the growth over all levels to about a tenth. It is followed no further once
  // too little of it is left to stand for the rest.
  constexpr int n_followed = 2048, least_left = 32;
  std::vector<Descendant> halved;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    if (marks[cell])
      halved.push_back({cell});

  std::mt19937_64 random(0);
  const int n_children = 1 << grid.dim;
  double count = 0., weight = 1.;
  while (length(halved) >= (weight > 1. ? least_left : 1)) {
    count += weight * length(halved) * (n_children - 1);
    const std::vector<Descendant> parents = std::exchange(halved, {});
    const std::size_t n_parents = parents.size(),
                      n_drawn = std::min<std::size_t>(n_parents, n_followed);
    weight *= static_cast<double>(n_parents) / n_drawn;
    for (std::size_t i = 0; i < n_drawn; ++i) {
      // One from each stretch of the list, so that no lucky cell can crowd the others out.
      const Descendant &parent = parents[(i * n_parents + random() % n_parents) / n_drawn];
      for (int c = 0; c < n_children; ++c) {
        Descendant child{parent.cell, parent.depth + 1, parent.corner};
        for (int d = 0; d < grid.dim; ++d)
          child.corner[d] += std::ldexp(c >> d & 1, -child.depth);
        if (wants_halving(model, grid, child))
          halved.push_back(child);
      }
    }
  }
  return count;
}

/// A cell's values and normal derivatives on one face, in the face's orthonormal basis.
void take_face_values(const Space &space, const int cell, const int face,
                      const double *coefficients, Eigen::Matrix2Xd &result)
{
  const double width = space.grid.width(cell, face / 2);
  const ReferenceLine &line = space.line_of(cell, face / 2);
  result.setZero(2, space.dofs_per_face);
  for (int t = 0; t < space.dofs_per_face; ++t)
    for (int i = 0; i < space.line.n; ++i) {
      const double value = coefficients[cell_dof(space.line.n, face / 2, t, i)];
      result(0, t) += line.end[face % 2][i] * value;
      result(1, t) += line.slope[face % 2][i] * value / width;
    }
  result *= std::sqrt(line.areas[face % 2] / width);
}
} // namespace

std::unique_ptr<Mesh> make_mesh(const Model &model, const Communicator &communicator,
                                const double max_cells)
{
  std::unique_ptr<Mesh> mesh = make_base_mesh(model, communicator);
  const std::string entry =
    model.levels.is_zero() ? "Mesh/Refinement/Outline levels" : model.levels.entry;
  if (model.outline_levels > max_level(model.dim))
    throw InputError(
      "Mesh/Refinement/Outline levels",
      text(model.outline_levels, " is out of range. Give at most ", max_level(model.dim), "."));
  while (model.has_levels()) {
    const Grid grid(model, *mesh, communicator);
    std::vector<bool> marks(grid.n_cells());
    double n_foreseen = grid.n_cells();
    communicator.together([&] {
      for (int cell = 0; cell < grid.n_cells(); ++cell)
        if ((marks[cell] = wants_halving(model, grid, {cell})) && !grid.can_refine(cell))
          throw InputError(entry, text("the cells at ", describe(grid.center(cell), grid.dim),
                                       " would be lost to round-off. Give fewer levels there."));
      n_foreseen += n_cells_to_come(model, grid, marks);
    });
    const double n_cells = n_cells_after(grid, marks);
    if (n_cells == static_cast<double>(grid.n_global_cells()))
      break;
    constexpr double sure_share = 0.8; // Of a number that comes from a sample.
    if (const double least =
          std::max(n_cells, std::floor(sure_share * communicator.sum(n_foreseen)));
        least > max_cells)
      throw InputError(entry, text("the refined mesh has at least ", least,
                                   " cells, but the memory holds only ", std::floor(max_cells),
                                   ". Refine less, or use more nodes."));
    mesh->refine(marks, nullptr);
  }
  return mesh;
}

double estimate_n_cells(const Model &model)
{
  // A level counts only if so many of the samples reach it that their share is known to a third.
  constexpr int n_samples = 2000, min_hits = 10;
  if (model.levels.is_zero())
    return model.n_cells();

  std::mt19937_64 random(0);
  std::vector<int> n_reaching(max_level(model.dim) + 1);
  for (int sample = 0; sample < n_samples; ++sample)
    for (int level = wanted_level(model, model.random_cell(random).center); level > 0; --level)
      ++n_reaching[level];

  double per_base_cell = 1.;
  for (int level = 1; level < length(n_reaching) && n_reaching[level] >= min_hits; ++level)
    per_base_cell +=
      std::ldexp((1 << model.dim) - 1., model.dim * (level - 1)) * n_reaching[level] / n_samples;
  return per_base_cell * model.n_cells();
}

Vector jump_indicators(const Space &space, const Vector &field)
{
  AssertDimension(field.size(), space.n_dofs());
  const Grid &grid = space.grid;
  const GhostedField values(space, field.data());
  Vector indicators = Vector::Zero(grid.n_cells());
  Eigen::Matrix2Xd here, there, jump;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    for (int face = 0; face < 2 * grid.dim; ++face) {
      const double h = grid.width(cell, face / 2);
      const double slope_factor = h / (space.line.n * (space.line.n + 1.));
      take_face_values(space, cell, face, values.on(cell), here);
      grid.wrapped.for_each_neighbor(cell, face, [&](const Neighbor &other) {
        // The jump is taken in the basis of the smaller face, which holds both sides exactly.
        take_face_values(space, other.cell, face ^ 1, values.on(other.cell), there);
        const Matrix &overlap = space.interface(cell, face, other).overlap;
        if (other.size == Neighbor::finer)
          jump = here.lazyProduct(overlap) - there;
        else
          jump = here - there.lazyProduct(overlap.transpose());
        // The cell in which φ changes more takes more of the blame, as at the edge of an absorber.
        const auto change = [&](const int c, const int side, const Eigen::Matrix2Xd &trace) {
          return std::pow(grid.width(c, face / 2), 2) * trace.row(1).squaredNorm() /
                 grid.face_area(c, side);
        };
        const double own = change(cell, face, here),
                     both = own + change(other.cell, face ^ 1, there);
        indicators[cell] +=
          (both > 0. ? 2. * own / both : 1.) * h *
          (jump.row(0).squaredNorm() + (slope_factor * jump.row(1)).squaredNorm());
      });
    }
  return indicators;
}

std::vector<bool> mark_largest(const Grid &grid, const Vector &indicators)
{
  // The share of the sum that the marked cells hold. Less gives leaner meshes, in more cycles.
  constexpr double marked_share = 0.9;
  // Cells are ranked in bins, so that the error of the iteration does not break ties.
  constexpr int bins_per_octave = 4, n_bins = 64 * bins_per_octave;

  const auto refinable = [&](const int cell) {
    return grid.can_refine(cell) ? indicators[cell] : 0.;
  };
  double largest = 0.;
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    largest = std::max(largest, refinable(cell));
  largest = grid.communicator.max(largest);

  std::vector<int> bins(grid.n_cells(), n_bins);
  Vector sums = Vector::Zero(n_bins);
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    if (refinable(cell) > 0.) {
      const double octaves = std::log2(largest) - std::log2(indicators[cell]);
      bins[cell] = std::min<int>(n_bins - 1, std::lround(bins_per_octave * octaves));
      sums[bins[cell]] += indicators[cell];
    }
  grid.communicator.sum_each(sums);

  int n_marked_bins = 0;
  while (sums.head(n_marked_bins).sum() < marked_share * sums.sum())
    ++n_marked_bins;
  std::vector<bool> marks(grid.n_cells());
  for (int cell = 0; cell < grid.n_cells(); ++cell)
    marks[cell] = bins[cell] < n_marked_bins;
  return marks;
}

double n_cells_after(const Grid &grid, const std::vector<bool> &marks)
{
  const double n_marked = static_cast<double>(std::count(marks.begin(), marks.end(), true));
  return grid.communicator.sum(grid.n_cells() + n_marked * ((1 << grid.dim) - 1));
}
} // namespace ranksweep::internal
