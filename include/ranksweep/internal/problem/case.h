#pragma once

#include <ranksweep/internal/problem/model.h>

#include <stdexcept>
#include <utility>

namespace ranksweep::internal
{
/// Evenly spaced points at which φ is written.
struct Line {
  std::vector<Position> points() const
  {
    std::vector<Position> result(n_samples, to);
    for (int i = 0; i + 1 < n_samples; ++i)
      for (int d = 0; d < 3; ++d)
        result[i][d] = from[d] + (to[d] - from[d]) * i / (n_samples - 1);
    return result;
  }

  Position from, to;
  int n_samples;
};

/// A place at which radiances are wanted.
struct View {
  std::string name;
  Position position = {};
  std::vector<Position> directions = {}; ///< Of travel, as unit vectors.
};

/// How ψ is written: as the method has it but without patches, or in the factors of local low rank.
enum class FluxLayout { plain, patches, trains };

/// The result whose adjoint problem is solved.
struct ImportanceSettings {
  std::optional<int> tally; ///< Its place among the model's tallies. Empty is k.
  bool sensitivities = false;
};

/// What the program is to reach by choosing the discretisation itself.
struct AccuracySettings {
  std::optional<double> error; ///< Relative. Empty takes the settings as they are.
  double most_seconds = 0.;
};

/// A file that an entry names, as it was when the run began.
struct InputFile {
  std::string entry, path;
  std::int64_t n_bytes = 0;
  std::uint32_t checksum = 0;
};

/// What the program writes.
struct OutputSettings {
  std::string directory;
  bool fields = true;
  std::optional<bool> current; ///< Whether the fields have it. Empty: with anisotropy or beams.
  std::vector<Position> probes;
  bool traces_probes = false;
  std::vector<Line> lines;
  std::vector<View> radiances;
  std::optional<ImportanceSettings> importance;
  bool angular_flux = false;
  FluxLayout flux_layout = FluxLayout::plain; ///< Of that file.
  int output_every = 0;
  int checkpoint_every = 0;
  std::vector<InputFile> input_files; ///< For the record.
};

/// All that a parameter file says.
struct Case {
  Model model;
  SolverSettings solver;
  bool compare_with_full_rank = false;
  AccuracySettings accuracy;
  OutputSettings output;
};

/// The values of an enum, each with its name. If a value has several names, the first is its own
/// and the others are accepted spellings.
template <typename Enum>
using Names = std::vector<std::pair<std::string, Enum>>;

template <typename Enum>
std::string name_of(const Enum value, const Names<Enum> &names)
{
  for (const auto &[name, named] : names)
    if (named == value)
      return name;
  throw std::logic_error("A value is missing from its table of names.");
}

/// The names of the methods in a parameter file and in the results.
inline const Names<Method> method_names = {{"automatic", Method::automatic},
                                           {"full rank", Method::full_rank},
                                           {"low rank", Method::low_rank},
                                           {"sketched low rank", Method::sketched_low_rank},
                                           {"local low rank", Method::local_low_rank}};

inline const Names<Geometry> geometry_names = {{"cartesian", Geometry::cartesian},
                                               {"cylindrical", Geometry::cylindrical},
                                               {"spherical", Geometry::spherical}};

inline const Names<AngularRule> angular_rule_names = {
  {"product", AngularRule::product},
  {"quadruple range", AngularRule::quadruple_range},
  {"adaptive", AngularRule::adaptive},
  {"file", AngularRule::file}};

inline std::string method_name(const Method method)
{
  return name_of(method, method_names);
}

/// Nothing if no method has exactly this name.
inline std::optional<Method> method_named(const std::string &name)
{
  for (const auto &[known, method] : method_names)
    if (known == name)
      return method;
  return std::nullopt;
}
} // namespace ranksweep::internal
