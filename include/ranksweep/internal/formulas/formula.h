#pragma once

#include <ranksweep/internal/problem/table.h>

#include <cstdint>
#include <map>
#include <string_view>
#include <tuple>
#include <vector>

namespace ranksweep::internal
{
/// The few operations to which all operators and functions are reduced. The operands are a, b, c.
enum class Operation {
  constant,
  variable,
  negate,
  square,
  abs,
  floor,
  smooth, ///< A SmoothFunction of a.
  add,
  subtract,
  multiply,
  divide,
  power,
  atan2,
  min,
  max,
  less,
  less_equal,
  equal,
  not_equal,
  both,
  either,
  choose,        ///< a ? b : c, where NaN is true as in C.
  choose_or_nan, ///< The same, but NaN if a is.
  table,         ///< A Table of up to four operands.
};

/// A function of one argument without jumps, such as exp.
struct SmoothFunction {
  double (*value)(double);
  Interval (*range)(const Interval &argument);
  /// Bounds of the derivative, given those of the argument and of the value.
  Interval (*slope)(const Interval &argument, const Interval &value);
};

/// One operation on the results of earlier steps.
struct Step {
  Operation operation = Operation::constant;
  std::array<int, max_table_arguments> operands = {};
  int axis = 0;                             ///< Of a variable.
  double value = 0.;                        ///< Of a constant.
  const SmoothFunction *function = nullptr; ///< Of Operation::smooth.
  const Table *table = nullptr;             ///< It must outlive the formula.

  int n_operands() const
  {
    return operation < Operation::negate   ? 0
           : operation < Operation::add    ? 1
           : operation < Operation::choose ? 2
           : operation < Operation::table  ? 3
                                           : table->n_arguments();
  }

  /// The items of a list by steps that belong to the operands.
  template <typename Item>
  std::array<Item, max_table_arguments> operands_in(const Item *items) const
  {
    return {items[operands[0]], items[operands[1]], items[operands[2]], items[operands[3]]};
  }
};

/// An expression as a list of steps, of which the last gives the result. Everything that is done
/// with a formula is a loop over this list, so no expression is too deep for the call stack.
using Formula = std::vector<Step>;

/// The variables by their axes. The last two, a temperature and a photon energy, are only
/// evaluated.
constexpr std::string_view variable_names = "xyztTE";
using Variables = std::array<double, variable_names.size()>;

double evaluate(const Formula &formula, const Coordinates &point);
double evaluate_variables(const Formula &formula, const double *variables);

/// The same at many points of space, in a third of the time.
void evaluate(const Formula &formula, const std::vector<std::array<double, 3>> &points, double time,
              double *results);

/// The steps that the step `result` needs, as a formula of their own.
Formula extract(const Formula &formula, int result);

/// Collects steps. It folds constants, turns small powers into products, and keeps one copy of
/// equal steps. Each function returns the number of the step that holds its result.
class FormulaBuilder
{
public:
  int constant(double value);
  int variable(int axis);
  int apply(Operation operation, int a, int b = 0, int c = 0);
  int apply(const SmoothFunction &function, int a);
  int apply(const Table &table, const std::vector<int> &arguments);

  Formula finish(const int result) const { return extract(steps, result); }

private:
  using Key = std::tuple<Operation, decltype(Step::operands), int, std::uint64_t, std::uintptr_t>;

  int add(Step step);

  Formula steps;
  std::map<Key, int> known;
};
} // namespace ranksweep::internal
