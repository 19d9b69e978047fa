#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/input/parameters.h>

namespace ranksweep::internal
{
namespace
{
using V = const Value &;

/// The number after a word, if the value begins with that word and is not an expression in a
/// constant of such a name.
std::optional<double> number_after(V value, const std::string &word, const std::string &if_missing)
{
  const std::string &written = value.verbatim();
  const std::string first = written.substr(0, written.find_first_of(" \t"));
  if (folded(first) != word || value.part(first).is_constant())
    return std::nullopt;
  if (first == written)
    value.fail(if_missing);
  return value.part(trimmed(written.substr(first.size()))).number();
}

std::optional<Surface> read_surface(V value)
{
  for (const auto &[name, surface] : Names<Surface>{{"vacuum", {Surface::open}},
                                                    {"reflecting", {Surface::mirror}},
                                                    {"periodic", {Surface::periodic}},
                                                    {"white", Surface::with_albedo(1.)}})
    if (value.is(name) && !value.is_constant())
      return surface;
  if (const auto albedo = number_after(
        value, "lambertian", "the albedo is missing. Write, for instance: lambertian 0.3."))
    return Surface::with_albedo(*albedo);
  if (const auto index = number_after(
        value, "fresnel", "the refractive index is missing. Write, for instance: fresnel 1.4."))
    return Surface::with_index(*index);
  return std::nullopt;
}

void set_face(V value, const int face, Model &model)
{
  if (const std::optional<Value> temperature = read_black_body(value)) {
    model.thermal.is_black_body[face] = true;
    model.inflow[face] = temperature->field(true);
  } else if (const std::optional<Surface> surface = read_surface(value)) {
    model.surfaces[face] = *surface;
  } else if (value.is_phrase()) {
    value.fail_as_choice({"vacuum", "reflecting", "periodic", "white", "lambertian and an albedo",
                          "fresnel and a refractive index",
                          "a number or an expression for the inflow",
                          "black body and a temperature"});
  } else {
    model.inflow[face] = value.field(true);
  }
}
} // namespace

std::vector<Parameter> face_parameters()
{
  std::vector<Parameter> list;
  list.reserve(12);
  for (int face = 0; face < 6; ++face)
    list.push_back(
      {"Boundary", face_name(face), "vacuum",
       face == 0
         ? "vacuum; reflecting; periodic, on both faces of an axis; lambertian with an albedo, as "
           "in lambertian 0.3; white, which is lambertian 1; "
           "fresnel with the refractive index inside over that outside; or the isotropic inflow as "
           "an expression in x, y, z and t. In a "
           "thermal problem also black body, followed by such an expression for its temperature."
         : "As X lower.",
       [face](V v, Case &c) { set_face(v, face, c.model); }, face / 2 + 1});
  for (int face = 0; face < 6; ++face)
    list.push_back(
      {"Boundary", face_name(face) + " spectrum", "",
       face == 0 ? "A factor on the inflow for each group. Empty is group 1 alone."
                 : "As X lower spectrum.",
       [face](V v, Case &c) { c.model.inflow_spectra[face] = read_spectrum(v, c.model); },
       face / 2 + 1});
  return list;
}
} // namespace ranksweep::internal
