#pragma once

#include <ranksweep/internal/media/discrete_problem.h>

namespace ranksweep::internal
{
/// The part of a ray that lies in one cell. After a mirror or a periodic face, the origin is the
/// image of the start.
struct Chord {
  /// The point at a distance from the start of the ray.
  Position at(const double distance) const
  {
    Position x = {};
    for (int d = 0; d < dim; ++d)
      x[d] = origin[d] + distance * omega[d];
    return x;
  }

  int dim;
  Position origin, omega;
  double from = 0., to = 0.;
  int leaf = 0;          ///< The cell, as a RayMesh numbers it.
  int n_reflections = 0; ///< Or passages through periodic faces.
  double share = 1.;     ///< What Fresnel faces have left of the ray.
};

/// The whole mesh as a tree of cells, on every rank, so that each can follow any ray by itself. Its
/// *leaves* are the cells of all ranks, in the order of the ranks.
class RayMesh
{
public:
  /// Collective. The problem must outlive this.
  explicit RayMesh(const DiscreteProblem &problem);

  /// The own cell that a leaf is, or a negative number.
  int own_cell(const int leaf) const
  {
    return problem.grid.is_owned(leaf - first_leaf) ? leaf - first_leaf : -1;
  }

  /// From `value(cell)` of the own cells, that of each leaf. Collective.
  std::vector<double> by_leaf(const std::function<double(int)> &value) const;

  /// Calls `visit(Chord)` for each cell on the way from x along omega, until that returns false.
  /// Mirrors, Fresnel faces and the axis of a cylinder turn the ray, and periodic ones move it.
  /// Returns the open or Lambertian face through which it leaves, or -1, and its last chord.
  template <typename Visit>
  std::pair<int, Chord> walk(const Position &x, const Position &omega, const Visit &visit) const;

  /// A ray that crosses no plane of the mesh has a longer chord than this.
  static constexpr double endless = 1e100;

  const DiscreteProblem &problem;

private:
  std::size_t base_node(const CellIndex &base) const
  {
    const Grid &grid = problem.grid;
    return base[0] +
           grid.n_base_cells(0) * (base[1] + std::size_t{1} * grid.n_base_cells(1) * base[2]);
  }

  /// Finds the leaf in which a chord begins, within a refined base cell, and shortens the chord.
  void descend(const CellIndex &base, const Position &inverse, Chord &chord) const;

  /// First the base cells. Each is a leaf, or minus the first of its 2^dim children.
  std::vector<int> nodes;
  int first_leaf = 0;
};

// A plane is behind the ray if its distance is not above the chord's start. As all decisions
// compare those distances, round-off cannot make them disagree.
template <typename Visit>
std::pair<int, Chord> RayMesh::walk(const Position &x, const Position &omega,
                                    const Visit &visit) const
{
  const int dim = problem.dim;
  Chord chord{dim, x, omega};
  CellIndex base = {};
  Position inverse = {}, next = {HUGE_VAL, HUGE_VAL, HUGE_VAL};
  const auto aim = [&](const int d) {
    next[d] =
      (problem.grid.edges(d)[base[d] + (inverse[d] > 0. ? 1 : 0)] - chord.origin[d]) * inverse[d];
  };
  for (int d = 0; d < dim; ++d) {
    constexpr double never = endless * endless; // Along an axis on which the ray does not move.
    const std::vector<double> &edges = problem.grid.edges(d);
    const double start = chord.origin[d] = std::clamp(x[d], edges.front(), edges.back());
    base[d] =
      static_cast<int>(std::upper_bound(edges.begin(), edges.end() - 1, start) - edges.begin()) - 1;
    inverse[d] = std::abs(omega[d]) > 1. / never ? 1. / omega[d]
                 : start < edges.back()          ? never
                                                 : -never;
    aim(d);
  }

  const auto find_leaf = [&] {
    if (chord.leaf = nodes[base_node(base)]; chord.leaf < 0)
      descend(base, inverse, chord);
  };
  do {
    chord.from = chord.to;
    for (int d = 0; d < dim; ++d)
      for (; next[d] <= chord.from; aim(d)) {
        const int is_forward = inverse[d] > 0. ? 1 : 0, face = 2 * d + is_forward;
        const Surface &surface = problem.model.surfaces[face];
        if (base[d] != is_forward * (problem.grid.n_base_cells(d) - 1)) {
          base[d] += 2 * is_forward - 1;
        } else if (surface.kind == Surface::periodic) {
          chord.origin[d] += (1 - 2 * is_forward) * problem.grid.extent(d);
          base[d] = problem.grid.n_base_cells(d) - 1 - base[d];
          ++chord.n_reflections;
        } else if (surface.is_specular() || problem.model.is_axis(face)) {
          if (surface.kind == Surface::fresnel)
            chord.share *= surface.reflectance(std::abs(chord.omega[d]));
          chord.origin[d] = 2. * problem.grid.edges(d)[base[d] + is_forward] - chord.origin[d];
          chord.omega[d] = -chord.omega[d];
          inverse[d] = -inverse[d];
          ++chord.n_reflections;
        } else {
          find_leaf(); // The ray may have begun on this face, or have just turned at another.
          return {face, chord};
        }
      }
    chord.to = std::min({next[0], next[1], next[2]});
    find_leaf();
  } while (visit(chord));
  return {-1, chord};
}
} // namespace ranksweep::internal
