#include <ranksweep/internal/sources/switch_times.h>

#include <ranksweep/internal/quadrature/crossings.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
constexpr int time_axis = 3;

/// Each switch costs an evaluation of the sources on the whole mesh, so their number is limited.
constexpr std::size_t max_switches = 4096;

/// How often an interval with too many outlines or crossings for one search may be halved.
constexpr int max_time_halvings = 6;

Coordinates coordinates(const Position &x, const double time)
{
  return {x[0], x[1], x[2], time};
}

Box during(Box box, const double from, const double to)
{
  box.lower[time_axis] = from;
  box.upper[time_axis] = to;
  return box;
}

/// Whether the level changes at a witness. Bounds of its slope can be too wide to tell.
bool moves(const Outline &outline, const WatchedSource &source, const Box &box)
{
  for (const Position &x : source.witnesses)
    for (const double time : {box.middle(time_axis), box.upper[time_axis]})
      if (std::abs(outline.level(coordinates(x, time)) -
                   outline.level(coordinates(x, box.lower[time_axis]))) > 0.)
        return true;
  return false;
}

/// The witnesses, and the corners of the box, where a flat front enters and leaves.
std::vector<Coordinates> lookouts(const WatchedSource &source, const Box &box)
{
  std::vector<Coordinates> points = {box.lower};
  for (int axis = 0; axis < time_axis; ++axis)
    for (std::size_t i = 0, n = points.size(); i < n && box.width(axis) > 0.; ++i) {
      points.push_back(points[i]);
      points.back()[axis] = box.upper[axis];
    }
  for (const Position &x : source.witnesses)
    points.push_back(coordinates(x, 0.));
  return points;
}

/// Adds the switches in a box, and returns whether these are all.
bool search_once(const WatchedSource &source, const Box &box, SwitchTimes &result)
{
  const auto outlines = source.field->outlines(box, Role::jumps);
  if (!outlines)
    return false;
  Budget budget;
  for (const Outline &outline : *outlines) {
    const Outline::Bounds bounds = outline.bounds(box);
    const auto cross = [&](const Coordinates &point, std::vector<double> &times) {
      find_crossings(outline, {point, time_axis, box.lower[time_axis], box.upper[time_axis]},
                     bounds.is_monotone(time_axis), budget, times);
    };
    if (bounds.slopes[time_axis].is_zero())
      continue;
    if (bounds.slopes[0].is_zero() && bounds.slopes[1].is_zero() && bounds.slopes[2].is_zero()) {
      cross(box.lower, result.of_jumps);
    } else if (moves(outline, source, box)) {
      result.has_front = true;
      for (const Coordinates &point : lookouts(source, box))
        cross(point, result.of_fronts);
    }
    if (budget.is_spent())
      return false;
  }
  return true;
}

void search(const WatchedSource &source, const Box &box, const int n_halvings, SwitchTimes &result)
{
  const std::size_t n_jumps = result.of_jumps.size(), n_fronts = result.of_fronts.size();
  result.are_too_many |= n_jumps + n_fronts > max_switches || n_halvings > max_time_halvings;
  if (result.are_too_many || search_once(source, box, result))
    return;
  result.of_jumps.resize(n_jumps);
  result.of_fronts.resize(n_fronts);
  const double middle = box.middle(time_axis);
  search(source, during(box, box.lower[time_axis], middle), n_halvings + 1, result);
  search(source, during(box, middle, box.upper[time_axis]), n_halvings + 1, result);
}
} // namespace

SwitchTimes find_switch_times(const WatchedSource &source, const double from, const double to)
{
  SwitchTimes result;
  const Field &field = *source.field;
  const Box box = during(source.box, from, to);
  if (!field.outlines || !field.enclose(box).may_jump)
    return result;
  if (field.outlines(during(box, to, to), Role::jumps))
    search(source, box, 0, result);
  else // The outlines in space alone are too many, so only the witnesses are followed.
    for (const Position &x : source.witnesses)
      search(source, {coordinates(x, from), coordinates(x, to)}, 0, result);
  return result;
}
} // namespace ranksweep::internal
