#pragma once

#include <ranksweep/discretization/directions.h>
#include <ranksweep/internal/discretization/cross_section.h>
#include <ranksweep/internal/discretization/space.h>

namespace ranksweep::internal
{
/// What drives the problem at one time.
struct Sources {
  Vector volume;
  std::array<Vector, 6> inflow; ///< A trace for each face of the box; zero on vacuum and mirrors.
};

/// A model on its grid, space and directions. Construction is collective, and makes the checks
/// that need the values of the coefficients.
class DiscreteProblem
{
public:
  DiscreteProblem(Model model, const Communicator &communicator);
  DiscreteProblem(const DiscreteProblem &) = delete;
  DiscreteProblem &operator=(const DiscreteProblem &) = delete;

  int n_octants() const { return 1 << dim; }
  int n_directions() const { return length(directions); }
  int directions_per_octant() const { return n_directions() / n_octants(); }
  int octant(const int direction) const { return direction / directions_per_octant(); }
  std::vector<int> directions_of(const std::vector<int> &octants) const;

  /// The weights of all directions.
  Vector weights() const;

  /// |Ω_d| of a direction.
  double cosine(const int direction, const int axis) const
  {
    return std::abs(directions[direction].omega[axis]);
  }

  /// Whether the problem is steady, and no particle is ever absorbed or leaves. Collective.
  bool is_lossless() const;

  Sources sources(double time) const;
  bool sources_depend_on_time() const;
  Vector initial_flux() const;

  /// Evaluates the sources at each time step after `first_step`, to find a bad value early.
  void check_later_sources(int first_step) const;

  /// What is allowed but may be a mistake.
  std::vector<std::string> warnings() const;

  const Model model;
  const int dim;
  const Communicator communicator;
  const Grid grid;
  const Space space;
  const std::vector<Direction> directions;
  const std::vector<int> zone_of_cell;
  const CrossSection scattering, absorption;

private:
  void check_solvable() const;
};

/// Whether the directions of an octant run backward along an axis.
constexpr bool is_backward(const int octant, const int axis)
{
  return (octant >> axis & 1) != 0;
}

/// The face of a cell, or of the box, through which the directions of an octant come in.
constexpr int entry_face(const int octant, const int axis)
{
  return 2 * axis + (octant >> axis & 1);
}

constexpr int exit_face(const int octant, const int axis)
{
  return entry_face(octant, axis) ^ 1;
}
} // namespace ranksweep::internal
