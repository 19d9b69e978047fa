#pragma once

#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/discretization/worst_place.h>
#include <ranksweep/internal/media/region_index.h>
#include <ranksweep/internal/quadrature/piecewise_rule.h>

#include <unordered_map>

namespace ranksweep::internal
{
/// Which zone, the medium or a region, covers which part of each own cell.
class ZoneMap
{
public:
  /// What one zone covers of a cut cell.
  struct Part {
    int zone;
    Matrix mass; ///< ∫ p_i p_j over the part. The masses of a cell add up to the identity.
  };

  /// Collective. The arguments must outlive the map.
  ZoneMap(const Model &model, const Space &space);

  /// The zone that covers the most of a cell.
  int zone(const int cell) const { return zones[cell]; }

  /// The parts of a cell that an outline cuts, or null.
  const std::vector<Part> *parts(const int cell) const
  {
    const auto found = cuts.find(cell);
    return found == cuts.end() ? nullptr : &found->second;
  }

  /// The last zone whose condition holds at a point.
  int zone_at(const Position &x) const;

  /// For each zone, the own cells of which it covers some part.
  std::vector<std::vector<int>> cells_by_zone() const;

  /// A rule for a box on which the given fields jump or, `with_outlines`, the zone changes. It is
  /// empty if neither happens.
  std::vector<WeightedPoint> rule(const Box &box, const std::vector<const Field *> &fields,
                                  bool with_outlines) const;

  /// The same for any conditions.
  std::vector<WeightedPoint> rule_for(const std::vector<const Field *> &conditions,
                                      const std::vector<const Field *> &fields,
                                      const Box &box) const;

  /// The integral of a field of the space over each zone. Collective.
  Vector integrals(const Vector &field) const;

  /// A box for which rule() found too many jumps to resolve, if there was one so far. Collective.
  WorstPlace unresolved() const { return given_up.of_all(space.grid.communicator); }

  const Model &model;
  const Space &space;
  const bool resolves_outlines;
  const RegionIndex index;

private:
  void cut(int cell, const std::vector<WeightedPoint> &points);

  const GaussRule gauss;
  std::vector<int> zones;
  std::unordered_map<int, std::vector<Part>> cuts;
  mutable WorstPlace given_up;
};

/// A cell at one time.
Box box_of(const Grid &grid, int cell, double time);

/// The whole domain.
Box box_of(const Model &model);

/// The coordinates in space of a point of a rule.
inline Position unit_position(const WeightedPoint &point)
{
  return {point.unit[0], point.unit[1], point.unit[2]};
}

/// Rounds a block in its last digits. The cut cells of a lattice differ by round-off only, and then
/// come out equal, so that they can share their inverses.
void round_block(Matrix &block);
} // namespace ranksweep::internal
