#include <ranksweep/internal/input/value.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/text_file.h>
#include <ranksweep/internal/base/words.h>

#include <algorithm>
#include <charconv>
#include <limits>

namespace ranksweep::internal
{
void ReadingContext::add(const SharedCrossSections &material)
{
  materials.push_back(material);
  materials_by_name.try_emplace(folded(plain_symbols(material->name)), material);
}

Value::Value(std::string entry, std::string text, ReadingContext &context)
  : entry(std::move(entry)), written(std::move(text)), plain(plain_symbols(written)),
    context(context)
{
}

void Value::fail(const std::string &reason) const
{
  throw InputError(entry, reason);
}

void Value::fail_as_choice(const std::vector<std::string> &names) const
{
  fail(in_quotes(written) + " is not offered. " + suggestion(plain, names) +
       "The choices are: " + joined(names, ", ") + ".");
}

bool Value::is(const std::string &word) const
{
  return folded(plain) == word;
}

bool Value::is_constant() const
{
  return std::any_of(context.constants.begin(), context.constants.end(),
                     [&](const auto &constant) { return is(folded(constant.first)); });
}

bool Value::is_phrase() const
{
  constexpr std::size_t shortest_word = 3; // The variables and pi are shorter.
  const std::string all = folded(plain), word = all.substr(0, all.find_first_of(" (-=:,"));
  const std::vector<std::string> functions = function_names();
  return word.size() >= shortest_word &&
         word.find_first_not_of("abcdefghijklmnopqrstuvwxyz") == std::string::npos &&
         all.find_first_of("+*/^<>?&|") == std::string::npos && !part(word).is_constant() &&
         std::count(functions.begin(), functions.end(), word) == 0 &&
         context.tables.count(word) == 0;
}

std::vector<Value> Value::parts(const char separator) const
{
  std::vector<Value> result;
  for (const std::string &piece : split(plain, separator))
    result.push_back(part(piece));
  if (result.size() > 1 && result.back().plain.empty())
    result.pop_back();
  return result;
}

double Value::number() const
{
  // A matrix may hold a million plain numbers.
  if (double value = 0.; !plain.empty() &&
                         std::from_chars(plain.data(), plain.data() + plain.size(), value).ptr ==
                           plain.data() + plain.size() &&
                         std::isnormal(value))
    return value;
  if (plain == "0")
    return 0.;

  const double value =
    compile(entry, plain, context.constants, "", false, context.tables).field.constant;
  if (!std::isfinite(value))
    fail(in_quotes(written) + " is not finite. Give a finite number.");
  return value;
}

int Value::integer() const
{
  // A quotient such as 0.3 / 0.1 misses by round-off.
  const double exact = number(), value = std::round(exact);
  if (std::abs(exact - value) > 1e-13 * std::abs(value))
    fail(in_quotes(written) + " is not a whole number. Give one.");
  if (std::abs(value) > std::numeric_limits<int>::max())
    fail(text(in_quotes(written), " is too large. Give at most ", std::numeric_limits<int>::max(),
              "."));
  return static_cast<int>(value);
}

int Value::count() const
{
  if (integer() < 0)
    fail(in_quotes(written) + " is negative. Give 0 or more.");
  return integer();
}

std::uint64_t Value::seed() const
{
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(plain.data(), plain.data() + plain.size(), value);
  return error == std::errc() && end == plain.data() + plain.size() ? value : count();
}

bool Value::boolean() const
{
  if (is("yes") || is("on") || is("1"))
    return true;
  return !(is("no") || is("off") || is("0")) && choice({"false", "true"}) == 1;
}

std::optional<double> Value::number_or_automatic() const
{
  if (folded(plain).rfind("au", 0) == 0 && !is_constant()) {
    choice({"automatic"});
    return std::nullopt;
  }
  return number();
}

std::vector<double> Value::numbers() const
{
  std::vector<double> result;
  for (const Value &item : parts(','))
    result.push_back(item.number());
  return result;
}

std::vector<int> Value::integers() const
{
  std::vector<int> result;
  for (const Value &item : parts(','))
    result.push_back(item.integer());
  return result;
}

std::vector<std::vector<Spectrum>> Value::matrices() const
{
  std::vector<std::vector<Spectrum>> result;
  for (const Value &matrix : parts('|')) {
    result.emplace_back();
    for (const Value &row : matrix.parts(';'))
      result.back().push_back(row.numbers());
  }
  return result;
}

SharedCrossSections Value::material() const
{
  if (const auto found = context.materials_by_name.find(folded(plain));
      found != context.materials_by_name.end())
    return found->second;
  std::vector<std::string> names;
  names.reserve(context.materials.size());
  for (const SharedCrossSections &material : context.materials)
    names.push_back(material->name);
  fail("there is no material " + in_quotes(written) + ". " +
       (names.empty() ? "Add a subsection Material of that name."
                      : suggestion(plain, names) + "The materials are: " + listed(names) + ".") +
       (is("void") || is("vacuum") ? " A void is a region with Scattering = 0." : ""));
}

std::vector<SharedCrossSections> Value::materials() const
{
  std::vector<SharedCrossSections> result;
  for (const Value &item : parts(','))
    result.push_back(item.material());
  return result;
}

int Value::choice(const std::vector<std::string> &names) const
{
  const auto found = std::find(names.begin(), names.end(), folded(plain));
  if (found == names.end())
    fail_as_choice(names);
  return static_cast<int>(found - names.begin());
}

void Value::warn_of_unused_axes(const Expression &expression) const
{
  const int dim = context.result.model.dim;
  for (int d = dim; d < 3; ++d)
    if (expression.variables.find("xyz"[d]) != std::string::npos)
      warn(text("uses ", "xyz"[d], ", which is 0 in ", dim, "D."));
}

Field Value::field(const bool may_use_time) const
{
  const Expression expression =
    compile(entry, plain, context.constants, may_use_time ? "xyzt" : "xyz",
            context.result.model.is_thermal(), context.tables);
  warn_of_unused_axes(expression);
  return expression.field;
}

Expression Value::response() const
{
  Expression expression = compile_in_energy(entry, plain, context.constants, "xyzE",
                                            context.result.model.is_thermal(), context.tables);
  warn_of_unused_axes(expression);
  return expression;
}

std::optional<Field> Value::function_of_energy() const
{
  if (parts(',').size() != 1 || context.constants.count("E") > 0)
    return std::nullopt;
  const Field field =
    compile_in_energy(entry, plain, context.constants, "E", false, context.tables).field;
  return field.depends_on_time ? std::optional(field) : std::nullopt;
}

Field Value::function_of_time() const
{
  const Expression expression = compile(entry, plain, context.constants, "xyzt",
                                        context.result.model.is_thermal(), context.tables);
  if (expression.variables.find_first_of("xyz") != std::string::npos)
    fail(in_quotes(written) + " uses a coordinate. Give a number, or an expression in t alone.");
  return expression.field;
}

ThermalLaw Value::law(const bool is_opacity) const
{
  return compile_law(entry, plain, context.constants, is_opacity ? "xyztTE" : "xyzT",
                     context.tables);
}

void Value::define_constants() const
{
  for (const Value &item : parts(',')) {
    const std::size_t equals = item.plain.find('=');
    if (equals == std::string::npos)
      fail(in_quotes(item.plain) +
           " is not of the form name = value. Separate constants by commas, "
           "and write decimals with a point, as in: a = 0.5, b = 1/3.");
    const std::string name = trimmed(item.plain.substr(0, equals));
    if (!is_constant_name(name))
      fail(in_quotes(name) +
           " cannot name a constant. Use letters, digits and _, begin with a letter, "
           "and avoid x, y, z, t and pi.");
    if (!context.constants.emplace(name, part(trimmed(item.plain.substr(equals + 1))).number())
           .second)
      fail("the constant " + in_quotes(name) + " is defined twice. Remove one.");
  }
}

Position Value::point() const
{
  const Model &model = context.result.model;
  const bool is_bracketed = !plain.empty() && plain.front() == '(' && plain.back() == ')' &&
                            parts(',').size() == 1 && model.dim > 1;
  const std::vector<double> coordinates =
    (is_bracketed ? part(plain.substr(1, plain.size() - 2)) : *this).numbers();
  if (length(coordinates) != model.dim)
    fail(text("the point ", in_quotes(plain), " has ", coordinates.size(), " coordinates in a ",
              model.dim,
              "D problem. Separate coordinates by commas and points by semicolons, and write "
              "decimals with a point."));

  Position x = {};
  std::copy(coordinates.begin(), coordinates.end(), x.begin());
  if (!is_inside(model, x)) {
    std::vector<std::string> ranges;
    ranges.reserve(model.dim);
    for (int d = 0; d < model.dim; ++d)
      ranges.push_back(
        text('[', model.mesh[d].planes.front(), ", ", model.mesh[d].planes.back(), ']'));
    fail("the point " + describe(x, model.dim) + " is outside the mesh. Move it into " +
         joined(ranges, " x ") + ".");
  }
  return x;
}

std::vector<Position> Value::points() const
{
  std::vector<Position> result;
  for (const Value &item : parts(';'))
    result.push_back(item.point());
  return result;
}

std::vector<Line> Value::lines() const
{
  constexpr int max_samples = 1000000;
  std::vector<Line> result;
  for (const Value &item : parts(';')) {
    const std::vector<Value> pieces = item.parts(':');
    if (pieces.size() != 3)
      fail(in_quotes(item.plain) +
           " is not a line. Write from : to : samples, as in -1, 0 : 1, 0 : 201.");
    result.push_back({pieces[0].point(), pieces[1].point(), pieces[2].integer()});
    if (result.back().n_samples < 2 || result.back().n_samples > max_samples)
      fail(text("a line has ", result.back().n_samples, " samples. Give from 2 to ", max_samples,
                "."));
  }
  return result;
}
} // namespace ranksweep::internal
