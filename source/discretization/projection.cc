#include <ranksweep/internal/discretization/projection.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
namespace
{
constexpr double limit = 1e100; // The squares of fields beyond this would overflow.

/// Evaluates fields and checks their values.
class Evaluator
{
public:
  Evaluator(const Grid &grid, const double time) : grid(grid), time(time) {}

  /// The values at the given points of a cell. False if they are all the same.
  bool evaluate(const Field &field, const int cell, const std::vector<Position> &unit_points,
                Vector &values)
  {
    if (!field.function) {
      values[0] = accept(field, grid.center(cell), field.constant);
      return false;
    }
    for (int q = 0; q < length(unit_points); ++q) {
      const Position x = grid.position(cell, unit_points[q]);
      values[q] = accept(field, x, field.function(x, time));
    }
    return values.minCoeff() != values.maxCoeff();
  }

  /// Rejects a field that is too small all over, unless it is on its way up or down in time.
  void check_size() const
  {
    const double size = grid.communicator.max(highest.value);
    grid.communicator.together([&] {
      if (size > 0. && size < 1. / limit && highest.value == size &&
          !highest.field->depends_on_time)
        reject(highest, "the largest, and too small",
               text("Choose units that raise it above ", 1. / limit));
    });
  }

  /// Runs the evaluations of `work`, then judges them on all ranks together.
  void run(const std::function<void()> &work)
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

private:
  struct Sample {
    const Field *field = nullptr;
    Position x = {};
    double value = 0.;
  };

  double accept(const Field &field, const Position &x, const double value)
  {
    if (!std::isfinite(value))
      reject({&field, x, value}, "not finite",
             "Look for a division by zero, or the root or logarithm of a negative number");
    if (value > limit)
      reject({&field, x, value}, "too large", text("Choose units that keep it below ", limit));
    if (value < lowest.value)
      lowest = {&field, x, value};
    if (value > highest.value)
      highest = {&field, x, value};
    return value < negligible_flux ? 0. : value;
  }

  [[noreturn]] void reject(const Sample &sample, const std::string &fault,
                           const std::string &remedy) const
  {
    throw InputError(sample.field->entry,
                     text("the value ", std::isnan(sample.value) ? "nan" : text(sample.value),
                          " at ", describe(sample.x, grid.dim),
                          sample.field->depends_on_time ? text(" and t = ", time) : "", " is ",
                          fault, ". ", remedy, "."));
  }

  const Grid &grid;
  const double time;
  Sample lowest, highest;
};

PointTable quadrature(const Space &space, const int dim)
{
  return {space.line, dim, gauss_rule(space.line.n + 1)};
}

/// Takes values at the quadrature points to coefficients.
Matrix projector(const PointTable &table)
{
  return table.values.transpose() * table.weights.asDiagonal();
}
} // namespace

CrossSection make_cross_section(const Space &space, const FieldOfCell &field)
{
  const PointTable table = quadrature(space, space.dim);
  const Matrix weighted = projector(table);
  CrossSection result(space.dofs_per_cell);
  Vector values(table.weights.size());
  Matrix scaled, block;
  Evaluator evaluator(space.grid, 0.);
  evaluator.run([&] {
    for (int cell = 0; cell < space.grid.n_cells(); ++cell)
      if (evaluator.evaluate(field(cell), cell, table.points, values)) {
        scaled = values.asDiagonal() * table.values;
        block.noalias() = weighted * scaled;
        result.append(block);
      } else {
        result.append(values[0]);
      }
  });
  return result;
}

Vector project(const Space &space, const FieldOfCell &field, const double time)
{
  const PointTable table = quadrature(space, space.dim);
  const Matrix weighted = projector(table);
  Vector result = Vector::Zero(space.n_dofs()), values(table.weights.size());
  Evaluator evaluator(space.grid, time);
  evaluator.run([&] {
    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      auto coefficients = space.on_cell(result, cell);
      if (evaluator.evaluate(field(cell), cell, table.points, values))
        coefficients = weighted.lazyProduct(values);
      else
        coefficients[0] = values[0];
      coefficients *= std::sqrt(space.grid.volume(cell));
    }
  });
  evaluator.check_size();
  return result;
}

Vector project_on_face(const Space &space, const int face, const Field &field, const double time)
{
  PointTable table = quadrature(space, space.dim - 1);
  const Matrix weighted = projector(table);
  for (Position &point : table.points) {
    std::rotate(point.begin() + face / 2, point.end() - 1, point.end());
    point[face / 2] = face % 2;
  }

  Vector result = Vector::Zero(space.n_trace_dofs(face)), values(table.weights.size());
  Evaluator evaluator(space.grid, time);
  evaluator.run([&] {
    Index first = 0;
    for (const int cell : space.grid.boundary_cells(face)) {
      if (evaluator.evaluate(field, cell, table.points, values))
        result.segment(first, space.dofs_per_face) = weighted.lazyProduct(values);
      else
        result[first] = values[0];
      first += space.dofs_per_face;
    }
  });
  evaluator.check_size();
  return result;
}
} // namespace ranksweep::internal
