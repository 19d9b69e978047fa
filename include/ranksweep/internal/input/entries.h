#pragma once

#include <ranksweep/internal/input/parameters.h>

namespace ranksweep::internal
{
/// Where something was written.
struct Origin {
  std::string source; ///< A file, or an option of the command line.
  int line = 0;       ///< Zero if there is none.
  int reading = -1;   ///< Tells the files apart, also if one is included twice. -1 for an option.

  std::string text() const;
};

/// Throws an InputError whose entry also says where it was written.
[[noreturn]] void fail_at(const Origin &origin, const std::string &entry,
                          const std::string &reason);

/// An entry or a subsection of the calling program's own, spelt as that program declares it.
struct OwnName {
  std::vector<std::string> subsections; ///< Those around it, from the outermost.
  std::string name;

  /// The subsections as one path.
  std::string section() const;
};

/// What a file sets such an entry to.
struct OwnValue {
  OwnName entry;
  std::string value;
  Origin origin;
};

/// The values that the user has set, as text. It knows the names, but not what the values mean.
class Entries
{
public:
  /// Lets open() accept a subsection of the caller's. It may be one of ranksweep's too.
  void declare_own_subsection(const OwnName &subsection) { own_subsections.push_back(subsection); }

  /// Lets set() accept an entry of the caller's. Throws if ranksweep has an entry of that name
  /// there.
  void declare_own_entry(const OwnName &entry);

  /// The names of the caller's entries and subsections.
  std::vector<std::string> own_names() const
  {
    std::vector<std::string> names;
    for (const std::vector<OwnName> *list : {&own_subsections, &own_entries})
      for (const OwnName &own : *list)
        names.push_back(own.name);
    return names;
  }

  /// The values of the caller's entries, in the order in which they were set.
  const std::vector<OwnValue> &own_values() const { return own_assignments; }

  /// The path of the subsection `name` of the section `parent`, spelt as in the table. Throws if
  /// there is no such subsection.
  std::string open(const std::string &parent, const std::string &name, const Origin &origin);

  /// Throws if the name is unknown, or was set before in the same file.
  void set(const std::string &section, const std::string &name, const std::string &value,
           const Origin &origin);

  /// The value of a parameter in a section; for a named one, that is its path in the file.
  const std::string &value(const std::string &section, const Parameter &parameter) const;

  /// Whether the user has set the entry with this path.
  bool is_set(const std::string &path) const { return entries.count(path) > 0; }

  /// The entries that name a file to read, each with the path of that file.
  std::vector<std::pair<std::string, std::string>> files() const;

  /// The names of the sections of a kind, in the order in which they first appeared.
  std::vector<std::string> names(const SectionKind &kind) const;

  /// Where an entry was set. If it was not, where the last one near it was; else `fallback`.
  Origin origin(const std::string &path, const Origin &fallback) const;

  /// The path of a parameter in a section.
  static std::string path(const std::string &section, const std::string &name);

private:
  std::string open_named(const SectionKind &kind, const std::string &parent,
                         const std::string &name, const Origin &origin);

  /// The section of the table that a section of a file stands for.
  std::string table_section(const std::string &section) const;

  struct Entry {
    std::string value;
    Origin origin;
    int order;
    bool is_path;
  };
  std::map<std::string, Entry> entries;

  struct NamedSection {
    const SectionKind *kind;
    std::string name;
    Origin origin;
  };
  std::vector<NamedSection> named_sections;
  std::map<std::string, std::size_t> named_by_path; ///< Their positions, by the folded path.

  std::map<std::pair<std::string, int>, int> first_lines; ///< By entry and reading.
  int n_set = 0;

  std::vector<OwnName> own_subsections, own_entries;
  std::vector<OwnValue> own_assignments;
};

/// Applies the parameters of one section of a kind.
void apply_named(const Entries &entries, const SectionKind &kind, const std::string &name,
                 ReadingContext &context);

/// Whether an entry has a value of its own. The section is named as in the table and as in the
/// file.
bool differs_from_default(const Entries &entries, const std::string &in_table,
                          const std::string &section, const std::string &name);
} // namespace ranksweep::internal
