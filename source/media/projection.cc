#include <ranksweep/internal/media/projection.h>

#include <ranksweep/internal/base/long_vectors.h>
#include <ranksweep/internal/discretization/evaluator.h>
#include <ranksweep/internal/discretization/point_table.h>
#include <ranksweep/internal/media/product_sum.h>

#include <deal.II/base/exceptions.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
GaussRule rule_of(const Space &space)
{
  return gauss_rule(space.line.n + 1);
}

/// The field that holds all over a cell, or null if the parts of a cut cell have different ones.
const Field *common_field(const ZoneMap &zones, const FieldsByZone &fields, const int cell)
{
  const Field *field = fields[zones.zone(cell)];
  if (const auto *parts = zones.parts(cell))
    for (const ZoneMap::Part &part : *parts)
      if (const Field *other = fields[part.zone];
          other != field &&
          (field->function || other->function || field->constant != other->constant))
        return nullptr;
  return field;
}

/// For each zone in a cell, ∫ f p_i p_j over its part of the unit cube, for all i and the first
/// `n_columns` j. It is empty if one smooth field covers the cell, unless `by_zone` is asked for.
std::map<int, Matrix> integrate_pieces(const ZoneMap &zones, const FieldsByZone &fields,
                                       const int cell, const int n_columns, Evaluator &evaluator,
                                       const bool by_zone = false)
{
  if (!zones.resolves_outlines)
    return {};
  const Space &space = zones.space;
  const auto *parts = by_zone || !common_field(zones, fields, cell) ? zones.parts(cell) : nullptr;

  std::vector<const Field *> varying;
  const auto note = [&](const int zone) {
    if (fields[zone]->function)
      varying.push_back(fields[zone]);
  };
  if (parts)
    for (const ZoneMap::Part &part : *parts)
      note(part.zone);
  else
    note(zones.zone(cell));

  std::map<int, Matrix> integrals;
  if (varying.empty()) {
    for (int i = 0; parts && i < length(*parts); ++i) {
      const auto &[zone, mass] = (*parts)[i];
      integrals[zone] =
        evaluator.value(*fields[zone], space.grid.center(cell)) * mass.leftCols(n_columns);
    }
    return integrals;
  }

  std::map<int, ProductSum> sums;
  int zone = zones.zone(cell);
  for (const WeightedPoint &point :
       zones.rule(box_of(space.grid, cell, evaluator.time), varying, parts != nullptr)) {
    const Position x = space.grid.position(cell, unit_position(point));
    zone = parts && !point.is_like_last ? zones.zone_at(x) : zone;
    sums.try_emplace(zone, space, cell, n_columns)
      .first->second.add(unit_position(point), point.weight * evaluator.value(*fields[zone], x));
  }
  for (auto &[own, sum] : sums)
    integrals[own] = sum.total();
  return integrals;
}

Matrix sum_of(const std::map<int, Matrix> &integrals)
{
  Matrix sum = 0. * integrals.begin()->second;
  for (const auto &[zone, integral] : integrals)
    sum += integral;
  return sum;
}

/// Integrates a cross section over each own cell in turn. For one in pieces, which a cut cell is if
/// `by_zone(cell)`, it calls `use_pieces` with the blocks of the zones. For any other, it calls
/// `use_whole` with the zone and the block, or the value if that is constant.
template <typename ByZone, typename UsePieces, typename UseWhole>
void for_each_block(const ZoneMap &zones, const FieldsByZone &fields, const ByZone &by_zone,
                    const UsePieces &use_pieces, const UseWhole &use_whole)
{
  AssertDimension(fields.size(), zones.model.zones.size());
  const Space &space = zones.space;
  const PointTables tables(space, rule_of(space));
  Vector values(tables.n_points());
  Matrix scaled, block;
  Evaluator evaluator(space.grid, 0.);
  evaluator.run([&] {
    for (int cell = 0; cell < space.grid.n_cells(); ++cell)
      if (const auto pieces =
            integrate_pieces(zones, fields, cell, space.dofs_per_cell, evaluator, by_zone(cell));
          !pieces.empty()) {
        use_pieces(pieces);
      } else if (evaluator.evaluate(*fields[zones.zone(cell)], cell, tables[cell].points, values)) {
        scaled = values.asDiagonal() * tables[cell].values;
        block.noalias() = tables[cell].projector * scaled;
        use_whole(zones.zone(cell), block);
      } else {
        use_whole(zones.zone(cell), values[0]);
      }
  });
}
} // namespace

CrossSection make_cross_section(const ZoneMap &zones, const FieldsByZone &fields)
{
  CrossSection result(zones.space.dofs_per_cell, zones.space.grid.n_cells());
  for_each_block(
    zones, fields, [](int) { return false; },
    [&](const std::map<int, Matrix> &pieces) { result.append(sum_of(pieces)); },
    [&](int, const auto &block) { result.append(block); });
  return result;
}

