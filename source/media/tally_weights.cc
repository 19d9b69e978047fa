#include <ranksweep/internal/media/tally_weights.h>

#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluator.h>
#include <ranksweep/internal/discretization/point_table.h>
#include <ranksweep/internal/problem/group_edges.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/table.h>
#include <ranksweep/internal/quadrature/energy_rule.h>

namespace ranksweep::internal
{
namespace
{
using Term = TallyWeights::Term;

/// The energies at which to evaluate a response for its mean over a group, with their weights.
std::vector<std::pair<double, double>> energies_of(const Model &model, const Tally &tally,
                                                   const int group)
{
  const std::vector<double> edges = group_edges_of(model);
  const auto [lowest, highest] = std::minmax(edges[group], edges[group + 1]);
  const EnergyRule rule(tally.response, model.center(), lowest, highest);
  if (!rule.has_converged && !tally.response_uses_place)
    throw InputError(tally.response.entry,
                     text("its mean over group ", group + 1,
                          " is not finite, or has too many peaks. Look for a division by zero."));
  std::vector<std::pair<double, double>> energies(rule.points.size());
  for (int q = 0; q < length(energies); ++q)
    energies[q] = {rule.points[q], rule.weights[q] / (highest - lowest)};
  return energies;
}

/// The factor that a material has in a reaction rate, from one of its quantities.
double factor_in(const Reaction reaction, const Quantity quantity, const CrossSections &material,
                 const int g)
{
  if (quantity == of_fission)
    return reaction == Reaction::fission ? power_of(material, g) : nu_fission_of(material, g);
  return quantity == of_absorption ? absorption_of(material, g)
                                   : material.total[g] - absorption_of(material, g);
}

/// Adds the parts of a box, none of which is more than twice as wide as its distance from a point
/// source.
void add_parts_round_sources(const Model &model, const Box &box, std::vector<Box> &parts,
                             const int level = 0)
{
  constexpr int deepest = 14; // What lies nearer has about 1e-4 of the flux in the cell.
  int widest = 0;
  for (int d = 1; d < model.dim; ++d)
    widest = box.width(d) > box.width(widest) ? d : widest;
  const auto is_near = [&](const auto &source) {
    bool near = true;
    for (int d = 0; d < model.dim; ++d)
      near = near && std::abs(source.position[d] - box.middle(d)) <
                       box.width(d) / 2. + box.width(widest) / 2.;
    return near;
  };
  if (level == deepest * model.dim ||
      std::none_of(model.point_sources.begin(), model.point_sources.end(), is_near))
    return parts.push_back(box);
  Box lower = box, upper = box;
  lower.upper[widest] = upper.lower[widest] = box.middle(widest);
  add_parts_round_sources(model, lower, parts, level + 1);
  add_parts_round_sources(model, upper, parts, level + 1);
}

/// The face of the box that a plane lies on, or -1.
int face_of(const Grid &grid, const Plane &plane)
{
  const std::vector<double> &edges = grid.edges(plane.axis);
  for (int end = 0; end < 2; ++end)
    if (std::abs(plane.position - (end == 0 ? edges.front() : edges.back())) <=
        4. * snap_distance(edges))
      return 2 * plane.axis + end;
  return -1;
}

/// Makes the terms of one side. It does not communicate.
class SideMaker
{
public:
  SideMaker(const ZoneMap &zones, const Tally &tally, const int side)
    : zones(zones), model(zones.model), space(zones.space), tally(tally), side(side),
      gauss(gauss_rule(space.line.n + 1)), table(space.line, gauss, space.line, gauss, space.dim)
  {
    for (int cell = 0; cell < space.grid.n_cells(); ++cell)
      if (!tally.plane || is_upwind(cell))
        cells.push_back(cell);
  }

  std::vector<Term> make()
  {
    return tally.reaction == Reaction::none ? of_response() : of_reaction();
  }

  void add_areas(std::map<int, double> &areas);

  bool has_met_tally = false;

private:
  struct OnCell {
    Vector weights;
    std::vector<TallyWeights::Sample> samples;
  };
  using Integrals = std::map<int, std::map<int, OnCell>>; ///< For each zone that is told apart.

