#pragma once

#include <ranksweep/internal/problem/model.h>

namespace ranksweep::internal
{
/// Appends the energies between two at which a function of the energy has a jump or a kink.
using AddBreaks = std::function<void(double, double, std::vector<double> &)>;

/// Planck's spectrum in the groups of a thermal problem. What lies below the first edge counts to
/// the first group, and what lies above the last to the last, so that the groups add up to a c T⁴.
class Planck
{
public:
  explicit Planck(const Model &model);

  int n_groups() const { return static_cast<int>(edges.size()) - 1; }

  /// Writes φ of a black body in each group and, unless that is null, its derivative in T.
  void emit(double temperature, double *fluxes, double *slopes = nullptr) const;

  /// The temperature of the black body that has this φ, or zero.
  double temperature_of(const double flux) const
  {
    return std::sqrt(std::sqrt(std::max(0., flux) / ac));
  }

  /// The share of a black body's radiation in each group.
  Spectrum shares(double temperature) const;

  /// The mean of a function of the photon energy over a group. The rule suits a function that is
  /// smooth between its breaks, and has `n_parts` times its usual points.
  double mean(int group, double temperature, const std::function<double(double)> &function,
              int n_parts = 1, const AddBreaks &add_breaks = nullptr) const;

  const OpacityMean kind; ///< Of that mean.

private:
  /// Calls `use(group, its share, T times the derivative of that in T)`.
  template <typename Use>
  void for_each_share(double temperature, const Use &use) const;

  double ac;
  std::vector<double> edges;
};
} // namespace ranksweep::internal
