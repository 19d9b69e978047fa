#pragma once

#include <optional>
#include <string>
#include <vector>

namespace ranksweep::internal
{
struct CommandLine {
  enum class Action { run, help, version, print_parameters, print_reference };

  Action action = Action::run;
  std::string file;
  std::optional<std::string> directory;
  std::vector<std::string> assignments;
  std::optional<int> n_threads;
  bool validate = false;
  bool resume = false;
  bool estimate_error = false;
};

/// A long option may be cut to any beginning that no other shares. Of a repeated -o or -j the last
/// counts, and all that follows -- is a file. Throws an InputError if the arguments are wrong.
CommandLine parse_command_line(int argc, char **argv);

std::string usage();
} // namespace ranksweep::internal
