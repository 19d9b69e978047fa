#include <ranksweep/internal/formulas/expression.h>
#include <ranksweep/internal/quadrature/piecewise_rule.h>

#include <gtest/gtest.h>

#include <cmath>
#include <random>

namespace ranksweep::internal
{
namespace
{
using Rule = std::vector<WeightedPoint>;

const Box unit_square = {{0., 0., 0., 0.}, {1., 1., 0., 0.}};
const Box unit_cube = {{0., 0., 0., 0.}, {1., 1., 1., 0.}};

/// An expression in which X, Y and Z are measured from `centre`.
Field field_of(const std::string &shape, const Position &centre = {})
{
  std::string text;
  for (const char c : shape)
    text += c == 'X' ? "(x - a)" : c == 'Y' ? "(y - b)" : c == 'Z' ? "(z - c)" : std::string(1, c);
  return compile("", text, {{"a", centre[0]}, {"b", centre[1]}, {"c", centre[2]}}, "xyzt").field;
}

/// The field as a function from C++ would give it.
Field opaque(Field field)
{
  field.enclose = nullptr;
  field.outlines = nullptr;
  return field;
}

Rule rule_for(const Field &field, const Box &box, const Role role = Role::condition,
              const int degree = 1)
{
  const std::vector<const Field *> one = {&field}, none;
  const bool is_value = role == Role::value;
  Rule rule =
    piecewise_rule(is_value ? none : one, is_value ? one : none, box, gauss_rule(degree + 2));
  double sum = 0.;
  for (const WeightedPoint &point : rule)
    sum += point.weight > 0. ? point.weight : NAN;
  EXPECT_NEAR(sum, rule.empty() ? 0. : 1., 1e-11);
  return rule;
}

/// The mean in a box of a field times powers of the unit coordinates.
double moment(const Rule &rule, const Field &field, const Box &box,
              const std::array<int, 4> &powers = {})
{
  double sum = 0.;
  for (const auto &[unit, weight, is_like_last] : rule) {
    Coordinates p = {};
    double term = weight;
    for (int axis = 0; axis < 4; ++axis) {
      p[axis] = box.lower[axis] + box.width(axis) * unit[axis];
      for (int k = 0; k < powers[axis]; ++k)
        term *= unit[axis];
    }
    sum += term * field({p[0], p[1], p[2]}, p[3]);
  }
  return sum;
}

/// The measure of a region on the mesh of 6 unit cells along each axis around the origin.
double measure(const Field &where, const int dim)
{
  double sum = 0.;
  for (int cell = 0; cell < std::pow(6, dim); ++cell) {
    Box box;
    for (int axis = 0, digits = cell; axis < dim; ++axis, digits /= 6) {
      box.lower[axis] = digits % 6 - 3;
      box.upper[axis] = box.lower[axis] + 1.;
    }
    const Rule rule = rule_for(where, box);
    sum += moment(rule.empty() ? Rule{{{0.5, 0.5, 0.5, 0.5}, 1.}} : rule, where, box);
  }
  return sum;
}

struct ExactShape {
  const char *where;
  int dim;
  double measure, tolerance;
};

/// Tries each shape on a vertex of the mesh, and at random offsets.
void expect_measures(const std::vector<ExactShape> &shapes, const bool is_opaque)
{
  std::mt19937_64 random(2026);
  std::uniform_real_distribution<double> offset(-0.5, 0.5);
  for (const ExactShape &shape : shapes) {
    Position centre = {};
    for (int trial = 0; trial < (shape.dim == 3 ? 2 : 10); ++trial) {
      const Field field = field_of(shape.where, centre);
      EXPECT_NEAR(measure(is_opaque ? opaque(field) : field, shape.dim) / shape.measure, 1.,
                  shape.tolerance)
        << shape.where << ", trial " << trial;
      centre = {offset(random), offset(random), offset(random)};
    }
  }
}
} // namespace

TEST(Discretization, OutlinesGiveExactMeasures)
{
  expect_measures(
    {{"X^2 + Y^2 < 4", 2, 4. * M_PI, 1e-8},
     {"X^2 + Y^2 + Z^2 < 4", 3, 32. * M_PI / 3., 1e-6},
     {"X^2 + Y^2 < 1e-6", 2, 1e-6 * M_PI, 1e-8},
     {"X^2 + Y^2 + Z^2 < 0.01", 3, 4e-3 * M_PI / 3., 1e-6},
     {"abs(sqrt(X^2 + Y^2) - 1.5) < 5e-7", 2, 3e-6 * M_PI, 1e-8},
     {"X^2 + Y^2 < 1 && (X - 1)^2 + Y^2 < 1", 2, 2. * M_PI / 3. - std::sqrt(0.75), 1e-8},
     {"X^2 + Y^2 < 2 && atan2(Y, X) > 2", 2, M_PI - 2., 1e-8},
     {"X^2 + Y^2 < 1 && abs(Z) < 0.7", 3, 1.4 * M_PI, 1e-6},
     {"Z > 0 && Z < sqrt(1 - X^2 - Y^2)", 3, 2. * M_PI / 3., 1e-6},
     {"X^2 + Y^2 < 1 && Z > 0 && Z < X", 3, 2. / 3., 1e-6},
     {"abs(X) < 0.7 && abs(Y) < 0.6 && abs(Z) < 0.4", 3, 1.344, 1e-13},
     {"abs(X) + abs(Y) + abs(Z) < 1.2", 3, 2.304, 1e-12},
     {"abs(0.6 * X + 0.8 * Y) < 5e-7 && abs(0.8 * X - 0.6 * Y) < 1", 2, 2e-6, 1e-8},
     {"sin(pi * X) * sin(pi * Y) > 0", 2, 18., 1e-13},
     {"mod(floor(2 * X) + floor(2 * Y), 2)", 2, 18., 1e-13},
     {"(mod(X, 1) - 0.5)^2 + (mod(Y, 1) - 0.5)^2 < 0.16", 2, 36. * 0.16 * M_PI, 1e-8}},
    false);
}

TEST(Discretization, SampledOutlinesGiveNearlyExactMeasures)
{
  expect_measures({{"X^2 + Y^2 < 4", 2, 4. * M_PI, 1e-5},
                   {"X^2 + Y^2 + Z^2 < 4", 3, 32. * M_PI / 3., 1e-5},
                   {"abs(X) < 0.7 && abs(Y) < 0.6", 2, 1.68, 1e-8},
                   {"abs(0.28 * X + 0.96 * Y) < 0.05", 2, 0.6 / 0.96, 1e-8}},
                  true);
}

TEST(Discretization, PiecewiseRulesIntegratePolynomials)
{
  // On a simplex, the integral of x^i y^j z^k is i! j! k! / (i + j + k + 3)!.
  const Field simplex = field_of("x + y + z < 1"), quarter = field_of("x^2 + y^2 < 1");
  for (int degree = 1; degree <= 3; ++degree) {
    const int p = 2 * degree;
    const double on_simplex = std::pow(std::tgamma(p + 1.), 3) / std::tgamma(3. * p + 4.);
    const Rule rule = rule_for(simplex, unit_cube, Role::condition, degree);
    EXPECT_NEAR(moment(rule, simplex, unit_cube, {p, p, p}) / on_simplex, 1., 1e-12);
    const double on_quarter = std::pow(std::tgamma(degree + 0.5), 2) / (4. * std::tgamma(p + 2.));
    const Rule curved = rule_for(quarter, unit_square, Role::condition, degree);
    EXPECT_NEAR(moment(curved, quarter, unit_square, {p, p}) / on_quarter, 1., 1e-7);
  }
}

TEST(Discretization, PiecewiseRulesResolveSeveralFieldsAtOnce)
{
  const Field pin = field_of("(x - 0.4)^2 + (y - 0.5)^2 < 0.09"), wedge = field_of("x > y");
  const Field foil = opaque(field_of("(abs(y - 0.33) < 0.05) / 0.1"));
  const Rule rule = piecewise_rule({&pin, &wedge}, {&foil}, unit_square, gauss_rule(3));
  EXPECT_NEAR(moment(rule, pin, unit_square), 0.09 * M_PI, 1e-8);
  EXPECT_NEAR(moment(rule, wedge, unit_square), 0.5, 1e-12);
  EXPECT_NEAR(moment(rule, foil, unit_square), 1., 1e-12);
}

TEST(Discretization, PiecewiseRulesFindJumpsInValuesAndInTime)
{
  const Field ramp = field_of("x < 0.3 ? exp(x) : 5");
  for (const Field &field : {ramp, opaque(ramp)})
    EXPECT_NEAR(moment(rule_for(field, unit_square, Role::value), field, unit_square),
                std::exp(0.3) + 2.5, 1e-9);
  EXPECT_EQ(rule_for(ramp, unit_square, Role::value).size(), 18U);

  const Field pulse = field_of("(abs(t - 0.5) < 1e-9) / 2e-9");
  const Box step = {{1., 2., 3., 0.497}, {1., 2., 3., 0.507}};
  EXPECT_NEAR(0.01 * moment(rule_for(pulse, step, Role::value), pulse, step), 1., 1e-6);
}

TEST(Discretization, BoxesThatAreOnlyTouchedAreNotCut)
{
  const Box box = {{0.1 + 0.2, 0., 0., 0.}, {0.7 - 0.1, 1., 0., 0.}};
  for (const char *text : {"x > 0.3", "x <= 0.6", "x > 0.3 + 1e-16", "sin(pi * y) > 0",
                           "x^2 + (y - 0.5)^2 < 0.09", "x + y < 0.3", "floor(x / 0.3)", "x - x > 0",
                           "x * y - y * x > 0", "1 + exp(-100 * (x^2 + y^2))",
                           "2 + sin(40 * x * y)", "1 + sqrt(y) + abs(x - 0.4)", "sqrt(-1 - x)"})
    for (const Role role : {Role::condition, Role::value}) {
      EXPECT_TRUE(rule_for(field_of(text), box, role).empty()) << text;
      EXPECT_TRUE(rule_for(opaque(field_of(text)), box, role).empty()) << "sampled " << text;
    }
}

TEST(Discretization, MirroredAndShiftedCellsHaveEqualMoments)
{
  std::mt19937_64 random(2026);
  std::uniform_real_distribution<double> uniform;
  for (int trial = 0; trial < 40; ++trial) {
    const Box box = trial % 4 == 0 ? unit_cube : unit_square;
    Box far = box;
    far.lower[0] += 21.;
    far.upper[0] += 21.;
    const char *ball = "X^2 + Y^2 + Z^2 < 0.6";
    const double a = trial < 2 ? 0. : uniform(random), b = trial < 2 ? 0.5 : uniform(random);
    const auto first_moment = [&](const double x, const Box &cell) {
      const Field field = field_of(ball, {x, b, 0.});
      return moment(rule_for(field, cell), field, cell, {0, 1});
    };
    EXPECT_NEAR(first_moment(1. - a, box), first_moment(a, box), 1e-12) << trial;
    EXPECT_NEAR(first_moment(21. + a, far), first_moment(a, box), 1e-12) << trial;
  }
}

TEST(Discretization, CountlessJumpsTakeBoundedWork)
{
  for (const char *text : {"sin(1 / x) > 0", "sin(1e9 * x * y) > 0", "floor(1e300 * x)",
                           "sqrt(x - y) < 0.5", "tan(9 * x + y) > 1"})
    for (const Field &field : {field_of(text), opaque(field_of(text))})
      EXPECT_LT(rule_for(field, unit_square, Role::value).size(), 2'000'000U) << text;

  for (const double frequency : {10., 1e9}) {
    const Field stripes = field_of("sin(a * x) > 0", {frequency, 0., 0.});
    bool has_given_up = false;
    piecewise_rule({&stripes}, {}, unit_cube, gauss_rule(3), &has_given_up);
    EXPECT_EQ(has_given_up, frequency > 10.);
  }
}
} // namespace ranksweep::internal