std::vector<CrossSection> make_scattering_moments(const ZoneMap &zones, const int order)
{
  const Model &model = zones.model;
  const auto moment = [&](const int zone, const int l) {
    const std::vector<double> &f = model.zones[zone].phase_function;
    return l < length(f) ? f[l] : 0.;
  };
  const auto mixes_phase_functions = [&](const int cell) {
    const auto *parts = zones.parts(cell);
    return parts && std::any_of(parts->begin(), parts->end(), [&](const ZoneMap::Part &part) {
             return model.zones[part.zone].phase_function !=
                    model.zones[zones.zone(cell)].phase_function;
           });
  };

  const int s = zones.space.dofs_per_cell;
  std::vector<CrossSection> moments;
  moments.reserve(order);
  for (int l = 1; l <= order; ++l)
    moments.emplace_back(s, zones.space.grid.n_cells());
  const auto append_pieces = [&](const std::map<int, Matrix> &pieces) {
    for (int l = 1; l <= order; ++l) {
      Matrix sum = Matrix::Zero(s, s);
      for (const auto &[zone, block] : pieces)
        sum += moment(zone, l) * block;
      if (sum.isZero(0.))
        moments[l - 1].append(0.);
      else
        moments[l - 1].append(sum);
    }
  };
  const auto append_whole = [&](const int zone, const auto &block) {
    for (int l = 1; l <= order; ++l)
      if (moment(zone, l) == 0.)
        moments[l - 1].append(0.);
      else
        moments[l - 1].append(std::decay_t<decltype(block)>(moment(zone, l) * block));
  };
  for_each_block(zones, model.by_zone(&Zone::scattering), mixes_phase_functions, append_pieces,
                 append_whole);
  return moments;
}

Vector project(const ZoneMap &zones, const FieldsByZone &fields, const double time)
{
  AssertDimension(fields.size(), zones.model.zones.size());
  const Space &space = zones.space;
  const PointTables tables(space, rule_of(space));
  Vector result = Vector::Zero(space.n_dofs()), values(tables.n_points());
  Evaluator evaluator(space.grid, time);
  evaluator.run([&] {
    for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
      auto coefficients = space.on_cell(result, cell);
      if (const auto pieces = integrate_pieces(zones, fields, cell, 1, evaluator); !pieces.empty())
        coefficients = sum_of(pieces);
      else if (evaluator.evaluate(*fields[zones.zone(cell)], cell, tables[cell].points, values))
        coefficients = tables[cell].projector.lazyProduct(values);
      else
        coefficients[0] = values[0];
      coefficients *= space.root_volume(cell);
    }
  });
  evaluator.check_size();
  return result;
}

Vector project_on_face(const ZoneMap &zones, const int face, const Field &field, const double time)
{
  const Space &space = zones.space;
  AssertIndexRange(face, 2 * space.dim);
  const PointTables tables(space, rule_of(space), face);

  Vector result = Vector::Zero(space.n_trace_dofs(face)), values(tables.n_points());
  Vector basis(space.dofs_per_face);
  Evaluator evaluator(space.grid, time);
  const auto project_cell = [&](const int cell, auto trace) {
    std::vector<WeightedPoint> points;
    if (zones.resolves_outlines && field.function && space.dim > 1) {
      Box box = box_of(space.grid, cell, time);
      box.lower[face / 2] = box.upper[face / 2] = space.grid.face_coordinate(cell, face);
      points = zones.rule(box, {&field}, false);
    }
    for (const WeightedPoint &point : points) {
      const Position on_face = cell_to_face(unit_position(point), face);
      const ReferenceLine &first = space.line_of(cell, face < 2 ? 1 : 0);
      tensor_values(first, space.line, space.dim - 1, on_face, basis);
      trace += point.weight * first.density(on_face[0]) * basis *
               evaluator.value(field, space.grid.position(cell, face_to_cell(on_face, face)));
    }
    if (!points.empty())
      return;
    if (evaluator.evaluate(field, cell, tables[cell].points, values))
      trace = tables[cell].projector.lazyProduct(values);
    else
      trace[0] = values[0];
  };
  evaluator.run([&] {
    const std::vector<int> &cells = space.grid.boundary_cells(face);
    for (Index i = 0; i < length(cells); ++i)
      project_cell(cells[i], result.segment(i * space.dofs_per_face, space.dofs_per_face));
  });
  evaluator.check_size();
  return result;
}

void for_each_part(const ZoneMap &zones, const FieldsByZone &fields,
                   const std::function<void(int, int, const Matrix &)> &use)
{
  int cell = 0;
  for_each_block(
    zones, fields, [](int) { return true; },
    [&](const std::map<int, Matrix> &pieces) {
      for (const auto &[zone, block] : pieces)
        use(cell, zone, block);
      ++cell;
    },
    [&](const int zone, const auto &block) {
      if constexpr (std::is_same_v<decltype(block), const double &>)
        use(cell++, zone, Matrix::Constant(1, 1, block));
      else
        use(cell++, zone, block);
    });
}

Vector zone_products(const ZoneMap &zones, const FieldsByZone &fields, const double time,
                     const Vector &field, const std::function<double(int)> &over_whole_cell)
{
  const Space &space = zones.space;
  const auto add_whole_cells = [&](const Index first, const Index count, Vector &sums) {
    for (auto cell = static_cast<int>(first); cell < first + count; ++cell)
      if (!zones.parts(cell))
        sums[zones.zone(cell)] += over_whole_cell(cell);
  };
  Vector products = sum_over_pieces(space.grid.n_cells(), length(fields), add_whole_cells);
  Evaluator evaluator(space.grid, time);
  evaluator.run([&] {
    for (int cell = 0; cell < space.grid.n_cells(); ++cell)
      if (zones.parts(cell))
        for (const auto &[zone, moments] :
             integrate_pieces(zones, fields, cell, 1, evaluator, true))
          products[zone] +=
            space.root_volume(cell) * moments.col(0).dot(space.on_cell(field, cell));
  });
  space.grid.communicator.sum_each(products);
  return products;
}

Vector reaction_rates(const ZoneMap &zones, const FieldsByZone &fields, const CrossSection &sigma,
                      const Vector &scalar_flux)
{
  const Vector reacting = sigma * scalar_flux;
  return zone_products(zones, fields, 0., scalar_flux,
                       [&](const int cell) { return zones.space.cell_integral(reacting, cell); });
}
} // namespace ranksweep::internal
