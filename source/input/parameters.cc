#include <ranksweep/internal/input/parameters.h>

#include <ranksweep/internal/base/words.h>

namespace ranksweep::internal
{
namespace
{
using Parameters = std::vector<Parameter>;
using V = const Value &;

Parameters mesh()
{
  Parameters list;
  for (int d = 0; d < 3; ++d) {
    const std::string axis = axis_name(d);
    list.push_back({"Mesh", axis + " planes", "-1, 1",
                    d == 0 ? "Increasing coordinates. The first and the last bound the box, and "
                             "more planes grade the mesh."
                           : "As X planes.",
                    [d](V v, Case &c) { c.model.mesh[d].planes = v.numbers(); }, d + 1});
    list.push_back(
      {"Mesh", axis + " cells", "32",
       d == 0 ? "The number of equal cells in each interval between two planes." : "As X cells.",
       [d](V v, Case &c) { c.model.mesh[d].cells = v.integers(); }, d + 1});
  }
  return list;
}

Parameters refinement()
{
  const std::string section = "Mesh/Refinement";
  return {{section, "Levels", "0",
           "How often to halve the cells at a place: an expression in x, y and z.",
           [](V v, Case &c) { c.model.levels = v.field(false); }},
          {section, "Outline levels", "0",
           "How often to halve the cells that the outline of a region or a pin cuts.",
           [](V v, Case &c) { c.model.outline_levels = v.count(); }},
          {section, "Cycles", "0",
           "For a steady problem, the rounds of solving, estimating the error and refining.",
           [](V v, Case &c) { c.model.n_cycles = v.count(); }}};
}

Parameters discretization()
{
  const std::string section = "Discretization";
  return {{section, "Degree", "1", "The degree of the discontinuous elements, from 1 to 4.",
           [](V v, Case &c) { c.model.discretization.degree = v.integer(); }},
          choice<RegionOutlines>(
            section, "Region outlines",
            {{"cell centres", RegionOutlines::cell_centres},
             {"cell centers", RegionOutlines::cell_centres},
             {"resolved", RegionOutlines::resolved}},
            "With cell centres, a cell belongs whole to the region at its centre. With resolved, "
            "each region is integrated over the part of a cell that it covers, and so are jumps "
            "inside expressions.",
            [](Case & c) -> auto & { return c.model.discretization.region_outlines; }),
          {section, "Scattering order", "automatic",
           "The highest Legendre order of the scattering; higher ones are dropped. automatic takes "
           "what the directions can integrate, with delta-M scaling of the rest.",
           [](V v, Case &c) {
             c.model.discretization.scattering_order =
               v.number_or_automatic() ? std::optional(v.count()) : std::nullopt;
           }}};
}

Parameters medium()
{
  const auto set = [](Field Zone::*member) {
    return [member](V v, Case &c) {
      Zone &zone = c.model.zones.back();
      if (c.model.is_thermal() && (member == &Zone::scattering || member == &Zone::absorption))
        (member == &Zone::scattering ? zone.thermal_scattering : zone.thermal_absorption) =
          v.law(true);
      else
        zone.*member = v.field(member == &Zone::source);
    };
  };
  // A region with a cross section of its own does not take the medium's material.
  const auto set_own = [set](Field Zone::*member) {
    return [=](V v, Case &c) {
      c.model.zones.back().material = nullptr;
      set(member)(v, c);
    };
  };
  const auto set_material = [](V v, Case &c) {
    if (!v.verbatim().empty())
      c.model.zones.back().set_material(v.material());
  };
  const auto set_spectrum = [](V v, Case &c) {
    c.model.zones.back().spectrum = read_spectrum(v, c.model);
  };
  const auto set_phase = [](V v, Case &c) {
    c.model.zones.back().phase_function = read_phase_function(v);
  };
  const auto set_energy = [](V v, Case &c) {
    if (!v.verbatim().empty())
      c.model.zones.back().material_energy = v.law(false);
  };
  const std::string region_section = region_kind().section();
  const std::string inherited = "An expression. If empty, the medium's.";
  return {
    {"Medium", "Constants", "",
     "Names for numbers, as in a = 1, b = a/3. They may be used in any expression or number.",
     [](V v, Case &) { v.define_constants(); }},
    {"Medium", "Scattering", "1", "The scattering cross section: an expression in x, y and z.",
     set(&Zone::scattering)},
    {"Medium", "Absorption", "0", "The absorption cross section: an expression in x, y and z.",
     set(&Zone::absorption)},
    {"Medium", "Source", "0", "The isotropic source: an expression in x, y, z and t.",
     set(&Zone::source)},
    {"Medium", "Material", "",
     "The name of a material, in place of Scattering and Absorption. Where there is none, "
     "those two act on each group alike.",
     set_material},
    {"Medium", "Source spectrum", "",
     "A factor on Source for each group. Empty is group 1 alone. This and every other spectrum may "
     "also be an expression in E, which is integrated over each group; or in a thermal problem "
     "black body, followed by its temperature.",
     set_spectrum},
    {"Medium", "Phase function", "isotropic",
     "Of Scattering: isotropic, rayleigh, henyey-greenstein with the mean cosine, or legendre with "
     "the moments f_l, as in legendre 1, 0.67, 0.31. A material has its own moments.",
     set_phase},
    {"Medium", "Material energy", "",
     "In a thermal problem, the energy of a unit volume: an expression in x, y, z and the "
     "temperature T, as in 0.3 * T. There Scattering and Absorption may also use T, t and the "
     "photon energy E.",
     set_energy},
    {region_section, "Where", "",
     "A condition that holds inside the region, as in x > 0 && y < 1. Discretization/Region "
     "outlines says what becomes of the cells that its outline cuts. There may be any number "
     "of regions, and a later one wins.",
     set(&Zone::where)},
    {region_section, "Scattering", "", inherited, set_own(&Zone::scattering)},
    {region_section, "Absorption", "", inherited, set_own(&Zone::absorption)},
    {region_section, "Source", "", inherited, set(&Zone::source)},
    {region_section, "Material", "",
     "If empty, the medium's, unless the region has its own Scattering or Absorption.",
     set_material},
    {region_section, "Source spectrum", "", "If empty, the medium's.", set_spectrum},
    {region_section, "Phase function", "", "If empty, the medium's.", set_phase},
    {region_section, "Material energy", "", inherited, set_energy}};
}

Parameters point_source()
{
  const std::string section = point_source_kind().section();
  return {
    {section, "Position", "",
     "The coordinates of an isotropic point source, in the box or on its boundary. Each "
     "point source needs them, and there may be any number of point sources.",
     [](V v, Case &c) {
       if (v.verbatim().empty())
         v.fail("the point source does not say where it is. Set Position to its coordinates, "
                "separated by commas.");
       c.model.point_sources.back().position = v.point();
     }},
    {section, "Strength", "1", "The integral of its source over the box: an expression in t.",
     [](V v, Case &c) { c.model.point_sources.back().strength = v.function_of_time(); }},
    {section, "Source spectrum", "", "A factor on Strength for each group. Empty is group 1 alone.",
     [](V v, Case &c) { c.model.point_sources.back().spectrum = read_spectrum(v, c.model); }}};
}

Parameters solver()
{
  const std::string section = "Solver";
  const Names<Shortcut> shortcuts = {{"automatic", Shortcut::automatic},
                                     {"true", Shortcut::on},
                                     {"false", Shortcut::off},
                                     {"yes", Shortcut::on},
                                     {"no", Shortcut::off},
                                     {"on", Shortcut::on},
                                     {"off", Shortcut::off},
                                     {"1", Shortcut::on},
                                     {"0", Shortcut::off}};
  const std::string when = "automatic does so where it pays, with Method = automatic or local low "
                           "rank; true does so wherever it can, with any method.";
  return {
    choice<Method>(
      section, "Method", method_names,
      "How a pass over the directions is made. low rank is the paper's algorithm, local low rank "
      "stores the angular flux in compressed patches, and automatic takes what pays.",
      [](Case & c) -> auto & { return c.solver.method; }),
    choice<Iteration>(
      section, "Iteration",
      {{"gmres", Iteration::gmres}, {"source iteration", Iteration::source_iteration}},
      "The outer iteration. Source iteration slows down at voids and strong jumps.",
      [](Case & c) -> auto & { return c.solver.iteration; }),
    choice<Acceleration>(
      section, "Acceleration",
      {{"interior penalty", Acceleration::interior_penalty},
       {"fully consistent", Acceleration::fully_consistent},
       {"none", Acceleration::none}},
      "The diffusion correction. The fully consistent one needs a sparse factorisation.",
      [](Case & c) -> auto & { return c.solver.acceleration; }),
    choice<StoppingRule>(
      section, "Stopping rule",
      {{"relative error", StoppingRule::relative_error},
       {"absolute change", StoppingRule::absolute_change},
       {"pointwise error", StoppingRule::pointwise_error}},
      "What Tolerance bounds. The relative error is that of the whole field and of each reported "
      "number, and the pointwise error that of each cell, however small its flux. The absolute "
      "change is the paper's rule, for source iteration only.",
      [](Case & c) -> auto & { return c.solver.stopping_rule; }),
    {section, "Tolerance", "1e-6", "The bound of the stopping rule.",
     [](V v, Case &c) { c.solver.tolerance = v.number(); }},
    {section, "Maximum iterations", "200",
     "The passes allowed in a steady solve or a time step. A thermal step may make as many rounds, "
     "each with as many passes.",
     [](V v, Case &c) { c.solver.max_iterations = v.integer(); }},
    choice<Shortcut>(
      section, "Coarse directions", shortcuts,
      "Whether the corrections solve the transport problem with few directions, which saves passes "
      "with all of them. " +
        when,
      [](Case & c) -> auto & { return c.solver.coarse_directions; }),
    choice<Shortcut>(
      section, "Single precision", shortcuts,
      "Whether changes that are small enough for Tolerance are swept in single precision. " + when,
      [](Case & c) -> auto & { return c.solver.single_precision; }),
    {section, "Compare with full rank", "false",
     "Solve again at full rank, and report the differences and the effective rank. This stores the "
     "whole angular flux.",
     [](V v, Case &c) { c.compare_with_full_rank = v.boolean(); }}};
}

Parameters low_rank()
{
  const std::string section = "Solver/Low rank", paper = " For Method = low rank.";
  const std::string automatic = " A number, or automatic to follow Tolerance.";
  return {
    {section, "Samples per step", "1",
     "The paper's p: the directions swept in an inner step." + paper,
     [](V v, Case &c) { c.solver.low_rank.n_samples_per_step = v.integer(); }},
    {section, "Candidates", "8",
     "The paper's q: the directions that those are picked from." + paper,
     [](V v, Case &c) { c.solver.low_rank.n_candidates = v.integer(); }},
    choice<Sampling>(
      section, "Sampling",
      {{"random greedy", Sampling::random_greedy},
       {"greedy", Sampling::greedy},
       {"deim", Sampling::deim}},
      "Where the candidates come from." + paper,
      [](Case & c) -> auto & { return c.solver.low_rank.sampling; }),
    choice<BasisUpdate>(
      section, "Basis update",
      {{"mgs2-a", BasisUpdate::mgs2_a}, {"mgs-qr", BasisUpdate::mgs_qr}, {"qr", BasisUpdate::qr}},
      "How a snapshot joins the basis." + paper,
      [](Case & c) -> auto & { return c.solver.low_rank.basis_update; }),
    {section, "Residual tolerance", "automatic",
     "The absolute bound on the residual of a direction." + automatic,
     [](V v, Case &c) { c.solver.low_rank.residual_tolerance = v.number_or_automatic(); }},
    {section, "Flux tolerance", "automatic",
     "The absolute bound on the change of the scalar flux in an inner step." + automatic + paper,
     [](V v, Case &c) { c.solver.low_rank.flux_tolerance = v.number_or_automatic(); }},
    {section, "Truncation tolerance", "automatic",
     "The bound on the sum of the discarded singular values, over the sum of all. In local low "
     "rank, on the relative error of the angular flux." +
       automatic,
     [](V v, Case &c) { c.solver.low_rank.truncation_tolerance = v.number_or_automatic(); }},
    {section, "Orthogonality tolerance", "1e-10",
     "The bound on a new basis column's overlap with the first." + paper,
     [](V v, Case &c) { c.solver.low_rank.orthogonality_tolerance = v.number(); }},
    {section, "Maximum projections", "6", "The projections that mgs2-a may add to its two." + paper,
     [](V v, Case &c) { c.solver.low_rank.max_projections = v.integer(); }},
    {section, "Seed", "0", "Of the random samples and sketches. The same seed gives the same run.",
     [](V v, Case &c) { c.solver.low_rank.seed = v.seed(); }}};
}

Parameters time_stepping()
{
  const std::string section = "Time";
  return {
    {section, "End time", "0", "0 is the steady problem.",
     [](V v, Case &c) { c.model.time.end_time = v.number(); }},
    {section, "Steps", "100", "The number of equal time steps. Adaptive ones begin with that size.",
     [](V v, Case &c) { c.model.time.n_steps = v.integer(); }},
    choice<TimeScheme>(
      section, "Scheme",
      {{"backward euler", TimeScheme::backward_euler}, {"bdf2", TimeScheme::bdf2}},
      "The implicit formula, of order 1 or 2.",
      [](Case & c) -> auto & { return c.model.time.scheme; }),
    choice<StepControl>(
      section, "Step control", {{"fixed", StepControl::fixed}, {"adaptive", StepControl::adaptive}},
      "Adaptive steps follow their error, and one that fails is made again, shorter.",
      [](Case & c) -> auto & { return c.model.time.control; }),
    {section, "Step tolerance", "1e-4",
     "The error that one adaptive step may add, relative to the largest flux, particle density or "
     "material energy so far.",
     [](V v, Case &c) { c.model.time.step_tolerance = v.number(); }},
    {section, "Output times", "", "Increasing times at which a step ends and a frame is written.",
     [](V v, Case &c) { c.model.time.output_times = v.numbers(); }},
    {section, "Speed", "1", "Of the particles, unless a material has Speeds.",
     [](V v, Case &c) { c.model.time.speed = v.number(); }},
    {section, "Initial flux", "0", "The isotropic flux at t = 0: an expression in x, y and z.",
     [](V v, Case &c) { c.model.initial_flux = v.field(false); }},
    {section, "Initial spectrum", "",
     "A factor on Initial flux for each group. Empty is group 1 alone.",
     [](V v, Case &c) { c.model.initial_spectrum = read_spectrum(v, c.model); }},
    {section, "Output every", "0", "The steps between two ParaView frames. 0 writes the last only.",
     [](V v, Case &c) { c.output.output_every = v.count(); }},
    {section, "Checkpoint every", "0",
     "The steps between two checkpoints for --resume. 0 is never.",
     [](V v, Case &c) { c.output.checkpoint_every = v.count(); }}};
}

Parameters output()
{
  const std::string section = "Output";
  return {{section, "Directory", "output", "The output folder, relative to the working folder.",
           [](V v, Case &c) {
             if ((c.output.directory = v.verbatim()).empty())
               v.fail("the name is empty. Give a folder, or . for the working folder.");
           }},
          {section, "Fields", "true", "Write solution.pvd and its VTU files.",
           [](V v, Case &c) { c.output.fields = v.boolean(); }},
          {section, "Current", "automatic",
           "Whether those files hold the current, as a vector. automatic writes it with "
           "anisotropic scattering or beams.",
           [](V v, Case &c) {
             c.output.current = v.is("automatic") ? std::nullopt : std::optional(v.boolean());
           }},
          {section, "Probes", "",
           "Points at which the scalar flux is reported, as in 0.1, 0.2; 0.3, 0.4. On a face or a "
           "vertex, the mean over "
           "the cells that meet there.",
           [](V v, Case &c) { c.output.probes = v.points(); }},
          choice<bool>(
            section, "Probe method", {{"field", false}, {"traced", true}},
            "traced follows rays back from each probe of a steady problem, through the "
            "converged source. That removes most of the error of the directions.",
            [](Case & c) -> auto & { return c.output.traces_probes; }),
          {section, "Lines", "",
           "Profiles for line-N.csv, as from : to : samples, for instance -1, 0 : 1, 0 : 201. "
           "Separate several by semicolons.",
           [](V v, Case &c) { c.output.lines = v.lines(); }},
          {section, "Angular flux", "false",
           "Write angular_flux.h5. With trains in place of true, it holds the factors of local "
           "low rank for all groups. With patches, each group has a file with factors of its own.",
           [](V v, Case &c) {
             c.output.flux_layout = v.is("trains")    ? FluxLayout::trains
                                    : v.is("patches") ? FluxLayout::patches
                                                      : FluxLayout::plain;
             c.output.angular_flux = c.output.flux_layout != FluxLayout::plain || v.boolean();
           }}};
}
} // namespace

const std::vector<Parameter> &parameters()
{
  static const Parameters all = [] {
    Parameters list = {{"", "Dimension", "2", "1 for a slab, 2 for X-Y geometry, or 3.",
                        [](V v, Case &c) { c.model.dim = v.integer(); }},
                       choice<Geometry>(
                         "", "Geometry", geometry_names,
                         "In a cylinder, x is the radius and in 2D y is the axis. A sphere is 1D. "
                         "The radius begins at 0, or above it for a hollow centre.",
                         [](Case & c) -> auto & { return c.model.geometry; }),
                       choice<ProblemKind>(
                         "", "Problem",
                         {{"fixed source", ProblemKind::fixed_source},
                          {"eigenvalue", ProblemKind::eigenvalue},
                          {"thermal", ProblemKind::thermal}},
                         "What to find: the flux that the sources give, k and the flux that "
                         "fission sustains, or radiation and the temperature of the matter.",
                         [](Case & c) -> auto & { return c.model.kind; })};
    for (const Parameters &section : {mesh(),
                                      refinement(),
                                      discretization(),
                                      direction_parameters(),
                                      table_parameters(),
                                      material_parameters(),
                                      medium(),
                                      part_parameters(),
                                      point_source(),
                                      lattice_parameters(),
                                      face_parameters(),
                                      beam_parameters(),
                                      solver(),
                                      accuracy_parameters(),
                                      low_rank(),
                                      time_stepping(),
                                      thermal_parameters(),
                                      output(),
                                      importance_parameters(),
                                      tally_parameters(),
                                      radiance_parameters()})
      list.insert(list.end(), section.begin(), section.end());
    return list;
  }();
  return all;
}
} // namespace ranksweep::internal
