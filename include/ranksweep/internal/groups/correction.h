#pragma once

#include <ranksweep/internal/groups/accelerator.h>
#include <ranksweep/internal/groups/angular_multigrid.h>
#include <ranksweep/internal/groups/group_diffusion.h>

#include <deque>

namespace ranksweep::internal
{
/// Diffusion synthetic acceleration for a block of groups: the paper's (2.8).
///
/// A pass takes its scattering from the old iterate, and so *loses* the particles that its change
/// would have scattered, sent to faster groups, produced, or reflected at lagging faces. Those
/// are the source of the error, and the correction is the flux that diffusion gives them. Wherever
/// a boundary is asked for, it is one with the iterate's directions. Everything is collective.
class Correction
{
public:
  /// The references must outlive this.
  Correction(const Coupling &coupling, std::deque<Group> &groups, const Strategy &strategy,
             const Preconditioner &preconditioner);

  /// A change plus its correction, by a user's preconditioner if there is one. Diffusion gets
  /// `n_cycles` fixed cycles, which are linear, or if there are none, is solved to the accuracy.
  Vector apply(Vector change, const Boundary &boundary, const Production &production, int n_cycles,
               const Accuracy &accuracy);

  /// The same by diffusion alone, and roughly.
  Vector apply_diffusion(Vector change, const Boundary &boundary, const Production &production);

  Vector lost_particles(const Vector &change, const Boundary &boundary,
                        const Production &production) const;

  /// The fluxes of those, so accurately that about `negligible` particles stay lost. Nothing if no
  /// more than that are lost.
  std::optional<Vector> spread(const Vector &lost, double negligible, const Vector &sizes);

  /// Adds the scalar fluxes of a diffusion solve to an iterate, with their lagged traces.
  void add_diffused(const Vector &fluxes, const Boundary &boundary, Vector &x);

  /// Estimates from an iterate, unless that is done, how often a particle enters a group. By that
  /// factor the block amplifies the error of one.
  void count_visits(const Vector &x, bool is_eigenvalue);
  double n_visits() const;

  /// That of a group's Accelerator, so amplified.
  double single_precision_error(const int i)
  {
    return n_visits() * accelerators[i].single_precision_error();
  }

  /// The least of the groups' known gaps.
  double known_gap();

  /// Gives back the room of what it can make anew.
  void release();

  Accelerator &of_group(const int i) { return accelerators[i]; }

  /// Null unless the groups are coupled and accelerated.
  GroupDiffusion *group_diffusion() { return coupled.get(); }

private:
  Vector descend(const Vector &change, const Boundary &boundary, Vector &lost);
  Vector diffuse(const Vector &source, bool is_eigenvalue, int n_cycles, const Accuracy &accuracy);

  const Coupling &coupling;
  std::deque<Group> &groups;
  const bool is_active;
  std::deque<Accelerator> accelerators;
  std::deque<AngularMultigrid> multigrids; ///< Empty unless some group has levels.
  std::unique_ptr<GroupDiffusion> coupled;
  std::optional<double> counted_visits;
};
} // namespace ranksweep::internal
