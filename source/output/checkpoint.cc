#include <ranksweep/internal/output/checkpoint.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/checksum.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/output/checkpoint_fluxes.h>

#include <cstring>
#include <fstream>

namespace ranksweep::internal
{
namespace
{
constexpr const char *format = "ranksweep checkpoint";

template <typename Numbers, typename Use>
void visit_patch_numbers(Numbers &statistics, const Use &use)
{
  use("largest_rank", statistics.patches.largest_rank);
  use("mean_rank", statistics.patches.mean_rank);
  use("compression", statistics.patches.compression);
  use("largest_compression", statistics.largest_compression);
}

/// Calls `use(name, number)` for each number that is stored as an attribute.
template <typename Numbers, typename Use>
void visit_numbers(Numbers &statistics, const CheckpointContent &content, const Use &use)
{
  use("converged", statistics.converged);
  use("iterations", statistics.n_iterations);
  use("total_iterations", statistics.total_iterations);
  use("sweeps", statistics.n_sweeps);
  use("estimated_error", statistics.estimated_error);
  if (content.version == train_version) {
    visit_patch_numbers(statistics, use);
    use("largest_energy_rank", statistics.patches.largest_energy_rank);
    use("mean_energy_rank", statistics.patches.mean_energy_rank);
    use("entries", statistics.patches.entries);
  }
  if (content.is_grouped) {
    use("fission", statistics.balance.fission);
    use("last_step_size", statistics.clock.step_size);
    use("wanted_step_size", statistics.clock.wanted_size);
    use("smooth_steps", statistics.clock.n_smooth_steps);
    use("rejected_steps", statistics.clock.n_rejected_steps);
    use("largest_flux_norm", statistics.clock.largest_norms[0]);
    use("largest_energy_norm", statistics.clock.largest_norms[1]);
  }
  use("source", statistics.balance.source);
  use("absorption", statistics.balance.absorption);
  use("stored", statistics.balance.stored);
  use("released", statistics.balance.released);
  for (int face = 0; face < 6; ++face) {
    use(text("inflow_", face), statistics.balance.inflow[face]);
    use(text("outflow_", face), statistics.balance.outflow[face]);
  }
}

/// Calls `use_number(name, number)` and `use_field(name, field)` for all that the matter has.
template <typename Matter, typename UseNumber, typename UseField>
void visit_matter(Matter &matter, const UseNumber &use_number, const UseField &use_field)
{
  use_number("initial_energy", matter.initial_energy);
  use_number("material_energy", matter.material_energy);
  use_number("radiation_energy", matter.radiation_energy);
  use_number("energy_gained", matter.gained.now);
  use_number("previous_energy_gained", matter.gained.previous);
  use_number("energy_lost", matter.lost.now);
  use_number("previous_energy_lost", matter.lost.previous);
  for (int end = 0; end < 2; ++end) {
    use_number(text("temperature_bound_", end), matter.range[end]);
    use_number(text("radiation_temperature_bound_", end), matter.radiation_range[end]);
  }
  use_field("energy", matter.energy.now);
  use_field("previous_energy", matter.energy.previous);
  use_field("temperature", matter.temperature);
  use_field("mean_absorption", matter.absorption);
  use_field("mean_scattering", matter.scattering);
}

template <typename Record, typename Use>
void visit_record_numbers(Record &record, const Use &use)
{
  use("max_oversampling", record.max_oversampling);
  use("full_qr_count", record.n_full_factorizations);
  use("orthogonality_failures", record.n_orthogonality_failures);
}

template <typename Rows>
Matrix to_matrix(const Rows &rows)
{
  Matrix matrix(rows.empty() ? 0 : rows[0].size(), rows.size());
  for (Index i = 0; i < matrix.cols(); ++i)
    std::copy(rows[i].begin(), rows[i].end(), matrix.col(i).begin());
  return matrix;
}

Rows to_rows(const Matrix &matrix)
{
  Rows table;
  for (const auto &column : matrix.colwise())
    table.emplace_back(column.begin(), column.end());
  return table;
}

Vector to_vector(const std::vector<int> &list)
{
  return Eigen::Map<const Eigen::VectorXi>(list.data(), length(list)).cast<double>();
}

std::vector<int> to_integers(const Vector &vector)
{
  // Those of a damaged file may be out of range.
  const Vector bounded =
    (vector.array().abs() <= std::numeric_limits<int>::max()).select(vector, 0.);
  return {bounded.begin(), bounded.end()};
}

double step_size(const Model &model)
{
  return model.time.end_time / model.time.n_steps;
}

/// The equal steps that a time holds, up to round-off. The fingerprints cover the sources of those.
double count_equal_steps(const double time, const double size)
{
  constexpr double round_off = 1e-6;
  return std::floor(time / size + round_off);
}

bool exists(const Communicator &communicator, const Path &path)
{
  std::error_code ignored;
  return communicator.any(communicator.is_root() && std::filesystem::exists(path, ignored));
}

/// A column for each file of data: the checksums of its entry and of its content.
Matrix data_numbers(const Model &model)
{
  const auto sums = data_checksums(model);
  Matrix numbers(2, sums.size());
  for (int i = 0; i < length(sums); ++i) {
    Checksum of_entry;
    of_entry.add(folded(sums[i].first));
    numbers.col(i) << of_entry.value, sums[i].second;
  }
  return numbers;
}

/// A table or a region that is new, or has a new name, is left to the fingerprints.
void check_data(const Model &model, const Matrix &stored, const std::string &name)
{
  const Matrix present = data_numbers(model);
  for (Index i = 0; i < present.cols(); ++i)
    for (Index j = 0; j < stored.cols() && stored.rows() == present.rows(); ++j)
      if (stored(0, j) == present(0, i) && stored(1, j) != present(1, i))
        throw InputError(data_checksums(model)[i].first,
                         "this file, or the way it is read, has changed since " + name +
                           " was written. Restore it, or start again in another folder.");
}

/// Reads what says whether the checkpoint suits the problem, and returns its step and its content.
std::pair<int, CheckpointContent> read_header(Hdf5Reader &file, const DiscreteProblem &problem,
                                              const std::string &name, Clock &clock)
{
  if (file.text_attribute("format") != format)
    throw SharedFailure("it is not a checkpoint of ranksweep");
  const double version = file.attribute("format_version");
  if (version != std::clamp<double>(std::round(version), plain_version, train_version))
    throw InputError("", text(name, " has format version ", version,
                              ", but this program reads versions up to ", train_version,
                              ". Resume with the ranksweep that wrote it."));

  const bool is_grouped =
    version == train_version ? file.attribute("is_grouped") != 0. : version == grouped_version;
  const TimeStepping &time = problem.model.time;
  const double step = file.attribute("step"), size = file.attribute("step_size");
  file.attribute("steps");
  clock.time = is_grouped ? file.attribute("time") : step * size;
  const double n_equal_steps = is_grouped ? count_equal_steps(clock.time, size) : step;
  if (!(step >= 1. && step <= std::numeric_limits<int>::max() && size > 0. && n_equal_steps >= 0.))
    throw SharedFailure("its step is out of range");
  const std::vector<Fingerprint> prints =
    Fingerprinter(problem, std::min(size, step_size(problem.model)))
      .up_to(static_cast<int>(std::min<double>(n_equal_steps, time.n_steps)));
  std::map<std::string, Vector> stored;
  for (const Fingerprint &print : prints)
    if (print.name != extended_fingerprint)
      stored[print.name] = file.vector("problem_" + print.name);
  if (is_grouped)
    stored[extended_fingerprint] = file.vector(text("problem_", extended_fingerprint));
  const Matrix data = file.has("problem_data") ? file.matrix("problem_data") : Matrix();
  file.verify("problem_checksum", "version, step and problem");
  check_data(problem.model, data, name);
  if (stored.size() != prints.size())
    throw InputError("Medium", name + " is from another problem: its kind of physics differs. "
                                      "Resume with the parameters that wrote it.");

  if (std::abs(size - step_size(problem.model)) > 1e-10 * size)
    throw InputError("Time/Steps",
                     text(name, " has the step size ", size, ", but End time / Steps is ",
                          step_size(problem.model), ". Change both in proportion."));
  if (clock.time > time.end_time * (1. + 1e-10))
    throw InputError("Time/End time",
                     text(name, " is already at t = ", clock.time, ", past the end time ",
                          time.end_time, ". Raise End time and Steps."));
  for (const Fingerprint &print : prints)
    if (!print.matches(stored[print.name]))
      throw InputError(print.entry, name + " is from another problem: its " + print.subject +
                                      " differs. Resume with the parameters that wrote it.");
  return {static_cast<int>(step), {static_cast<int>(version), is_grouped}};
}

/// Reads all but ψ of a group.
void read_group(Hdf5Reader &file, const CheckpointContent &content, const int g,
                const DiscreteProblem &problem, State &state)
{
  const std::string prefix = content.prefix_of(g);
  GroupState &group = state.groups[g];
  const int s = problem.space.dofs_per_cell;
  PassRecord &record = group.record;
  const auto read_number = [&](const std::string &name, auto &number) {
    number = static_cast<std::decay_t<decltype(number)>>(file.attribute(prefix + name));
  };
  visit_record_numbers(record, read_number);
  if (content.may_be_separate()) {
    Statistics own;
    visit_patch_numbers(own, read_number);
    state.statistics.largest_compression += own.largest_compression / length(state.groups);
  }
  const std::optional<Method> method = method_named(file.text_attribute(prefix + "method"));
  if (!method)
    throw SharedFailure("it names an unknown method");
  record.method = *method;
  record.samples = to_integers(file.vector(prefix + "samples"));
  record.singular_values = file.vector(prefix + "singular_values");
  group.scalar_flux = file.fields(prefix + "scalar_flux", problem.grid, s).reshaped();
  group.previous_scalar_flux =
    file.fields(prefix + "previous_scalar_flux", problem.grid, s).reshaped();
  if (!problem.model.beams.empty()) {
    group.beams = file.fields(prefix + "beams", problem.grid, s);
    group.previous_beams = file.fields(prefix + "previous_beams", problem.grid, s);
  }
}

void write_group(Hdf5Writer &file, const CheckpointContent &content, const std::string &prefix,
                 const DiscreteProblem &problem, const GroupState &group)
{
  const int s = problem.space.dofs_per_cell;
  const PassRecord &record = group.record;
  const auto write_number = [&](const std::string &name, const auto number) {
    file.attribute(prefix + name, static_cast<double>(number));
  };
  visit_record_numbers(record, write_number);
  if (const Statistics none; content.may_be_separate())
    visit_patch_numbers(none, write_number);
  file.attribute(prefix + "method", method_name(record.method));
  file.vector(prefix + "samples", to_vector(record.samples));
  file.vector(prefix + "singular_values", record.singular_values);
  file.fields(prefix + "scalar_flux", problem.grid, s, group.scalar_flux);
  file.fields(prefix + "previous_scalar_flux", problem.grid, s, group.previous_scalar_flux);
  if (!problem.model.beams.empty()) {
    file.fields(prefix + "beams", problem.grid, s, group.beams);
    file.fields(prefix + "previous_beams", problem.grid, s, group.previous_beams);
  }
}

void read_content(Hdf5Reader &file, const CheckpointContent &content,
                  const DiscreteProblem &problem, const double tolerance, State &state,
                  Journal &journal)
{
  const int s = problem.space.dofs_per_cell;
  const auto read_number = [&](const std::string &name, auto &number) {
    number = static_cast<std::decay_t<decltype(number)>>(file.attribute(name));
  };
  visit_numbers(state.statistics, content, read_number);
  if (content.is_grouped)
    state.rates = file.fields("rates", problem.grid, s);
  if (state.matter)
    visit_matter(*state.matter, read_number, [&](const std::string &name, Vector &field) {
      field = file.fields(name, problem.grid, s).reshaped();
    });
  for (int g = 0; g < length(state.groups); ++g)
    read_group(file, content, g, problem, state);
  read_angular_fluxes(file, content, problem, tolerance, state);
  state.sum_groups();
  const Vector frames = file.vector("frames");
  journal.iterations = to_rows(file.matrix("iteration_rows"));
  journal.steps = to_rows(file.matrix("step_rows"));

  journal.probes.clear();
  for (const std::vector<double> &x : to_rows(file.matrix("probes")))
    journal.probes.push_back({x.at(0), x.at(1), x.at(2)});
  file.verify("checksum", "content");

  journal.frames = to_integers(frames);
}
} // namespace

CheckpointWriter::CheckpointWriter(const DiscreteProblem &problem)
  : problem(problem), fingerprints(problem, step_size(problem.model))
{
}

void CheckpointWriter::write(const State &state, const Journal &journal, const Path &path)
{
  const Statistics &statistics = state.statistics;
  const bool is_grouped = has_extended_physics(problem.model);
  const CheckpointContent content{state.patches ? train_version
                                  : is_grouped  ? grouped_version
                                                : plain_version,
                                  is_grouped};
  Hdf5Writer file(problem.communicator, path, format, content.version,
                  Hdf5Writer::Text::fixed_length);
  file.integer_attribute("step", statistics.step);
  // Of unequal steps it is only known whether any are left.
  const Model &model = problem.model;
  file.integer_attribute("steps", model.has_equal_steps()
                                    ? model.time.n_steps
                                    : statistics.step +
                                        (statistics.clock.time < model.time.end_time ? 1 : 0));
  if (state.patches)
    file.integer_attribute("is_grouped", is_grouped ? 1 : 0);
  if (is_grouped)
    file.attribute("time", statistics.clock.time);
  file.attribute("step_size", step_size(problem.model));
  for (const Fingerprint &print : fingerprints.up_to(
         static_cast<int>(count_equal_steps(statistics.clock.time, step_size(model)))))
    file.vector("problem_" + print.name, print.values);
  if (const Matrix data = data_numbers(model); data.size() > 0)
    file.matrix("problem_data", data);
  file.seal("problem_checksum");

  const int s = problem.space.dofs_per_cell;
  const auto write_number = [&](const std::string &name, const auto number) {
    file.attribute(name, static_cast<double>(number));
  };
  visit_numbers(statistics, content, write_number);
  if (is_grouped)
    file.fields("rates", problem.grid, s, state.rates);
  if (state.matter)
    visit_matter(*state.matter, write_number, [&](const std::string &name, const Vector &field) {
      file.fields(name, problem.grid, s, field);
    });
  for (int g = 0; g < length(state.groups); ++g)
    write_group(file, content, content.prefix_of(g), problem, state.groups[g]);
  write_angular_fluxes(file, content, problem, state);
  file.matrix("iteration_rows", to_matrix(journal.iterations));
  file.matrix("step_rows", to_matrix(journal.steps));
  file.vector("frames", to_vector(journal.frames));
  file.matrix("probes", to_matrix(journal.probes));
  file.commit();
}

void read_checkpoint(const DiscreteProblem &problem, const double tolerance, State &state,
                     Journal &journal, const Path &path)
{
  const std::string name = "the checkpoint " + path.string();
  if (problem.model.is_steady())
    throw InputError("Time/End time",
                     "a steady problem has no checkpoint to resume. Leave out --resume.");
  if (!exists(problem.communicator, path))
    throw InputError("Output/Directory", name + " does not exist. Give the folder of a run with "
                                                "Time/Checkpoint every, or leave out --resume.");
  problem.communicator.on_root([&] {
    if (!std::ifstream(path))
      throw InputError("",
                       name + " cannot be opened: " + std::strerror(errno) + ". Make it readable.");
  });
  try {
    Hdf5Reader file(problem.communicator, path);
    const auto [step, content] = read_header(file, problem, name, state.statistics.clock);
    state.statistics.step = step;
    read_content(file, content, problem, tolerance, state, journal);
  } catch (const OutOfMemory &) {
    throw;
  } catch (const SharedFailure &failure) {
    if (is_system_failure(failure))
      throw InputError("", name + " could not be read, but may be good: " + failure.what() +
                             ". Try again, or copy its folder to another file system.");
    throw InputError("", name + " is damaged: " + failure.what() +
                           ". Restore a copy, or start again in another folder.");
  }
}

void protect_checkpoint(const Communicator &communicator, const Path &path)
{
  if (!exists(communicator, path))
    return;
  std::string state;
  try {
    Hdf5Reader file(communicator, path);
    const double step = file.attribute("step"), n_steps = file.attribute("steps");
    // The last checkpoint comes before the results, so only those prove that the run finished.
    if (step >= n_steps && exists(communicator, path.parent_path() / "summary.json"))
      return;
    state = text("is the checkpoint of an unfinished run, at step ", step, " of ", n_steps);
  } catch (const SharedFailure &) {
    state = "cannot be read, and may be the checkpoint of an unfinished run";
  }
  throw InputError("Output/Directory",
                   path.string() + " " + state +
                     ". Continue it with --resume, move it elsewhere, or choose another folder.");
}
} // namespace ranksweep::internal
