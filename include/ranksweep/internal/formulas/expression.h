#pragma once

#include <ranksweep/internal/problem/model.h>

#include <map>

namespace ranksweep::internal
{
using Constants = std::map<std::string, double>;

constexpr int max_expression_nesting = 200;
constexpr int max_expression_length = 20000;

/// An expression, and the variables among x, y, z and t that it uses.
struct Expression {
  Field field;
  std::string variables;
};

/// Compiles an expression that may use the variables in `allowed`, such as "xyz". Throws an
/// InputError for `entry` if it is wrong, or if it could be read in two ways. Any number of
/// threads may use the field at once. If the problem `is_thermal`, a capital T is not the time.
Expression compile(const std::string &entry, const std::string &text, const Constants &constants,
                   const std::string &allowed, bool is_thermal = false);

/// The same for a law of matter in a thermal problem, which may also be allowed T and E.
ThermalLaw compile_law(const std::string &entry, const std::string &text,
                       const Constants &constants, const std::string &allowed);

/// The same for the response of a tally, in x, y, z and E. The field takes E for its time.
Expression compile_response(const std::string &entry, const std::string &text,
                            const Constants &constants, bool is_thermal);

/// Whether a constant may have this name.
bool is_constant_name(const std::string &name);

/// The names of the functions, for the help.
std::vector<std::string> function_names();
} // namespace ranksweep::internal
