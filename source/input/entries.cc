#include <ranksweep/internal/input/entries.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/input/words.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
std::string parent_of(const std::string &path)
{
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

/// A name, and the section that it belongs in.
struct Place {
  std::string name, section;
  const OwnName *own = nullptr; ///< Null if the name is ranksweep's.
};

/// The names that may follow `set`, or those that may follow `subsection`.
struct Vocabulary {
  void add(const std::vector<OwnName> &own_names)
  {
    for (const OwnName &own : own_names)
      places.push_back({own.name, own.section(), &own});
  }

  std::string kind;
  std::vector<Place> places;
};

/// A section of a file. The two names differ for a region.
struct Section {
  bool holds(const Place &place) const
  {
    return place.own ? folded(place.section) == folded(in_file) : place.section == in_table;
  }

  std::string in_file, in_table;
};

/// The place of a name in a section, or null. Letter case counts only where the caller has names
/// that differ in nothing else.
const Place *find(const Vocabulary &vocabulary, const Section &section, const std::string &name)
{
  const Place *found = nullptr;
  for (const Place &place : vocabulary.places)
    if (section.holds(place) && folded(place.name) == folded(name)) {
      const bool is_exact = place.name == name && place.section == section.in_file;
      if (!found || (found->own && is_exact))
        found = &place;
    }
  return found;
}

/// Throws for a name that the section does not have, with the likeliest cause.
[[noreturn]] void reject(const Vocabulary &vocabulary, const Section &section,
                         const std::string &name, const Origin &origin)
{
  std::vector<std::string> here;
  std::string remedy;
  for (const Place &place : vocabulary.places) {
    if (section.holds(place))
      here.push_back(place.name);
    if (folded(place.name) == folded(name) && remedy.empty())
      remedy = (place.section.empty() ? "It belongs outside all subsections"
                                      : "It belongs in subsection " + place.section) +
               ". Move it there, or check for a missing end.";
  }
  if (remedy.empty())
    remedy = here.empty() ? "Check for a missing end."
                          : "Did you mean " + in_quotes(nearest(name, here)) + "?";
  fail_at(origin, section.in_file,
          "the " + vocabulary.kind + " " + in_quotes(name) + " is unknown here. " + remedy);
}

const std::string region_word = "region ";

/// Whether the name of a subsection begins with the word Region.
bool names_a_region(const std::string &name)
{
  return (folded(name) + ' ').rfind(region_word, 0) == 0;
}
} // namespace

std::string OwnName::section() const
{
  return joined(subsections, "/");
}

std::string Origin::text() const
{
  return line == 0 ? source : internal::text(source, ':', line);
}

void fail_at(const Origin &origin, const std::string &entry, const std::string &reason)
{
  throw InputError(entry.empty() ? origin.text() : origin.text() + ": " + entry, reason);
}

std::string Entries::path(const std::string &section, const std::string &name)
{
  return section.empty() ? name : section + "/" + name;
}

std::string Entries::table_section(const std::string &section) const
{
  return regions_by_key.count(folded(section)) > 0 ? region_section : section;
}

void Entries::declare_own_entry(const OwnName &entry)
{
  const std::vector<std::string> &around = entry.subsections;
  const bool is_in_region =
    around.size() == 2 && folded(around[0]) == "medium" && names_a_region(around[1]);
  const std::string section = folded(is_in_region ? region_section : entry.section());
  for (const Parameter &parameter : parameters())
    if (folded(parameter.section) == section && folded(parameter.name) == folded(entry.name))
      throw InputError(path(entry.section(), entry.name),
                       "both ranksweep and the program's ParameterHandler declare this entry. "
                       "Rename the program's, or move it to a subsection of its own.");
  own_entries.push_back(entry);
}

std::string Entries::open(const std::string &parent, const std::string &name, const Origin &origin)
{
  Vocabulary subsections{"subsection", {}};
  for (const Parameter &parameter : parameters())
    if (const std::string &section = parameter.section; !section.empty())
      subsections.places.push_back({section.substr(section.rfind('/') + 1), parent_of(section)});
  subsections.add(own_subsections);

  const Section section{parent, table_section(parent)};
  const Place *place = find(subsections, section, name);
  // Outside the medium, a subsection of the caller's may begin with Region and yet be none.
  if (names_a_region(name) && (parent == "Medium" || !place))
    return open_region(parent, name, origin);
  if (!place)
    reject(subsections, section, name, origin);
  return path(parent, place->name);
}

std::string Entries::open_region(const std::string &parent, const std::string &name,
                                 const Origin &origin)
{
  if (parent != "Medium")
    fail_at(origin, parent,
            "a region belongs directly in subsection Medium. Move it there, or check for a "
            "missing end.");
  const std::string region = trimmed(name.substr(region_word.size() - 1));
  if (region.empty())
    fail_at(origin, "Medium/Region",
            "the region has no name. Write, for instance: subsection Region fuel.");
  const auto [found, is_new] =
    regions_by_key.try_emplace(folded(region_prefix + region), region_prefix + region, origin);
  if (is_new)
    region_sections.push_back(found->second.first);
  return found->second.first;
}

void Entries::set(const std::string &section, const std::string &name, const std::string &value,
                  const Origin &origin)
{
  Vocabulary names{"entry", {}};
  for (const Parameter &parameter : parameters())
    names.places.push_back({parameter.name, parameter.section});
  names.add(own_entries);

  const Section here{section, table_section(section)};
  const Place *place = find(names, here, name);
  if (!place)
    reject(names, here, name, origin);
  const std::string entry = path(section, place->name);

  const auto [found, is_new] = first_lines.try_emplace({entry, origin.reading}, origin.line);
  if (!is_new && origin.reading >= 0)
    fail_at(origin, entry,
            text("this is set twice, here and on line ", found->second, ". Remove one."));
  if (place->own)
    own_assignments.push_back({*place->own, value, origin});
  else
    entries[entry] = {value, origin, n_set++};
}

const std::string &Entries::value(const std::string &section, const Parameter &parameter) const
{
  const auto found = entries.find(path(section, parameter.name));
  return found == entries.end() ? parameter.default_value : found->second.value;
}

Origin Entries::origin(const std::string &entry, const Origin &fallback) const
{
  if (const auto found = entries.find(entry); found != entries.end())
    return found->second.origin;
  if (const auto region = regions_by_key.find(folded(parent_of(entry)));
      region != regions_by_key.end())
    return region->second.second;

  // An entry left at its default is at fault because of one whose path begins alike.
  const Entry *best = nullptr;
  auto best_match = std::pair<std::ptrdiff_t, int>(4, 0);
  for (const auto &[other, candidate] : entries) {
    const auto common =
      std::mismatch(entry.begin(), entry.end(), other.begin(), other.end()).first - entry.begin();
    if (std::pair(common, candidate.order) >= best_match && entry.rfind("Output", 0) != 0) {
      best_match = {common, candidate.order};
      best = &candidate;
    }
  }
  return best ? best->origin : fallback;
}
} // namespace ranksweep::internal
