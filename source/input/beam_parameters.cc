#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/input/parameters.h>
#include <ranksweep/internal/input/section_kinds.h>
#include <ranksweep/problem/problem.h>

namespace ranksweep::internal
{
namespace
{
using V = const Value &;

void set_beam_face(V value, Case &settings)
{
  std::vector<std::string> names;
  for (const int face : sequence(0, 6))
    names.push_back(folded(face_name(face)));
  settings.model.beams.back().face = value.choice(names);
}

void set_direction(V value, Case &settings)
{
  BeamSource &beam = settings.model.beams.back();
  const std::vector<double> given = value.numbers();
  Position direction = {};
  if (given.empty())
    direction[beam.face / 2] = beam.face % 2 == 0 ? 1. : -1.;
  else if (length(given) != 3)
    value.fail("give three components, in any dimension, as in: 1, 0, 0.");
  std::copy(given.begin(), given.end(), direction.begin());
  beam.set_direction(direction);
}
} // namespace

std::vector<Parameter> beam_parameters()
{
  const std::string section = beam_kind().section();
  return {{section, "Face", "X lower", "Where a beam comes in. There may be any number of beams.",
           set_beam_face},
          {section, "Direction", "",
           "Three components, in any dimension. They are normalised. If empty, the normal of the "
           "face. A fresnel face refracts it.",
           set_direction},
          {section, "Current", "1",
           "What falls on a unit area of the face in unit time: an expression in x, y, z and t.",
           [](V v, Case &c) { c.model.beams.back().current = v.field(true); }},
          {section, "Spectrum", "", "A factor on Current for each group. Empty is group 1 alone.",
           [](V v, Case &c) { c.model.beams.back().spectrum = read_spectrum(v, c.model); }}};
}

std::vector<double> read_phase_function(V value)
{
  // The name ends where its numbers begin.
  const std::string written = plain_symbols(value.verbatim());
  const auto argument_of = [&](const std::string &name) -> std::optional<Value> {
    if (written.size() < name.size() || folded(written.substr(0, name.size())) != name)
      return std::nullopt;
    return value.part(trimmed(written.substr(name.size())));
  };
  if (const auto list = argument_of("legendre"))
    return list->numbers();
  for (const char *name : {"henyey-greenstein", "henyey greenstein"})
    if (const auto g = argument_of(name)) {
      if (g->verbatim().empty())
        value.fail("the mean cosine is missing. Write, for instance: henyey-greenstein 0.75.");
      try {
        return henyey_greenstein(g->number());
      } catch (const InputError &error) {
        value.fail(error.reason());
      }
    }
  return value.choice({"isotropic", "rayleigh", "henyey-greenstein", "legendre"}) == 0
           ? PhaseFunction{1.}
           : rayleigh();
}
} // namespace ranksweep::internal
