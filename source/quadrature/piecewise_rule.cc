#include <ranksweep/internal/quadrature/piecewise_rule.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/quadrature/faceted_rule.h>
#include <ranksweep/internal/quadrature/iterated_rule.h>

#include <algorithm>

namespace ranksweep::internal
{
namespace
{
/// How often a box may be halved. This resolves a ball that is 1e-8 of it wide.
constexpr int max_halvings = 30;

/// The most parts that one round of halving may make. It ends the halving along a whole curve or
/// surface on which a level has no gradient, and it treats mirror images alike.
constexpr std::size_t max_parts = 512;

/// The parts along each axis of a box whose jumps are too many to follow.
constexpr int n_fallback_parts = 4;

/// What it costs to find one outline of a field, in evaluations.
constexpr long outline_cost = 64;

/// The work on a box grows with the square of the conditions that change in it, or faster. So one
/// with more than these is parted first, if its parts have at most so many times as many together.
constexpr int most_conditions = 4;
constexpr double most_growth_by_parting = 1.3;

/// Where a box may be parted, as shares of its width.
constexpr std::array parting_shares = {0.5, 0.45, 0.55, 0.4, 0.6, 0.35, 0.65, 0.3, 0.7};

using Fields = std::vector<const Field *>;

/// The box in n equal parts along each of the chosen axes.
std::vector<Box> split(const Box &box, const std::array<bool, 4> &is_chosen, const int n)
{
  std::vector<Box> parts = {box};
  for (int axis = 0; axis < 4; ++axis) {
    if (!is_chosen[axis] || box.width(axis) == 0.)
      continue;
    std::vector<Box> finer;
    for (Box part : parts)
      for (int i = 0; i < n; ++i) {
        part.lower[axis] = i == 0 ? box.lower[axis] : part.upper[axis];
        part.upper[axis] = box.upper[axis] - box.width(axis) * (n - 1 - i) / n;
        if (part.width(axis) > 0.)
          finer.push_back(part);
      }
    parts = std::move(finer);
  }
  return parts;
}

/// Appends the points of a part in which nothing jumps, in the unit coordinates of the whole.
void add_plain_rule(const Box &part, const Box &whole, const GaussRule &rule,
                    std::vector<WeightedPoint> &points)
{
  Budget budget;
  const AxisOrder order = order_axes({}, {}, part, budget);
  add_iterated_rule({part, {}, {}, order.axes}, whole, rule, budget, points);
}

/// Finds what jumps in one box, and makes its rule.
class RuleMaker
{
public:
  RuleMaker(const Box &box, const GaussRule &rule) : box(box), inside(interior(box)), rule(rule) {}

  /// Keeps a field if it may jump in the box.
  void examine(const Field &field, const Role role)
  {
    if (!field.function || box.lower == box.upper)
      return;
    if (field.outlines) {
      const std::optional<std::vector<Outline>> found = field.outlines(inside, role);
      if (found && found->empty())
        return;
      with_outlines.emplace_back(&field, role);
      if (role == Role::value && found)
        outlines_of_values.insert(outlines_of_values.end(), found->begin(), found->end());
      is_known_to_be_cut |= role == Role::value && !found;
    } else {
      const std::array<int, 4> counts = count_jumps({&field, role}, inside, budget);
      if (counts == std::array<int, 4>{})
        return;
      sampled.push_back({&field, role});
      for (int axis = 0; axis < 4; ++axis)
        n_sampled_jumps[axis] += counts[axis];
      is_known_to_be_cut = true;
    }
  }

  std::vector<WeightedPoint> make()
  {
    if (with_outlines.empty() && sampled.empty())
      return {};
    std::vector<WeightedPoint> points = follow_outlines();
    if (budget.is_spent())
      points = ignore_outlines();
    return is_known_to_be_cut || lie_in_several_pieces(points) ? points
                                                               : std::vector<WeightedPoint>();
  }

  bool has_given_up() const { return budget.is_spent(); }

private:
  /// Halves the box until each part has an axis that crosses its outlines steeply.
  std::vector<WeightedPoint> follow_outlines()
  {
    std::vector<WeightedPoint> points;
    std::vector<Box> boxes = {box};
    for (int n_halvings = 0; !boxes.empty() && !budget.is_spent(); ++n_halvings) {
      std::vector<CutBox> bent;
      std::vector<Box> halves;
      for (const Box &part : boxes) {
        CutBox cut = {part, outlines_in(part), sampled, {}};
        const AxisOrder order = order_axes(cut.outlines, n_sampled_jumps, part, budget);
        cut.axes = order.axes;
        const std::vector<Box> parts = split(part, order.should_halve, 2);
        if (parts.size() == 1)
          add_iterated_rule(cut, box, rule, budget, points);
        else {
          bent.push_back(std::move(cut));
          halves.insert(halves.end(), parts.begin(), parts.end());
        }
      }
      if (n_halvings == max_halvings || halves.size() > max_parts) {
        for (const CutBox &cut : bent)
          add_iterated_rule(cut, box, rule, budget, points);
        break;
      }
      boxes = std::move(halves);
    }
    return points;
  }

  std::vector<WeightedPoint> ignore_outlines() const
  {
    std::vector<WeightedPoint> points;
    for (const Box &part : split(box, {true, true, true, true}, n_fallback_parts))
      add_plain_rule(part, box, rule, points);
    return points;
  }

  std::vector<Outline> outlines_in(const Box &part)
  {
    std::vector<Outline> outlines;
    for (const auto &[field, role] : with_outlines) {
      if (budget.is_spent())
        break;
      if (const auto found = field->outlines(interior(part), role))
        outlines.insert(outlines.end(), found->begin(), found->end());
      else
        budget.give_up();
    }
    budget.spend(outline_cost * static_cast<long>(outlines.size()));
    return outlines;
  }

