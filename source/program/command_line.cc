#include <ranksweep/internal/program/command_line.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/input/words.h>

#include <getopt.h>

#include <algorithm>
#include <charconv>

namespace ranksweep::internal
{
namespace
{
const std::vector<option> options = {
  {"output", required_argument, nullptr, 'o'},    {"set", required_argument, nullptr, 's'},
  {"threads", required_argument, nullptr, 'j'},   {"validate", no_argument, nullptr, 'c'},
  {"resume", no_argument, nullptr, 'r'},          {"print-parameters", no_argument, nullptr, 'p'},
  {"print-reference", no_argument, nullptr, 'm'}, {"help", no_argument, nullptr, 'h'},
  {"version", no_argument, nullptr, 'v'},         {}};

int parse_threads(const std::string &argument)
{
  constexpr int max_threads = 1024;
  int count = 0;
  const char *end = argument.data() + argument.size();
  if (std::from_chars(argument.data(), end, count).ptr != end || count < 1 || count > max_threads)
    throw InputError("-j", in_quotes(argument) +
                             " is not a number of threads. Give one from 1 to " +
                             std::to_string(max_threads) + ".");
  return count;
}

[[noreturn]] void reject_option(const std::string &argument)
{
  std::vector<std::string> names = {"-o", "-j"};
  for (const option &known : options)
    if (known.name)
      names.push_back(std::string("--") + known.name);
  throw InputError("", "the option " + in_quotes(argument) + " is unknown. Did you mean " +
                         nearest(argument, names) + "? See --help.");
}
} // namespace

CommandLine parse_command_line(const int argc, char **argv)
{
  using Action = CommandLine::Action;
  CommandLine result;
  std::vector<std::string> files;
  optind = 0;
  for (int code = 0, first = 1;
       (code = getopt_long(argc, argv, "-:o:j:h", options.data(), nullptr)) != -1; first = optind)
    switch (code) {
    case 1:
      files.emplace_back(optarg);
      break;
    case 'o':
      result.directory = optarg;
      break;
    case 's':
      result.assignments.emplace_back(optarg);
      break;
    case 'j':
      result.n_threads = parse_threads(optarg);
      break;
    case 'c':
      result.validate = true;
      break;
    case 'r':
      result.resume = true;
      break;
    case 'p':
      result.action = Action::print_parameters;
      break;
    case 'm':
      result.action = Action::print_reference;
      break;
    case 'h':
      result.action = Action::help;
      break;
    case 'v':
      result.action = Action::version;
      break;
    case ':':
      throw InputError(argv[first], "this option needs a value. See --help.");
    default:
      reject_option(argv[first]);
    }
  files.insert(files.end(), argv + optind, argv + argc);

  if (result.action != Action::run)
    return result;
  if (files.empty())
    throw InputError(
      "", "no parameter file is given. Usage: ranksweep FILE.prm [options]; see --help.");
  if (files.size() > 1)
    throw InputError(
      "", in_quotes(files[1]) +
            " follows the parameter file. Give one file, and put an argument of --set in quotes.");
  result.file = files[0];
  return result;
}

std::string usage()
{
  return R"(Solves the radiative transfer problem that a parameter file describes.

Usage: ranksweep FILE.prm [options]
       mpirun -np N ranksweep FILE.prm [options]

  -o DIR                 Write the results to DIR, in place of Output/Directory.
  --set 'PATH=VALUE'     Set an entry after the file, as in --set 'Solver/Method=full rank'.
  -j THREADS             Threads for each rank. The default shares out the cores.
  --validate             Make every check on the input, and do not solve.
  --resume               Continue from the checkpoint in the output folder.

  --print-parameters     Print a parameter file with every entry, its default and its help.
  --print-reference      Print the same as Markdown.
  --help, --version

Exit status: 0 converged, 1 a failure while running, 2 bad input,
3 not converged or interrupted (the results are written and marked).
)";
}
} // namespace ranksweep::internal
