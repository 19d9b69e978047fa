#include <ranksweep/internal/output/progress.h>

#include <ranksweep/internal/base/machine.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/base/version.h>

#include <unistd.h>

#include <iomanip>
#include <iostream>
#include <ranksweep/internal/tallies/tallies.h>

namespace ranksweep::internal
{
namespace
{
using std::setw;

std::string scientific(const double value)
{
  return text(std::scientific, std::setprecision(2), value);
}

std::string duration(const double seconds)
{
  if (seconds < 100.)
    return text(std::fixed, std::setprecision(seconds < 10. ? 2 : 0), seconds, " s");
  return seconds < 6000. ? text(std::round(seconds / 60.), " min")
                         : text(std::round(seconds / 360.) / 10., " h");
}

std::string rank_text(const int rank)
{
  return rank == 0 ? "-" : text(rank);
}
} // namespace

Progress::Progress(const Communicator &communicator, Journal &journal)
  : is_root(communicator.is_root()), is_terminal(isatty(STDOUT_FILENO) != 0 && !has_launcher()),
    journal(journal)
{
}

void Progress::say(const std::string &line)
{
  if (!is_root)
    return;
  std::cout << (std::exchange(shows_status, false) ? "\r\033[K" : "") << line << std::endl;
  unlogged += line + '\n';
  if (log.is_open())
    log << std::exchange(unlogged, "") << std::flush;
  since_status = Stopwatch();
}

void Progress::show_status(const std::string &line)
{
  if (is_root && is_terminal && since_status.seconds() > 0.2) {
    std::cout << "\r\033[K" << line << std::flush;
    shows_status = true;
    since_status = Stopwatch();
  }
}

void Progress::open_log(const Path &path)
{
  log.open(path, std::ios::app);
  log << std::exchange(unlogged, "") << std::flush;
  since_first_step = Stopwatch();
}

void Progress::describe_problem(const DiscreteProblem &problem)
{
  say(text("ranksweep ", version(), " on ", counted(problem.communicator.size(), "rank"), " of ",
           counted(n_threads(), "thread"), ", with ", counted(n_lanes(), "SIMD lane"), " (",
           instruction_set(), ")"));
  say(text(problem.dim, "D",
           problem.model.is_round() ? " " + name_of(problem.model.geometry, geometry_names) : "",
           ", ", counted(problem.grid.n_global_cells(), "cell"), " of degree ",
           problem.model.discretization.degree, ", ", problem.space.n_global_dofs(),
           " unknowns in each of ", problem.phase_space.n_directions(), " directions",
           problem.model.n_groups() > 1 ? text(" and ", problem.model.n_groups(), " groups") : ""));
}

void Progress::on_iteration(const IterationReport &report)
{
  journal.add_iteration(report);
  if (report.time_step > 0)
    return show_status(text("step ", report.time_step, ", iteration ", report.iteration,
                            ": estimated error ", scientific(report.estimated_error)));
  if (report.iteration == 1)
    say("iteration     change  est. error  samples   rank      time");
  say(text(setw(9), report.iteration, setw(11), scientific(report.change), setw(12),
           scientific(report.estimated_error), setw(9), report.n_samples, setw(7),
           rank_text(report.rank), setw(10), duration(report.seconds)));
}

void Progress::on_samples(const int n_samples, const double largest_residual)
{
  show_status(
    text("  ", n_samples, " directions sampled, largest residual ", scientific(largest_residual)));
}

void Progress::on_note(const std::string &note)
{
  // Each new size of an adaptive step makes the same choices again.
  if (note != std::exchange(last_note, note))
    say(note);
}

void Progress::on_warning(const std::string &warning)
{
  if (repeats.admit(warning))
    show_warning(warning);
}

void Progress::sum_up_warnings()
{
  for (const std::string &warning : repeats.sum_up())
    show_warning(warning);
}

void Progress::show_warning(const std::string &warning)
{
  all_warnings.push_back(warning);
  say("Warning: " + warning);
}

void Progress::end_time_step(const Model &model, const Statistics &statistics)
{
  if (n_steps_made++ == 0)
    say("     step           t  iterations   rank  est. error  time left");
  const double left = since_first_step.seconds() / n_steps_made *
                      std::max(0., model.time.end_time - statistics.clock.time) /
                      (model.has_equal_steps() ? model.time_at(1) : statistics.clock.step_size);
  // Adaptive steps begin far shorter than they go on, so the first ones foretell little.
  constexpr double telling_share = 0.05, telling_seconds = 10.;
  const bool is_known = model.time.control == StepControl::fixed ||
                        statistics.clock.time > telling_share * model.time.end_time ||
                        since_first_step.seconds() > telling_seconds;
  say(text(setw(9), statistics.step, setw(12), statistics.clock.time, setw(12),
           statistics.n_iterations, setw(7), rank_text(statistics.rank()), setw(12),
           scientific(statistics.estimated_error), ' ', setw(10), is_known ? duration(left) : "-"));
}

void Progress::describe_errors(const Model &model, const OutputSettings &output,
                               const ErrorEstimate &estimate, const bool gives_advice)
{
  const std::vector<Position> &probes = output.probes;
  say(text("Error bars:  value       mesh  directions       time",
           model.is_thermal() ? "     groups" : ""));
  const auto add_row = [&](const ErrorBar &bar, const std::string &name) {
    const auto [mesh, directions, time, groups] = bar.by_cause;
    say(text(setw(18), bar.value, setw(11), scientific(mesh), setw(12), scientific(directions),
             setw(11), model.is_steady() ? "-" : scientific(time),
             model.is_thermal() ? text(setw(11), scientific(groups)) : "", "   ", name));
  };
  for (int i = 0; i < length(estimate.tallies); ++i)
    add_row(estimate.tallies[i], tally_name(model, probes, i));
  for (int i = 0; i < length(estimate.temperatures); ++i) {
    add_row(estimate.temperatures[i], "the temperature at " + tally_name(model, probes, i));
    add_row(estimate.radiation_temperatures[i], "the radiation temperature there");
  }
  for (int v = 0; v < length(estimate.radiances); ++v)
    for (int j = 0; j < length(estimate.radiances[v]); ++j)
      add_row(estimate.radiances[v][j],
              text("radiance ", output.radiances[v].name, ", direction ", j + 1));
  for (int face = 0; face < 2 * model.dim; ++face)
    if (model.can_leak(face))
      add_row(estimate.outflows[face], "the outflow through " + face_name(face));
  add_row(estimate.integral, "the integral of the scalar flux");
  if (estimate.k_effective)
    add_row(*estimate.k_effective, "k");
  // A heat wave is too steep for a higher degree.
  const std::array<std::string, ErrorBar::causes.size()> remedies = {
    text("mesh first: raise the cell counts of Mesh",
         model.is_thermal() ? "." : ", or Discretization/Degree."),
    model.discretization.angular_rule == AngularRule::adaptive
      ? "directions first: lower Discretization/Angular tolerance."
      : "directions first: raise the angles of Discretization.",
    "time steps first: raise Time/Steps.", "groups first: give more Thermal/Group edges."};
  if (gives_advice)
    say(text("Refine the ", remedies[estimate.largest_cause]));
}

void Progress::describe_tallies(const Model &model, const State &state, const RunFacts &facts)
{
  for (int i = 0; i < length(state.tally_values); ++i) {
    const TallyValue &tally = state.tally_values[i];
    say(text("Tally ", model.tallies[i].name, " = ", tally.value(),
             model.tallies[i].plane
               ? text(": ", tally.forward.sum(), " forward and ", tally.backward.sum(), " backward")
               : ""));
  }
  if (!facts.importance)
    return;
  say(text("The adjoint gives ", facts.importance->value, ", after ",
           counted(facts.importance->n_iterations, "iteration"), "."));
  const std::optional<Derivatives> &sensitivities = facts.importance->sensitivities;
  if (!sensitivities)
    return;

  constexpr int most_rows = 12;
  std::vector<int> zones = sequence(0, length(model.zones));
  std::stable_sort(zones.begin(), zones.end(), [&](const int a, const int b) {
    return sensitivities->by_zone.row(a).lpNorm<1>() > sensitivities->by_zone.row(b).lpNorm<1>();
  });
  say("Sensitivities:  scattering  absorption     fission      source     density");
  for (const int zone : slice(zones, 0, most_rows)) {
    std::string row(14, ' ');
    for (const double value : sensitivities->by_zone.row(zone))
      row += text(std::setprecision(4), setw(12), value);
    say(text(row, std::setprecision(4), setw(12), sensitivities->of_density(zone), "   ",
             zone == 0 ? "medium" : model.zones[zone].name));
  }
  if (length(zones) > most_rows)
    say(text("summary.json also has the ", length(zones) - most_rows, " smaller rows."));
}

void Progress::describe_result(const State &state, const RunFacts &facts)
{
  const Statistics &statistics = state.statistics;
  const PassRecord &record = statistics.record;
  say(text(facts.interrupted      ? "Interrupted"
           : statistics.converged ? "Converged"
                                  : "Not converged",
           " after ", counted(statistics.total_iterations, "iteration"), " and ",
           counted(statistics.n_sweeps, "sweep"), ", by ", method_name(record.method),
           statistics.rank() > 0 ? text(" (rank ", statistics.rank(), ")") : "", "."));
  if (statistics.k_effective)
    say(text("k = ", std::fixed, std::setprecision(7), *statistics.k_effective));
  say(text("Scalar flux from ", facts.flux_range.first, " to ", facts.flux_range.second,
           "; particle imbalance ", scientific(statistics.balance.imbalance()), "."));
  if (state.matter)
    say(text("Temperature from ", state.matter->range[0], " to ", state.matter->range[1],
             " over the run; energy imbalance ", scientific(state.matter->energy_imbalance()),
             "."));
  if (record.method == Method::local_low_rank)
    say(text(
      "The angular flux takes ", percent(statistics.patches.compression),
      " of its full size in bytes; the mean rank of a patch is ",
      std::round(statistics.patches.mean_rank),
      length(state.groups) > 1
        ? text(" in space and ", std::round(statistics.patches.mean_energy_rank), " in energy.")
        : "."));
  if (record.coarse_difference)
    say(text("With only ", record.n_coarse_directions,
             " directions the scalar flux differs by roughly ",
             scientific(*record.coarse_difference), " of its size",
             "; the error of all directions is likely below that."));
  if (const auto &comparison = facts.comparison)
    say(text("Full rank took ", counted(comparison->statistics.total_iterations, "iteration"),
             " and has effective rank ", comparison->effective_rank,
             ". The scalar flux differs by ", scientific(comparison->scalar_flux_difference),
             ", the angular flux by ", scientific(comparison->angular_flux_difference), "."));
  say(text("Time: set-up ", duration(facts.seconds.setup), ", transport ",
           duration(facts.seconds.transport), ", acceleration ",
           duration(facts.seconds.acceleration), ", iteration ", duration(facts.seconds.iteration),
           ", checks ", duration(facts.seconds.checks), ", output ", duration(facts.seconds.output),
           facts.importance ? ", adjoint " + duration(facts.seconds.adjoint) : "", "."));
}
} // namespace ranksweep::internal
