#pragma once

#include <ranksweep/internal/passes/transport.h>

namespace ranksweep::internal
{
/// The particles that come and go in unit time.
struct Balance {
  double gains() const;
  double losses() const;
  double total_outflow() const;
  double content_change() const { return stored - released; }

  /// |gains - losses|, relative to the larger of the two, or to what has cancelled in them.
  double imbalance() const;

  Balance &operator+=(const Balance &other);

  double source = 0.;
  double absorption = 0.;
  std::array<double, 6> inflow = {}, outflow = {};

  // The two terms of the discrete time derivative of the content: the new and the earlier.
  double stored = 0.;
  double released = 0.;
  double fission = 0.;        ///< The neutrons that it gives; in an eigenvalue problem, over k.
  double angular_source = 0.; ///< The part of `source` that angular sources and inflows bring.
  double cancelled = 0.; ///< The particles that sources or fluxes of both signs hide in those sums.
};

/// The balance of the transport's last pass, which gave `scalar_flux`. Collective.
Balance measure_balance(const Transport &transport, const Sources &sources, double released,
                        const Vector &scalar_flux);
} // namespace ranksweep::internal
