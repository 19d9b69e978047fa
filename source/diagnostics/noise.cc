#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/groups/watched_numbers.h>
#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
namespace
{
/// The noise is a cautious estimate. A number counts as lost if that is above this share of it.
constexpr double allowed_share = 0.05;

bool is_lost(const double value, const double noise)
{
  return noise > allowed_share * std::abs(value) && noise > negligible_flux;
}

/// Time steps in low rank cannot use that rule.
std::string noise_remedy(const Model &model)
{
  return text("Set Solver/Stopping rule = pointwise error",
              model.is_steady() ? "" : " with Solver/Method = full rank",
              ", and raise Solver/Maximum iterations if they run out.");
}

/// Finds the first number that is lost in its noise, or negative. They are those of Tallies::all()
/// from position `first` on.
Warnings check_numbers(const Model &model, const std::vector<Position> &probes, const int first,
                       const Vector &values, const Vector &noise, const TallyChecks which,
                       const std::string &when)
{
  for (int i = 0; i < values.size(); ++i) {
    const auto start = [&] {
      return text(first > 0 ? "The flux in " : text("The value ", values[i], " of "),
                  tally_name(model, probes, first + i));
    };
    const bool is_noise = is_lost(values[i], noise[i]);
    if (which.noise && is_noise)
      return {text(start(), " is below what the iteration resolves", when, ": its error may be ",
                   noise[i], ". ", noise_remedy(model))};
    if (which.signs && !is_noise && values[i] < -negligible_flux)
      return {text(
        start(), " is negative", when, ", so the discretisation does not resolve it. ",
        model.is_steady() ? "Use" : text(model.step_remedy(), " for a smaller step size, or use"),
        " more cells or a higher Discretization/Degree.")};
  }
  return {};
}
} // namespace

Warnings check_tallies(const DiscreteProblem &problem, const Flux &flux, const TallyChecks which,
                       const std::string &when, const Vector &traced)
{
  if (flux.probes.empty() && (!which.regions || length(problem.model.zones) == 1))
    return {};
  const auto numbers = [&](const Vector &field) -> Vector {
    if (which.regions)
      return Tallies(problem, flux.probes, field).all();
    const std::vector<double> values = point_values(problem.space, field, flux.probes);
    return Eigen::Map<const Vector>(values.data(), length(values));
  };
  Vector values = numbers(flux.values);
  values.head(traced.size()) = traced;
  return check_numbers(problem.model, flux.probes, 0, values,
                       numbers(problem.space.piecewise_constant(flux.noise)), which, when);
}

Warnings check_named_tallies(const DiscreteProblem &problem, const GroupFluxes &fluxes,
                             const std::vector<Vector> &noise, const bool signs,
                             const std::string &when)
{
  Vector values = Vector::Zero(length(problem.tallies)), errors = values;
  for (int g = 0; g < length(fluxes) && values.size() > 0; ++g) {
    const Vector error = problem.space.piecewise_constant(noise[g]);
    for (int i = 0; i < values.size(); ++i) {
      values[i] += problem.tallies[i].gross(g, *fluxes[g]);
      errors[i] += problem.tallies[i].gross(g, error);
    }
  }
  return check_numbers(problem.model, {}, 2 * length(problem.model.zones), values, errors,
                       {/*regions=*/true, signs}, when);
}

Warnings check_line(const DiscreteProblem &problem, const Flux &flux, const int number)
{
  const Space &space = problem.space;
  const std::vector<double> values = point_values(space, flux.values, flux.probes),
                            noise = point_values(space, space.piecewise_constant(flux.noise),
                                                 flux.probes);
  std::vector<int> lost;
  for (int i = 0; i < length(values); ++i)
    if (is_lost(values[i], noise[i]))
      lost.push_back(i);
  if (lost.empty())
    return {};
  return {text("On line ", number, ", ", lost.size(), " of the ", values.size(),
               " values are below what the iteration resolves, from ",
               describe(flux.probes[lost.front()], problem.dim), " to ",
               describe(flux.probes[lost.back()], problem.dim), ". ", noise_remedy(problem.model))};
}

std::optional<std::string> note_on_outflows(const DiscreteProblem &problem, const Vector &noise,
                                            const std::array<double, 6> &outflow)
{
  const std::array<double, 6> errors = isotropic_outflow(problem.phase_space, noise);
  std::string faces;
  for (int face = 0; face < 2 * problem.dim; ++face)
    if (outflow[face] != 0. && is_lost(outflow[face], errors[face]))
      faces += (faces.empty() ? "" : ", ") + face_name(face);
  if (!faces.empty())
    return "The outflow through " + faces + " is below what the iteration resolves. " +
           noise_remedy(problem.model);
  for (int face = 0; face < 2 * problem.dim; ++face)
    if (outflow[face] < -negligible_flux)
      return text("The outflow ", outflow[face], " through ", face_name(face),
                  " is negative, so the cells before it are too wide. Use more cells or a higher "
                  "Discretization/Degree.");
  return std::nullopt;
}
} // namespace ranksweep::internal
