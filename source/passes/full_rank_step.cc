#include <ranksweep/internal/passes/transport_step.h>

#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
namespace
{
/// Sweeps every direction. It stores ψ only in finish(), by sweeping once more.
class FullRankStep : public TransportStep
{
public:
  explicit FullRankStep(Transport &transport) : transport(transport), problem(transport.problem) {}

  Counts apply(const InnerTolerances & /*tolerances*/, Eigen::Ref<Vector> scalar_flux) override
  {
    transport.expand_history();
    scalar_flux.setZero();
    for (const std::vector<int> &wave : transport.boundary.waves())
      transport.sweep(transport.rays(problem.directions_of(wave)), {nullptr, scalar_flux.data()});
    return {problem.n_directions(), 0};
  }

  bool is_exact() const override { return true; }

  void finish(AngularFlux *flux, const double scale) override
  {
    if (!flux)
      return;
    transport.expand_history();
    if (!flux->is_full)
      *flux = {true, Matrix(problem.space.n_dofs(), problem.n_directions()), Matrix()};
    prefer_huge_pages(flux->spatial);
    SweepRequest request;
    request.flux_scale = scale;
    for (const std::vector<int> &wave : transport.boundary.waves()) {
      std::vector<Ray> rays = transport.rays(problem.directions_of(wave));
      for (Ray &ray : rays)
        ray.flux = flux->spatial.col(ray.direction).data();
      transport.sweep(rays, request);
    }
  }

private:
  Transport &transport;
  const DiscreteProblem &problem;
};
} // namespace

std::unique_ptr<TransportStep> make_full_rank_step(Transport &transport)
{
  return std::make_unique<FullRankStep>(transport);
}
} // namespace ranksweep::internal
