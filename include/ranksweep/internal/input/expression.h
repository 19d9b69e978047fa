#pragma once

#include <ranksweep/internal/problem/model.h>

#include <map>

namespace ranksweep::internal
{
using Constants = std::map<std::string, double>;

constexpr int max_expression_nesting = 200;

/// An expression, and the variables among x, y, z and t that it uses.
struct Expression {
  Field field;
  std::string variables;
};

/// Compiles an expression that may use the variables in `allowed`, such as "xyz". Throws an
/// InputError for `entry` if it is wrong, or if muparser would read it otherwise than it looks.
Expression compile(const std::string &entry, const std::string &text, const Constants &constants,
                   const std::string &allowed);

/// Whether a constant may have this name.
bool is_constant_name(const std::string &name);

/// The names of the functions, for the help.
std::vector<std::string> function_names();
} // namespace ranksweep::internal