  int wrap_round() const;
  bool is_upwind(int cell) const;
  std::vector<WeightedPoint> rule_on(const Box &box, int cell, const FieldsByZone &fields) const;
  template <typename Use>
  bool visit(const Box &box, int cell, const FieldsByZone &fields, const Use &use);
  void integrate(const FieldsByZone &fields, double energy, double factor, Integrals &integrals);
  Term term_of(const std::map<int, OnCell> &by_cell, Spectrum factors) const;
  std::vector<Term> of_response();
  std::vector<Term> of_reaction();

  const ZoneMap &zones;
  const Model &model;
  const Space &space;
  const Tally &tally;
  const int side;
  const GaussRule gauss;
  const PointTable table;
  std::vector<int> cells;
};

/// The lengths of the box by which the cells of this side are from the plane: one, if its particles
/// come in through a periodic face.
int SideMaker::wrap_round() const
{
  const int axis = tally.plane->axis;
  const bool comes_in = face_of(space.grid, *tally.plane) == 2 * axis + side;
  return comes_in && model.is_periodic(axis) ? 1 - 2 * side : 0;
}

bool SideMaker::is_upwind(const int cell) const
{
  const auto [axis, position] = *tally.plane;
  const Grid &grid = space.grid;
  const double snap = 4. * snap_distance(grid.edges(axis)),
               beside = std::clamp(position + wrap_round() * grid.extent(axis) +
                                     (side == 0 ? -snap : snap),
                                   grid.edges(axis).front() + snap, grid.edges(axis).back() - snap);
  return grid.face_coordinate(cell, 2 * axis) <= beside &&
         beside < grid.face_coordinate(cell, 2 * axis + 1);
}

/// It resolves the tally's own outline and response. It sees the zones as the solve does.
std::vector<WeightedPoint> SideMaker::rule_on(const Box &box, const int cell,
                                              const FieldsByZone &fields) const
{
  std::vector<const Field *> conditions, values;
  if (tally.reaction != Reaction::none && zones.parts(cell)) {
    conditions = zones.index.conditions_in(box);
    for (const ZoneMap::Part &part : *zones.parts(cell))
      values.push_back(fields[part.zone]);
  } else if (tally.reaction == Reaction::none || zones.resolves_outlines) {
    values.push_back(fields[zones.zone(cell)]);
  }
  conditions.push_back(&tally.where);
  const auto is_constant = [](const Field *field) { return !field->function; };
  for (std::vector<const Field *> *list : {&conditions, &values})
    list->erase(std::remove_if(list->begin(), list->end(), is_constant), list->end());
  if (tally.plane && space.dim == 1)
    return {};
  return zones.rule_for(conditions, values, box);
}

/// Calls `use(zone, x, weight)` for the points of a rule on the tally's part of a box in a cell.
/// The weights have the fields in them, for a box of unit size. Returns whether an outline cuts it.
template <typename Use>
bool SideMaker::visit(const Box &box, const int cell, const FieldsByZone &fields, const Use &use)
{
  if (const Enclosure truth = tally.where.enclose ? tally.where.enclose(box) : Enclosure{1., 1.};
      truth.lower == 0. && truth.upper == 0. && !truth.may_be_nan)
    return false;
  std::vector<WeightedPoint> points = rule_on(box, cell, fields);
  const bool is_cut = !points.empty(), by_zone = tally.reaction != Reaction::none;
  for (int q = 0; q < length(table.points) && !is_cut; ++q)
    points.push_back(
      {{table.points[q][0], table.points[q][1], table.points[q][2], 0.}, table.weights[q]});

  Evaluator evaluator(space.grid, box.lower[3]);
  const TableWatch watch;
  int zone = zones.zone(cell);
  for (const WeightedPoint &point : points) {
    Position x = {};
    for (int d = 0; d < space.dim; ++d)
      x[d] = box.lower[d] + box.width(d) * point.unit[d];
    if (by_zone && zones.parts(cell) && !point.is_like_last)
      zone = zones.zone_at(x);
    const double truth = tally.where(x);
    if (!std::isfinite(truth))
      throw InputError(tally.where.entry, text("the value at ", describe(x, space.dim),
                                               " is not finite. Write a condition such as x > 0."));
    if (truth == 0.)
      continue;
    has_met_tally = true;

    use(by_zone ? zone : -1, x, point.weight * evaluator.value(*fields[zone], x));
  }
  return is_cut;
}

/// Adds `factor` times ∫ f p_i over the tally's part of each cell or of its plane.
void SideMaker::integrate(const FieldsByZone &fields, const double energy, const double factor,
                          Integrals &integrals)
{
  const Grid &grid = space.grid;
  Vector basis;
  for (const int cell : cells) {
    const Box whole = box_of(grid, cell, energy);
    Box box = whole;
    Position shift = {}; // From the plane to the cell, which may lie across a periodic face.
    double scale = factor * space.root_volume(cell);
    if (const std::optional<Plane> &plane = tally.plane) {
      box.lower[plane->axis] = box.upper[plane->axis] = plane->position;
      scale /= whole.width(plane->axis);
      shift[plane->axis] = wrap_round() * grid.extent(plane->axis);
    }
    const bool is_cut =
      visit(box, cell, fields, [&](const int zone, const Position &x, const double weight) {
        Position unit = {};
        for (int d = 0; d < space.dim; ++d)
          unit[d] = (x[d] + shift[d] - whole.lower[d]) / whole.width(d);
        space.basis_values(cell, unit, basis);
        Vector &weights = integrals[zone][cell].weights;
        if (weights.size() == 0)
          weights.setZero(space.dofs_per_cell);
        weights += scale * weight * space.density(cell, unit) * basis;
      });
    if (!is_cut || tally.plane || model.point_sources.empty() || model.is_round() ||
        !model.is_steady())
      continue;

    std::vector<Box> parts;
    add_parts_round_sources(model, box, parts);
    for (const Box &part : parts) {
      double volume = 1.;
      for (int d = 0; d < space.dim; ++d)
        volume *= part.width(d);
      visit(part, cell, fields, [&](const int zone, const Position &x, const double weight) {
        if (integrals[zone].count(cell) > 0)
          integrals[zone][cell].samples.push_back({x, factor * volume * weight});
      });
    }
  }
}

void SideMaker::add_areas(std::map<int, double> &areas)
{
  const Field one{"", 1.};
  Integrals integrals;
  integrate(FieldsByZone(model.zones.size(), &one), 0., 1., integrals);
  for (const auto &[cell, own] : integrals[-1])
    areas[cell] = own.weights[0] * space.root_volume(cell);
}

Term SideMaker::term_of(const std::map<int, OnCell> &by_cell, Spectrum factors) const
{
  Term term{std::move(factors), {}, Matrix(space.dofs_per_cell, by_cell.size())};
  for (const auto &[cell, own] : by_cell) {
    term.weights.col(length(term.cells)) = own.weights;
    if (!own.samples.empty())
      term.samples[cell] = own.samples;
    term.cells.push_back(cell);
  }
  return term;
}

/// One term serves all groups, unless the response depends on both the place and the energy.
std::vector<Term> SideMaker::of_response()
{
  const int n_groups = model.n_groups();
  const Field &response = tally.response, one{"", 1.};
  const auto by_zone = [&](const Field &field) { return FieldsByZone(model.zones.size(), &field); };
  std::vector<Term> terms;
  if (response.depends_on_time && tally.response_uses_place) {
    for (int g = 0; g < n_groups; ++g) {
      Integrals integrals;
      for (const auto &[energy, weight] : energies_of(model, tally, g))
        integrate(by_zone(response), energy, weight, integrals);
      terms.push_back(term_of(integrals[-1], Spectrum(n_groups, 0.)));
      terms.back().factors[g] = 1.;
    }
    return terms;
  }

  Spectrum factors = tally.factors.empty() ? Spectrum(n_groups, 1.) : tally.factors;
  for (int g = 0; g < n_groups && response.depends_on_time; ++g) {
    factors[g] = 0.;
    for (const auto &[energy, weight] : energies_of(model, tally, g)) {
      const TableWatch watch;
      factors[g] += weight * response({}, energy);
    }
    if (!std::isfinite(factors[g]))
      throw InputError(response.entry,
                       text("its mean over group ", g + 1,
                            " is not finite. Look for a division by "
                            "zero, or the root or logarithm of a negative number."));
  }
  Integrals integrals;
  integrate(by_zone(response.depends_on_time ? one : response), 0., 1., integrals);
  return {term_of(integrals[-1], factors)};
}

std::vector<Term> SideMaker::of_reaction()
{
  const Reaction reaction = tally.reaction;
  const std::vector<Quantity> quantities =
    reaction == Reaction::total        ? std::vector{of_scattering, of_absorption}
    : reaction == Reaction::absorption ? std::vector{of_absorption}
                                       : std::vector{of_fission};
  const Field zero, one{"", 1.};
  std::vector<Term> terms;
  for (const Quantity quantity : quantities) {
    FieldsByZone fields;
    for (const Zone &zone : model.zones)
      fields.push_back(zone.material               ? &one
                       : quantity == of_scattering ? &zone.scattering
                       : quantity == of_absorption ? &zone.absorption
                                                   : &zero);
    Integrals integrals;
    integrate(fields, 0., 1., integrals);
    for (const auto &[zone, by_cell] : integrals) {
      Term &term = terms.emplace_back(term_of(by_cell, Spectrum(model.n_groups(), 1.)));
      term.zone = zone;
      term.quantity = quantity;
      for (int g = 0; g < length(term.factors) && model.zones[zone].material; ++g)
        term.factors[g] = factor_in(reaction, quantity, *model.zones[zone].material, g);
    }
  }
  return terms;
}
} // namespace

double TallyWeights::Term::count(const int group, const double *field) const
{
  double sum = 0.;
  for (int i = 0; i < length(cells) && factors[group] != 0.; ++i)
    sum += weights.col(i).dot(
      Eigen::Map<const Vector>(field + weights.rows() * cells[i], weights.rows()));
  return factors[group] * sum;
}

TallyWeights::TallyWeights(const ZoneMap &zones, const Tally &tally)
  : tally(tally), space(zones.space)
{
  const Communicator &communicator = space.grid.communicator;
  bool is_met = false;
  communicator.together([&] {
    for (int side = 0; side < (tally.plane ? 2 : 1); ++side) {
      SideMaker maker(zones, tally, side);
      sides.push_back(maker.make());
      if (tally.plane)
        maker.add_areas(areas);
      is_met = is_met || maker.has_met_tally;
    }
  });
  if (!communicator.any(is_met))
    throw InputError(tally.section() + "/Where",
                     text("the tally is empty, as the condition holds nowhere ",
                          tally.plane ? "on its plane" : "in the box",
                          ". Check it against the planes of Mesh."));
  if (tally.plane && !zones.model.is_periodic(tally.plane->axis))
    face = face_of(space.grid, *tally.plane);
}

double TallyWeights::count(const int side, const int group, const double *field) const
{
  double sum = 0.;
  for (const Term &term : sides[side])
    sum += term.count(group, field);
  return sum;
}

void TallyWeights::add_to(const int side, const int group, const double factor,
                          Eigen::Ref<Vector> field) const
{
  for (const Term &term : sides[side])
    for (int i = 0; i < length(term.cells) && term.factors[group] != 0.; ++i)
      space.on_cell(field, term.cells[i]) += factor * term.factors[group] * term.weights.col(i);
}

double TallyWeights::gross(const int group, const Vector &scalar_flux) const
{
  double sum = 0.;
  for (const std::vector<Term> &side : sides)
    for (const Term &term : side)
      for (int i = 0; i < length(term.cells) && term.factors[group] != 0.; ++i)
        sum += std::copysign(term.factors[group], term.weights(0, i)) *
               term.weights.col(i).dot(space.on_cell(scalar_flux, term.cells[i]));
  return space.grid.communicator.sum(sum) / (tally.plane ? 4. : 1.);
}

std::vector<TallyWeights> weigh_tallies(const ZoneMap &zones)
{
  std::vector<TallyWeights> all;
  for (const Tally &tally : zones.model.tallies)
    all.emplace_back(zones, tally);
  return all;
}
} // namespace ranksweep::internal
