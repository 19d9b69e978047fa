#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/domain_checks.h>
#include <ranksweep/problem/problem.h>

#include <set>

namespace ranksweep::internal
{
namespace
{
/// A moment below this changes the flux by far less than the default tolerance.
constexpr double negligible_moment = 1e-10;

/// Beyond a slab, the harmonics grow with the square of the order. Here they are about a thousand.
constexpr int max_automatic_order = 31;

void check_beam(const Model &model, const BeamSource &beam)
{
  const std::string section = "Boundary/Beam " + beam.name + "/";
  if (beam.face < 0 || beam.face >= 2 * model.dim)
    throw InputError(section + "Face",
                     text("a ", model.dim, "D problem has no such face. Give one from X lower to ",
                          face_name(2 * model.dim - 1), "."));
  if (const Surface &surface = model.surfaces[beam.face];
      !surface.is_open() && surface.kind != Surface::fresnel)
    throw InputError(section + "Face",
                     text(face_name(beam.face), " is ", surface.adjective(),
                          ", so no beam can come in there. Open it, or choose another face."));
  if (beam.face / 2 == 0 || beam.direction[0] != 0. || beam.direction[2] != 0.)
    require_cartesian(
      model, section + (beam.face / 2 == 0 ? "Face" : "Direction"),
      "a beam that is not along the axis",
      "Send it along y through a Y face of a 2D cylinder, or give the face an inflow.");
  if (!((beam.face % 2 == 0 ? 1. : -1.) * beam.direction[beam.face / 2] > 0.))
    throw InputError(section + "Direction",
                     text("the beam does not point into the box. Through ", face_name(beam.face),
                          " its ", "xyz"[beam.face / 2], " component must be ",
                          beam.face % 2 == 0 ? "positive." : "negative."));
  if (model.surfaces[beam.face].admit(beam.direction, beam.face / 2).share == 0.)
    throw InputError(
      section + "Direction",
      "it is beyond the critical angle of the face, so nothing would get in. Make it "
      "steeper, or check that the index is the one inside over the one outside.");
  for (int d = 0; d < model.dim; ++d)
    if (beam.direction[d] != 0. && model.surfaces[2L * d].kind == Surface::mirror &&
        model.surfaces[2L * d + 1].kind == Surface::mirror)
      throw InputError(section + "Direction",
                       text("a beam cannot bounce between the opposite mirrors ", face_name(2 * d),
                            " and ", face_name(2 * d + 1), ". Make its ", "xyz"[d],
                            " component 0, open one of them, or solve a slab in 1D."));
}

/// What delta-M scaling counts as unscattered stays in a beam, which then spreads too little.
std::optional<std::string> warning_on_narrow_beams(const Model &model)
{
  // At a share of 0.43, the flux beside a beam is off by up to 9%, and at 0.66 by 36%.
  constexpr double allowed_share = 0.5;
  const int order = scattering_order(model);
  const auto has_profile = [](const BeamSource &beam) {
    return beam.current.function && !beam.current.depends_on_time;
  };
  if (model.dim == 1 || !uses_delta_m(model) ||
      std::none_of(model.beams.begin(), model.beams.end(), has_profile))
    return std::nullopt;
  for (const Zone &zone : model.zones)
    if (order + 1 < length(zone.phase_function) && !zone.scattering.is_zero() &&
        zone.phase_function[order + 1] > allowed_share)
      return text("There are too few directions for a narrow beam: at scattering order ", order,
                  ", ", percent(zone.phase_function[order + 1]), " of what scatters",
                  zone.name.empty() ? "" : " in region " + zone.name,
                  " is counted as going straight on. Raise Discretization/Polar angles, and keep "
                  "Azimuthal angles at least twice that.");
  return std::nullopt;
}

/// The highest order with a moment above a share of the scattering, or in a material of the total.
int last_order_above(const Model &model, const double share)
{
  int order = 0;
  for (const Zone &zone : model.zones)
    for (int l = order + 1; l < length(zone.phase_function) && !zone.scattering.is_zero(); ++l)
      if (std::abs(zone.phase_function[l]) > std::max(share, negligible_moment))
        order = l;
  for (const CrossSections *material : model.materials())
    for (int l = order + 1; l < length(material->scattering); ++l)
      for (int from = 0; from < length(material->scattering[l]); ++from) {
        double sum = 0.;
        for (const double value : material->scattering[l][from])
          sum += std::abs(value);
        order = sum > share * material->total[from] ? l : order;
      }
  return order;
}
} // namespace

int highest_order(const Model &model)
{
  return last_order_above(model, 0.);
}

int wanted_order(const Model &model)
{
  const Discretization &rule = model.discretization;
  if (rule.scattering_order)
    return std::min(highest_order(model), *rule.scattering_order);
  const int order = last_order_above(
    model, rule.angular_rule == AngularRule::adaptive ? rule.angular_tolerance : 0.);
  return model.has_azimuths() ? std::min(order, max_automatic_order) : order;
}

int scattering_order(const Model &model)
{
  if (model.order_of_forward)
    return *model.order_of_forward;
  const int wanted = wanted_order(model);
  return model.discretization.scattering_order
           ? wanted
           : integrable_order(model.discretization, model, wanted);
}

void check_phase_function(const std::string &entry, const std::vector<double> &moments)
{
  constexpr double round_off = 1e-12;
  if (moments.empty() || !(std::abs(moments[0] - 1.) <= round_off))
    throw InputError(
      entry, text("the first moment f_0 is ", moments.empty() ? "missing" : exact_text(moments[0]),
                  ", but must be 1. Begin the list with it, and divide all moments by it."));
  for (int l = 1; l < length(moments); ++l)
    if (!(std::abs(moments[l]) <= 1.))
      throw InputError(entry, text("the moment f_", l, " is ", moments[l],
                                   ", but none can be beyond -1 and 1. If the list holds the "
                                   "factor 2l + 1, divide by it: here by ",
                                   2 * l + 1, "."));
}

void check_anisotropy(const Model &model)
{
  const int max_order = model.has_azimuths() ? 63 : 10000;
  if (const std::optional<int> order = model.discretization.scattering_order;
      order && (*order < 0 || scattering_order(model) > max_order))
    throw InputError("Discretization/Scattering order",
                     text(*order, " is out of range. Give automatic, or 0 to ", max_order, "."));
  for (const Zone &zone : model.zones)
    check_phase_function(zone.name.empty() ? "Medium/Phase function"
                                           : "Medium/Region " + zone.name + "/Phase function",
                         zone.phase_function);
  for (const Zone &zone : model.zones)
    if (zone.material && zone.phase_function != model.zones[0].phase_function)
      throw InputError(
        "Medium/Region " + zone.name + "/Phase function",
        "the region has the Material " + zone.material->name +
          ", which has its own moments. Remove this, or give the region its own Scattering.");
  std::set<std::string> names;
  for (const BeamSource &beam : model.beams) {
    if (!names.insert(beam.name).second)
      throw InputError("Boundary/Beam " + beam.name, "two beams have this name. Rename one.");
    check_beam(model, beam);
  }
}

std::optional<std::string> note_on_rule(const Model &model)
{
  const Discretization &rule = model.discretization;
  if (rule.angular_rule == AngularRule::product || is_unchosen(rule))
    return std::nullopt;
  const int enough = model.has_azimuths() ? max_automatic_order : max_angles,
            order = integrable_order(rule, model, enough);
  return text("The ", model.n_directions(), " directions integrate scattering up to order ", order,
              order == enough ? " at least." : ".");
}

std::optional<std::string> note_on_order(const Model &model)
{
  const int order = scattering_order(model), highest = highest_order(model);
  if (highest == 0 || is_unchosen(model.discretization))
    return std::nullopt;
  return text("Scattering order ", order, ", with ", n_harmonics(order, model),
              order == 0 ? " moment" : " moments", " of the flux",
              order == highest      ? "."
              : uses_delta_m(model) ? ", and delta-M scaling of the higher orders."
                                    : "; the higher orders are dropped.");
}

std::optional<std::string> warning_on_order(const Model &model)
{
  if (is_unchosen(model.discretization))
    return std::nullopt;
  const int integrable =
    integrable_order(model.discretization, model, std::max(1, scattering_order(model)));
  if (integrable == 0 && model.discretization.angular_rule == AngularRule::file)
    return "The listed directions do not integrate the squares of the cosines to 1%, so they miss "
           "the diffusion limit, and all anisotropy. Check Discretization/Directions file.";
  if (scattering_order(model) <= integrable)
    return warning_on_narrow_beams(model);
  return text("The directions integrate scattering only up to order ", integrable, ". At order ",
              scattering_order(model),
              " it conserves particles, but may send them the wrong way. Raise the angles of "
              "Discretization, or set Scattering order = automatic.");
}
} // namespace ranksweep::internal

namespace ranksweep
{
PhaseFunction henyey_greenstein(const double g)
{
  if (!(std::abs(g) < 1.))
    throw InputError("", internal::text("the mean cosine ", g,
                                        " is out of range. Give a number between -1 and 1."));
  constexpr std::size_t most_moments = 10002; // Enough for the delta-M scaling of any rule.
  PhaseFunction moments = {1.};
  while (moments.size() < most_moments &&
         std::abs(g * moments.back()) > internal::negligible_moment)
    moments.push_back(g * moments.back());
  return moments;
}

PhaseFunction rayleigh()
{
  return {1., 0., 0.1};
}
} // namespace ranksweep
