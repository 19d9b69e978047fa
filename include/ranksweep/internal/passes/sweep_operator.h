#pragma once

#include <ranksweep/internal/passes/transport.h>
#include <ranksweep/low_rank/transport_operator.h>

namespace ranksweep::internal
{
/// Our own sweeps, as the paper's method sees any transport code.
class SweepOperator : public TransportOperator
{
public:
  explicit SweepOperator(Transport &transport) : transport(transport) {}

  int dimension() const override { return transport.phase_space.dim; }
  std::size_t n_dofs() const override { return transport.phase_space.space.n_dofs(); }
  const std::vector<Direction> &directions() const override
  {
    return transport.phase_space.directions;
  }
  bool has_isotropic_source() const override { return transport.is_isotropic(); }
  void source(const int direction, const Output b) override { source_many({direction}, b); }
  void sweep(const int direction, const Output psi) override { sweep_many({direction}, psi); }

  void source_many(const std::vector<int> &which, const Output b) override
  {
    Eigen::Map<Matrix> columns(b.data(), transport.phase_space.space.n_dofs(), length(which));
    transport.write_sources(which, columns);
  }

  void sweep_many(const std::vector<int> &which, const Output psi) override
  {
    std::vector<Ray> rays = transport.rays(which);
    for (std::size_t i = 0; i < rays.size(); ++i)
      rays[i].flux = psi.data() + i * n_dofs();
    transport.sweep(rays, {});
  }

  void apply_total(const Input x, const Output y) const override
  {
    transport.total.apply(x.data(), y.data());
  }

  void apply_streaming(const int axis, const bool backward, const Input x,
                       const Output y) const override
  {
    transport.phase_space.space.apply_streaming(axis, backward, x.data(), y.data());
  }

private:
  Transport &transport;
};
} // namespace ranksweep::internal
