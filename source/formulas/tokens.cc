#include <ranksweep/internal/formulas/tokens.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/formulas/functions.h>
#include <ranksweep/internal/problem/table.h>

#include <algorithm>
#include <cmath>
#include <utility>

namespace ranksweep::internal
{
namespace
{
bool is_digit(const char c)
{
  return c >= '0' && c <= '9';
}

bool is_name_part(const char c)
{
  return is_digit(c) || c == '_' || (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z');
}

/// Splits an expression into tokens, and stops at whatever could be read in two ways.
class Tokenizer
{
public:
  Tokenizer(const std::string &entry, const std::string &source, const Constants &constants,
            const std::string &allowed, const bool is_thermal, const NamedTables &tables)
    : entry(entry), source(source), constants(constants), allowed(allowed), is_thermal(is_thermal),
      tables(tables)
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

  std::vector<Token> tokens;

private:
  [[noreturn]] void fail(const std::string &cause, const std::string &remedy) const
  {
    refuse_expression(entry, source, cause, remedy);
  }

  void add(const Token &token)
  {
    length += token.text.size();
    if (length > max_expression_length)
      fail(text("there are more than ", max_expression_length, " characters"),
           "Split it into regions.");
    tokens.push_back(token);
  }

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

  void add_operand(const Token &token)
  {
    begin_operand();
    add(token);
    after_operand = true;
  }

  void add_operator(const std::string &token)
  {
    add({Token::symbol, token});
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
    add_operand({Token::number, token, value});
  }

  void name()
  {
    const std::string word = take_while(is_name_part), key = folded(word);
    take_while([](char c) { return c == ' '; });
    if (after_operand && (key == "and" || key == "or"))
      return add_operator(key == "and" ? "&&" : "||");
    const NamedFunction *function = find_function(key);
    if (source[at] == '(' && (function != nullptr || tables.count(key) > 0)) {
      begin_operand();
      add({Token::function, key, 0., function ? NamedTable() : tables.at(key)});
      ++at;
      open(true);
      levels.back().takes_any_number = function && function->n_arguments == any_number;
      return;
    }

    // A constant as written comes first, so that R and r, or T and t, may differ.
    auto constant = constants.find(word);
    if (constant != constants.end() && (word == "T" || word == "E") &&
        allowed.find(word) != std::string::npos)
      fail(word + " is both a constant and a variable here", "Rename it in Medium/Constants.");
    if (constant == constants.end() && (word == "T" || word == "E") &&
        (is_thermal || allowed.find(word) != std::string::npos)) {
      if (allowed.find(word) == std::string::npos)
        fail(word + " is not allowed",
             word == "T" ? "In a thermal problem T is the temperature, on which only the opacities "
                           "and the material energy may depend. The time is t."
                         : "Only opacities may depend on the photon energy.");
      return add_operand({Token::variable, word});
    }
    if (constant == constants.end() && key.size() == 1 &&
        std::string("xyzt").find(key) != std::string::npos)
      return variable(word);
    if (constant == constants.end() && key != "pi")
      constant = std::find_if(constants.begin(), constants.end(),
                              [&](const auto &c) { return folded(c.first) == key; });
    if (constant == constants.end() && key != "pi")
      unknown(word);
    // However long its name, a constant counts as one character.
    add_operand({Token::number, "c", constant == constants.end() ? M_PI : constant->second});
  }

  void variable(const std::string &word)
  {
    const std::string key = folded(word);
    if (allowed.find(key) != std::string::npos)
      return add_operand({Token::variable, key});
    if (allowed.empty() || allowed == "E")
      fail(key + " is not allowed",
           allowed.empty() ? "Give a number." : "A spectrum depends on a capital E alone.");
    if (word == "T")
      fail("T is not allowed", "It is the temperature only with Problem = thermal. Otherwise it is "
                               "the time, on which only sources and inflow may depend.");
    fail(key + " is not allowed", allowed.find('T') != std::string::npos
                                    ? "The temperature is a capital T."
                                    : "Only sources and inflow may depend on t.");
  }

  [[noreturn]] void unknown(const std::string &word) const
  {
    std::vector<std::string> functions = function_names();
    for (const auto &[key, named] : tables)
      functions.push_back(named.table->name);
    if (source[at] == '(')
      fail("the function " + in_quotes(word) + " is unknown",
           suggestion(word, functions) + "The functions are: " + joined(functions, ", ") + ".");
    if (tables.count(folded(word)) > 0)
      fail("the table " + word + " has no arguments", "Call it, as in " + word + "(x).");
    if (allowed.empty() && constants.empty())
      fail(in_quotes(word) + " is not a number", "Give a finite number, such as 0.5 or 1e-3.");
    std::vector<std::string> names;
    for (const auto &[known, value] : constants)
      names.push_back(known);
    for (const char known : allowed)
      names.push_back({known});
    names.emplace_back("pi");
    fail("the name " + in_quotes(word) + " is unknown", suggestion(word, names) +
                                                          "The names here are: " + listed(names) +
                                                          ". Define others in Medium/Constants.");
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
  const bool is_thermal;
  const NamedTables &tables;
  std::size_t at = 0, length = 0;
  bool after_operand = false;
  std::vector<Level> levels = {Level()};
};
} // namespace

std::vector<Token> tokenize(const std::string &entry, const std::string &source,
                            const Constants &constants, const std::string &allowed,
                            const bool is_thermal, const NamedTables &tables)
{
  return Tokenizer(entry, source, constants, allowed, is_thermal, tables).tokens;
}

void refuse_expression(const std::string &entry, const std::string &source,
                       const std::string &cause, const std::string &remedy)
{
  throw InputError(entry, "in " + in_quotes(source) + ", " + cause + ". " + remedy);
}

bool is_constant_name(const std::string &name)
{
  const std::vector<std::string> reserved = {"x", "y", "z", "t", "pi"};
  return !name.empty() && !is_digit(name[0]) &&
         std::all_of(name.begin(), name.end(), is_name_part) &&
         std::count(reserved.begin(), reserved.end(), name) == 0;
}
} // namespace ranksweep::internal
