#pragma once

#include <ranksweep/internal/formulas/expression.h>

namespace ranksweep::internal
{
constexpr const char *decimal_comma = "Write decimals with a point, as in 0.5.";

/// A word of an expression in its one standard spelling: `and` and `&` have become `&&`.
struct Token {
  enum Kind { number, variable, function, symbol };

  Kind kind;
  std::string text;
  double value = 0.;      ///< Of a number or a named constant.
  NamedTable called = {}; ///< Of a function that is a table.
};

/// The tokens of an expression. Parentheses match, each function is followed by "(", commas stand
/// only in calls, and no operand follows another. The arguments are those of compile().
std::vector<Token> tokenize(const std::string &entry, const std::string &source,
                            const Constants &constants, const std::string &allowed, bool is_thermal,
                            const NamedTables &tables);

/// Throws the InputError that quotes the expression `source`.
[[noreturn]] void refuse_expression(const std::string &entry, const std::string &source,
                                    const std::string &cause, const std::string &remedy);
} // namespace ranksweep::internal
