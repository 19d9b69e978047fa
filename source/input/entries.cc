#include <ranksweep/internal/input/entries.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/input/words.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
/// The section of the table that a section of a file stands for.
std::string table_section(const std::string &section)
{
  return section.rfind(Entries::region_prefix, 0) == 0 ? region_section : section;
}

std::string parent_of(const std::string &path)
{
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "" : path.substr(0, slash);
}

/// A name, and the section that it belongs in.
using Place = std::pair<std::string, std::string>;

/// The spelling of a name among the places of a section. Otherwise throws, with the likeliest
/// cause.
std::string look_up(const std::vector<Place> &places, const std::string &kind,
                    const std::string &section, const std::string &name, const Origin &origin)
{
  std::vector<std::string> here;
  std::string remedy;
  for (const auto &[known, home] : places) {
    if (home == table_section(section))
      here.push_back(known);
    if (folded(known) == folded(name) && home == table_section(section))
      return known;
    if (folded(known) == folded(name) && remedy.empty())
      remedy =
        (home.empty() ? "It belongs outside all subsections" : "It belongs in subsection " + home) +
        ". Move it there, or check for a missing end.";
  }
  if (remedy.empty())
    remedy = here.empty() ? "Check for a missing end."
                          : "Did you mean " + in_quotes(nearest(name, here)) + "?";
  fail_at(origin, section, "the " + kind + " " + in_quotes(name) + " is unknown here. " + remedy);
}
} // namespace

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

std::string Entries::open(const std::string &parent, const std::string &name, const Origin &origin)
{
  const std::string word = "region ";
  if ((folded(name) + ' ').rfind(word, 0) == 0) {
    if (parent != "Medium")
      fail_at(origin, parent,
              "a region belongs directly in subsection Medium. Move it there, or check for a "
              "missing end.");
    const std::string region = trimmed(name.substr(word.size() - 1));
    if (region.empty())
      fail_at(origin, "Medium/Region",
              "the region has no name. Write, for instance: subsection Region fuel.");
    const auto [found, is_new] =
      regions_by_key.try_emplace(folded(region_prefix + region), region_prefix + region, origin);
    if (is_new)
      region_sections.push_back(found->second.first);
    return found->second.first;
  }

  std::vector<Place> places;
  for (const Parameter &parameter : parameters())
    if (const std::string &section = parameter.section; !section.empty())
      places.emplace_back(section.substr(section.rfind('/') + 1), parent_of(section));
  return path(parent, look_up(places, "subsection", parent, name, origin));
}

void Entries::set(const std::string &section, const std::string &name, const std::string &value,
                  const Origin &origin)
{
  std::vector<Place> places;
  for (const Parameter &parameter : parameters())
    places.emplace_back(parameter.name, parameter.section);
  const std::string entry = path(section, look_up(places, "entry", section, name, origin));

  const auto [found, is_new] = first_lines.try_emplace({entry, origin.reading}, origin.line);
  if (!is_new && origin.reading >= 0)
    fail_at(origin, entry,
            text("this is set twice, here and on line ", found->second, ". Remove one."));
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
