#include <ranksweep/internal/problem/domain_checks.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/case.h>

namespace ranksweep::internal
{
namespace
{
/// No known matter is near these, and beyond them hardly any light would cross the face.
constexpr double least_index = 0.01, largest_index = 100.;

void check_geometry(const Model &model)
{
  if (!model.is_round())
    return;
  if (model.dim > (model.geometry == Geometry::spherical ? 1 : 2))
    throw InputError(
      "Geometry",
      model.geometry == Geometry::spherical
        ? "a spherical problem has the radius alone. Set Dimension = 1."
        : "a cylindrical problem has the radius and at most the axis. Set Dimension = 1 or 2.");
  if (const double radius = model.mesh[0].planes[0]; radius < 0.)
    throw InputError("Mesh/X planes",
                     text("x is the radius here, and ", radius,
                          " is negative. Begin at 0, or above it for a hollow centre."));
  if (const AngularRule rule = model.discretization.angular_rule;
      rule == AngularRule::adaptive || rule == AngularRule::file)
    require_cartesian(model, "Discretization/Angular rule",
                      "the " + name_of(rule, angular_rule_names) + " rule",
                      "Use product or quadruple range.");
  if (model.has_lattice())
    require_cartesian(model, "Medium/Lattice/Map", "a lattice", "Give each ring as a Region.");
}

void check_face(const Model &model, const int face)
{
  const Surface &surface = model.surfaces[face];
  const auto refuse = [&](const std::string &reason) {
    throw InputError("Boundary/" + face_name(face), reason);
  };
  const bool has_inflow = !model.inflow[face].is_zero() || model.angular_inflow[face].function;
  if (model.is_axis(face) && (has_inflow || !surface.is_open()))
    refuse(text("x = 0 is the ", model.geometry == Geometry::spherical ? "centre" : "axis",
                ", which needs no condition and can have none. Remove this entry, or begin Mesh/X "
                "planes above 0."));
  if (has_inflow && !surface.is_open())
    refuse("a " + surface.adjective() + " face cannot have an inflow. Remove one of the two.");
  if (surface.kind == Surface::periodic && face / 2 == 0 && model.is_round())
    refuse("x is the radius, which cannot be periodic. For a cell of a lattice, use white.");
  if (surface.kind == Surface::periodic && model.surfaces[face ^ 1].kind != Surface::periodic)
    refuse("this face is periodic, but its partner is not. Set " + face_name(face ^ 1) +
           " = periodic too.");
  if (surface.kind == Surface::lambertian && !(surface.value >= 0. && surface.value <= 1.))
    refuse(text("the albedo ", surface.value,
                " is out of range. Give the share that is sent back, from 0 to 1."));
  if (surface.kind == Surface::fresnel &&
      !(surface.value >= least_index && surface.value <= largest_index))
    refuse(text("the refractive index ", surface.value,
                " is out of range. Give the one inside over the one outside, from ", least_index,
                " to ", largest_index, "."));
}
} // namespace

void require_cartesian(const Domain &domain, const std::string &entry, const std::string &feature,
                       const std::string &remedy)
{
  if (domain.is_round())
    throw InputError(entry, text(feature, " is not available with Geometry = ",
                                 name_of(domain.geometry, geometry_names), ". ", remedy));
}

void check_domain(const Model &model)
{
  check_geometry(model);
  for (int face = 0; face < 2 * model.dim; ++face)
    check_face(model, face);
}

void check_domain(const Model &model, const SolverSettings &settings)
{
  if (settings.method == Method::low_rank || settings.method == Method::sketched_low_rank)
    require_cartesian(model, "Solver/Method", method_name(settings.method),
                      "It sweeps single directions, which there depend on each other. Use local "
                      "low rank or full rank.");
  if (settings.acceleration == Acceleration::fully_consistent)
    require_cartesian(model, "Solver/Acceleration", "fully consistent", "Use interior penalty.");
}
} // namespace ranksweep::internal
