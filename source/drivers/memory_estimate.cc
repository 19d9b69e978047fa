#include <ranksweep/internal/drivers/memory_estimate.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/acceleration/axis_products.h>
#include <ranksweep/internal/acceleration/distributed_algebra.h>
#include <ranksweep/internal/base/machine.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/refinement.h>
#include <ranksweep/internal/problem/anisotropy.h>

#include <deal.II/base/types.h>

namespace ranksweep::internal
{
namespace
{
constexpr double max_index = std::numeric_limits<int>::max();

/// The part of the cells on which a cross section varies, from pairs of nearby points.
double varying_fraction(const Model &model, const bool counts_scattering)
{
  constexpr int n_trials = 100;
  std::mt19937_64 random(0);
  int n_varying = 0;
  for (int trial = 0; trial < n_trials; ++trial) {
    const Model::Cell cell = model.random_cell(random);
    Position other = cell.center;
    for (int d = 0; d < model.dim; ++d)
      other[d] += 0.1 * (d + 1) * cell.widths[d];
    const Zone &zone = *std::find_if(model.zones.rbegin(), model.zones.rend() - 1,
                                     [&](const Zone &z) { return z.where(cell.center) != 0.; });
    if ((counts_scattering && zone.scattering(cell.center) != zone.scattering(other)) ||
        zone.absorption(cell.center) != zone.absorption(other))
      ++n_varying;
  }
  return 1. * n_varying / n_trials;
}

/// The bytes that a run needs at least, over all ranks, for a given number of cells.
class Estimate
{
public:
  Estimate(const Model &model, const SolverSettings &settings, const Extras &extras,
           const int n_ranks)
    : model(model), settings(settings), extras(extras), n_ranks(n_ranks),
      order(scattering_order(model)), s(model.dofs_per_cell()),
      varying(varying_fraction(model, true)),
      unseparable(varying_fraction(model, s < least_for_axis_products))
  {
  }

  /// All but the factorisation.
  double total(const double n_cells) const
  {
    const double comparison = solver(n_cells) + flux(n_cells, Method::full_rank, true);
    // The last sweep of local low rank comes when the iteration has given back a part of its room.
    constexpr double lasting_share = 0.6;
    const bool has_patches =
      settings.method == Method::local_low_rank ||
      (settings.method == Method::automatic && model.n_stored_fluxes(extras.keeps_flux) > 0);
    const double work = std::max(
      solver(n_cells), has_patches ? lasting_share * solver(n_cells) + patch_traces(n_cells) : 0.);
    // Passes over all directions hold the angular sources of a group whole.
    const bool holds_sources =
      model.has_angular_sources() && (settings.method == Method::full_rank ||
                                      (model.is_steady() && may_use_patches(settings.method)));
    return mesh(n_cells) + work + (holds_sources ? 8. * s * n_cells * model.n_directions() : 0.) +
           flux(n_cells, settings.method, extras.keeps_flux) + (extras.compares ? comparison : 0.);
  }

  double flux(const double n_cells, const Method method, const bool keeps_flux) const
  {
    // The trains of one group take about the room of two fields an octant. More groups share them.
    const double small_rank =
      (may_use_patches(method) ? 2. / std::sqrt(model.n_groups()) : 16.) * (1 << model.dim);
    const double n_columns = method == Method::full_rank
                               ? model.n_directions()
                               : std::min(small_rank, model.n_directions());
    return 8. * s * n_cells * n_columns * model.n_groups() *
           model.n_stored_fluxes(keeps_flux || method == Method::low_rank ||
                                 method == Method::local_low_rank);
  }

  /// The fill of nested dissection, with constants from MUMPS on uniform meshes.
  double factorization(const double n_cells) const
  {
    if (settings.acceleration != Acceleration::fully_consistent)
      return 0.;
    const double block = s * (model.dim + 1), section = across(longest_axis(), n_cells);
    const double fill = model.dim == 3 ? 12. * std::sqrt(section) : 6. * std::log2(section);
    return 8. * model.n_groups() * block * block * n_cells * (6. + fill);
  }

  int longest_axis() const
  {
    int longest = 0;
    for (int d = 0; d < model.dim; ++d)
      longest = model.n_cells(d) > model.n_cells(longest) ? d : longest;
    return longest;
  }

private:
  static bool may_use_patches(const Method method)
  {
    return method == Method::automatic || method == Method::local_low_rank;
  }

  /// The bytes of the traces of all directions on a plane across an axis.
  double traces(const int axis, const double n_cells) const
  {
    return 8. * across(axis, n_cells) * s / (model.discretization.degree + 1) *
           model.n_directions();
  }

