#include <ranksweep/internal/output/tables.h>

#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/drivers/traced_results.h>
#include <ranksweep/internal/problem/angular_rule.h>
#include <ranksweep/internal/tallies/fission_power.h>

#include <zlib.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
std::vector<std::string> step_columns(const bool is_thermal)
{
  std::vector<std::string> names = {"step",    "time",       "iterations", "rank",
                                    "content", "absorption", "outflow",    "imbalance"};
  if (is_thermal)
    names.insert(names.end(), {"material_energy", "radiation_energy", "energy_gained",
                               "energy_lost", "energy_imbalance"});
  return names;
}

/// Each probe has these columns, after the others and followed by its number.
std::vector<std::string> probe_columns(const bool is_thermal)
{
  if (is_thermal)
    return {"probe_", "temperature_", "radiation_temperature_"};
  return {"probe_"};
}

/// A name as one field of a header.
std::string csv_name(std::string name)
{
  if (name.find_first_of(",\"") == std::string::npos)
    return name;
  replace_all(name, "\"", "\"\"");
  return '"' + name + '"';
}

void write_csv(const Path &path, const std::string &header, const Rows &table)
{
  write_file(path, [&](std::ostream &out) {
    out << header << (header.empty() ? "" : "\n");
    for (const std::vector<double> &row : table)
      for (std::size_t i = 0; i < row.size(); ++i) {
        if (std::abs(row[i]) < 1e15 && row[i] == std::floor(row[i]))
          out << static_cast<long long>(row[i]);
        else if (!std::isnan(row[i]))
          out << exact_text(row[i]);
        out << (i + 1 < row.size() ? ',' : '\n');
      }
  });
}
} // namespace

void Journal::add_iteration(const IterationReport &report)
{
  iterations.push_back({1. * report.iteration, report.change, report.estimated_error,
                        1. * report.n_samples, 1. * report.rank, report.oversampling,
                        report.seconds, 1. * report.time_step});
}

void Journal::add_step(const DiscreteProblem &problem, const State &state)
{
  const Statistics &statistics = state.statistics;
  const Balance &balance = statistics.balance;
  std::vector<double> row = {1. * statistics.step,         statistics.clock.time,
                             1. * statistics.n_iterations, 1. * statistics.rank(),
                             content_of(problem, state),   balance.absorption,
                             balance.total_outflow(),      balance.imbalance()};
  const std::vector<Position> points(probes.begin(), probes.end() - length(tally_columns));
  const std::vector<double> fluxes = point_values(problem.space, state.scalar_flux, points);
  std::array<std::vector<double>, 2> temperatures;
  if (const std::optional<MatterState> &matter = state.matter) {
    row.insert(row.end(), {matter->material_energy, matter->radiation_energy, matter->gained.now,
                           matter->lost.now, matter->energy_imbalance()});
    temperatures = temperatures_at(problem, state, points);
  }
  for (int i = 0; i < length(points); ++i) {
    row.push_back(fluxes[i]);
    if (state.matter)
      row.insert(row.end(), {temperatures[0][i], temperatures[1][i]});
  }
  for (int i = 0; i < length(state.tally_values); ++i) {
    const TallyValue &tally = state.tally_values[i];
    const std::array numbers = {tally.value(), tally.forward.sum(), tally.backward.sum()};
    for (int n = 0; n < (problem.model.tallies[i].plane ? 3 : 1); ++n)
      row.insert(row.end(), probe_columns(is_thermal).size(), numbers[n]);
  }
  steps.push_back(row);
}

double Journal::largest_content() const
{
  constexpr int content_column = 4;
  double largest = 0.;
  for (const std::vector<double> &row : steps)
    largest = std::max(largest, row.at(content_column));
  return largest;
}

void Journal::set_columns(const std::vector<Position> &given_points,
                          const std::vector<Tally> &tallies)
{
  std::vector<Position> points = given_points;
  tally_columns.clear();
  for (const Tally &tally : tallies) {
    constexpr std::array prefixes = {"tally_", "forward_", "backward_"};
    const uLong key = crc32(0, reinterpret_cast<const Bytef *>(tally.definition.data()),
                            static_cast<uInt>(tally.definition.size()));
    for (int n = 0; n < (tally.plane ? 3 : 1); ++n) {
      points.push_back({HUGE_VAL, static_cast<double>(key), 1. * n});
      tally_columns.push_back(prefixes[n] + tally.name);
    }
  }

  const int n_step_columns = length(step_columns(is_thermal)),
            per_probe = length(probe_columns(is_thermal));
  std::map<Position, int> old_columns;
  for (int probe = 0; probe < length(probes); ++probe)
    old_columns.try_emplace(probes[probe], n_step_columns + per_probe * probe);
  for (std::vector<double> &row : steps) {
    const std::vector<double> old = row;
    row.resize(n_step_columns);
    for (const Position &point : points) {
      const auto found = old_columns.find(point);
      for (int i = 0; i < per_probe; ++i)
        row.push_back(found == old_columns.end() ? std::nan("") : old.at(found->second + i));
    }
  }
  probes = points;
}

