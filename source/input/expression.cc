#include <ranksweep/internal/input/expression.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/input/words.h>

#include <muParser.h>

#include <algorithm>
#include <cmath>
#include <memory>

namespace ranksweep::internal
{
namespace
{
constexpr const char *decimal_comma = "Write decimals with a point, as in 0.5.";

/// muparser, with the functions that deal.II's users expect, and its variables.
struct Parser {
  Parser()
  {
    using Unary = double (*)(double);
    const std::map<std::string, Unary> unary = {{"log", std::log},   {"erf", std::erf},
                                                {"erfc", std::erfc}, {"floor", std::floor},
                                                {"ceil", std::ceil}, {"sqrt", std::sqrt}};
    for (const auto &[name, function] : unary)
      parser.DefineFun(name, function);
    parser.DefineFun(
      "pow", +[](double a, double b) { return std::pow(a, b); });
    parser.DefineFun(
      "mod", +[](double a, double b) { return a - b * std::floor(a / b); });
    parser.DefineFun(
      "if", +[](double c, double a, double b) { return std::isnan(c) ? c
                                                       : c != 0.     ? a
                                                                     : b; });
    parser.DefineInfixOprt(
      "!", +[](double a) { return a == 0. ? 1. : 0.; });
    for (int i = 0; i < 4; ++i)
      parser.DefineVar({"xyzt"[i]}, &variables[i]);
  }

