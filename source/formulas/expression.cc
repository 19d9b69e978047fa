#include <ranksweep/internal/formulas/expression.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/formulas/formula_breaks.h>
#include <ranksweep/internal/formulas/formula_outlines.h>
#include <ranksweep/internal/formulas/formula_switches.h>
#include <ranksweep/internal/formulas/functions.h>
#include <ranksweep/internal/formulas/tokens.h>

#include <cmath>
#include <memory>

namespace ranksweep::internal
{
namespace
{
/// How tightly an operator binds. A sign binds as a product does, so -x^2 is -(x^2).
enum class Precedence {
  bracket,
  choice,
  disjunction,
  conjunction,
  comparison,
  sum,
  product,
  power
};

struct BinaryOperator {
  Precedence precedence;
  Operation operation;
  bool swaps_operands = false;
};

const BinaryOperator &binary_operator(const std::string &symbol)
{
  static const std::map<std::string, BinaryOperator> operators = {
    {"||", {Precedence::disjunction, Operation::either}},
    {"&&", {Precedence::conjunction, Operation::both}},
    {"<", {Precedence::comparison, Operation::less}},
    {"<=", {Precedence::comparison, Operation::less_equal}},
    {">", {Precedence::comparison, Operation::less, true}},
    {">=", {Precedence::comparison, Operation::less_equal, true}},
    {"==", {Precedence::comparison, Operation::equal}},
    {"!=", {Precedence::comparison, Operation::not_equal}},
    {"+", {Precedence::sum, Operation::add}},
    {"-", {Precedence::sum, Operation::subtract}},
    {"*", {Precedence::product, Operation::multiply}},
    {"/", {Precedence::product, Operation::divide}},
    {"^", {Precedence::power, Operation::power}}};
  return operators.at(symbol);
}

/// Turns tokens into a formula by the shunting-yard method: an operator waits on a stack until one
/// that binds less tightly shows that its right operand is complete.
class Parser
{
public:
  Parser(const std::string &entry, const std::string &source) : entry(entry), source(source) {}

  Formula parse(const std::vector<Token> &tokens)
  {
    for (const Token &token : tokens)
      if (wants_operand)
        read_operand(token);
      else
        read_operator(token.text);
    if (wants_operand)
      lacks_operand();
    complete(Precedence::choice);
    if (!waiting.empty())
      lacks_operand();
    return builder.finish(operands.back());
  }

private:
  /// An operator, or else what waits to be closed: a function's name, a "(" or a "?".
  struct Waiting {
    std::string text;
    Precedence precedence = Precedence::bracket;
    bool is_prefix = false;
    std::size_t n_earlier_operands = 0; ///< Of a function.
    const Token *function = nullptr;
  };

  [[noreturn]] void lacks_operand() const
  {
    refuse_expression(entry, source, "an operator lacks an operand",
                      "Check that each operator has a value on both sides, and each ? its :.");
  }

  bool is_in_call() const
  {
    return waiting.size() > 1 && waiting.back().text == "(" &&
           waiting[waiting.size() - 2].function != nullptr;
  }

  void read_operand(const Token &token)
  {
    const bool is_prefix = token.text == "-" || token.text == "+" || token.text == "!";
    if (token.kind == Token::number || token.kind == Token::variable) {
      operands.push_back(token.kind == Token::number
                           ? builder.constant(token.value)
                           : builder.variable(variable_names.find(token.text)));
      wants_operand = false;
    } else if (token.kind == Token::function || token.text == "(")
      waiting.push_back({token.text, Precedence::bracket, false, operands.size(),
                         token.kind == Token::function ? &token : nullptr});
    else if (is_prefix && (waiting.empty() || !waiting.back().is_prefix))
      waiting.push_back({token.text, Precedence::product, true});
    else if (token.text == ")" && is_in_call() &&
             operands.size() == waiting.back().n_earlier_operands)
      close(); // A call without arguments has a message of its own.
    else
      lacks_operand();
  }

