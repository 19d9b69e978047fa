#pragma once

#include <ranksweep/internal/problem/field.h>

#include <deal.II/base/function.h>

#include <utility>

namespace ranksweep::internal
{
/// A Field as a deal.II function: the form that an expression has in a Problem.
///
/// make_model() takes the Field out again, so the solver still knows all that was known of the
/// expression, such as whether it is constant and whether it depends on time.
template <int dim>
class FieldFunction final : public dealii::Function<dim>
{
public:
  explicit FieldFunction(Field field) : field(std::move(field)) {}

  double value(const dealii::Point<dim> &point, const unsigned int /*component*/ = 0) const override
  {
    Position x = {};
    for (int d = 0; d < dim; ++d)
      x[d] = point[d];
    return field(x, this->get_time());
  }

  const Field field;
};
} // namespace ranksweep::internal
