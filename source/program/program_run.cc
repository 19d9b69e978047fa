#include <ranksweep/internal/program/program_run.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>

#include <ranksweep/internal/input/printing.h>
#include <ranksweep/internal/output/checkpoint.h>
#include <ranksweep/internal/output/flux_file.h>
#include <ranksweep/internal/output/frames.h>

#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/checks.h>
#include <ranksweep/internal/program/chosen_settings.h>
#include <ranksweep/internal/program/signals.h>

namespace ranksweep::internal
{
namespace
{
constexpr const char *checkpoint_name = "checkpoint.h5";

/// To survey the sources of so many steps takes seconds, so the user is told of it.
constexpr int many_steps = 100'000;

bool writes_current(const Case &settings)
{
  return settings.output.fields && settings.output.current.value_or(shows_current(settings.model));
}

bool adapts(const Case &settings)
{
  return settings.model.n_cycles > 0 || settings.accuracy.error;
}

/// What to change when a solve has not converged.
std::string advice(const Model &model, const SolverSettings &settings)
{
  if (settings.acceleration == Acceleration::none)
    return "Set Solver/Acceleration = interior penalty, or raise Solver/Maximum iterations.";
  if (settings.method != Method::full_rank && settings.low_rank.residual_tolerance)
    return "Raise Solver/Maximum iterations, or lower Solver/Low rank/Residual tolerance.";
  if (settings.iteration == Iteration::source_iteration)
    return "Set Solver/Iteration = gmres, or raise Solver/Maximum iterations.";
  for (int face = 0; face < 2 * model.dim; face += 2)
    if (model.surfaces[face].is_closed() && model.surfaces[face + 1].is_closed())
      return "Raise Solver/Maximum iterations. Opposite mirrors or periodic faces that are much "
             "less than a mean free path apart converge slowly: if nothing varies between them, "
             "widen the box or lower Dimension.";
  if (model.traps_light())
    return "Raise Solver/Maximum iterations. Light that Fresnel faces trap in a clear medium "
           "converges slowly.";
  if (model.is_round())
    return "Raise Solver/Maximum iterations or Solver/Tolerance.";
  return "Raise Solver/Maximum iterations or Solver/Tolerance, or try the other "
         "Solver/Acceleration.";
}
} // namespace

ProgramRun::ProgramRun(const Communicator &communicator, const ReadingContext &input,
                       const CommandLine &command)
  : communicator(communicator), settings(input.result), directory(settings.output.directory),
    estimates_error(command.estimate_error && !settings.accuracy.error),
    progress(communicator, journal)
{
  if (!settings.model.is_steady())
    (settings.output.checkpoint_every > 0 ? catch_stop_signals : catch_warning_signals)();

  const bool resumes = command.resume;
  if (resumes && settings.output.importance && !settings.model.is_steady())
    throw InputError("Output/Importance",
                     "the adjoint needs every step, but a checkpoint holds only the last. Resume "
                     "without this entry and Sensitivities, or start again in another folder.");
  const bool keeps_flux = settings.output.angular_flux || settings.compare_with_full_rank;
  const double max_cells = check_memory(
    settings.model, settings.solver, {keeps_flux, settings.compare_with_full_rank}, communicator);
  if (estimates_error)
    check_memory_of_estimate(settings.model, settings.solver, communicator);

  communicator.on_root([&] { folder = std::make_unique<OutputFolder>(directory); });
  communicator.together([&] { check_shared(directory); });
  if (!resumes)
    protect_checkpoint(communicator, directory / checkpoint_name);

  if (const auto entry = entry_that_uses_time(settings.model);
      entry && settings.model.time.n_steps >= many_steps)
    say(text("Examining ", *entry, " in each of the ", settings.model.time.n_steps,
             " steps, as it depends on t."));
  loop = std::make_unique<RefinementLoop>(settings.model, settings.solver, communicator, progress,
                                          RunOptions{keeps_flux,
                                                     /*checks=*/true,
                                                     settings.output.probes,
                                                     {},
                                                     writes_current(settings),
                                                     settings.output.traces_probes,
                                                     settings.output.radiances},
                                          max_cells);
  journal.is_thermal = settings.model.is_thermal();
  if (resumes) {
    read_checkpoint(problem(), patch_tolerance(settings.solver, settings.model.time.n_steps),
                    simulation().state, journal, directory / checkpoint_name);
    simulation().resume();
  }
  journal.set_columns(settings.output.probes, settings.model.tallies);
  simulation().earlier_content = journal.largest_content();
  facts.resumed_from_step = simulation().state.statistics.step;
  problem().check_later_sources(settings.model.has_equal_steps() ? facts.resumed_from_step : 0);
  if (settings.output.fields && settings.output.output_every > 0)
    simulation().source(); // The first frame shows it.
  simulation().prepare();

  progress.describe_problem(problem());
  if (const auto note = note_on_coarse_mesh(settings.model, communicator.size()))
    say(*note);
  for (const std::string &warning : input.warnings)
    progress.on_warning(warning);
  if (!settings.accuracy.error)
    loop->warn_of_problem();
  if (!adapts(settings)) // An adapted mesh is checked at the end.
    loop->check_input();
  progress.sum_up_warnings();
  if (resumes)
    say(text("Resuming from step ", facts.resumed_from_step, ", at t = ", simulation().time(),
             ". The checks see only the steps from here on; log.txt keeps earlier warnings."));
  book_rest(&Seconds::setup);
}

/// Adds to one account all the time so far that belongs to no timer.
void ProgramRun::book_rest(double Seconds::*account)
{
  Seconds &seconds = simulation().seconds;
  seconds.*account += stopwatch.seconds() - seconds.sum();
}

bool ProgramRun::execute(const Entries &entries)
{
  timed(simulation().seconds.output, [&] { begin_output(entries); });
  if (settings.model.is_steady())
    solve_steady(entries);
  else
    step_in_time();
  book_rest(&Seconds::iteration);
  facts.cycles = loop->cycles();
  loop->warn_of_problem();
  if (adapts(settings))
    loop->check_input();
  if (!facts.error_estimate) // The bars of Accuracy say more than the checks can.
    simulation().check_solution();
  check_lines_and_outflows();
  if (settings.output.importance && facts.is_complete(simulation().state.statistics))
    solve_adjoint();

  if (estimates_error && !facts.interrupted && simulation().state.statistics.converged) {
    restore_stop_signals();
    facts.error_estimate = estimate_error(*loop, settings.solver, progress);
  }
  if (settings.compare_with_full_rank && !facts.interrupted) {
    restore_stop_signals();
    say("Solving at full rank, to compare.");
    facts.comparison = compare_with_full_rank(problem(), settings.solver, simulation().state);
  }
  book_rest(&Seconds::checks);
  write_results();
  return facts.is_complete(simulation().state.statistics);
}

void ProgramRun::solve_steady(const Entries &entries)
{
  BarredSolution solution;
  if (settings.accuracy.error)
    solution =
      reach_accuracy(settings, loop->options, communicator, progress, facts.accuracy.emplace());
  if (!solution.loop)
    return loop->run();
  loop = std::move(solution.loop);
  held_reports = std::move(solution.reports);
  facts.error_estimate = std::move(solution.estimate);
  communicator.on_root([&] { write_chosen_settings(entries, *loop, directory); });
}

void ProgramRun::solve_adjoint()
{
  restore_stop_signals();
  book_rest(&Seconds::checks);
  say("Solving the adjoint problem.");
  facts.importance =
    find_importance(problem(), simulation(), loop->settings, *settings.output.importance,
                    history ? &*history : nullptr, progress);
  book_rest(&Seconds::adjoint);
}

void ProgramRun::begin_output(const Entries &entries)
{
  communicator.on_root([&] {
    std::set<std::string> kept;
    if (facts.resumed_from_step > 0)
      kept = {checkpoint_name, "log.txt"};
    // A checkpoint may have been moved without its frames.
    for (const int step : std::exchange(journal.frames, {}))
      if (std::filesystem::exists(directory / (frame_name(step) + ".pvtu"))) {
        journal.frames.push_back(step);
        kept.insert(frame_name(step) + ".");
      }
    folder->begin(kept);
    write_file(directory / "parameters.prm", [&](std::ostream &out) {
      print_values(out << parameters_header << "\n\n", entries);
    });
    progress.open_log(directory / "log.txt");
  });
  communicator.broadcast(journal.frames);
}

void ProgramRun::step_in_time()
{
  const OutputSettings &output = settings.output;
  const State &state = simulation().state;
  CheckpointWriter checkpoints(problem());
  const auto is_due = [&](const int every) {
    return every > 0 && state.statistics.step % every == 0;
  };
  const auto write_frame_if_due = [&] {
    if (output.fields &&
        (is_due(output.output_every) || is_output_time(settings.model, simulation().time()))) {
      journal.frames.push_back(state.statistics.step);
      write_fields(nullptr);
    }
  };

  if (output.importance)
    history.emplace(problem(), settings.solver, output.importance->sensitivities, progress);
  if (state.statistics.step == 0)
    timed(simulation().seconds.output, write_frame_if_due);
  while (!simulation().is_finished() && !facts.interrupted) {
    simulation().advance();
    if (history)
      timed(simulation().seconds.adjoint, [&] { history->record(simulation()); });
    timed(simulation().seconds.output, [&] {
      journal.add_step(problem(), state);
      write_frame_if_due();
      facts.interrupted = communicator.any(is_stop_requested()) && !simulation().is_finished();
      if (is_due(output.checkpoint_every) || facts.interrupted ||
          (simulation().is_finished() &&
           (output.checkpoint_every > 0 || facts.resumed_from_step > 0))) {
        checkpoints.write(state, journal, directory / checkpoint_name);
        communicator.on_root([&] { journal.write_on_the_way(directory); });
      }
    });
    progress.end_time_step(settings.model, state.statistics);
  }
}

/// Writes the frame of the present step, and a series that ends with it.
void ProgramRun::write_fields(const Vector *full_rank_difference)
{
  const int step = simulation().state.statistics.step;
  write_frame(problem(),
              {simulation().state, simulation().source(),
               writes_current(settings) ? total_current(problem(), simulation().state) : Matrix(),
               full_rank_difference, facts.importance ? &*facts.importance : nullptr},
              directory / frame_name(step));
  const std::optional<int> before = std::exchange(last_frame, step);
  communicator.on_root([&] {
    const Path series = directory / "solution.pvd";
    if (before && std::filesystem::exists(series)) {
      if (step != *before)
        extend_series(step, simulation().time(), series);
      return;
    }
    std::vector<std::pair<int, double>> steps;
    for (const int earlier : without(journal.frames, {step}))
      steps.emplace_back(earlier, journal.time_of(earlier));
    steps.emplace_back(step, simulation().time());
    write_series(steps, series);
  });
}

void ProgramRun::write_results()
{
  const State &state = simulation().state;
  const Vector *full_rank_flux = facts.comparison ? &facts.comparison->scalar_flux : nullptr;
  timed(simulation().seconds.output, [&] {
    const Vector difference =
      full_rank_flux ? Vector(state.scalar_flux - *full_rank_flux) : Vector();
    if (settings.output.fields)
      write_fields(full_rank_flux ? &difference : nullptr);
    write_lines(problem(), settings.output.lines, state, full_rank_flux, directory);
    write_profiles(problem(), state, directory);
    write_directions(problem(), directory);
    write_pin_powers(problem(), state, directory);
    if (settings.output.angular_flux)
      write_flux_files(problem(), state, settings.output.flux_layout, directory);
    communicator.on_root([&] { journal.write(directory); });
    facts.flux_range = value_range(problem().space, state.scalar_flux);
  });

  facts.seconds = simulation().seconds;
  progress.describe_result(state, facts);
  progress.describe_tallies(settings.model, state, facts);
  if (facts.error_estimate)
    progress.describe_errors(settings.model, settings.output, *facts.error_estimate,
                             /*gives_advice=*/!facts.accuracy);
  diagnose();
  progress.sum_up_warnings();
  facts.warnings = progress.warnings();
  facts.total_seconds = stopwatch.seconds();
  write_summary(problem(), settings.output, state, facts, directory / "summary.json");
  if (!facts.interrupted)
    communicator.on_root([&] { folder->finish(); });
  say(settings.output.fields ? "Open " + (directory / "solution.pvd").string() + " in ParaView."
                             : "The results are in " + directory.string() + ".");
}

void ProgramRun::check_lines_and_outflows()
{
  const State &state = simulation().state;
  if (!state.statistics.converged)
    return;
  const std::vector<Line> &lines = settings.output.lines;
  for (int n = 0; n < length(lines) && !state.matter; ++n)
    for (const std::string &warning :
         check_line(problem(), {state.scalar_flux, simulation().noise(), lines[n].points()}, n + 1))
      progress.on_warning(warning);

  // That a pulse has not yet reached a face is too common for a warning.
  if (const auto note =
        note_on_outflows(problem(), simulation().noise(), state.statistics.balance.outflow))
    settings.model.is_steady() ? progress.on_warning(*note) : say(*note);
}

void ProgramRun::diagnose()
{
  const auto [least, largest] = facts.flux_range;
  const Statistics &statistics = simulation().state.statistics;
  if (least == 0. && largest == 0. && settings.model.is_steady())
    progress.on_warning("The solution is zero, as there is no source and no inflow.");
  if (settings.output.fields && largest > 0. && (largest < 1e-35 || largest > 1e38))
    progress.on_warning("The scalar flux is beyond the single precision of the VTU files. Choose "
                        "other units to view it.");
  if (!statistics.converged)
    progress.on_warning(text("The iteration did not converge",
                             settings.model.is_steady()
                               ? text("; the last estimated error is ", statistics.estimated_error)
                               : " in every time step",
                             ". ", advice(settings.model, settings.solver)));
  if (facts.comparison && !facts.comparison->statistics.converged)
    progress.on_warning("The full-rank solve of the comparison did not converge.");
  if (facts.interrupted)
    say(text("A checkpoint of step ", statistics.step, " is written. Continue with --resume."));
}
} // namespace ranksweep::internal
