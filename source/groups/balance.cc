#include <ranksweep/internal/groups/balance.h>

namespace ranksweep::internal
{
double Balance::gains() const
{
  return std::accumulate(inflow.begin(), inflow.end(), source + fission + released);
}

double Balance::total_outflow() const
{
  return std::accumulate(outflow.begin(), outflow.end(), 0.);
}

double Balance::losses() const
{
  return absorption + total_outflow() + stored;
}

double Balance::imbalance() const
{
  // The earlier steps of BDF2 may release a negative amount, which cancels other gains.
  const double scale =
    std::max({std::abs(gains()), std::abs(losses()), std::abs(released), cancelled});
  return scale == 0. ? 0. : std::abs(gains() - losses()) / scale;
}

Balance &Balance::operator+=(const Balance &other)
{
  for (double Balance::*term :
       {&Balance::source, &Balance::absorption, &Balance::stored, &Balance::released,
        &Balance::fission, &Balance::angular_source, &Balance::cancelled})
    this->*term += other.*term;
  for (std::size_t face = 0; face < inflow.size(); ++face) {
    inflow[face] += other.inflow[face];
    outflow[face] += other.outflow[face];
  }
  return *this;
}

Balance measure_balance(const Transport &transport, const Sources &sources, const double released,
                        const Vector &scalar_flux)
{
  const Space &space = transport.phase_space.space;
  const Vector absorbed = transport.medium.absorption * scalar_flux;
  Balance balance{space.integral(sources.volume),
                  space.integral(absorbed),
                  transport.boundary.inflow(sources),
                  transport.boundary.outflow(),
                  transport.shift * space.integral(scalar_flux),
                  released};

  double gross = space.absolute_integral(sources.volume) + space.absolute_integral(absorbed) +
                 transport.shift * space.absolute_integral(scalar_flux);
  for (const double outflow : balance.outflow)
    gross += std::abs(outflow);
  balance.cancelled = gross - std::abs(balance.source) - std::abs(balance.losses());
  return balance;
}
} // namespace ranksweep::internal
