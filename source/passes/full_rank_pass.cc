#include <ranksweep/internal/passes/transport_pass.h>

#include <ranksweep/internal/base/long_vectors.h>
#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
namespace
{
/// Sweeps every direction. It stores ψ only in finish(), by sweeping once more.
class FullRankPass : public TransportPass
{
public:
  FullRankPass(Transport &transport, const SweptHistory *history)
    : transport(transport), phase_space(transport.phase_space), history(history)
  {
  }

  Counts apply(const InnerTolerances & /*tolerances*/, Eigen::Ref<Vector> scalar_flux) override
  {
    transport.expand_history();
    assign(scalar_flux, Vector::Zero(scalar_flux.size()));
    for (const std::vector<int> &wave : transport.boundary.waves())
      transport.sweep(transport.rays(phase_space.directions_of(wave)),
                      SweepRequest::summing_into(scalar_flux.data()));
    if (history && transport.has_sources()) {
      scalar_flux += history->moments;
      transport.boundary.trim();
      transport.boundary.add_exits(history->exits);
    }
    return {phase_space.n_directions(), 0};
  }

  bool is_exact() const override { return true; }

  void finish(AngularFlux *flux, const Vector & /*scalar_flux*/, const Vector &offset) override
  {
    if (!flux)
      return;
    transport.expand_history();
    if (!flux->is<WholeStore>())
      *flux = AngularFlux::whole(Matrix(phase_space.space.n_dofs(), phase_space.n_directions()));
    Matrix &psi = flux->as<WholeStore>().psi;
    prefer_huge_pages(psi);
    SweepRequest request;
    request.flux_offset = offset.size() > 0 ? offset.data() : nullptr;
    for (const std::vector<int> &wave : transport.boundary.waves()) {
      std::vector<Ray> rays = transport.rays(phase_space.directions_of(wave));
      for (Ray &ray : rays)
        ray.flux = psi.col(ray.direction).data();
      transport.sweep(rays, request);
    }
  }

private:
  Transport &transport;
  const PhaseSpace &phase_space;
  const SweptHistory *history;
};
} // namespace

std::unique_ptr<TransportPass> make_full_rank_pass(Transport &transport,
                                                   const SweptHistory *history)
{
  return std::make_unique<FullRankPass>(transport, history);
}
} // namespace ranksweep::internal
