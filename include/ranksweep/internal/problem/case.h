#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// Evenly spaced points at which φ is written.
struct Line {
  Position from, to;
  int n_samples;
};

/// What the program writes.
struct OutputSettings {
  std::string directory;
  bool fields = true;
  std::vector<Position> probes;
  std::vector<Line> lines;
  bool angular_flux = false;
  int output_every = 0;
  int checkpoint_every = 0;
};

/// All that a parameter file says.
struct Case {
  Model model;
  SolverSettings solver;
  bool compare_with_full_rank = false;
  OutputSettings output;
};

/// The names of the methods in a parameter file and in the results, in the order of the enum.
inline const std::vector<std::string> method_names = {"automatic", "full rank", "low rank",
                                                      "sketched low rank"};
} // namespace ranksweep::internal