  /// All groups at once hold the traces of an octant, and most of those that mirrors hand on.
  double patch_traces(const double n_cells) const
  {
    constexpr double held_by_mirror = 0.375;
    double bytes = 0.;
    for (int axis = 0; axis < model.dim; ++axis) {
      const bool has_mirror =
        model.surfaces[2L * axis].is_specular() || model.surfaces[2L * axis + 1].is_specular();
      bytes += traces(axis, n_cells) * (1. / (1 << model.dim) + (has_mirror ? held_by_mirror : 0.));
    }
    if (model.is_round()) // And χ where the directions turn outward, for each level.
      bytes += 8. * s * n_cells * model.dim *
               (model.has_azimuths() ? model.discretization.n_polar_angles / 2 : 1);
    return model.n_groups() * bytes;
  }

  /// The cells on a plane across an axis, if refinement is even.
  double across(const int axis, const double n_cells) const
  {
    return n_cells / model.n_cells(axis) / std::pow(n_cells / model.n_cells(), 1. / model.dim);
  }

  /// The triangulation and the DoFHandler. Each rank holds the coarse mesh, and in 1D all cells.
  double mesh(const double n_cells) const
  {
    const double n_copied =
      model.dim == 1 ? n_cells
                     : std::ldexp(model.n_cells(), -model.dim * n_global_refinements(model));
    return 200. * model.dim * (n_cells + (n_ranks - 1) * n_copied);
  }

  double solver(const double n_cells) const
  {
    const double n_vectors = settings.iteration == Iteration::gmres ? 22. : 14.;
    const double n_higher = n_harmonics(order, model) - 1., vectors_of_moments = 6.;
    double bytes = 8. * (n_vectors + vectors_of_moments * n_higher) * s * n_cells +
                   8. * n_higher * model.n_directions() + 200. * n_cells +
                   200. * model.n_directions();

    if (settings.acceleration == Acceleration::interior_penalty)
      bytes += 20. * std::pow(3., model.dim) * n_cells;
    // A varying cell has blocks for its cross section and for σ_t. The diffusion solver has two for
    // it, but in a large cell only if σ_a varies.
    const double n_diffusion = settings.acceleration == Acceleration::interior_penalty ? 2. : 0.;
    constexpr double n_medium = 2., n_thermal = 3.;
    bytes += 8. * s * s * n_cells *
             (model.is_thermal() ? n_medium + n_diffusion + n_thermal
                                 : n_medium * varying + n_diffusion * unseparable);

    // The traces of a mirror that does not lag are held by one group at a time.
    for (int face = 0; face < 2 * model.dim; ++face) {
      const bool lags = model.lags(face);
      if (!model.surfaces[face].is_open())
        bytes += traces(face / 2, n_cells) / 2. * (lags ? n_vectors / 2. : 1. / model.n_groups());
    }
    return model.n_groups() * bytes;
  }

