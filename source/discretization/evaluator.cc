#include <ranksweep/internal/discretization/evaluator.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/problem/table.h>

namespace ranksweep::internal
{
namespace
{
constexpr double limit = 1e100; // The squares of fields beyond this would overflow.
}

inline double Evaluator::accept(const Field &field, const Position &x, const double value)
{
  const double size = field.is_signed ? std::abs(value) : value;
  if (!(size >= lowest.value && size <= highest.value)) {
    if (!std::isfinite(value))
      reject({&field, x, value}, "not finite",
             "Look for a division by zero, or the root or logarithm of a negative number");
    if (size > limit)
      reject({&field, x, value}, "too large", text("Choose units that keep it below ", limit));
    (size < lowest.value ? lowest : highest) = {&field, x, size};
  }
  return size < negligible_flux ? 0. : value;
}

double Evaluator::value(const Field &field, const Position &x)
{
  const TableWatch watch;
  return accept(field, x, field(x, time));
}

bool Evaluator::evaluate(const Field &field, const int cell,
                         const std::vector<Position> &unit_points, Vector &values)
{
  if (!field.function) {
    values[0] = accept(field, grid.center(cell), field.constant);
    return false;
  }
  const TableWatch watch;
  grid.positions(cell, unit_points, points);
  if (field.at_points)
    field.at_points(points, time, values.data());
  for (int q = 0; q < length(points); ++q)
    values[q] = accept(field, points[q], field.at_points ? values[q] : field(points[q], time));
  return values.minCoeff() != values.maxCoeff();
}

void Evaluator::run(const std::function<void()> &work)
{
  grid.communicator.together(work);
  // An expression such as 1 - sin(x)^2 - cos(x)^2 may dip below zero by round-off.
  const double noise = 1e-12 * std::min(1., grid.communicator.max(highest.value));
  const double lowest_of_all = grid.communicator.min(lowest.value);
  grid.communicator.together([&] {
    if (lowest.value < 0. && lowest.value == lowest_of_all &&
        (lowest.value < -noise || !lowest.field->function))
      reject(lowest, "negative", "Keep it at or above zero everywhere");
  });
}

void Evaluator::check_size() const
{
  const double size = grid.communicator.max(highest.value);
  grid.communicator.together([&] {
    if (size > 0. && size < 1. / limit && highest.value == size && !highest.field->depends_on_time)
      reject(highest, "the largest, and too small",
             text("Choose units that raise it above ", 1. / limit));
  });
}

void Evaluator::reject(const Sample &sample, const std::string &fault,
                       const std::string &remedy) const
{
  throw InputError(sample.field->entry,
                   text("the value ", std::isnan(sample.value) ? "nan" : text(sample.value), " at ",
                        describe(sample.x, grid.dim),
                        sample.field->depends_on_time ? text(" and t = ", time) : "", " is ", fault,
                        ". ", remedy, "."));
}
} // namespace ranksweep::internal
