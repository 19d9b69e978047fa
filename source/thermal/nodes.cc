#include <ranksweep/internal/thermal/nodes.h>

namespace ranksweep::internal
{
Nodes::Nodes(const Space &space) : space(space), tables(space) {}

Position Nodes::position(const Index node) const
{
  constexpr double inset = 1e-9;
  Position unit = tables[cell_of(node)].points[node % space.dofs_per_cell];
  for (double &coordinate : unit)
    coordinate = std::clamp(coordinate, inset, 1. - inset);
  return space.grid.position(cell_of(node), unit);
}

double Nodes::width(const Index node) const
{
  double least = HUGE_VAL;
  for (int d = 0; d < space.dim; ++d)
    least = std::min(least, space.grid.width(cell_of(node), d));
  return least;
}

Vector Nodes::values_of(const Vector &field) const
{
  Vector values(size());
  for (int cell = 0; cell < space.grid.n_cells(); ++cell)
    space.on_cell(values, cell) =
      tables[cell].values.lazyProduct(space.on_cell(field, cell)) * (1. / space.root_volume(cell));
  return values;
}

Vector Nodes::field_of(const Vector &values) const
{
  Vector field(size());
  for (int cell = 0; cell < space.grid.n_cells(); ++cell)
    space.on_cell(field, cell) =
      tables[cell].projector.lazyProduct(space.on_cell(values, cell)) * space.root_volume(cell);
  return field;
}

CrossSection Nodes::cross_section(const Vector &values) const
{
  constexpr double round_off = 1e-14;
  CrossSection result(space.dofs_per_cell, space.grid.n_cells());
  Matrix scaled, block;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const auto own = space.on_cell(values, cell);
    if (own.maxCoeff() - own.minCoeff() <= round_off * std::abs(own[0])) {
      result.append(own[0]);
      continue;
    }
    scaled = own.asDiagonal() * tables[cell].values;
    block = tables[cell].projector.lazyProduct(scaled);
    result.append(block);
  }
  return result;
}

double Nodes::norm(const Vector &values) const
{
  double sum = 0.;
  for (int cell = 0; cell < space.grid.n_cells(); ++cell)
    sum +=
      space.grid.volume(cell) * tables[cell].weights.dot(space.on_cell(values, cell).cwiseAbs2());
  return std::sqrt(space.grid.communicator.sum(sum));
}
} // namespace ranksweep::internal