  const Model &model;
  const SolverSettings &settings;
  const Extras extras;
  const int n_ranks, order;
  const double s, varying, unseparable;
};

/// The most cells whose unknowns can be numbered: by deal.II, by Trilinos, and on one rank.
double max_numbered_cells(const Model &model, const int n_ranks)
{
  const auto max_dofs =
    static_cast<double>(std::numeric_limits<dealii::types::global_dof_index>::max());
  double vertices_per_cell = 1.;
  for (int d = 0; d < model.dim; ++d)
    vertices_per_cell *= 1. + 1. / model.n_cells(d);
  return std::min(
    {max_dofs / model.dofs_per_cell(), max_index / vertices_per_cell, max_index / 8. * n_ranks});
}

/// An entry that makes a run large, and the change that makes it smaller.
struct Culprit {
  std::string entry, remedy;
};

/// The factor of the size that would save the most if it had its default.
Culprit largest_factor(const Model &model, const SolverSettings &settings, const Extras &extras,
                       const int n_ranks, const double n_cells)
{
  constexpr int usual_cells = 32; // Along an axis.
  const Estimate estimate(model, settings, extras, n_ranks);
  Culprit culprit{"Mesh/" + axis_name(estimate.longest_axis()) + " cells", "Use fewer cells"};
  Model coarser = model;
  for (int d = 0; d < model.dim; ++d)
    if (model.n_cells(d) > usual_cells)
      coarser.mesh[d] = {{model.mesh[d].planes.front(), model.mesh[d].planes.back()},
                         {usual_cells}};
  double least = Estimate(coarser, settings, extras, n_ranks)
                   .total(n_cells * coarser.n_cells() / model.n_cells());
  const auto offer = [&](const double bytes, const Culprit &other) {
    if (bytes < least) {
      least = bytes;
      culprit = other;
    }
  };
  const auto offer_change = [&](const Discretization &changed, const Culprit &other) {
    Model smaller = model;
    smaller.discretization = changed;
    offer(Estimate(smaller, settings, extras, n_ranks).total(n_cells), other);
  };

  offer(estimate.total(model.n_cells()), {model.levels.entry, "Refine less"});
  const Discretization usual, &own = model.discretization;
  Discretization changed = own;
  changed.degree = usual.degree;
  offer_change(changed, {"Discretization/Degree", "Lower the degree"});
  changed = own;
  changed.scattering_order = usual.scattering_order;
  offer_change(changed, {"Discretization/Scattering order", "Lower the order"});
  changed = regular(own, model.dim);
  changed.n_azimuthal_angles = std::min(changed.n_azimuthal_angles, usual.n_azimuthal_angles);
  changed.n_polar_angles = std::min(changed.n_polar_angles, usual.n_polar_angles);
  const bool is_azimuthal = model.has_azimuths() && own.n_azimuthal_angles * usual.n_polar_angles >=
                                                      own.n_polar_angles * usual.n_azimuthal_angles;
  offer_change(changed,
               {is_listed(own) ? "Discretization/Angular rule"
                : is_azimuthal ? "Discretization/Azimuthal angles"
                               : "Discretization/Polar angles",
                text("Use fewer directions than these ", std::llround(model.n_directions()))});
  if (const int n_groups = model.n_groups(); n_groups > 1)
    offer(estimate.total(n_cells) / n_groups,
          {model.is_thermal() ? "Thermal/Group edges"
                              : "Material " + model.materials()[0]->name + "/Total",
           text("Use fewer groups than these ", n_groups, ", or fewer cells")});
  return culprit;
}
} // namespace

double check_memory(const Model &model, const SolverSettings &settings, const Extras &extras,
                    const Communicator &communicator)
{
  const Estimate estimate(model, settings, extras, communicator.size());
  const double available = memory_per_rank(communicator) * communicator.size();
  const double n_cells = estimate_n_cells(model), needed = estimate.total(n_cells);
  const double max_numbered = max_numbered_cells(model, communicator.size());
  const auto shortage = [&](const double bytes) {
    return text("an estimated ", bytes_text(bytes), " of memory, but there are only ",
                bytes_text(available));
  };

  if (needed > available) {
    const bool is_flux =
      settings.method == Method::full_rank &&
      needed - estimate.flux(n_cells, settings.method, extras.keeps_flux) < available;
    const Culprit culprit = largest_factor(model, settings, extras, communicator.size(), n_cells);
    throw InputError(
      is_flux ? "Solver/Method" : culprit.entry,
      text("this run needs ", shortage(needed), ". ", culprit.remedy,
           is_flux ? ", or use local low rank or more nodes." : ", or use more nodes."));
  }
  if (n_cells > max_numbered)
    throw InputError(model.n_cells() <= max_numbered
                       ? model.levels.entry
                       : "Mesh/" + axis_name(estimate.longest_axis()) + " cells",
                     text("the mesh has ", n_cells,
                          " cells, but 32-bit numbers can count "
                          "the unknowns of only ",
                          max_numbered, ". Use fewer cells."));

  const double on_root = memory_of_root(communicator);
  const bool is_serial = settings.acceleration == Acceleration::fully_consistent &&
                         communicator.size() > 1 && !is_factorization_distributed();
  const auto fits_on_root = [&](const double n) {
    return !is_serial ||
           estimate.total(n) / communicator.size() + estimate.factorization(n) <= on_root;
  };
  if (!fits_on_root(n_cells))
    throw InputError(
      "Solver/Acceleration",
      text("the fully consistent system is too large: this build cannot use MUMPS, so one "
           "rank must hold an estimated ",
           bytes_text(estimate.factorization(n_cells)), " of factors, but it can have only ",
           bytes_text(on_root), " in all. Set Acceleration = interior penalty."));

  const auto fits = [&](const double n) {
    const bool is_factorized = settings.acceleration == Acceleration::fully_consistent;
    return estimate.total(n) + estimate.factorization(n) <= available && fits_on_root(n) &&
           n <= max_numbered &&
           !(is_factorized && n * model.dofs_per_cell() * (model.dim + 1) > max_index);
  };
  if (!fits(n_cells))
    throw InputError("Solver/Acceleration",
                     text("the fully consistent system is too large: it needs ",
                          shortage(needed + estimate.factorization(n_cells)),
                          ". Set Acceleration = interior penalty."));

  constexpr double growth = 1.05;
  double max_cells = n_cells;
  while (fits(growth * max_cells))
    max_cells *= growth;
  return max_cells;
}
} // namespace ranksweep::internal
