#pragma once

#include <ranksweep/internal/problem/model.h>

#include <map>

namespace ranksweep::internal
{
using Constants = std::map<std::string, double>;

/// A table that expressions may call.
struct NamedTable {
  std::shared_ptr<const Table> table;
  bool fills_box = false; ///< Its file has no coordinates, so only x, y and z may be its arguments.
};
using NamedTables = std::map<std::string, NamedTable>; ///< By the folded name.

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
                   const std::string &allowed, bool is_thermal = false,
                   const NamedTables &tables = {});

/// The same for a law of matter in a thermal problem, which may also be allowed T and E.
ThermalLaw compile_law(const std::string &entry, const std::string &text,
                       const Constants &constants, const std::string &allowed,
                       const NamedTables &tables);

/// The same for a response or a spectrum, which is allowed E. The field takes E for its time.
Expression compile_in_energy(const std::string &entry, const std::string &text,
                             const Constants &constants, const std::string &allowed,
                             bool is_thermal, const NamedTables &tables);

/// Whether a constant or a table may have this name.
bool is_constant_name(const std::string &name);

/// The names of the functions, for the help.
std::vector<std::string> function_names();
} // namespace ranksweep::internal
