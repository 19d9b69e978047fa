#pragma once

#include <ranksweep/internal/media/zone_map.h>

#include <map>

namespace ranksweep::internal
{
/// The quantities of a zone that a result may be sensitive to.
enum Quantity { of_scattering, of_absorption, of_fission, of_source, n_quantities };

/// A tally as a linear form on the fields of the groups.
///
/// That of a volume has one *side*, which weighs φ. That of a plane has two: the first weighs the
/// current of the particles that fly forward, in the cells from which they come, and the second
/// that of the others. On a face of the box, both lie in the cells inside. A periodic face counts
/// as none.
class TallyWeights
{
public:
  /// A point of a rule, whose weight has the response and the volume in it.
  struct Sample {
    Position x;
    double weight;
  };

  /// Weights on some own cells, times a factor for each group.
  struct Term {
    Spectrum factors;
    std::vector<int> cells = {};
    Matrix weights = {}; ///< A column for each of those cells.

    /// What comes straight from a point source is no polynomial. So with those, each cell that the
    /// outline of a volume cuts also has a rule, which is finer towards them.
    std::map<int, std::vector<Sample>> samples = {};

    /// A reaction rate has a term for each zone and quantity, to which that term is proportional.
    int zone = -1;
    Quantity quantity = of_absorption;

    /// This rank's part of what it counts of a group's field.
    double count(int group, const double *field) const;
  };

  /// Collective. Throws an InputError if the tally is empty, or a value is not finite. Both
  /// arguments must outlive this.
  TallyWeights(const ZoneMap &zones, const Tally &tally);

  /// This rank's part of what a side counts of a group's field.
  double count(int side, int group, const double *field) const;

  /// Adds `factor` times the weights of that to a field.
  void add_to(int side, int group, double factor, Eigen::Ref<Vector> field) const;

  /// A measure for the checks, which see only φ: what would be counted of an isotropic flux, if
  /// no cell and no side made up for another. It is linear. Collective.
  double gross(int group, const Vector &scalar_flux) const;

  /// Whether the particles of a side come in through a face of the box.
  bool enters(const int side) const { return face >= 0 && face % 2 == side; }

  const Tally &tally;
  const Space &space;
  int face = -1; ///< The one that its plane lies on, if any.
  std::vector<std::vector<Term>> sides;
  std::map<int, double> areas; ///< What it covers of its plane in each of those cells.
};

/// Those of all tallies of the model. Collective.
std::vector<TallyWeights> weigh_tallies(const ZoneMap &zones);
} // namespace ranksweep::internal
