#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/drivers/memory_estimate.h>
#include <ranksweep/internal/drivers/simulation.h>
#include <ranksweep/internal/input/interpret.h>
#include <ranksweep/internal/input/printing.h>
#include <ranksweep/internal/input/reader.h>

#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>

namespace ranksweep::internal
{
namespace
{
Entries read_text(const std::string &content)
{
  const std::string path = testing::TempDir() + "ranksweep-" + std::to_string(getpid()) + ".prm";
  std::ofstream(path, std::ios::binary) << content;
  const std::shared_ptr<void> remover(nullptr, [&](void *) { std::remove(path.c_str()); });
  Entries entries;
  read_file(Communicator(), path, entries);
  return entries;
}

std::string printed(const Entries &entries)
{
  std::ostringstream out;
  print_values(out, entries);
  return out.str();
}

std::vector<std::string> shipped_files()
{
  std::vector<std::string> contents;
  for (const auto &entry : std::filesystem::recursive_directory_iterator(RANKSWEEP_PRM_DIR))
    if (entry.path().extension() == ".prm") {
      Entries entries;
      read_file(Communicator(), entry.path(), entries); // In place, as it may include a neighbour.
      contents.push_back(printed(entries));
    }
  std::sort(contents.begin(), contents.end());
  return contents;
}

/// Changes bytes, tokens or lines, mostly within the values.
std::string mutated(std::string content, std::mt19937_64 &random)
{
  static const std::vector<std::string> tokens = {
    "0",        "-",        "1e308", "1e-320", "nan",        "inf",      "99999999999",
    ",",        ";",        ":",     "(",      ")",          "{",        "=",
    "<",        "\\",       "#",     "\n",     "end\n",      "x",        "t",
    "/0",       "^",        "?",     "sqrt(",  "reflecting", "include ", "subsection Region a\n",
    "\xff\xfe", "\xe2\x88", {'\0'}};
  for (int edits = 1 + static_cast<int>(random() % 3); edits > 0 && !content.empty(); --edits) {
    std::size_t at = random() % content.size();
    if (const std::size_t value = content.find("= ", at);
        random() % 4 != 0 && value != std::string::npos)
      at = std::min(value + 2 + random() % 3, content.size() - 1);
    const std::size_t line_length = content.find('\n', at) - at;
    switch (random() % 5) {
    case 0:
      content[at] = static_cast<char>(random());
      break;
    case 1:
      content.erase(at, 1 + random() % 12);
      break;
    case 2:
      content.insert(at, content.substr(random() % content.size(), random() % 40));
      break;
    case 3:
      content.insert(at, tokens[random() % tokens.size()]);
      break;
    default:
      content.replace(at, line_length, tokens[random() % tokens.size()]);
    }
  }
  return content;
}

/// Makes a few iterations of a case, on a mesh and with directions that are cut down.
void run_briefly(Case settings)
{
  check_memory(settings.model, settings.solver, {}, Communicator());
  settings.model.levels = {};
  for (Axis &axis : settings.model.mesh)
    axis.cells.assign(axis.cells.size(), 1);
  settings.model.discretization.n_azimuthal_angles = settings.model.discretization.n_polar_angles =
    4;
  settings.solver.max_iterations = 4;
  const DiscreteProblem problem(settings.model, Communicator());
  Observer observer;
  Simulation simulation(problem, settings.solver, observer, {});
  simulation.advance();
  EXPECT_TRUE(simulation.state.scalar_flux.allFinite());
}
} // namespace

TEST(Input, TheDefaultsOfTheFileAndOfTheLibraryAgree)
{
  std::ostringstream defaults;
  print_defaults(defaults);
  const Case read = interpret(read_text(defaults.str())).result, built;
  const auto numbers = [](const Case &c) {
    const Discretization &d = c.model.discretization;
    const LowRankSettings &l = c.solver.low_rank;
    return std::make_tuple(
      c.model.dim, c.model.mesh[1].planes, c.model.mesh[1].cells, d.degree, d.n_azimuthal_angles,
      d.n_polar_angles, d.fold_mirror_directions, c.model.time.end_time, c.model.time.n_steps,
      c.model.time.speed, c.solver.tolerance, c.solver.max_iterations, l.n_samples_per_step,
      l.n_candidates, l.orthogonality_tolerance, l.max_projections, l.seed, l.residual_tolerance);
  };
  EXPECT_EQ(numbers(read), numbers(built));
}

TEST(Input, PrintedValuesReadBackUnchanged)
{
  for (const std::string &content : shipped_files())
    EXPECT_EQ(printed(read_text(content)), content);
}

TEST(Input, MutatedFilesEitherRunOrAreBadInput)
{
  const std::vector<std::string> files = shipped_files();
  std::mt19937_64 random(2026);
  int n_run = 0, n_refused = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    const std::string content = mutated(files.at(trial % files.size()), random);
    try {
      run_briefly(interpret(read_text(content)).result);
      ++n_run;
    } catch (const InputError &error) {
      EXPECT_EQ(std::string(error.what()).find('\n'), std::string::npos) << error.what();
      ++n_refused;
    } catch (const std::exception &error) {
      ADD_FAILURE() << error.what() << " for:\n" << content;
    }
  }
  EXPECT_GT(n_run, 50);
  EXPECT_GT(n_refused, 1000);
}
} // namespace ranksweep::internal