  mu::Parser parser;
  std::array<double, 4> variables = {};
};

bool is_digit(const char c)
{
  return c >= '0' && c <= '9';
}

bool is_name_part(const char c)
{
  return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Rewrites an expression token by token into muparser's spelling, and stops at its traps.
class Translator
{
public:
  Translator(const std::string &entry, const std::string &source, const Constants &constants,
             const std::string &allowed, Parser &parser)
    : entry(entry), source(source), constants(constants), allowed(allowed), parser(parser.parser)
  {
    while (at < source.size())
      if (source[at] == ' ')
        ++at;
      else if (is_digit(source[at]) || source[at] == '.')
        number();
      else if (is_name_part(source[at]))
        name();
      else
        symbol();
    if (levels.size() > 1)
      fail("a parenthesis is not closed", "Add the ).");
  }

  [[noreturn]] void fail(const std::string &cause, const std::string &remedy) const
  {
    throw InputError(entry, "in " + in_quotes(source) + ", " + cause + ". " + remedy);
  }

  std::string result, variables;

private:
  /// What lies between a pair of parentheses.
  struct Level {
    bool is_call = false, has_comparison = false;
    bool takes_any_number = false, has_spaced_comma = false, has_comma_between_digits = false;
  };

  std::string take_while(bool (*belongs)(char))
  {
    const std::size_t first = at;
    while (at < source.size() && belongs(source[at]))
      ++at;
    return source.substr(first, at - first);
  }

  bool take(const std::string &token)
  {
    const bool is_there = source.compare(at, token.size(), token) == 0;
    at += is_there ? token.size() : 0;
    return is_there;
  }

  void begin_operand()
  {
    if (after_operand)
      fail("an operator is missing",
           allowed.empty() ? "Separate the values of a list by commas, and write products with *."
                           : "Write products with *, as in 2*x.");
  }

  void add_operand(const std::string &token)
  {
    begin_operand();
    result += token;
    after_operand = true;
  }

  void add_operator(const std::string &token)
  {
    result += token;
    after_operand = false;
    if (token == "&&" || token == "||" || token == "?" || token == ":" || token == ",")
      levels.back().has_comparison = false;
  }

  void number()
  {
    std::string token = take_while([](char c) { return is_digit(c) || c == '.'; });
    if (take("e") || take("E")) {
      token += take("-") ? "e-" : take("+") ? "e+" : "e";
      token += take_while(is_digit);
    }
    char *end = nullptr;
    const double value = std::strtod(token.c_str(), &end);
    if (*end != '\0' || !std::isfinite(value))
      fail(in_quotes(token) + " is not a finite number", "Write numbers as in 0.5 or 1e-3.");
    add_operand(token);
  }

  void name()
  {
    const std::string word = take_while(is_name_part), key = folded(word);
    take_while([](char c) { return c == ' '; });
    if (after_operand && (key == "and" || key == "or"))
      return add_operator(key == "and" ? "&&" : "||");
    if (source[at] == '(' && parser.GetFunDef().count(key) > 0) {
      begin_operand();
      result += key;
      ++at;
      open(true);
      levels.back().takes_any_number = parser.GetFunDef().at(key).GetArgc() < 0;
      return;
    }

    // A constant as written comes first, so that R and r, or T and t, may differ.
    auto constant = constants.find(word);
    if (constant == constants.end() && key.size() == 1 &&
        std::string("xyzt").find(key) != std::string::npos)
      return variable(key);
    if (constant == constants.end() && key != "pi")
      constant = std::find_if(constants.begin(), constants.end(),
                              [&](const auto &c) { return folded(c.first) == key; });
    if (constant == constants.end() && key != "pi")
      unknown(word);
    const std::string symbol = text('c', std::distance(constants.begin(), constant));
    parser.DefineConst(symbol, constant == constants.end() ? M_PI : constant->second);
    add_operand(symbol);
  }

  void variable(const std::string &key)
  {
    if (allowed.find(key) == std::string::npos)
      fail(key + " is not allowed",
           allowed.empty() ? "Give a number." : "Only sources and inflow may depend on t.");
    variables += key;
    add_operand(key);
  }

  [[noreturn]] void unknown(const std::string &word) const
  {
    if (source[at] == '(')
      fail("the function " + in_quotes(word) + " is unknown",
           "Did you mean " + nearest(word, function_names()) + "?");
    if (allowed.empty() && constants.empty())
      fail(in_quotes(word) + " is not a number", "Give a finite number, such as 0.5 or 1e-3.");
    std::vector<std::string> names;
    for (const auto &[known, value] : constants)
      names.push_back(known);
    for (const char known : allowed)
      names.push_back({known});
    names.emplace_back("pi");
    fail("the name " + in_quotes(word) + " is unknown",
         "Did you mean " + nearest(word, names) + "? Otherwise define it in Medium/Constants.");
  }

  void open(const bool is_call)
  {
    begin_operand();
    add_operator("(");
    levels.push_back({is_call});
    if (levels.size() - 1 > max_expression_nesting)
      fail(text("parentheses nest more than ", max_expression_nesting, " deep"), "Simplify it.");
  }

  /// In max(x, 0,5) only the spacing shows that a comma is a decimal one.
  void check_comma()
  {
    Level &level = levels.back();
    if (!level.is_call)
      fail("there is a comma", decimal_comma);
    level.has_spaced_comma |= source[at] == ' ';
    level.has_comma_between_digits |= is_digit(source[at - 2]) && is_digit(source[at]);
    if (level.takes_any_number && level.has_spaced_comma && level.has_comma_between_digits)
      fail("a comma between digits may be a decimal one",
           "Write 0.5 for 0,5, and put a space after a comma between arguments.");
  }

  void symbol()
  {
    for (const char *comparison : {"<=", ">=", "==", "!=", "<", ">"})
      if (take(comparison)) {
        if (std::exchange(levels.back().has_comparison, true))
          fail("comparisons are chained", "Join them with &&, as in 0 < x && x < 1.");
        return add_operator(comparison);
      }
    for (const auto &[written, token] :
         {std::pair("&&", "&&"), {"&", "&&"}, {"||", "||"}, {"|", "||"}, {"**", "^"}})
      if (take(written))
        return add_operator(token);

    const char c = source[at++];
    if (c == '(')
      return open(false);
    if (c == ')' && levels.size() == 1)
      fail("a ) closes nothing", "Remove it, or add the (.");
    if (c == ',')
      check_comma();
    if (c == '=')
      fail("there is a stray =", "Remove it, or compare with ==, <= or >=.");
    if (std::string("+-*/^?:,!)").find(c) == std::string::npos)
      fail("the character " +
             in_quotes(c + take_while([](char next) { return (next & 0xc0) == 0x80; })) +
             " is not allowed",
           "Use numbers, names, + - * / ^, comparisons and round parentheses.");
    add_operator({c});
    if (c == ')') {
      levels.pop_back();
      after_operand = true;
    }
  }

  const std::string &entry, &source;
  const Constants &constants;
  const std::string &allowed;
  mu::Parser &parser;
  std::size_t at = 0;
  bool after_operand = false;
  std::vector<Level> levels = {Level()};
};
} // namespace

Expression compile(const std::string &entry, const std::string &text, const Constants &constants,
                   const std::string &allowed)
{
  if (text.empty())
    throw InputError(entry, "a value is missing. Give a number or an expression.");
  if (text.find_first_not_of("0123456789.eE+-") == std::string::npos) {
    char *end = nullptr;
    if (const double value = std::strtod(text.c_str(), &end); *end == '\0' && std::isfinite(value))
      return {{entry, value}, ""};
  }

  const auto parser = std::make_shared<Parser>();
  const Translator translator(entry, text, constants, allowed, *parser);
  if (translator.result.size() >= mu::MaxLenExpression)
    translator.fail(internal::text("there are more than ", mu::MaxLenExpression, " characters"),
                    "Split it into regions.");
  Expression expression{{entry}, translator.variables};
  try {
    parser->parser.SetExpr(translator.result);
    expression.field.constant = parser->parser.Eval(); // Syntax errors show only here.
  } catch (const mu::ParserError &error) {
    if (error.GetCode() == mu::ecTOO_MANY_PARAMS)
      translator.fail(error.GetToken() + " has too many arguments", decimal_comma);
    if (error.GetCode() == mu::ecTOO_FEW_PARAMS)
      translator.fail(error.GetToken() + " has too few arguments", "Add the missing ones.");
    translator.fail("an operator lacks an operand",
                    "Check that each operator has a value on both sides, and each ? its :.");
  }

  if (!expression.variables.empty())
    expression.field.function = [parser](const Position &x, const double time) {
      parser->variables = {x[0], x[1], x[2], time};
      return parser->parser.Eval();
    };
  expression.field.depends_on_time = expression.variables.find('t') != std::string::npos;
  return expression;
}

bool is_constant_name(const std::string &name)
{
  const std::vector<std::string> reserved = {"x", "y", "z", "t", "pi"};
  return !name.empty() && !is_digit(name[0]) &&
         std::all_of(name.begin(), name.end(), is_name_part) &&
         std::count(reserved.begin(), reserved.end(), name) == 0;
}

std::vector<std::string> function_names()
{
  const Parser parser;
  std::vector<std::string> names;
  for (const auto &[name, function] : parser.parser.GetFunDef())
    names.push_back(name);
  return names;
}
} // namespace ranksweep::internal
