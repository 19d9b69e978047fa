#include <ranksweep/internal/sources/watched_source.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/media/discrete_problem.h>
#include <ranksweep/internal/quadrature/time_integral.h>

#include <algorithm>
#include <cstring>

namespace ranksweep::internal
{
namespace
{
/// Most witnesses are scattered at random. The others stand where the source is strongest, in case
/// it is confined to a small place.
constexpr std::size_t n_scattered = 12, n_strongest = 4;

/// Each cell offers a candidate; those of a coarse mesh offer more, to reach this number.
constexpr double min_candidates = 256.;

/// The strength of a function without bounds is its largest value at so many times.
constexpr int n_trial_times = 8;

/// A place that may become a witness.
struct Candidate {
  Position x;
  double lot; ///< Random, but a function of the place, so the same on any number of ranks.
  double strength;
};

/// A number in [0, 1) from the 53 leading bits of a hash.
double to_unit(const std::uint64_t hash)
{
  return std::ldexp(static_cast<double>(hash >> 11), -53);
}

std::uint64_t hash_of(const Position &x)
{
  std::uint64_t hash = 0;
  for (const double coordinate : x) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, &coordinate, sizeof(bits));
    hash = mix(hash, bits);
  }
  return hash;
}

double strength(const Field &field, const Position &x, const double end_time)
{
  if (field.enclose)
    return std::max(0.,
                    field.enclose({{x[0], x[1], x[2], 0.}, {x[0], x[1], x[2], end_time}}).upper);
  double result = 0.;
  for (int i = 1; i <= n_trial_times; ++i)
    result = std::max(result, value_or_zero(field, x, end_time * i / n_trial_times));
  return result;
}

void keep_best(std::vector<Candidate> &candidates)
{
  if (candidates.size() <= n_strongest + n_scattered)
    return;
  const auto scattered = candidates.begin() + n_strongest;
  std::partial_sort(candidates.begin(), scattered, candidates.end(),
                    [](const Candidate &a, const Candidate &b) {
                      return std::tie(a.strength, a.lot) > std::tie(b.strength, b.lot);
                    });
  std::partial_sort(scattered, scattered + n_scattered, candidates.end(),
                    [](const Candidate &a, const Candidate &b) { return a.lot < b.lot; });
  candidates.resize(n_strongest + n_scattered);
}

/// Watches a field in some own cells or, if `face` is not negative, on that face of them.
WatchedSource watch(const DiscreteProblem &problem, const Field &field,
                    const std::vector<int> &cells, const int face)
{
  const Grid &grid = problem.grid;
  const bool is_point = face >= 0 && problem.dim == 1;
  const int per_cell =
    is_point ? 1 : static_cast<int>(std::ceil(min_candidates / problem.model.n_cells()));
  WatchedSource result{std::make_shared<Field>(field), {}, {}};
  std::fill_n(result.box.lower.begin(), problem.dim, HUGE_VAL);
  std::fill_n(result.box.upper.begin(), problem.dim, -HUGE_VAL);

  std::vector<Candidate> candidates;
  for (const int cell : cells) {
    Box box = box_of(grid, cell, 0.);
    if (face >= 0)
      box.lower[face / 2] = box.upper[face / 2] = grid.face_coordinate(cell, face);
    for (int d = 0; d < problem.dim; ++d) {
      result.box.lower[d] = std::min(result.box.lower[d], box.lower[d]);
      result.box.upper[d] = std::max(result.box.upper[d], box.upper[d]);
    }
    for (int i = 0; i < per_cell; ++i) {
      const std::uint64_t hash = mix(hash_of(grid.center(cell)), i);
      Position x = {};
      for (int d = 0; d < problem.dim; ++d)
        x[d] = box.lower[d] + box.width(d) * to_unit(mix(hash, d));
      candidates.push_back({x, to_unit(hash), strength(field, x, problem.model.time.end_time)});
    }
  }
  for (int d = 0; d < problem.dim; ++d) {
    result.box.lower[d] = problem.communicator.min(result.box.lower[d]);
    result.box.upper[d] = problem.communicator.max(result.box.upper[d]);
  }

  keep_best(candidates);
  std::vector<double> numbers;
  for (const Candidate &c : candidates)
    numbers.insert(numbers.end(), {c.x[0], c.x[1], c.x[2], c.lot, c.strength});
  numbers = problem.communicator.gather(numbers);
  problem.communicator.broadcast(numbers);
  candidates.clear();
  constexpr std::size_t n_numbers = 5; // Of one candidate.
  for (std::size_t i = 0; i < numbers.size(); i += n_numbers)
    candidates.push_back(
      {{numbers[i], numbers[i + 1], numbers[i + 2]}, numbers[i + 3], numbers[i + 4]});
  keep_best(candidates);
  for (const Candidate &candidate : candidates)
    result.witnesses.push_back(candidate.x);
  std::sort(result.witnesses.begin(), result.witnesses.end());
  return result;
}

