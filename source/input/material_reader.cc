#include <ranksweep/internal/input/material_reader.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/input/material_budget.h>
#include <ranksweep/internal/input/user_data.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/mixture.h>

#include <cctype>

namespace ranksweep::internal
{
namespace
{
constexpr std::size_t deepest_mixture = 100;

/// The terms of a sum. The + of 1e+3 parts none.
std::vector<std::string> terms_of(const std::string &sum)
{
  std::vector<std::string> terms;
  for (const std::string &piece : split(sum, '+')) {
    const std::string before = terms.empty() ? "" : folded(split(terms.back() + '#', '*').back());
    const std::size_t after_digits = before.find_first_not_of("0123456789.");
    if (!before.empty() && after_digits > 0 && before.substr(after_digits) == "e#")
      terms.back() += '+' + piece;
    else
      terms.push_back(piece);
  }
  return terms;
}

class MaterialReader
{
public:
  MaterialReader(const Entries &entries, const Communicator &communicator, ReadingContext &context)
    : entries(entries), communicator(communicator), context(context), budget(entries, communicator)
  {
    for (const std::string &name : entries.names(material_kind()))
      names.try_emplace(key_of(name), name);
  }

  /// A mixture may come before its components, so each material is read when it is first needed.
  SharedCrossSections get(const std::string &name)
  {
    if (const auto known = context.materials_by_name.find(key_of(name));
        known != context.materials_by_name.end())
      return known->second;
    if (std::count(waiting.begin(), waiting.end(), name) > 0 || waiting.size() > deepest_mixture)
      throw InputError(material_kind().prefix() + waiting.back() + "/Mixture",
                       text("material ", name, " is mixed from itself, or through more than ",
                            deepest_mixture, " others. Give the mixture a name of its own."));
    waiting.push_back(name);
    const auto material = std::make_shared<const CrossSections>(read(name));
    waiting.pop_back();
    context.add(material);
    budget.add(*material);
    return material;
  }

private:
  static std::string key_of(const std::string &name) { return folded(plain_symbols(name)); }

  CrossSections read(const std::string &name)
  {
    const std::string section = material_kind().prefix() + name;
    context.next_material = {};
    apply_named(entries, material_kind(), name, context);
    MaterialEntries given = std::move(context.next_material);
    const bool is_typed = given.request.path.empty() && given.mixture.empty();
    const std::string source = given.request.path.empty() ? "Mixture" : "File";
    for (const char *other :
         {"Mixture", "Total", "Scattering matrix", "Nu fission", "Fission", "Chi"})
      if (!is_typed && other != source &&
          differs_from_default(entries, material_kind().section(), section, other))
        throw InputError(Entries::path(section, other),
                         "the material also has a " + source + ". Remove one of the two.");

    CrossSections material = given.typed;
    given.request.fallback = name;
    if (!given.request.path.empty())
      in_section(section, [&] {
        communicator.together([&] { material = read_library(given.request, context.warnings); });
      });
    else if (!is_typed)
      material = from_mixture(section + "/Mixture", given.mixture);
    else if (material.total.size() == 1 && !material.births.empty() &&
             material.births[0].chi.empty())
      material.births[0].chi = {1.};
    material.name = name;
    material.speeds = given.typed.speeds.empty() ? material.speeds : given.typed.speeds;
    material.edges = given.typed.edges.empty() ? material.edges : given.typed.edges;
    scale_density(material, given.density_factor);
    check(material);
    if (is_typed)
      check_typed_moments(material);
    if (!given.typed.edges.empty() && material.edges.size() != material.total.size() + 1)
      throw InputError(section + "/Group edges",
                       text("there are ", material.edges.size(), " edges for ",
                            counted(length(material.total), "group"),
                            ". Give one more than the groups."));
    return material;
  }

  /// Each term is a product of one material and any numbers.
  CrossSections from_mixture(const std::string &entry, const std::string &sum)
  {
    const Value value(entry, sum, context);
    std::vector<LibraryRecord::Component> components;
    for (const std::string &term : terms_of(plain_symbols(sum))) {
      std::vector<std::string> materials, numbers = {"1"};
      for (const std::string &factor : split(term, '*'))
        if (const std::string before = factor.substr(0, factor.find('/'));
            names.count(key_of(factor)) > 0) {
          materials.push_back(factor);
        } else if (names.count(key_of(before)) > 0) {
          materials.push_back(before);
          numbers.push_back("1" + factor.substr(before.size()));
        } else {
          numbers.push_back(factor);
        }
      if (materials.size() != 1) {
        std::vector<std::string> known = entries.names(material_kind());
        value.fail(text("the term ", in_quotes(term), " has ",
                        materials.empty() ? "no material. " + suggestion(numbers.back(), known)
                                          : "several materials. ",
                        "Write a sum such as 0.9 * a + 0.1 * b, with no material in parentheses. "
                        "The materials are: ",
                        listed(known), "."));
      }
      const std::string product = joined(numbers, " * ");
      const double factor = value.part(product).number();
      if (value.part("0 * " + product).number() != 0.) // Only a product vanishes with one factor.
        value.fail("the term " + in_quotes(term) +
                   " is a difference. Put that in parentheses, as in (1 - f) * a.");
      if (factor < 0.)
        value.fail("the term " + in_quotes(term) + " has a negative factor. Give 0 or more.");
      components.push_back({get(names.at(key_of(materials[0]))), factor});
    }
    return mix(entry, components);
  }

  const Entries &entries;
  const Communicator &communicator;
  ReadingContext &context;
  MaterialBudget budget;
  std::map<std::string, std::string> names; ///< By their keys.
  std::vector<std::string> waiting;         ///< The materials that are being read.
};
} // namespace

void read_materials(const Entries &entries, const Communicator &communicator,
                    ReadingContext &context)
{
  MaterialReader reader(entries, communicator, context);
  for (const std::string &name : entries.names(material_kind()))
    reader.get(name);
}
} // namespace ranksweep::internal
