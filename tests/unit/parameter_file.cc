#include <ranksweep/base/input_error.h>
#include <ranksweep/input/parameter_file.h>
#include <ranksweep/internal/problem/case.h>

#include <deal.II/base/parameter_handler.h>

#include <gtest/gtest.h>
#include <unistd.h>

#include <fstream>

namespace ranksweep::internal
{
namespace
{
using dealii::ParameterHandler;
namespace Patterns = dealii::Patterns;

/// A parameter file that lasts as long as the object.
struct TemporaryFile {
  explicit TemporaryFile(const std::string &content) { std::ofstream(path) << content; }
  ~TemporaryFile() { std::remove(path.c_str()); }

  const std::string path = testing::TempDir() + "library-" + std::to_string(getpid()) + ".prm";
};

ParameterFile read(const std::string &content)
{
  return ParameterFile(TemporaryFile(content).path, MPI_COMM_SELF);
}

ParameterFile read(const std::string &content, ParameterHandler &handler)
{
  return {TemporaryFile(content).path, handler, MPI_COMM_SELF};
}

/// Expects an InputError of one line that holds all the parts.
void expect_refusal(const std::function<void()> &work, const std::vector<std::string> &parts)
{
  try {
    work();
    ADD_FAILURE() << "There is no error with " << parts[0];
  } catch (const InputError &error) {
    const std::string message = error.what();
    EXPECT_EQ(message.find('\n'), std::string::npos) << message;
    for (const std::string &part : parts)
      EXPECT_NE(message.find(part), std::string::npos) << message;
  }
}

void declare(ParameterHandler &handler, const std::vector<std::string> &subsections,
             const std::string &name)
{
  for (const std::string &subsection : subsections)
    handler.enter_subsection(subsection);
  handler.declare_entry(name, "0", Patterns::Integer(0, 9));
  for (std::size_t depth = 0; depth < subsections.size(); ++depth)
    handler.leave_subsection();
}

const std::string slab = R"(set Dimension = 1
subsection Mesh
  set X cells = 5
  set Y cells = 7
  subsection Refinement
    set Levels = 2 * (x > 0)
  end
end
subsection Discretization
  set Region outlines = resolved
end
subsection Medium
  set Scattering = 3
  set Source     = x + t
  subsection Region foil
    set Where  = x > 0.5
    set Source = 1 + x
  end
end
subsection Boundary
  set X lower = reflecting
  set X upper = 4
end
subsection Solver
  set Method = low rank
end
subsection Time
  set End time = 2
end
)";
} // namespace

TEST(Input, AFileGivesItsProblemSettingsAndWarnings)
{
  const ParameterFile file = read(slab);
  EXPECT_EQ(file.dimension(), 1);
  EXPECT_EQ(file.settings().method, Method::low_rank);
  EXPECT_EQ(file.warnings(), std::vector<std::string>{"Mesh/Y cells has no effect in 1D."});

  const Problem<1> problem = file.problem<1>();
  const dealii::Point<1> x(0.75);
  EXPECT_EQ(problem.mesh[0].cells, std::vector<int>{5});
  EXPECT_EQ(problem.refinement.levels->value(x), 2.);
  EXPECT_EQ(problem.discretization.region_outlines, RegionOutlines::resolved);
  EXPECT_EQ(problem.time.end_time, 2.);
  EXPECT_TRUE(problem.boundary[0].reflecting);
  EXPECT_EQ(problem.boundary[1].inflow->value(x), 4.);
  problem.medium.source->set_time(1.);
  EXPECT_EQ(problem.medium.source->value(x), 1.75);
  ASSERT_EQ(problem.regions.size(), 1U);
  EXPECT_EQ(problem.regions[0].name, "foil");
  EXPECT_FALSE(problem.regions[0].material.scattering);
}

TEST(Input, ExpressionsReachTheSolverAsTheyWereRead)
{
  const Model model = make_model(read(slab).problem<1>());
  const Zone &medium = model.zones.at(0), &foil = model.zones.at(1);
  EXPECT_FALSE(foil.scattering.function);
  EXPECT_EQ(foil.scattering.constant, 3.);
  EXPECT_EQ(foil.scattering.entry, "Medium/Scattering");
  EXPECT_TRUE(medium.absorption.is_zero());
  EXPECT_TRUE(medium.source.depends_on_time);
  EXPECT_FALSE(foil.source.depends_on_time);
  EXPECT_TRUE(model.inflow[0].is_zero());
  EXPECT_TRUE(model.initial_flux.is_zero());
}

