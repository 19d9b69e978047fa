#pragma once

#include <string>
#include <vector>

namespace ranksweep::internal
{
/// A kind of subsection that a file may hold any number of, each with a name of the user's.
struct SectionKind {
  std::string parent;  ///< The section that holds them.
  std::string word;    ///< What comes before the name.
  std::string example; ///< A name, for messages.

  /// An empty entry is not applied, and so leaves what the parent has.
  bool inherits = false;

  /// A calling program's own subsection of such a name is one of this kind too. Otherwise it stays
  /// the caller's alone, so that a new kind does not change what that program's files mean.
  bool claims_own_subsections = false;

  /// The path of such a section, up to its name.
  std::string prefix() const { return (parent.empty() ? "" : parent + "/") + word + " "; }

  /// The section that its parameters have in the table.
  std::string section() const { return prefix() + "NAME"; }

  /// Whether the name of a subsection begins with the word.
  bool begins(const std::string &subsection) const;
};

/// Its parameters apply to the last zone of the model.
const SectionKind &region_kind();

/// Its parameters apply to the last point source of the model.
const SectionKind &point_source_kind();

/// Its parameters apply to the next material of the ReadingContext.
const SectionKind &material_kind();

/// Its parameters apply to the next table of the ReadingContext.
const SectionKind &table_kind();

/// Its parameters apply to the last pin of the model's lattice.
const SectionKind &pin_kind();

/// Its parameters apply to the last beam of the model.
const SectionKind &beam_kind();

/// Its parameters apply to the last radiance of the output.
const SectionKind &radiance_kind();

/// Its parameters apply to the last tally of the model.
const SectionKind &tally_kind();

const std::vector<const SectionKind *> &section_kinds();

/// The kind that a section of the table stands for, or null if it is an ordinary one.
const SectionKind *kind_of(const std::string &section);
} // namespace ranksweep::internal
