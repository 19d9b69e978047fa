#include <ranksweep/internal/input/entries.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>

#include <algorithm>
#include <filesystem>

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
  const OwnName *own = nullptr;         ///< Null if the name is ranksweep's.
  const Parameter *parameter = nullptr; ///< Of an entry of ranksweep's.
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

/// A section of a file. The two names differ for one of a SectionKind.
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
    if (section.holds(place) && std::count(here.begin(), here.end(), place.name) == 0)
      here.push_back(place.name);
    if (folded(place.name) == folded(name) && remedy.empty())
      remedy = (place.section.empty() ? "It belongs outside all subsections"
                                      : "It belongs in subsection " + place.section) +
               ". Move it there, or check for a missing end.";
  }
  if (section.in_table == material_kind().section() && folded(name) == "absorption")
    remedy = "A material absorbs its Total less the sum of the row of its Scattering matrix.";
  if (section.in_table == material_kind().section() && folded(name) == "scattering")
    remedy = "Did you mean \"Scattering matrix\"?";
  if (remedy.empty())
    remedy = trimmed(suggestion(name, here));
  if (remedy.empty())
    remedy = here.empty() ? "Check for a missing end." : "There are only: " + listed(here) + ".";
  fail_at(origin, section.in_file,
          "the " + vocabulary.kind + " " + in_quotes(name) + " is unknown here. " + remedy);
}

/// A path that leads to the same file from anywhere, such as from the output folder.
std::string absolute_path(std::string path, const Origin &origin)
{
  namespace fs = std::filesystem;
  if (path.size() >= 2 && path.front() == '"' && path.back() == '"')
    path = path.substr(1, path.size() - 2);
  if (path.empty())
    return path;
  return fs::absolute(origin.reading < 0 ? fs::path(path)
                                         : fs::path(origin.source).parent_path() / path)
    .string();
}

/// What follows the word of a kind, however the file spaces the parts of that word.
std::string name_after_word(const SectionKind &kind, std::string subsection)
{
  for (auto n = std::count(kind.word.begin(), kind.word.end(), ' '); n >= 0; --n) {
    subsection = trimmed(subsection);
    subsection.erase(0, subsection.find_first_of(" \t"));
  }
  return trimmed(subsection);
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
  const auto found = named_by_path.find(folded(section));
  return found == named_by_path.end() ? section : named_sections[found->second].kind->section();
}

std::vector<std::string> Entries::names(const SectionKind &kind) const
{
  std::vector<std::string> result;
  for (const NamedSection &section : named_sections)
    if (section.kind == &kind)
      result.push_back(section.name);
  return result;
}

std::vector<std::pair<std::string, std::string>> Entries::files() const
{
  std::vector<std::pair<std::string, std::string>> result;
  for (const auto &[path, entry] : entries)
    if (entry.is_path && !entry.value.empty())
      result.emplace_back(path, entry.value);
  return result;
}

void Entries::declare_own_entry(const OwnName &entry)
{
  std::string section = folded(entry.section());
  if (const std::vector<std::string> &around = entry.subsections; !around.empty()) {
    const std::string parent =
      joined(std::vector<std::string>(around.begin(), around.end() - 1), "/");
    for (const SectionKind *kind : section_kinds())
      if (kind->claims_own_subsections && folded(parent) == folded(kind->parent) &&
          kind->begins(around.back()))
        section = folded(kind->section());
  }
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
  // A subsection of the caller's may begin with the word of a kind and yet be none of it.
  for (const SectionKind *kind : section_kinds())
    if (kind->begins(name) &&
        (!place || (parent == kind->parent && (!place->own || kind->claims_own_subsections))))
      return open_named(*kind, parent, name, origin);
  if (!place)
    reject(subsections, section, name, origin);
  return path(parent, place->name);
}

std::string Entries::open_named(const SectionKind &kind, const std::string &parent,
                                const std::string &name, const Origin &origin)
{
  const std::string noun = folded(kind.word);
  if (parent != kind.parent)
    fail_at(origin, parent,
            text("a ", noun, " belongs ",
                 kind.parent.empty() ? "outside all subsections"
                                     : "directly in subsection " + kind.parent,
                 ". Move it there, or check for a missing end."));
  const std::string given = name_after_word(kind, name);
  if (given.empty())
    fail_at(origin, path(kind.parent, kind.word),
            text("the ", noun, " has no name. Write, for instance: subsection ", kind.word, ' ',
                 kind.example, '.'));
  const auto [found, is_new] =
    named_by_path.try_emplace(folded(kind.prefix() + given), named_sections.size());
  if (is_new)
    named_sections.push_back({&kind, given, origin});
  return kind.prefix() + named_sections[found->second].name;
}

void Entries::set(const std::string &section, const std::string &name, const std::string &value,
                  const Origin &origin)
{
  Vocabulary known{"entry", {}};
  for (const Parameter &parameter : parameters())
    known.places.push_back({parameter.name, parameter.section, nullptr, &parameter});
  known.add(own_entries);

  const Section here{section, table_section(section)};
  const Place *place = find(known, here, name);
  if (!place)
    reject(known, here, name, origin);
  const std::string entry = path(section, place->name);

  const auto [found, is_new] = first_lines.try_emplace({entry, origin.reading}, origin.line);
  if (!is_new && origin.reading >= 0)
    fail_at(origin, entry,
            text("this is set twice, here and on line ", found->second, ". Remove one."));
  if (place->own)
    return own_assignments.push_back({*place->own, value, origin});
  const bool is_path = place->parameter->is_path;
  entries[entry] = {is_path ? absolute_path(value, origin) : value, origin, n_set++, is_path};
  if (const auto &other = place->parameter->implies; other && !value.empty())
    entries.try_emplace(path((*other)[0], (*other)[1]), Entry{(*other)[2], origin, n_set++, false});
}

const std::string &Entries::value(const std::string &section, const Parameter &parameter) const
{
  const auto found = entries.find(path(section, parameter.name));
  return found == entries.end() ? parameter.default_value : found->second.value;
}

void apply_named(const Entries &entries, const SectionKind &kind, const std::string &name,
                 ReadingContext &context)
{
  const std::string in_table = kind.section(), section = kind.prefix() + name;
  for (const Parameter &parameter : parameters()) {
    if (parameter.section != in_table)
      continue;
    const std::string &value = entries.value(section, parameter);
    if (!value.empty() || !kind.inherits)
      parameter.apply(Value(Entries::path(section, parameter.name), value, context),
                      context.result);
  }
}

bool differs_from_default(const Entries &entries, const std::string &in_table,
                          const std::string &section, const std::string &name)
{
  return std::any_of(parameters().begin(), parameters().end(), [&](const Parameter &parameter) {
    return parameter.section == in_table && parameter.name == name &&
           entries.value(section, parameter) != parameter.default_value;
  });
}

Origin Entries::origin(const std::string &entry, const Origin &fallback) const
{
  if (const auto found = entries.find(entry); found != entries.end())
    return found->second.origin;
  if (const auto named = named_by_path.find(folded(parent_of(entry))); named != named_by_path.end())
    return named_sections[named->second].origin;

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
