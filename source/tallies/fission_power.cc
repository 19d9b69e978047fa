#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/point_table.h>
#include <ranksweep/internal/problem/lattice.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/tallies/fission_power.h>

namespace ranksweep::internal
{
namespace
{
/// A pin is fuel if its σ_f reaches this share of the largest in the lattice. A detector's does
/// not.
constexpr double least_fuel_share = 1e-3;

/// Less of a pin than this is in the box by round-off only.
constexpr double least_share = 1e-9;

double largest_fission(const CrossSections &material)
{
  double largest = 0.;
  for (int g = 0; g < length(material.total); ++g)
    largest = std::max(largest, power_of(material, g));
  return largest;
}

double largest_fission(const Pin &pin)
{
  double largest = 0.;
  for (const SharedCrossSections &material : pin.materials)
    largest = std::max(largest, largest_fission(*material));
  return largest;
}

/// The area of a disc round the origin within the rectangle from there to (x, y), with the sign of
/// x y.
double area_to(const double radius, const double x, const double y)
{
  const auto under_arc = [&](const double to) {
    return (to * std::sqrt(radius * radius - to * to) + radius * radius * std::asin(to / radius)) /
           2.;
  };
  const double width = std::min(std::abs(x), radius), height = std::min(std::abs(y), radius),
               flat = std::min(width, std::sqrt(radius * radius - height * height));
  return std::copysign(flat * height + under_arc(width) - under_arc(flat), x * y);
}

/// The integral of σ_f over a part of a pin's square, which is given from the pin's centre.
double fuel_in(const Pin &pin, const int dim, const Box &part)
{
  const auto [x0, y0, z0, t0] = part.lower;
  const auto [x1, y1, z1, t1] = part.upper;
  double fuel = 0., inner = 0.;
  for (int ring = 0; ring < length(pin.materials); ++ring) {
    double size = part.width(0) * (dim == 1 ? 1. : part.width(1));
    if (ring < length(pin.radii)) {
      const double r = pin.radii[ring];
      size = dim == 1
               ? std::clamp(x1, -r, r) - std::clamp(x0, -r, r)
               : area_to(r, x1, y1) - area_to(r, x0, y1) - area_to(r, x1, y0) + area_to(r, x0, y0);
    }
    fuel += largest_fission(*pin.materials[ring]) * (size - inner);
    inner = size;
  }
  return fuel;
}

/// The share of a pin's fuel that lies in the box.
double share_in_box(const Model &model, const Pin &pin, const Square &square)
{
  const PinLattice &lattice = model.lattice;
  Box whole, part;
  for (int d = 0; d < std::min(model.dim, 2); ++d) {
    const double center = lattice.corner[d] + (square[d] + 0.5) * lattice.pitch;
    whole.lower[d] = -lattice.pitch / 2.;
    whole.upper[d] = lattice.pitch / 2.;
    part.lower[d] =
      std::clamp(model.mesh[d].planes.front() - center, whole.lower[d], whole.upper[d]);
    part.upper[d] =
      std::clamp(model.mesh[d].planes.back() - center, whole.lower[d], whole.upper[d]);
  }
  return fuel_in(pin, model.dim, part) / fuel_in(pin, model.dim, whole);
}

/// The fission rate in a part of a cell, for one that lies in several squares.
double rate_in(const DiscreteProblem &problem, const GroupFluxes &groups, const int cell,
               const Box &part)
{
  const Space &space = problem.space;
  std::vector<WeightedPoint> points = problem.zones.rule(part, {}, true);
  if (points.empty()) {
    const GaussRule gauss = gauss_rule(space.line.n);
    const PointTable table(space.line, gauss, space.line, gauss, space.dim);
    for (int q = 0; q < length(table.points); ++q)
      points.push_back(
        {{table.points[q][0], table.points[q][1], table.points[q][2], 0.}, table.weights[q]});
  }
  double rate = 0.;
  for (const WeightedPoint &point : points) {
    Position x = {};
    double weight = point.weight;
    for (int d = 0; d < space.dim; ++d) {
      x[d] = part.lower[d] + point.unit[d] * part.width(d);
      weight *= part.width(d);
    }
    if (const SharedCrossSections &material =
          problem.model.zones[problem.zones.zone_at(x)].material) {
      const Vector basis = basis_at(space, cell, x);
      for (int g = 0; g < length(groups); ++g)
        rate += weight * power_of(*material, g) * basis.dot(space.on_cell(*groups[g], cell));
    }
  }
  return rate;
}
} // namespace

Vector fission_power(const DiscreteProblem &problem, const GroupFluxes &groups)
{
  Vector power = Vector::Zero(problem.space.n_dofs());
  for (int material = 0; material < length(problem.materials.materials); ++material) {
    const auto entry = [&](const int g, int /*to*/) {
      return power_of(*problem.materials.materials[material], g);
    };
    problem.materials.add_product(material, {fields_of(groups), {power.data()}, entry}, 0);
  }
  return power;
}

std::vector<std::vector<double>> pin_powers(const DiscreteProblem &problem,
                                            const GroupFluxes &groups)
{
  const PinLattice &lattice = problem.model.lattice;
  if (!problem.model.has_lattice() || !problem.exchange.has_fission())
    return {};
  const Vector power = fission_power(problem, groups);
  Matrix rates = Matrix::Zero(length(lattice.rows[0]), length(lattice.rows));
  for (int cell = 0; cell < problem.grid.n_cells(); ++cell) {
    const Box box = box_of(problem.grid, cell, 0.);
    for (const Square &square : squares_in(lattice, problem.dim, box)) {
      constexpr double round_off = 1e-9;
      const Box part = clipped(lattice, problem.dim, square, box);
      double of_cell = 1.;
      for (int d = 0; d < std::min(problem.dim, 2); ++d)
        of_cell *= part.width(d) / box.width(d);
      rates(square[0], square[1]) += of_cell > 1. - round_off
                                       ? problem.space.cell_integral(power, cell)
                                       : rate_in(problem, groups, cell, part);
    }
  }
  problem.communicator.sum_each(rates);

  // A pin that a face of the box cuts, such as a mirror, is scaled up to a whole one. One that a
  // region has replaced is no fuel.
  double largest = 0., n_fuel_pins = 0., fuel_power = 0.;
  for (const Pin &pin : lattice.pins)
    largest = std::max(largest, largest_fission(pin));
  std::vector<std::vector<double>> result(rates.cols(), std::vector<double>(rates.rows(), 0.));
  for (int row = 0; row < rates.cols(); ++row)
    for (int column = 0; column < rates.rows(); ++column)
      if (const Pin *pin = pin_in(lattice, {column, row});
          pin && rates(column, row) != 0. && largest_fission(*pin) > least_fuel_share * largest) {
        const double share = share_in_box(problem.model, *pin, {column, row});
        if (share < least_share)
          continue;
        result[row][column] = rates(column, row) / share;
        n_fuel_pins += share;
        fuel_power += rates(column, row);
      }
  if (!(fuel_power > 0.))
    return {};
  for (std::vector<double> &row : result)
    for (double &value : row)
      value *= n_fuel_pins / fuel_power;
  return result;
}
} // namespace ranksweep::internal
