#pragma once

#include <ranksweep/internal/discretization/phase_space.h>
#include <ranksweep/internal/media/material_exchange.h>
#include <ranksweep/internal/media/medium.h>
#include <ranksweep/internal/media/tally_weights.h>

namespace ranksweep::internal
{
/// A model on its mesh, space and directions. Construction is collective, and makes the checks
/// that need the values of the coefficients.
class DiscreteProblem
{
public:
  /// Without a mesh, it makes the model's own.
  DiscreteProblem(Model model, const Communicator &communicator,
                  std::shared_ptr<Mesh> mesh = nullptr);
  DiscreteProblem(const DiscreteProblem &) = delete;
  DiscreteProblem &operator=(const DiscreteProblem &) = delete;

  /// Point sources that are traced may be left out.
  GroupSources group_sources(double time, bool with_points = true) const;
  /// Their sum.
  Sources sources(const double time) const { return sum_over_groups(group_sources(time)); }
  bool sources_depend_on_time() const;
  /// Before its spectrum is applied.
  Vector initial_flux() const;

  /// Evaluates the sources at each time step after `first_step`, to find a bad value early.
  void check_later_sources(int first_step) const;

  /// What is allowed but may be a mistake.
  std::vector<std::string> warnings() const;

  const Model model;
  const int dim;
  const Communicator communicator;
  const std::shared_ptr<Mesh> mesh; ///< Refining it ends the use of this problem.
  const Grid grid;
  const Space space;
  const PhaseSpace phase_space;
  const ZoneMap zones;
  const Vector zone_volumes;
  const MaterialMap materials;
  const MaterialExchange exchange;
  const std::vector<Medium> media; ///< For each group.
  const Medium &medium;            ///< The first of them.
  const std::vector<TallyWeights> tallies;

private:
  void check_solvable() const;
};
} // namespace ranksweep::internal