  void read_operator(const std::string &symbol)
  {
    wants_operand = symbol != ")";
    if (symbol == "?") {
      complete(Precedence::disjunction);
      waiting.push_back({symbol});
    } else if (symbol == ":" || symbol == "," || symbol == ")") {
      complete(Precedence::choice);
      if (waiting.empty() || waiting.back().text != (symbol == ":" ? "?" : "("))
        lacks_operand();
      if (symbol == ":")
        waiting.back() = {symbol, Precedence::choice};
      if (symbol == ")")
        close();
    } else if (symbol == "!")
      lacks_operand();
    else {
      const Precedence precedence = binary_operator(symbol).precedence;
      if (precedence != Precedence::power) // 2^3^2 is 2^(3^2).
        complete(precedence);
      waiting.push_back({symbol, precedence});
    }
  }

  /// Applies the waiting operators that bind at least this tightly.
  void complete(const Precedence precedence)
  {
    for (; !waiting.empty() && waiting.back().precedence >= precedence; waiting.pop_back())
      operands.push_back(apply(waiting.back()));
  }

  int pop()
  {
    const int operand = operands.back();
    operands.pop_back();
    return operand;
  }

  int apply(const Waiting &symbol)
  {
    const int right = pop();
    if (symbol.is_prefix)
      return symbol.text == "-"   ? builder.apply(Operation::negate, right)
             : symbol.text == "!" ? builder.apply(Operation::equal, right, builder.constant(0.))
                                  : right;
    const int left = pop();
    if (symbol.text == ":")
      return builder.apply(Operation::choose, pop(), left, right);
    const BinaryOperator &binary = binary_operator(symbol.text);
    return binary.swaps_operands ? builder.apply(binary.operation, right, left)
                                 : builder.apply(binary.operation, left, right);
  }

  /// Closes a parenthesis, and makes the call that it belongs to.
  void close()
  {
    const bool is_call = is_in_call();
    waiting.pop_back();
    if (!is_call)
      return;
    const Waiting call = waiting.back();
    waiting.pop_back();
    const std::vector<int> arguments(operands.begin() + call.n_earlier_operands, operands.end());
    operands.resize(call.n_earlier_operands);

    if (call.function->called.table)
      return operands.push_back(call_table(call.function->called, arguments));
    const NamedFunction &function = *find_function(call.text);
    const int n = static_cast<int>(arguments.size());
    if (function.n_arguments != any_number && n > function.n_arguments)
      refuse_expression(entry, source, call.text + " has too many arguments", decimal_comma);
    if (n == 0 || n < function.n_arguments)
      refuse_expression(entry, source, call.text + " has too few arguments",
                        "Add the missing ones.");
    operands.push_back(function.build(builder, arguments));
  }

  int call_table(const NamedTable &called, const std::vector<int> &arguments)
  {
    const Table &table = *called.table;
    if (length(arguments) != table.n_arguments())
      refuse_expression(entry, source,
                        text("the table ", table.name, " gets ",
                             counted(length(arguments), "argument"), ", but its file has ",
                             table.n_arguments()),
                        "Give one for each axis, or for each column but the last.");
    for (int k = 0; called.fills_box && k < table.n_arguments(); ++k)
      if (arguments[k] != builder.variable(k))
        refuse_expression(entry, source,
                          text("argument ", k + 1, " of the table ", table.name, " is not ",
                               variable_names[k], ", and its file has no coordinates"),
                          text("Give them in Table ", table.name, "/Axes."));
    return builder.apply(table, arguments);
  }