/// An opacity at a temperature and energy where it changes with time, as it may not at all of them.
Field varying_slice(const Model &model, const ThermalLaw &law)
{
  constexpr int n_rungs = 40; // Each way, by factors of 1.5.
  const Position x = model.center();
  const Box run = {{x[0], x[1], x[2], 0.}, {x[0], x[1], x[2], model.time.end_time}};
  for (int rung = 0; rung <= n_rungs; ++rung)
    for (const int sign : {1, -1}) {
      Field field = law.slice(model.sample_temperature() * std::pow(1.5, sign * rung));
      if (!field.enclose)
        continue;
      if (const auto bounds = field.enclose(run); bounds.upper > bounds.lower)
        return field;
    }
  return law.slice(model.sample_temperature());
}

/// The place of a box towards which the upper bound of an expression leads.
Position strongest_place(const Field &field, Box box)
{
  constexpr int n_halvings = 30;
  for (int n = 0; n < n_halvings; ++n)
    for (int d = 0; d < 3; ++d)
      if (box.width(d) > 0.) {
        Box lower = box, upper = box;
        lower.upper[d] = upper.lower[d] = box.middle(d);
        box = field.enclose(upper).upper > field.enclose(lower).upper ? upper : lower;
      }
  return {box.middle(0), box.middle(1), box.middle(2)};
}
} // namespace

void add_missing_witnesses(WatchedSource &source, const Model &model)
{
  // A place counts if it is stronger by the factor, and not negligible beside the whole run. Bounds
  // that are too wide lead to none, and are given up after some tries.
  constexpr double least_factor = 1.5, negligible_share = 1e-6;
  constexpr std::size_t max_witnesses = 48;
  constexpr int max_vain_tries = 200;
  const Field &field = *source.field;
  if (!field.enclose)
    return;
  double floor = 0.;
  for (const Position &x : source.witnesses)
    floor = std::max(floor, negligible_share * strength(field, x, model.time.end_time));
  for (int step = 1, n_vain_tries = 0;
       step <= model.time.n_steps && source.witnesses.size() < max_witnesses &&
       n_vain_tries < max_vain_tries;
       ++step) {
    Box box = source.box;
    const double from = box.lower[3] = model.time_at(step - 1),
                 to = box.upper[3] = model.time_at(step);
    const auto bound_at = [&](const Position &x) {
      return field.enclose({{x[0], x[1], x[2], from}, {x[0], x[1], x[2], to}}).upper;
    };
    double seen = floor;
    for (const Position &x : source.witnesses)
      seen = std::max(seen, least_factor * bound_at(x));
    if (!(field.enclose(box).upper > seen))
      continue;
    const Position x = strongest_place(field, box);
    // At a singular place it would drown all others.
    if (const double bound = bound_at(x);
        bound > seen &&
        negligible_share * negligible_share * bound < (floor > 0. ? floor : HUGE_VAL))
      source.witnesses.push_back(x);
    else
      ++n_vain_tries;
  }
}

std::vector<WatchedSource> watch_sources(const DiscreteProblem &problem)
{
  const Model &model = problem.model;
  const std::vector<std::vector<int>> cells = problem.zones.cells_by_zone();
  std::vector<WatchedSource> result;
  for (int zone = 0; zone < static_cast<int>(model.zones.size()); ++zone)
    if (const Field &field = model.zones[zone].source; field.depends_on_time)
      result.push_back(watch(problem, field, cells[zone], -1));
  for (int face = 0; face < 2 * problem.dim; ++face)
    if (const Field &field = model.inflow[face]; field.depends_on_time)
      result.push_back(watch(problem, field, problem.grid.boundary_cells(face), face));
  for (const BeamSource &beam : model.beams)
    if (beam.current.depends_on_time)
      result.push_back(
        watch(problem, beam.current, problem.grid.boundary_cells(beam.face), beam.face));
  for (const auto &point_source : model.point_sources)
    if (point_source.strength.depends_on_time)
      result.push_back({std::make_shared<Field>(point_source.strength), {}, {Position{}}});
  for (int zone = 0; zone < length(model.zones); ++zone)
    for (const ThermalLaw *law :
         {&model.zones[zone].thermal_absorption, &model.zones[zone].thermal_scattering})
      if (law->uses_time)
        result.push_back(watch(problem, varying_slice(model, *law), cells[zone], -1));
  result.erase(std::remove_if(result.begin(), result.end(),
                              [](const WatchedSource &source) { return source.witnesses.empty(); }),
               result.end());
  return result;
}
} // namespace ranksweep::internal
