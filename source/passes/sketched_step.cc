#include <ranksweep/internal/passes/transport_step.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/base/tall.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/sketched_fit.h>
#include <ranksweep/internal/low_rank/truncation.h>
#include <ranksweep/internal/passes/cost_model.h>
#include <ranksweep/internal/passes/sketched_transport.h>

namespace ranksweep::internal
{
namespace
{
/// The sketched low-rank step. It keeps no snapshot: once the combinations are known, the samples
/// are swept again with the weights that these give them.
///
/// The octants of a wave sample in common rounds, so that their sweeps fill the pipeline. Each has
/// an owner among the ranks, which makes its fit and tells the others.
class SketchedStep : public TransportStep
{
public:
  SketchedStep(const StepContext &context, const double budget)
    : context(context), transport(context.transport), phase_space(transport.phase_space),
      communicator(phase_space.communicator), count(phase_space.directions_per_octant()), budget(budget),
      full_rank(make_full_rank_step(transport)), cosines(phase_space.dim, count),
      weights(phase_space.weights().head(count)), octants(phase_space.n_octants()),
      largest_samples(phase_space.n_octants())
  {
    for (int i = 0; i < count; ++i)
      for (int axis = 0; axis < phase_space.dim; ++axis)
        cosines(axis, i) = phase_space.cosine(i, axis);
  }

  bool is_exact() const override { return context.record.method == Method::full_rank; }

  Counts apply(const InnerTolerances &tolerances, Eigen::Ref<Vector> scalar_flux) override
  {
    if (is_exact())
      return full_rank->apply(tolerances, scalar_flux);

    scalar_flux.setZero();
    for (int o = 0; o < length(octants); ++o)
      octants[o] = {{}, first_samples(o)};
    for (const std::vector<int> &wave : transport.boundary.waves())
      if (!is_exact() && sample(wave, tolerances.residual, scalar_flux.data()))
        combine(wave, scalar_flux.data());
      else
        sweep_the_rest(wave, scalar_flux.data());
    if (is_exact())
      return {phase_space.n_directions(), 0};

    const std::vector<int> samples = samples_of(sequence(0, phase_space.n_octants()));
    if (transport.has_sources())
      context.record.samples = samples;
    int rank = 0;
    for (const Octant &octant : octants)
      rank += octant.rank;
    return {length(samples), rank};
  }

  void finish(AngularFlux *flux, const double scale) override
  {
    if (is_exact())
      return full_rank->finish(flux, scale);

    std::vector<Ray> rays = transport.rays(context.record.samples);
    const Sketch values(phase_space.space, std::max(1024, 3 * length(rays)),
                        mix(context.settings.seed, 1));
    Matrix sketches = Matrix::Zero(values.n_rows(), length(rays));
    Matrix snapshots(phase_space.space.n_dofs(), flux ? length(rays) : 0);
    for (int i = 0; i < length(rays); ++i) {
      rays[i].sketch = sketches.col(i).data();
      rays[i].flux = flux ? snapshots.col(i).data() : nullptr;
    }
    for (const std::vector<int> &wave : transport.boundary.waves()) {
      std::vector<Ray> part;
      std::copy_if(rays.begin(), rays.end(), std::back_inserter(part), [&](const Ray &ray) {
        return std::count(wave.begin(), wave.end(), phase_space.octant(ray.direction)) > 0;
      });
      transport.sweep(part, SweepRequest().with_sketch(Sketched::values, values));
    }
    communicator.sum_each(sketches);

    std::vector<Matrix> blocks;
    for (Octant &octant : octants)
      blocks.push_back(std::move(octant.coefficients));
    Truncation truncation;
    if (communicator.is_root())
      truncation = truncate_sketched(sketches, blocks, context.truncation_tolerance);
    broadcast(communicator, truncation);
    context.record.singular_values = truncation.singular_values;
    if (flux) {
      transport.set_history(nullptr);
      *flux = AngularFlux(); // Frees the history before its successor is formed.
      *flux = {false, product(snapshots, scale * truncation.mixing), truncation.angular};
    }
  }

private:
  /// Directions are numbered within the octant.
  struct Octant {
    std::vector<int> samples;                   ///< Swept in this pass.
    std::vector<int> next;                      ///< For the next round.
    std::shared_ptr<SketchedFit> fit = nullptr; ///< On the owner.
    Matrix coefficients = {};
    int rank = 0;
  };

  int owner(const int octant) const { return octant % communicator.size(); }

  std::vector<int> samples_of(const std::vector<int> &wave) const
  {
    std::vector<int> result;
    for (const int o : wave)
      for (const int i : octants[o].samples)
        result.push_back(o * count + i);
    return result;
  }

  /// Wide rounds are cheaper than many narrow ones, so a pass begins with what earlier ones needed.
  /// Krylov passes need fewer and fewer samples, and a pass with sources needs the most.
  std::vector<int> first_samples(const int o)
  {
    std::vector<int> samples = octants[o].samples;
    if (samples.size() > largest_samples[o].size())
      largest_samples[o] = samples;
    samples.resize(samples.size() * 2 / 3);

    if (transport.has_sources()) {
      samples = warm_start(context.record, phase_space.directions_of({o}));
      for (int &j : samples)
        j -= o * count;
      if (largest_samples[o].size() > samples.size())
        samples = largest_samples[o];
    }
    samples.resize(samples.size() / first_pack * first_pack);
    return samples.empty() ? spread_columns(cosines, first_pack) : samples;
  }

