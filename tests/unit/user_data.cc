// Tables and solids, against what is known of them exactly.
#include <ranksweep/internal/diagnostics/careful_mean.h>
#include <ranksweep/internal/formulas/expression.h>
#include <ranksweep/internal/quadrature/piecewise_rule.h>

#include <gtest/gtest.h>

#include "random_data.h"

namespace ranksweep::internal
{
namespace
{
Field with_table(const std::string &text, GridData grid, const Interpolation kind)
{
  return compile("", text, {}, "xyzt", false,
                 {{"f", {std::make_shared<Table>("f", std::move(grid), kind)}}})
    .field;
}

/// The integrals of 1, x and x y over the cube from -1 to 1 where all conditions hold, in n^dim
/// cells.
Eigen::Vector3d moments_where(const std::vector<const Field *> &conditions, const int dim,
                              const int n)
{
  Eigen::Vector3d sums = Eigen::Vector3d::Zero();
  for (int cell = 0; cell < std::pow(n, dim); ++cell) {
    Box box;
    for (int d = 0, rest = cell; d < dim; ++d, rest /= n) {
      box.lower[d] = 2. * (rest % n) / n - 1.;
      box.upper[d] = box.lower[d] + 2. / n;
    }
    std::vector<WeightedPoint> points = piecewise_rule(conditions, {}, box, gauss_rule(3));
    if (points.empty())
      points = {{{0.5, 0.5, 0.5, 0.}, 1.}};
    bool holds = false;
    for (const WeightedPoint &point : points) {
      const Position x = position_in(box, point.unit);
      if (!point.is_like_last)
        holds = std::all_of(conditions.begin(), conditions.end(),
                            [&](const Field *field) { return (*field)(x) != 0.; });
      sums += (holds ? point.weight * std::pow(2. / n, dim) : 0.) *
              Eigen::Vector3d(1., x[0], x[0] * x[1]);
    }
  }
  return sums;
}
} // namespace

TEST(UserData, TablesReproduceProductsOfLinesAndOfPowers)
{
  Dice dice(1);
  for (int trial = 0; trial < 200; ++trial) {
    const int n = 1 + trial % max_table_arguments;
    const bool has_powers = dice.chance(0.5);
    const auto factor = [&](const int k, const double x) {
      return has_powers ? std::pow(x, k - 1.5) : 1. + (k + 1) * x;
    };
    GridData grid = random_grid(n, 0.5, 3., dice);
    for (std::size_t i = 0; i < grid.values.size(); ++i) {
      grid.values[i] = 1.;
      for (int k = 0; k < n; ++k)
        grid.values[i] *=
          factor(k, grid.axes[k].coordinates[i / grid.axes[k].stride % grid.axes[k].size]);
    }
    const Table table("f", grid, has_powers ? Interpolation::logarithmic : Interpolation::linear);
    for (int sample = 0; sample < 20; ++sample) {
      Table::Arguments x = {};
      double exact = 1.;
      for (int k = 0; k < n; ++k)
        exact *= factor(k, std::clamp(x[k] = dice.between(-1., 4.), 0.5, 3.));
      EXPECT_NEAR(table(x) / exact, 1., 1e-12);
    }
  }
}

TEST(UserData, TheBoundsOfATableHoldItsValuesAndSlopes)
{
  Dice dice(2);
  for (int trial = 0; trial < 300; ++trial) {
    const int n = 1 + dice.below(max_table_arguments), along = dice.below(n);
    const Table table("f", random_grid(n, 0.5, 3., dice), static_cast<Interpolation>(trial % 3));
    Table::Ranges ranges;
    for (Interval &range : ranges) {
      range.lower = dice.between(0., 3.);
      range.upper = range.lower + dice.decades(-2., 0.5);
    }
    const Interval values = table.range(ranges), slopes = table.slope(along, ranges);
    for (int sample = 0; sample < 20; ++sample) {
      Table::Arguments a = {};
      for (int k = 0; k < n; ++k)
        a[k] = dice.between(ranges[k].lower, ranges[k].upper);
      Table::Arguments b = a;
      b[along] = dice.between(ranges[along].lower, ranges[along].upper);
      const double slope = (table(b) - table(a)) / (b[along] - a[along]),
                   slack = 1e-8 * (1. + std::abs(slope));
      EXPECT_TRUE(values.lower - 1e-12 <= table(a) && table(a) <= values.upper + 1e-12) << trial;
      EXPECT_TRUE(slopes.lower - slack <= slope && slope <= slopes.upper + slack) << trial;
    }
  }
}

/// Either kind gives each value the weight of the trapezoidal rule.
TEST(UserData, PiecewiseRulesIntegrateTablesExactly)
{
  Dice dice(3);
  for (int trial = 0; trial < 30; ++trial) {
    const int dim = 1 + trial % 3;
    const GridData grid = random_grid(dim, 0., 1., dice);
    double exact = 0., sum = 0.;
    for (std::size_t i = 0; i < grid.values.size(); ++i) {
      double term = grid.values[i];
      for (const auto &[size, stride, x] : grid.axes) {
        const auto at = static_cast<std::ptrdiff_t>(i) / stride % size;
        term *=
          std::abs(x[std::min(at + 1, size - 1)] - x[std::max<std::ptrdiff_t>(at - 1, 0)]) / 2.;
      }
      exact += term;
    }
    const Field field = with_table(std::string("f(x, y, z").substr(0, std::size_t{3} * dim) + ")",
                                   grid, static_cast<Interpolation>(trial % 2));
    const Box box{{}, {1., dim > 1 ? 1. : 0., dim > 2 ? 1. : 0.}};
    std::vector<WeightedPoint> points = piecewise_rule({}, {&field}, box, gauss_rule(3));
    if (points.empty())
      points = {{{0.5, 0.5, 0.5, 0.}, 1.}};
    for (const WeightedPoint &point : points)
      sum += point.weight * field(position_in(box, point.unit));
    EXPECT_NEAR(sum / exact, 1., 1e-10) << trial;
  }
}

TEST(UserData, ATableMayGiveAnOutline)
{
  const GridData terrain{{{4, 1, {-1., -0.3, 0.4, 1.}}}, {0.2, -0.5, 0.6, 0.1}};
  for (const Interpolation kind : {Interpolation::linear, Interpolation::nearest}) {
    const Field ground = with_table("y < f(x)", terrain, kind);
    EXPECT_NEAR(moments_where({&ground}, 2, 3)[0], 2. + 0.35 * (-0.3 + 0.1) + 0.3 * 0.7, 1e-10);
  }
}

TEST(UserData, ASolidHasItsPointsAndItsMoments)
{
  Dice dice(4);
  for (int trial = 0; trial < 40; ++trial) {
    const TurnedBox box(2 + trial % 2, dice);
    const Field part = condition_of("", solid_of(box));
    for (int sample = 0; sample < 100; ++sample) {
      Position x = {};
      std::generate_n(x.begin(), box.dim, [&] { return dice.between(-1., 1.); });
      EXPECT_EQ(part(x), box.level(x) < 1. ? 1. : 0.);
    }
    const Eigen::Vector3d means(
      1., box.centre[0], box.centre[0] * box.centre[1] + box.map.row(0).dot(box.map.row(1)) / 3.);
    EXPECT_LT((moments_where({&part}, box.dim, 1 + dice.below(5)) - box.volume() * means).norm(),
              1e-10)
      << trial;
  }
}

TEST(UserData, ARayThroughEdgesAndCornersCountsEachOnce)
{
  Dice dice(5);
  for (const int dim : {2, 3}) {
    TurnedBox diamond(dim, dice);
    diamond.centre.setZero();
    diamond.map << 1., 1., 0., -1., 1., 0., 0., 0., 1.;
    const Field part = condition_of("", solid_of(diamond));
    for (int i = 0; i < 9 * 9 * (dim == 3 ? 9 : 1); ++i) {
      const std::array steps = {i % 9 - 4, i / 9 % 9 - 4, dim == 3 ? i / 81 - 4 : 0};
      if (const Position x = {0.5 * steps[0], 0.5 * steps[1], 0.5 * steps[2]};
          diamond.level(x) != 1.) {
        EXPECT_EQ(part(x), diamond.level(x) < 1. ? 1. : 0.) << i;
      }
    }
  }
}

/// A plane through the centre halves what is symmetric about it.
TEST(UserData, SolidsMeetPlanesBallsAndEachOther)
{
  Dice dice(6);
  for (const int dim : {2, 3}) {
    TurnedBox box(dim, dice), other(dim, dice);
    box.centre = other.centre = Eigen::Vector3d::Zero();
    const Field part = condition_of("", solid_of(box)), second = condition_of("", solid_of(other)),
                half = compile("", "x + 2 * y > 3 * z", {}, "xyz").field,
                ball = compile("", "x^2 + y^2 + z^2 < 0.01", {}, "xyz").field;
    EXPECT_NEAR(moments_where({&part, &half}, dim, 3)[0], box.volume() / 2., 1e-10);
    EXPECT_NEAR(moments_where({&part, &part}, dim, 3)[0], box.volume(), 1e-10);
    EXPECT_NEAR(moments_where({&part, &second, &half}, dim, 5)[0],
                moments_where({&part, &second}, dim, 2)[0] / 2., 1e-10);

    EXPECT_NEAR(moments_where({&part, &ball}, dim, 1)[0] /
                  (dim == 2 ? 0.01 * M_PI : 0.004 * M_PI / 3.),
                1., 1e-3);
  }
}
} // namespace ranksweep::internal