TEST(Input, CyclesAndBothSpellingsOfCentresAreRead)
{
  const Problem<2> problem =
    read("subsection Mesh\nsubsection Refinement\nset Cycles = 3\nend\nend\n"
         "subsection Discretization\nset Region outlines = Cell Centers\nend")
      .problem<2>();
  EXPECT_EQ(problem.refinement.n_cycles, 3);
  EXPECT_EQ(problem.discretization.region_outlines, RegionOutlines::cell_centres);
}

TEST(Input, MethodsAreFoundByTheirNames)
{
  EXPECT_EQ(method_name(Method::full_rank), "full rank");
  EXPECT_EQ(method_named("sketched low rank"), Method::sketched_low_rank);
  EXPECT_FALSE(method_named("no rank"));
}

TEST(Input, TheLibrarysErrorsNameFileLineAndEntry)
{
  expect_refusal([] { read("subsection Discretization\nset Degree = 9\nend"); },
                 {".prm:2: Discretization/Degree"});
  expect_refusal([] { read(slab).problem<3>(); }, {".prm:1: Dimension", "1D", "3D"});
}

TEST(Input, OwnEntriesMayStandAnywhere)
{
  ParameterHandler handler;
  double power = 0.;
  handler.add_parameter("Power in W/cm", power);
  handler.declare_alias("Power in W/cm", "Power");
  declare(handler, {}, "T");
  declare(handler, {}, "t");
  declare(handler, {"Region of interest", "Grid"}, "Points");
  declare(handler, {"Solver"}, "Restarts");
  declare(handler, {"Medium", "Region fuel"}, "Batch");

  const ParameterFile file = read(R"(set Power = 2.5
    set t = 1
    set T = 2
    subsection Region of interest
      subsection grid
        set points = 3
      end
    end
    subsection Solver
      set Restarts  = 4
      set Tolerance = 1e-3
    end
    subsection Medium
      subsection Region fuel
        set Where = x > 0
        set Batch = 5
      end
    end)",
                                  handler);
  EXPECT_EQ(power, 2.5);
  EXPECT_EQ(handler.get("t"), "1");
  EXPECT_EQ(handler.get("T"), "2");
  EXPECT_EQ(handler.get({"Region of interest", "Grid"}, "Points"), "3");
  EXPECT_EQ(handler.get({"Solver"}, "Restarts"), "4");
  EXPECT_EQ(handler.get({"Medium", "Region fuel"}, "Batch"), "5");
  EXPECT_EQ(file.settings().tolerance, 1e-3);
  EXPECT_EQ(file.problem<2>().regions.size(), 1U);
}

TEST(Input, MistakesInOwnEntriesAreInputErrors)
{
  ParameterHandler handler;
  declare(handler, {"Study"}, "Runs");
  declare(handler, {}, "Shift");
  handler.add_action("Shift", [](const std::string &value) {
    if (value == "7")
      throw std::runtime_error("seven is taken.");
  });
  const auto expect = [&](const std::string &content, const std::vector<std::string> &parts) {
    expect_refusal([&] { read(content, handler); }, parts);
  };

  expect("subsection Study\nset Runs = many\nend", {".prm:2: Study/Runs", "many", "pattern"});
  EXPECT_EQ(handler.get("Shift"), "0"); // The handler has left the subsection.
  expect("set Shift = 7", {".prm:1: Shift: seven is taken."});
  expect("set Shfit = 1", {".prm:1", "Did you mean \"Shift\"?"});
  expect("set Dimensoin = 1", {"Did you mean \"Dimension\"?"});
  expect("subsection Stduy\nend", {"Did you mean \"Study\"?"});
  expect("set Runs = 1", {"It belongs in subsection Study"});
  expect("set Shift = 1\nset Shift = 2", {".prm:2", "twice"});

  declare(handler, {"Solver"}, "tolerance");
  expect("", {"Solver/tolerance", "both"});
}
} // namespace ranksweep::internal
