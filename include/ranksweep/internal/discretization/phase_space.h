#pragma once

#include <ranksweep/discretization/directions.h>
#include <ranksweep/internal/discretization/harmonics.h>
#include <ranksweep/internal/discretization/levels.h>
#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// Where ψ lives: the space, a set of directions, and the surfaces that map those onto each other.
/// It knows nothing of the medium, so one serves all groups and time steps.
class PhaseSpace
{
public:
  /// The space must outlive this. `order` is that of the moments.
  PhaseSpace(const Space &space, const Discretization &rule, int order = 0);

  /// For *single* directions, each of which stands for itself alone, and with other surfaces. The
  /// given values take the place of the harmonics, whose means are then not taken out.
  PhaseSpace(const Space &space, const Domain &domain, std::vector<Direction> directions, int order,
             Matrix harmonics);

  int n_moments() const { return length(orders); }

  /// The length of all moments of a flux, which stand one field after another.
  Index n_moment_dofs() const { return n_moments() * space.n_dofs(); }

  int n_octants() const { return 1 << dim; }
  int n_directions() const { return length(directions); }
  int directions_per_octant() const { return n_directions() / n_octants(); }
  int octant(const int direction) const { return direction / directions_per_octant(); }

  std::vector<int> directions_of(const std::vector<int> &octants) const
  {
    std::vector<int> result;
    for (const int octant : octants)
      append(result, sequence(octant * directions_per_octant(), directions_per_octant()));
    return result;
  }

  /// The weights of all directions.
  Vector weights() const
  {
    Vector result(n_directions());
    for (int j = 0; j < n_directions(); ++j)
      result[j] = directions[j].weight;
    return result;
  }

  /// |Ω_d| of a direction.
  double cosine(const int direction, const int axis) const
  {
    return std::abs(directions[direction].omega[axis]);
  }

  /// The weights of the currents forward and backward along an axis, a column each.
  Matrix half_current_weights(const int axis) const
  {
    Matrix result = Matrix::Zero(n_directions(), 2);
    for (int j = 0; j < n_directions(); ++j)
      result(j, is_backward(octant(j), axis) ? 1 : 0) = directions[j].weight * cosine(j, axis);
    return result;
  }

  /// The octant of the directions that run against those of another, in the same order.
  int opposite(const int octant) const { return octant ^ (n_octants() - 1); }

  /// The sign that each harmonic gets in the opposite direction.
  Vector parities() const
  {
    return Vector::NullaryExpr(n_moments(),
                               [&](const Index m) { return orders[m] % 2 == 0 ? 1. : -1.; });
  }

  /// What a unit isotropic flux carries one way across a unit area.
  double unit_current(const int axis) const { return half_current_weights(axis).col(0).sum(); }

  /// The share of a direction that a face sends back into the box.
  double reflectance(const int direction, const int face) const
  {
    return reflectances[face][direction % directions_per_octant()];
  }

  /// What a unit ψ of a direction loses through a unit area of a face.
  double leak_weight(const int direction, const int face) const
  {
    return directions[direction].weight * cosine(direction, face / 2) *
           (1. - reflectance(direction, face));
  }

  /// Whether no particle can leave the box.
  bool is_closed() const
  {
    return !domain.any_face([&](const int face) {
      return !domain.surfaces[face].is_closed() &&
             (face > 0 || domain.girth(grid.edges(0).front()) > 0.);
    });
  }

  const int dim;
  const Communicator communicator;
  const Grid &grid;
  const Space &space;
  const std::vector<Direction> directions;
  const Domain domain;
  const Levels levels;
  const int order;
  const std::vector<int> orders; ///< Of each moment.
  /// A row a moment and a column a direction. Where the weights do not integrate one to zero, its
  /// mean is taken out, so that scattering conserves particles with any directions.
  const Matrix harmonics;

private:
  PhaseSpace(const Space &space, const std::vector<Direction> &directions, int order);

  std::array<Vector, 6> reflectances; ///< For each face, those of the first octant.
};
} // namespace ranksweep::internal
