#include <ranksweep/internal/drivers/memory_estimate.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/machine.h>
#include <ranksweep/internal/base/text.h>

#include <algorithm>
#include <cmath>
#include <limits>
#include <random>

namespace ranksweep::internal
{
namespace
{
constexpr double max_index = std::numeric_limits<int>::max();

/// The fill of nested dissection, with constants from MUMPS on uniform meshes.
double factorization_bytes(const Model &model)
{
  const double n_cells = model.n_cells(), block = model.dofs_per_cell() * (model.dim + 1);
  double longest = 0.;
  for (int d = 0; d < model.dim; ++d)
    longest = std::max(longest, model.n_cells(d));
  const double section = n_cells / longest;
  const double fill = model.dim == 3 ? 12. * std::sqrt(section) : 6. * std::log2(section);
  return 8. * block * block * n_cells * (6. + fill);
}

double flux_bytes(const Model &model, const SolverSettings &settings, const bool keeps_flux)
{
  const double small_rank = 16. * (1 << model.dim);
  const double share =
    settings.method == Method::full_rank ? 1. : std::min(1., small_rank / model.n_directions());
  return share * 8. * model.n_dofs() * model.n_directions() *
         model.n_stored_fluxes(keeps_flux || settings.method == Method::low_rank);
}

/// The part of the cells on which a cross section varies, from pairs of nearby points.
double varying_fraction(const Model &model)
{
  constexpr int n_trials = 100;
  std::mt19937_64 random(0);
  int n_varying = 0;
  for (int trial = 0; trial < n_trials; ++trial) {
    Position center = {}, other = {};
    for (int d = 0; d < model.dim; ++d) {
      const auto &[planes, cells] = model.mesh[d];
      const std::size_t i = random() % cells.size();
      const double width = (planes[i + 1] - planes[i]) / cells[i];
      center[d] = planes[i] + (static_cast<double>(random() % cells[i]) + 0.5) * width;
      other[d] = center[d] + 0.1 * (d + 1) * width;
    }
    const Zone &zone = *std::find_if(model.zones.rbegin(), model.zones.rend() - 1,
                                     [&](const Zone &z) { return z.where(center) != 0.; });
    if (zone.scattering(center) != zone.scattering(other) ||
        zone.absorption(center) != zone.absorption(other))
      ++n_varying;
  }
  return 1. * n_varying / n_trials;
}
} // namespace

double estimate_memory(const Model &model, const SolverSettings &settings, const bool keeps_flux)
{
  const double n_cells = model.n_cells(), s = model.dofs_per_cell();
  const double n_vectors = settings.iteration == Iteration::gmres ? 22. : 14.;
  double bytes = 8. * n_vectors * model.n_dofs() + 200. * n_cells + 200. * model.n_directions();

  if (settings.acceleration == Acceleration::interior_penalty)
    bytes += 40. * std::pow(3., model.dim) * n_cells;
  // A varying cell has blocks for its cross section and for σ_t, and two in the diffusion solver.
  const double n_blocks = settings.acceleration == Acceleration::interior_penalty ? 4. : 2.;
  bytes += 8. * n_blocks * s * s * n_cells * varying_fraction(model);

  for (int face = 0; face < 2 * model.dim; ++face) {
    const double face_dofs =
      model.n_dofs() / model.n_cells(face / 2) / (model.discretization.degree + 1);
    const bool lags = face % 2 == 1 && model.reflecting[face] && model.reflecting[face - 1];
    if (model.reflecting[face])
      bytes += 4. * face_dofs * model.n_directions() * (lags ? n_vectors / 2. : 1.);
  }
  return bytes + flux_bytes(model, settings, keeps_flux);
}

void check_memory(const Model &model, const SolverSettings &settings, const bool keeps_flux,
                  const double extra_bytes, const Communicator &communicator)
{
  const double available = memory_per_rank(communicator) * communicator.size();
  const double needed = estimate_memory(model, settings, keeps_flux) + extra_bytes;
  const auto shortage = [&](const double bytes) {
    return text("an estimated ", bytes_text(bytes), " of memory, but there are only ",
                bytes_text(available));
  };

  int longest = 0;
  double n_vertices = 1.;
  for (int d = 0; d < model.dim; ++d) {
    longest = model.n_cells(d) > model.n_cells(longest) ? d : longest;
    n_vertices *= model.n_cells(d) + 1.;
  }
  const std::string cells = "Mesh/" + axis_name(longest) + " cells";
  if (needed > available) {
    const bool is_flux = settings.method == Method::full_rank &&
                         needed - flux_bytes(model, settings, keeps_flux) < available;
    throw InputError(is_flux ? "Solver/Method" : cells,
                     text("this run needs ", shortage(needed), ". Use ",
                          is_flux ? "sketched low rank, " : "",
                          "fewer cells or directions, a lower degree, or more nodes."));
  }
  if (n_vertices > max_index || model.n_cells() / communicator.size() > max_index / 8.)
    throw InputError(
      cells, text("the mesh has ", n_vertices,
                  " vertices, which is more than 32-bit numbers can count. Use fewer cells."));

  if (settings.acceleration == Acceleration::fully_consistent &&
      (needed + factorization_bytes(model) > available ||
       model.n_dofs() * (model.dim + 1) > max_index))
    throw InputError("Solver/Acceleration",
                     text("the fully consistent system is too large: it needs ",
                          shortage(needed + factorization_bytes(model)),
                          ". Set Acceleration = interior penalty."));
}
} // namespace ranksweep::internal