void Journal::write(const Path &folder) const
{
  write_csv(folder / "iterations.csv",
            "iteration,change,estimated_error,samples,rank,oversampling,seconds,step", iterations);
  if (steps.empty())
    return;
  std::string header;
  for (const std::string &name : step_columns(is_thermal))
    header += (header.empty() ? "" : ",") + name;
  const int n_probes = length(probes) - length(tally_columns),
            per_probe = length(probe_columns(is_thermal));
  for (int probe = 1; probe <= n_probes; ++probe)
    for (const std::string &name : probe_columns(is_thermal))
      header += text(',', name, probe);
  for (const std::string &name : tally_columns)
    header += ',' + csv_name(name);
  Rows table = steps;
  const int first_tally = length(step_columns(is_thermal)) + per_probe * n_probes;
  for (std::vector<double> &row : table) { // A tally is written once, and not for each of those.
    for (int i = 0; i < length(tally_columns); ++i)
      row[first_tally + i] = row[first_tally + per_probe * i];
    row.resize(first_tally + tally_columns.size());
  }
  write_csv(folder / "steps.csv", header, table);
}

void Journal::write_on_the_way(const Path &folder)
{
  // The tables are written whole. If they must first grow by this factor, all that writing takes
  // about ten times as long as the last.
  constexpr double least_growth = 1.1;
  if (length(steps) < least_growth * n_written_steps)
    return;
  write(folder);
  n_written_steps = length(steps);
}

void write_lines(const DiscreteProblem &problem, const std::vector<Line> &lines, const State &state,
                 const Vector *full_rank_flux, const Path &folder)
{
  const Space &space = problem.space;
  std::string header = std::string("x,y,z,").substr(0, std::size_t{2} * space.dim) + "scalar_flux" +
                       (full_rank_flux ? ",full_rank_scalar_flux" : "");
  const int n_groups = length(state.groups);
  for (int g = 0; g < n_groups && n_groups > 1; ++g)
    header += text(",scalar_flux_", g + 1);
  if (state.matter)
    header += ",temperature,radiation_temperature";
  for (int n = 0; n < length(lines); ++n) {
    const std::vector<Position> points = lines[n].points();
    const Matrix fluxes = fluxes_at(problem, state, points);
    const std::vector<double> differences =
      full_rank_flux ? point_values(space, *full_rank_flux - state.scalar_flux, points)
                     : std::vector<double>();
    Rows table;
    for (int i = 0; i < length(points); ++i) {
      std::vector<double> &row =
        table.emplace_back(points[i].begin(), points[i].begin() + space.dim);
      row.push_back(fluxes.col(i).sum());
      if (full_rank_flux)
        row.push_back(row.back() + differences[i]);
      if (n_groups > 1)
        row.insert(row.end(), fluxes.col(i).begin(), fluxes.col(i).end());
    }
    if (state.matter)
      for (const std::vector<double> &values : temperatures_at(problem, state, points))
        for (int i = 0; i < length(points); ++i)
          table[i].push_back(values[i]);
    space.grid.communicator.on_root(
      [&] { write_csv(folder / text("line-", n + 1, ".csv"), header, table); });
  }
}

/// Where the cells on the two sides differ in size, each has a row with its own side alone.
void write_profiles(const DiscreteProblem &problem, const State &state, const Path &folder)
{
  const Grid &grid = problem.grid;
  for (int n = 0; n < length(state.tally_values) && problem.dim > 1; ++n) {
    const std::optional<Plane> &plane = problem.model.tallies[n].plane;
    if (!plane)
      continue;
    std::vector<double> numbers; // The middle of a face, a side, the area, and the current.
    for (const auto &[cell, sides] : state.tally_values[n].profile)
      for (int side = 0; side < 2; ++side) {
        Position x = grid.center(cell);
        x[plane->axis] = plane->position;
        if (sides[side])
          append(numbers,
                 {x[0], x[1], x[2], 1. * side, problem.tallies[n].areas.at(cell), *sides[side]});
      }
    numbers = problem.communicator.gather(numbers);
    std::map<std::vector<double>, std::vector<double>> faces;
    for (auto next = numbers.begin(); next != numbers.end(); next += 6) {
      std::vector<double> &row = faces[{next, next + problem.dim}];
      row.resize(3, std::nan(""));
      row[0] = next[4];
      row[next[3] == 0. ? 1 : 2] = ratio(next[5], next[4]);
    }
    Rows table;
    for (const auto &[middle, row] : faces)
      append(table.emplace_back(middle), row);
    problem.communicator.on_root([&] {
      write_csv(folder / text("tally-", n + 1, ".csv"),
                std::string("x,y,z,").substr(0, std::size_t{2} * problem.dim) +
                  "area,forward,backward",
                table);
    });
  }
}

void write_directions(const DiscreteProblem &problem, const Path &folder)
{
  if (problem.model.discretization.angular_rule == AngularRule::product)
    return;
  Rows table;
  for (const auto &[omega, weight] : first_octant(problem.model.discretization, problem.model))
    table.push_back({omega[0], omega[1], omega[2], weight});
  problem.communicator.on_root(
    [&] { write_csv(folder / "directions.csv", "x,y,z,weight", table); });
}

void write_pin_powers(const DiscreteProblem &problem, const State &state, const Path &folder)
{
  if (const Rows powers = pin_powers(problem, state.group_fluxes()); !powers.empty())
    problem.communicator.on_root([&] { write_csv(folder / "pin-powers.csv", "", powers); });
}
} // namespace ranksweep::internal