  const std::string &entry, &source;
  FormulaBuilder builder;
  std::vector<int> operands;
  std::vector<Waiting> waiting;
  bool wants_operand = true;
};

/// A formula, with the tables that it points to.
struct Compiled : Formula {
  Tables tables;
};

/// If the tokens `are_given` by the user, a table that is called with numbers is watched.
std::shared_ptr<const Compiled> parse(const std::string &entry, const std::string &text,
                                      const std::vector<Token> &tokens, const bool are_given)
{
  std::optional<TableWatch> watch;
  if (are_given)
    watch.emplace();
  Compiled compiled{Parser(entry, text).parse(tokens), {}};
  for (const Token &token : tokens)
    if (token.called.table)
      compiled.tables.push_back(token.called.table);
  return std::make_shared<const Compiled>(std::move(compiled));
}

Expression compile_tokens(const std::string &entry, const std::string &text,
                          const std::vector<Token> &tokens, const bool are_given = true)
{
  const auto formula = parse(entry, text, tokens, are_given);
  Expression expression{{entry, evaluate(*formula, {})}, ""};
  expression.field.tables = formula->tables;
  for (const Token &token : tokens)
    if (token.kind == Token::variable)
      expression.variables += token.text;
  if (expression.variables.empty())
    return expression;

  Field &field = expression.field;
  field.depends_on_time = expression.variables.find('t') != std::string::npos;
  field.function = [formula](const Position &x, const double time) {
    return evaluate(*formula, {x[0], x[1], x[2], time});
  };
  field.at_points = [formula](const std::vector<Position> &points, const double time,
                              double *values) { evaluate(*formula, points, time, values); };
  field.enclose = [formula](const Box &box) { return enclose(*formula, box); };
  field.outlines = [formula](const Box &box, const Role role) {
    return find_outlines(*formula, box, role);
  };
  return expression;
}
} // namespace

Expression compile(const std::string &entry, const std::string &text, const Constants &constants,
                   const std::string &allowed, const bool is_thermal, const NamedTables &tables)
{
  if (text.empty())
    throw InputError(entry, "a value is missing. Give a number or an expression.");
  if (text.find_first_not_of("0123456789.eE+-") == std::string::npos) {
    char *end = nullptr;
    if (const double value = std::strtod(text.c_str(), &end); *end == '\0' && std::isfinite(value))
      return {{entry, value}, ""};
  }

  const std::vector<Token> tokens = tokenize(entry, text, constants, allowed, is_thermal, tables);
  return compile_tokens(entry, text, tokens);
}

Expression compile_in_energy(const std::string &entry, const std::string &text,
                             const Constants &constants, const std::string &allowed,
                             const bool is_thermal, const NamedTables &tables)
{
  if (text.empty())
    throw InputError(entry, "a value is missing. Give a number or an expression.");
  std::vector<Token> tokens = tokenize(entry, text, constants, allowed, is_thermal, tables);
  for (Token &token : tokens)
    if (token.kind == Token::variable && token.text == "E")
      token.text = "t";
  return compile_tokens(entry, text, tokens);
}

ThermalLaw compile_law(const std::string &entry, const std::string &text,
                       const Constants &constants, const std::string &allowed,
                       const NamedTables &tables)
{
  if (text.empty())
    throw InputError(entry, "a value is missing. Give a number or an expression.");
  const std::vector<Token> tokens =
    tokenize(entry, text, constants, allowed, /*is_thermal=*/true, tables);
  const auto uses = [&](const std::string &variables) {
    return std::any_of(tokens.begin(), tokens.end(), [&](const Token &token) {
      return token.kind == Token::variable && variables.find(token.text) != std::string::npos;
    });
  };
  const auto formula = parse(entry, text, tokens, /*are_given=*/true);
  const auto function = [formula](const Position &x, const double time, const double temperature,
                                  const double energy) {
    return evaluate_variables(*formula,
                              Variables{x[0], x[1], x[2], time, temperature, energy}.data());
  };
  const auto slice = [entry, text, tokens](const double temperature) {
    std::vector<Token> own = tokens;
    for (Token &token : own)
      if (token.kind == Token::variable && (token.text == "T" || token.text == "E"))
        token = {Token::number, token.text, temperature};
    return compile_tokens(entry, text, own, /*are_given=*/false).field;
  };
  ThermalLaw law{entry, function, uses("xyz"), uses("E"), uses("t"), slice, formula->tables};
  if (const BreakFinder finder(*formula, variable_names.find('E')); finder.has_work())
    law.add_breaks = [formula, finder](const Position &x, const double time,
                                       const double temperature, const double from, const double to,
                                       std::vector<double> &breaks) {
      finder.add({x[0], x[1], x[2], time, temperature}, from, to, breaks);
    };
  return law;
}
} // namespace ranksweep::internal