  /// The samples that the largest octant of a wave will have after the next round.
  int planned_samples(const std::vector<int> &wave) const
  {
    int most = 0;
    for (const int o : wave)
      most = std::max(most, length(octants[o].samples) +
                              length(without(octants[o].next, octants[o].samples)));
    return most;
  }

  /// Samples until every direction of the wave passes. False if that ceased to pay.
  bool sample(const std::vector<int> &wave, const double tolerance, double *scalar_flux)
  {
    std::optional<SketchedTransport> sketched;
    // Once a pass has paid, later ones may risk what it saved.
    const double limit = context.record.samples.empty() ? budget : std::max(budget, 0.9);
    const auto is_open = [&](const int o) { return !octants[o].next.empty(); };
    while (std::any_of(wave.begin(), wave.end(), is_open)) {
      const int planned = planned_samples(wave);
      if (relative_sketch_cost(transport, planned, sketch_rows_for(planned)) > limit) {
        context.record.method = Method::full_rank;
        context.observer.on_note(text("Automatic method: full rank from here on, as ", planned,
                                      " samples of ", count,
                                      " directions an octant cost too much."));
        return false;
      }
      if (!sketch || (sketch->n_rows() < sketch_rows_for(planned) && !sketch->is_exact())) {
        sketched.reset();
        sketch.emplace(phase_space.space, sketch_rows_for(planned + planned / 2),
                       context.settings.seed);
      }
      if (!sketched)
        start_fits(wave, sketched.emplace(transport, *sketch), tolerance);
      make_round(wave, *sketched, scalar_flux);
    }
    return true;
  }

  /// After the sketch has grown, the earlier samples of an open octant are swept again.
  void start_fits(const std::vector<int> &wave, const SketchedTransport &sketched,
                  const double tolerance)
  {
    for (const int o : wave)
      if (Octant &octant = octants[o]; !octant.next.empty()) {
        octant.next.insert(octant.next.begin(), octant.samples.begin(), octant.samples.end());
        const Factors sources = sketched.sources(o, source_accuracy * tolerance, owner(o));
        if (communicator.rank() == owner(o))
          octant.fit = std::make_shared<SketchedFit>(cosines, sources, tolerance,
                                                     mix(context.settings.seed, o));
      }
  }

  void make_round(const std::vector<int> &wave, SketchedTransport &sketched, double *scalar_flux)
  {
    std::vector<Ray> rays;
    std::vector<int> first_ray;
    for (const int o : wave) {
      Octant &octant = octants[o];
      first_ray.push_back(length(rays));
      for (const int i : octant.next) {
        const bool is_new = std::count(octant.samples.begin(), octant.samples.end(), i) == 0;
        rays.push_back({o * count + i, is_new ? weights[i] : 0.});
        if (is_new)
          octant.samples.push_back(i);
      }
    }
    const Matrix derivatives = sketched.sweep(rays, scalar_flux);

    Vector residuals = Vector::Zero(length(wave));
    parallel_for(length(wave), [&](const int w) {
      if (Octant &octant = octants[wave[w]]; octant.fit && !octant.next.empty()) {
        const Index dim = phase_space.dim;
        octant.fit->add_samples(
          octant.next, derivatives.middleCols(dim * first_ray[w], dim * length(octant.next)));
        octant.next = octant.fit->next_samples(first_pack * (2 + length(octant.samples) / 64));
        residuals[w] = octant.fit->largest_residual();
      }
    });
    for (const int o : wave)
      communicator.broadcast(octants[o].next, owner(o));
    context.observer.on_samples(length(samples_of(sequence(0, phase_space.n_octants()))),
                                communicator.max(residuals.maxCoeff()));
  }

  /// Adds the part of the scalar flux that the samples carry for the other directions.
  void combine(const std::vector<int> &wave, double *scalar_flux)
  {
    std::vector<Ray> rays;
    for (const int o : wave) {
      Octant &octant = octants[o];
      if (octant.fit) {
        octant.coefficients = octant.fit->coefficients();
        octant.rank = octant.fit->rank();
        octant.fit.reset();
      }
      broadcast(communicator, octant.coefficients, owner(o));
      communicator.broadcast_bytes(&octant.rank, sizeof(octant.rank), owner(o));

      Vector others = weights;
      others(octant.samples).setZero();
      const Vector extra = octant.coefficients * others;
      for (int k = 0; k < length(octant.samples); ++k)
        if (extra[k] != 0.)
          rays.push_back({o * count + octant.samples[k], extra[k]});

      Matrix &exits = transport.boundary.exits(o);
      exits = product(exits(Eigen::all, octant.samples), octant.coefficients);
    }
    transport.sweep(rays, SweepRequest::summing_into(scalar_flux));
  }

  void sweep_the_rest(const std::vector<int> &wave, double *scalar_flux)
  {
    transport.expand_history();
    transport.sweep(transport.rays(without(phase_space.directions_of(wave), samples_of(wave))),
                    SweepRequest::summing_into(scalar_flux));
  }

  const StepContext context;
  Transport &transport;
  const PhaseSpace &phase_space;
  const Communicator &communicator;
  const int count; ///< Of directions an octant.
  const double budget;
  const std::unique_ptr<TransportStep> full_rank;
  Matrix cosines;
  Vector weights;
  std::optional<Sketch> sketch;
  std::vector<Octant> octants;
  std::vector<std::vector<int>> largest_samples; ///< For each octant, of all passes so far.
};
} // namespace

std::unique_ptr<TransportStep> make_sketched_step(const StepContext &context, const double budget)
{
  return std::make_unique<SketchedStep>(context, budget);
}
} // namespace ranksweep::internal
