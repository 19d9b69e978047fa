#pragma once

#include <ranksweep/problem/cross_sections.h>

namespace ranksweep::internal
{
/// Two values that a library gives for one cross section, in the units of the file.
struct Contradiction {
  std::string stated_name, implied_name;
  Spectrum stated, implied;
  std::string advice; ///< Which of them the run takes, and what to check.
  double tolerance;   ///< The share of the particles that the difference may misplace.
  /// How far (n,2n) can put the implied value below the stated one. Empty is not at all.
  Spectrum slack = {};
};

/// What a library says of a material beyond its cross sections. Only a problem that uses the
/// material can tell which of it deserves a warning.
struct LibraryRecord {
  std::string path;
  std::string name = {};      ///< Of the material, in a format that may hold several.
  std::string edge_unit = {}; ///< Empty if the format has none.
  Spectrum total = {};        ///< As in the file, whatever density the material has since got.
  std::vector<Contradiction> contradictions = {};

  /// A warning, which follows the name of the file. A file gives one of each topic.
  struct Remark {
    std::string topic, text;
    bool is_about_time = false; ///< Then a steady problem is spared it.
  };
  std::vector<Remark> remarks = {};

  /// A mixture has a record too, which leads to those of its components.
  struct Component {
    SharedCrossSections material;
    double factor;
  };
  std::vector<Component> components = {};
};
} // namespace ranksweep::internal
