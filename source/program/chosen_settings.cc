#include <ranksweep/internal/program/chosen_settings.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/input/printing.h>

namespace ranksweep::internal
{
void write_chosen_settings(Entries entries, const RefinementLoop &loop, const Path &folder)
{
  const Model &model = loop.problem().model;
  const auto set = [&](const std::string &section, const std::string &name,
                       const std::string &value) {
    entries.set(section, name, value, {"Accuracy"});
  };
  for (int d = 0; d < model.dim; ++d) {
    std::vector<std::string> planes, cells;
    for (const double plane : model.mesh[d].planes)
      planes.push_back(exact_text(plane));
    for (const int count : model.mesh[d].cells)
      cells.push_back(text(count));
    set("Mesh", axis_name(d) + " planes", joined(planes, ", "));
    set("Mesh", axis_name(d) + " cells", joined(cells, ", "));
  }
  set("Mesh/Refinement", "Outline levels", text(model.outline_levels));
  set("Mesh/Refinement", "Cycles", "0");
  set("Discretization", "Degree", text(model.discretization.degree));
  set("Discretization", "Region outlines", "resolved");
  set("Discretization", "Angular rule", "file");
  set("Discretization", "Directions file", (folder / "directions.csv").string());
  set("Solver", "Tolerance", text(loop.settings.tolerance));
  set("Output", "Probe method", loop.options.traces_probes ? "traced" : "field");
  set("Solver", "Accuracy", "");
  set("Output", "Directory", (folder / "repeated").string()); // A run in the folder would clear it.
  write_file(folder / "accuracy-settings.prm", [&](std::ostream &out) {
    print_values(
      out << "# The settings that Accuracy ended with. This file solves once with them.\n\n",
      entries);
  });
}
} // namespace ranksweep::internal