  /// Bounds may be too wide, and outlines may be hidden. Only the points tell if the box is cut.
  bool lie_in_several_pieces(const std::vector<WeightedPoint> &points) const
  {
    const auto varies = [&](const auto &property) {
      const auto at = [&](const WeightedPoint &point) {
        Coordinates p = box.lower;
        for (int axis = 0; axis < 4; ++axis)
          p[axis] = std::clamp(p[axis] + box.width(axis) * point.unit[axis], inside.lower[axis],
                               inside.upper[axis]);
        return property(p);
      };
      const auto first = at(points.front());
      return std::any_of(points.begin(), points.end(),
                         [&](const WeightedPoint &point) { return at(point) != first; });
    };
    for (const auto &[field, role] : with_outlines)
      if (role == Role::condition && varies(SampledField{field, role}))
        return true;
    for (const Outline &outline : outlines_of_values)
      if (varies([&](const Coordinates &p) { return side(outline.level(p)); }))
        return true;
    return false;
  }

  const Box box, inside;
  const GaussRule &rule;
  Budget budget;
  std::vector<std::pair<const Field *, Role>> with_outlines;
  std::vector<Outline> outlines_of_values;
  std::vector<SampledField> sampled;
  std::array<int, 4> n_sampled_jumps = {};
  bool is_known_to_be_cut = false;
};

/// A box, and the conditions that may change in it.
struct Crowd {
  Crowd(const Box &box, const Fields &candidates) : box(box)
  {
    const Box inside = interior(box);
    for (const Field *field : candidates)
      if (!field->enclose) {
        conditions.push_back(field);
      } else if (const Enclosure bounds = field->enclose(inside);
                 bounds.may_be_nan || bounds.may_change_truth()) {
        conditions.push_back(field);
        ++n_bounded;
      }
  }

  Box box;
  Fields conditions;
  int n_bounded = 0; ///< Those with bounds. No parting sheds the others.
};

/// Two parts that share the conditions out well, or none. A cut through a region adds work, so it
/// looks for a gap: across the longest axis first, and from the middle outwards.
std::vector<Crowd> parted(const Crowd &crowd)
{
  if (crowd.n_bounded <= most_conditions)
    return {};
  const Box &box = crowd.box;
  std::array<int, 3> axes = {0, 1, 2};
  std::stable_sort(axes.begin(), axes.end(),
                   [&](const int a, const int b) { return box.width(a) > box.width(b); });
  std::vector<Crowd> best;
  double least = most_growth_by_parting * crowd.n_bounded;
  for (const int axis : axes)
    for (const double share : parting_shares) {
      Box lower = box, upper = box;
      lower.upper[axis] = upper.lower[axis] = box.lower[axis] + share * box.width(axis);
      if (least <= crowd.n_bounded || lower.width(axis) <= 0. || upper.width(axis) <= 0.)
        continue;
      std::vector<Crowd> parts = {{lower, crowd.conditions}, {upper, crowd.conditions}};
      if (const int n = parts[0].n_bounded + parts[1].n_bounded; n < least) {
        least = n;
        best = std::move(parts);
      }
    }
  return best;
}

std::vector<WeightedPoint> rule_of_crowd(const Crowd &crowd, const Fields &values,
                                         const GaussRule &rule, const int n_partings,
                                         bool &has_given_up)
{
  std::vector<Crowd> parts;
  if (std::any_of(crowd.conditions.begin(), crowd.conditions.end(),
                  [](const Field *field) { return field->solid != nullptr; })) {
    if (auto points = faceted_rule(crowd.conditions, values, crowd.box, length(rule.points) - 2,
                                   n_partings, has_given_up))
      return std::move(*points);
    for (const Box &half : split(crowd.box, {true, true, true, false}, 2))
      parts.emplace_back(half, crowd.conditions);
  } else if (n_partings < max_halvings) {
    parts = parted(crowd);
  }
  if (parts.empty()) {
    RuleMaker maker(crowd.box, rule);
    for (const Field *field : crowd.conditions)
      maker.examine(*field, Role::condition);
    for (const Field *field : values)
      maker.examine(*field, Role::value);
    std::vector<WeightedPoint> points = maker.make();
    has_given_up = has_given_up || maker.has_given_up();
    return points;
  }

  const Box &whole = crowd.box;
  std::vector<WeightedPoint> points;
  for (const Crowd &part : parts) {
    const std::vector<WeightedPoint> own =
      rule_of_crowd(part, values, rule, n_partings + 1, has_given_up);
    if (own.empty())
      add_plain_rule(part.box, whole, rule, points);
    for (WeightedPoint point : own) {
      for (int axis = 0; axis < 3; ++axis)
        if (whole.width(axis) > 0.) {
          const double share = part.box.width(axis) / whole.width(axis);
          point.unit[axis] = (part.box.lower[axis] - whole.lower[axis]) / whole.width(axis) +
                             share * point.unit[axis];
          point.weight *= share;
        }
      points.push_back(point);
    }
  }
  return points;
}
} // namespace

std::vector<WeightedPoint> piecewise_rule(const std::vector<const Field *> &conditions,
                                          const std::vector<const Field *> &values, const Box &box,
                                          const GaussRule &rule, bool *const has_given_up)
{
  bool is_too_much = false;
  std::vector<WeightedPoint> points =
    rule_of_crowd({box, conditions}, values, rule, 0, is_too_much);
  if (has_given_up != nullptr)
    *has_given_up = is_too_much;
  return points;
}
} // namespace ranksweep::internal
