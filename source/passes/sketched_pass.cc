#include <ranksweep/internal/passes/transport_pass.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/truncation.h>
#include <ranksweep/internal/passes/octant_sampler.h>

namespace ranksweep::internal
{
namespace
{
/// The sketched low-rank pass. It keeps no snapshot: once the combinations are known, the samples
/// are swept again with the weights that these give them.
///
/// The octants of a wave sample in common rounds, so that their sweeps fill the pipeline.
class SketchedPass : public TransportPass
{
  using Wave = std::vector<int>;

public:
  SketchedPass(const PassContext &context, const SketchBudget &budget)
    : context(context), transport(context.transport), phase_space(transport.phase_space),
      communicator(phase_space.communicator), budget(budget),
      full_rank(make_full_rank_pass(transport)), all_octants(sequence(0, phase_space.n_octants()))
  {
    for (const int o : all_octants) {
      octants.emplace_back(phase_space, o);
      transport.boundary.make_room(o);
    }
  }

  bool is_exact() const override { return has_given_up; }

  Counts apply(const InnerTolerances &tolerances, Eigen::Ref<Vector> scalar_flux) override
  {
    if (is_exact())
      return full_rank->apply(tolerances, scalar_flux);

    scalar_flux.setZero();
    for (OctantSampler &octant : octants)
      octant.begin_pass(transport.has_sources(), context.record.samples);
    for (const Wave &wave : transport.boundary.waves())
      if (!is_exact() && sample(wave, tolerances.residual, scalar_flux.data()))
        combine(wave, scalar_flux.data());
      else
        sweep_the_rest(wave, scalar_flux.data());
    if (is_exact())
      return {phase_space.n_directions(), 0};

    const std::vector<int> samples = samples_of(all_octants);
    if (transport.has_sources())
      context.record.samples = samples;
    int rank = 0;
    for (const OctantSampler &octant : octants)
      rank += octant.n_independent;
    return {length(samples), rank};
  }

  void finish(AngularFlux *flux, const Vector &scalar_flux, const Vector &offset) override
  {
    if (is_exact())
      return full_rank->finish(flux, scalar_flux, offset);

    std::vector<Ray> rays = transport.rays(context.record.samples);
    const Sketch values(phase_space.space, std::max(1024, 3 * length(rays)),
                        mix(context.settings.seed, 1));
    Matrix sketches = Matrix::Zero(values.n_rows(), length(rays));
    Matrix snapshots(phase_space.space.n_dofs(), flux ? length(rays) : 0);
    for (int i = 0; i < length(rays); ++i) {
      rays[i].sketch = sketches.col(i).data();
      rays[i].flux = flux ? snapshots.col(i).data() : nullptr;
    }
    for (const Wave &wave : transport.boundary.waves()) {
      std::vector<Ray> part;
      std::copy_if(rays.begin(), rays.end(), std::back_inserter(part), [&](const Ray &ray) {
        return std::count(wave.begin(), wave.end(), phase_space.octant(ray.direction)) > 0;
      });
      transport.sweep(part, SweepRequest().with_sketch(Sketched::values, values));
    }
    communicator.sum_each(sketches);

    std::vector<Matrix> blocks;
    for (OctantSampler &octant : octants)
      blocks.push_back(std::move(octant.coefficients));
    const Truncation truncation =
      truncate_sketched(communicator, sketches, blocks, context.truncation_rule);
    context.record.singular_values = truncation.singular_values;
    if (flux) {
      transport.set_history(nullptr);
      *flux = AngularFlux(); // Frees the history before its successor is formed.
      *flux = AngularFlux::factored(product(snapshots, truncation.mixing), truncation.angular);
      if (transport.shift > 0.)
        flux->as<FactorStore>().set_mean(scalar_flux, phase_space.weights());
    }
  }

private:
  std::vector<int> samples_of(const Wave &wave) const
  {
    std::vector<int> result;
    for (const int o : wave)
      append(result, octants[o].sampled_directions());
    return result;
  }

  /// Samples until every direction of the wave passes. False if that ceased to pay.
  bool sample(const Wave &wave, const double tolerance, double *scalar_flux)
  {
    std::optional<SketchedTransport> sketched;
    while (std::any_of(wave.begin(), wave.end(), [&](int o) { return octants[o].is_open(); })) {
      int planned = 0;
      for (const int o : wave)
        planned = std::max(planned, octants[o].n_planned());
      if (!budget.allows(transport, planned, !context.record.samples.empty())) {
        turn_to_full_rank(planned);
        return false;
      }

      if (!sketch || (sketch->n_rows() < sketch_rows_for(planned) && !sketch->is_exact())) {
        sketched.reset();
        sketch.emplace(phase_space.space, sketch_rows_for(planned + planned / 2),
                       context.settings.seed);
      }
      if (!sketched) {
        sketched.emplace(transport, *sketch);
        for (const int o : wave)
          if (octants[o].is_open())
            octants[o].start_fit(*sketched, tolerance, context.settings.seed);
      }
      make_round(wave, *sketched, scalar_flux);
    }
    return true;
  }

  void make_round(const Wave &wave, SketchedTransport &sketched, double *scalar_flux)
  {
    std::vector<Ray> rays;
    std::vector<Index> columns = {0};
    for (const int o : wave) {
      const std::vector<Ray> more = octants[o].begin_round();
      rays.insert(rays.end(), more.begin(), more.end());
      columns.push_back(Index{phase_space.dim} * length(rays));
    }
    const Matrix derivatives = sketched.sweep(rays, scalar_flux);

    Vector residuals(length(wave));
    parallel_for(length(wave), [&](const int w) {
      residuals[w] =
        octants[wave[w]].fit_round(derivatives.middleCols(columns[w], columns[w + 1] - columns[w]));
    });
    for (const int o : wave)
      octants[o].end_round();
    context.observer.on_samples(length(samples_of(all_octants)),
                                communicator.max(residuals.maxCoeff()));
  }

  /// Adds the part of the scalar flux that the samples carry for the other directions.
  void combine(const Wave &wave, double *scalar_flux)
  {
    std::vector<Ray> rays;
    for (const int o : wave) {
      const std::vector<Ray> more = octants[o].end_fit(transport.boundary);
      rays.insert(rays.end(), more.begin(), more.end());
    }
    transport.sweep(rays, SweepRequest::summing_into(scalar_flux));
  }

  void turn_to_full_rank(const int n_planned)
  {
    has_given_up = true;
    context.record.method = Method::full_rank;
    context.observer.on_note(text("Automatic method: full rank from here on, as ", n_planned,
                                  " samples of ", phase_space.directions_per_octant(),
                                  " directions an octant cost too much."));
  }

  void sweep_the_rest(const Wave &wave, double *scalar_flux)
  {
    transport.expand_history();
    transport.sweep(transport.rays(without(phase_space.directions_of(wave), samples_of(wave))),
                    SweepRequest::summing_into(scalar_flux));
  }

  const PassContext context;
  Transport &transport;
  const PhaseSpace &phase_space;
  const Communicator &communicator;
  const SketchBudget budget;
  const std::unique_ptr<TransportPass> full_rank;
  const Wave all_octants;
  std::optional<Sketch> sketch;
  std::vector<OctantSampler> octants;
  bool has_given_up = false;
};
} // namespace

std::unique_ptr<TransportPass> make_sketched_pass(const PassContext &context,
                                                  const SketchBudget &budget)
{
  return std::make_unique<SketchedPass>(context, budget);
}
} // namespace ranksweep::internal
