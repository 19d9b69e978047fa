#pragma once

#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/passes/transport.h>
#include <ranksweep/internal/quadrature/piece_tree.h>
#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
// Cheap checks of whether a discretisation suits its problem. Each returns warnings that name the
// place and the entry to change. All are collective.

using Warnings = std::vector<std::string>;

/// The checks of the directions and the steps pass over a flux below this many times its noise.
constexpr double noise_factor = 100.;

/// Finds features of expressions that the quadrature of the cells misses or misjudges.
Warnings check_features(const DiscreteProblem &problem);

/// Finds opacities with an edge or a line in a group, which its mean misses at some temperature of
/// the range.
Warnings check_group_means(const DiscreteProblem &problem, const std::array<double, 2> &range);

/// Finds opacities that emit much beyond the outer edges of the groups, at a temperature. The outer
/// groups take that part of the spectrum, but their opacities are means between the edges.
Warnings check_outer_edges(const DiscreteProblem &problem, double temperature);

/// Finds radiation, hotter than the matter, of which much lies above the last edge of the groups
/// and would meet another opacity there.
Warnings check_hard_photons(const DiscreteProblem &problem, double temperature,
                            double radiation_temperature);

/// Finds regions whose volume or shape is wrong because their outline cuts cells.
Warnings check_outlines(const DiscreteProblem &problem);

/// Finds defaults that the user probably did not mean.
Warnings check_defaults(const DiscreteProblem &problem);

/// A note on a region that sets nothing but lies in an earlier one, or nothing. That makes a hole
/// in the earlier one, which is right for a duct and wrong for a detector.
std::optional<std::string> note_on_holes(const DiscreteProblem &problem);

/// A number for each face of the box.
using ByFace = std::array<double, 6>;

/// A scalar flux to be checked.
struct Flux {
  const Vector &values;
  const Vector &noise;                 ///< The error of the iteration in each own cell.
  const std::vector<Position> &probes; ///< Where the user looks at it.
  const Vector *moments = nullptr;     ///< All its moments, if the scattering is not isotropic.
  const Vector *uncollided = nullptr;  ///< What the beams add to `values`, if they are left out.
  ByFace outflow = {};                 ///< As it is reported. Faces with none are passed over.
  ByFace uncollided_outflow = {}; ///< The part of it that the beams carry, where that is known.
  std::vector<Spot> paths = {};   ///< Along which it may stream.
  std::optional<int> group = std::nullopt; ///< Its own, if what the named tallies count matters.
};

/// Finds cells across which the flux of a group falls faster than their polynomials can follow.
/// `groups` has that flux and all others.
Warnings check_cell_widths(const DiscreteProblem &problem, const GroupFluxes &groups, int group,
                           const Flux &flux);

/// The same for a medium, and the source that other groups and fission give.
Warnings check_cell_widths(const DiscreteProblem &problem, const Medium &medium,
                           const Vector &gained, const Flux &flux);

/// The entries that count the cells along some axes, as "Mesh/X cells and Mesh/Z cells".
std::string cell_entries(const std::vector<int> &axes);

/// Finds where the flux would change with other directions. The flux must solve the transport's
/// equation with the sources, or, unless `is_solution`, come close to that.
Warnings check_directions(const DiscreteProblem &problem, const Transport &transport,
                          const Sources &sources, const Flux &flux, bool is_solution);

/// The same for a flux that comes close to solving the steady equation of a medium, with σ_t raised
/// by `shift`. Its scattering is taken as isotropic.
Warnings check_directions(const DiscreteProblem &problem, const Medium &medium, double shift,
                          const Sources &sources, const Flux &flux);

/// Finds whether k would change with other directions. `fluxes` solve an eigenvalue problem, and
/// `pass(group, rule)` is what sweep_once() gives for one of them.
Warnings check_directions_for_k(const DiscreteProblem &problem, const GroupFluxes &fluxes, double k,
                                const std::function<Vector(int, const Discretization &)> &pass);

/// What one pass gives.
struct Swept {
  Vector flux;
  ByFace outflow;
};

/// One pass with other directions, from the moments of a flux. Lagging faces return that flux.
Swept sweep_once(const Discretization &rule, const Transport &transport, const Sources &sources,
                 Vector moments);

/// Finds where single directions carry the flux at the end of a transient. Each has taken a pulse
/// along by itself, which the mean over time does not show. `times(weights)` is ψ of all groups
/// times those, as State::flux_times() gives it.
Warnings check_single_rays(const DiscreteProblem &problem, const GroupFluxes &fluxes,
                           const Vector &noise, const std::function<Matrix(const Matrix &)> &times);

/// Calls `check(group)` from the brightest group to the faintest, until one finds something. If
/// there are several groups, the warnings name it.
Warnings check_each_group(const Space &space, const GroupFluxes &fluxes,
                          const std::function<Warnings(int)> &check);

/// What check_tallies() looks at.
struct TallyChecks {
  bool regions;      ///< The tallies of the regions too, and not only the probes.
  bool signs;        ///< Whether a value is negative.
  bool noise = true; ///< Whether a value is lost in the noise. If not, such values are passed over.
};

/// Finds the first probe or tally that cannot be trusted. `when` ends the first sentence. Where
/// rays have given the probes their values, those are `traced`.
Warnings check_tallies(const DiscreteProblem &problem, const Flux &flux, TallyChecks which,
                       const std::string &when, const Vector &traced = {});

/// The same for the named tallies, given φ and the noise of each group.
Warnings check_named_tallies(const DiscreteProblem &problem, const GroupFluxes &fluxes,
                             const std::vector<Vector> &noise, bool signs, const std::string &when);

/// Finds the points of a line, with its number from 1, at which the flux is lost in the noise.
Warnings check_line(const DiscreteProblem &problem, const Flux &flux, int number);

/// A note on outflows that are lost in the noise or negative, or nothing.
std::optional<std::string> note_on_outflows(const DiscreteProblem &problem, const Vector &noise,
                                            const std::array<double, 6> &outflow);

} // namespace ranksweep::internal
