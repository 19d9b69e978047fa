#pragma once

#include <ranksweep/internal/rays/ray_mesh.h>

namespace ranksweep::internal
{
/// A part of a chord that lies in one zone, and on which σ_t counts as constant.
struct Stretch : Chord {
  double depth() const { return sigma * (to - from); }
  Position middle() const { return at((from + to) / 2.); }

  double sigma;
  int zone;
};

/// Follows rays through the medium of one group. Where σ_t varies within a cell, it takes that from
/// the problem's own outlines and expressions: a projection could be negative in a void.
class RayTracer
{
public:
  /// Collective. The mesh must outlive this.
  RayTracer(const RayMesh &mesh, int group);

  /// As RayMesh::walk(), with `visit(Stretch)`.
  template <typename Visit>
  std::pair<int, Chord> trace(const Position &x, const Position &omega, const Visit &visit) const
  {
    return mesh.walk(x, omega, [&](const Chord &chord) {
      const Leaf &leaf = leaves[chord.leaf];
      return leaf.n_looks == 0 ? visit(Stretch{chord, leaf.sigma, leaf.zone})
                               : visit_parts(chord, std::cref(visit));
    });
  }

  /// The optical depth of the first `distance` of a ray.
  double depth(const Position &x, const Position &omega, double distance) const;

  /// Whether the stretches in an own cell may have other cross sections than its mean.
  bool varies(int cell) const;

  /// Calls `work(i)` for each i below `count`, on all threads unless the problem has a C++ function
  /// that rays evaluate, as that need not be safe.
  void share_out(int count, const std::function<void(int)> &work) const;

  const RayMesh &mesh;
  const DiscreteProblem &problem;
  const int group;

private:
  struct Leaf {
    double sigma;
    int zone;    ///< Negative if an outline cuts it.
    int n_looks; ///< The parts in which a chord is searched for changes; zero if there are none.
  };

  int count_looks(int cell) const;
  double sigma_at(int zone, const Position &x) const;
  bool visit_parts(const Chord &chord, const std::function<bool(const Stretch &)> &visit) const;

  const bool scales_peak;
  std::vector<Leaf> leaves;
};

/// The Legendre moment l of what a zone scatters at a point from one group to another.
double scattering_at(const Zone &zone, const Position &x, int from, int to, int l);
} // namespace ranksweep::internal
