#include <ranksweep/internal/input/section_kinds.h>

#include <ranksweep/internal/base/words.h>

namespace ranksweep::internal
{
bool SectionKind::begins(const std::string &subsection) const
{
  return (folded(subsection) + ' ').rfind(folded(word) + ' ', 0) == 0;
}

const SectionKind &region_kind()
{
  static const SectionKind kind{"Medium", "Region", "fuel", true, true};
  return kind;
}

const SectionKind &point_source_kind()
{
  static const SectionKind kind{"Medium", "Point source", "lamp"};
  return kind;
}

const SectionKind &material_kind()
{
  static const SectionKind kind{"", "Material", "water"};
  return kind;
}

const SectionKind &table_kind()
{
  static const SectionKind kind{"", "Table", "opacity"};
  return kind;
}

const SectionKind &pin_kind()
{
  static const SectionKind kind{"Medium", "Pin", "u"};
  return kind;
}

const SectionKind &beam_kind()
{
  static const SectionKind kind{"Boundary", "Beam", "sun"};
  return kind;
}

const SectionKind &radiance_kind()
{
  static const SectionKind kind{"Output", "Radiance", "satellite"};
  return kind;
}

const SectionKind &tally_kind()
{
  static const SectionKind kind{"Output", "Tally", "dose"};
  return kind;
}

const std::vector<const SectionKind *> &section_kinds()
{
  static const std::vector<const SectionKind *> all = {
    &region_kind(), &point_source_kind(), &material_kind(), &pin_kind(),
    &beam_kind(),   &radiance_kind(),     &tally_kind(),    &table_kind()};
  return all;
}

const SectionKind *kind_of(const std::string &section)
{
  for (const SectionKind *kind : section_kinds())
    if (kind->section() == section)
      return kind;
  return nullptr;
}
} // namespace ranksweep::internal
