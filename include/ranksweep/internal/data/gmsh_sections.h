#pragma once

#include <ranksweep/internal/data/part_formats.h>

namespace ranksweep::internal
{
/// What must be known of a Gmsh file before deal.II reads it. That reader skips the names of the
/// tags, takes only one tag for an entity, and trusts every count.
struct GmshSections {
  int dim = 0;                     ///< The highest of any element.
  std::vector<PartFile::Tag> tags; ///< Of that dimension.
  /// The nodes and elements, under a header by which their material ids are the groups of the tags.
  std::string for_deal_ii;
};

/// Fails, with the line, unless the file is whole and has only what deal.II can read.
GmshSections read_gmsh_sections(const DataFile &file);
} // namespace ranksweep::internal
