#include <ranksweep/internal/passes/patch_passes.h>

#include <ranksweep/internal/base/skinny.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/low_rank/patch_compressor.h>
#include <ranksweep/internal/sweep/patch_sweeper.h>

namespace ranksweep::internal
{
namespace
{
/// A sweep of all groups, whose sources for each direction are the trains of a history, and any
/// angular sources. A skeleton of some 20 groups, with the others interpolated, would not reach
/// 1e-4 in each group, and as a guess it saves about as many sweeps as it costs.
template <typename Real>
class TrainSweep
{
  using Expander = TrainExpander<Real>;

public:
  TrainSweep(const std::vector<Transport *> &transports, const PatchLayout &layout,
             const PatchedHistory &history, const std::vector<AngularFlux> &angular_sources)
    : phase_space(transports[0]->phase_space), batches(phase_space), transports(transports),
      layout(layout), history(history), angular_sources(angular_sources), lanes(n_threads())
  {
    for (int thread = 0; thread < n_threads(); ++thread)
      expanders.emplace_back(batches, length(transports));
  }

  /// Sweeps with a request for each group. `visit` must call sweep_patch().
  void run(const std::vector<SweepRequest> &requests, const PatchSweeper::Visitor &visit)
  {
    std::vector<PatchSweeper::Member> members;
    for (int g = 0; g < length(transports); ++g) {
      members.push_back({transports[g]->table, transports[g]->boundary, requests[g]});
      members.back().request.lanes_hold_source = true;
      transports[g]->sweeper.add_to_count(phase_space.n_directions());
    }
    PatchSweeper(phase_space, layout, batches, std::move(members)).sweep(visit);
  }

  /// Calls `use(group, batch, lanes)` with each part of the patch's ψ, while it is in the cache.
  template <typename Use>
  void sweep_patch(const PatchSweeper::Visit &visit, const Use &use)
  {
    const Index n_rows = Index{phase_space.space.dofs_per_cell} *
                         length(layout.cells[visit.octant][visit.patch]),
                size = n_rows * batches.width;
    std::vector<typename Expander::Term> terms;
    for (const auto &[flux, weights] : history.terms)
      terms.push_back({&flux->octants[visit.octant][visit.patch].train, &weights});
    Expander &expander = expanders[visit.thread];
    expander.load(n_rows, terms);
    const std::vector<Matrix> sources = angular_sources_on(visit);

    for (int batch = 0; batch < batches.n_batches; ++batch) {
      expander.find_modes(batch);
      for (int first = 0; first < length(transports); first += Expander::groups_at_a_time) {
        const int count = std::min(Expander::groups_at_a_time, length(transports) - first);
        double *values = lanes[visit.thread].reserve(count * size);
        expander.write(first, count, values);
        for (int g = first; g < first + count; ++g, values += size) {
          if (!sources.empty())
            Eigen::Map<Matrix>(values, batches.width, n_rows) +=
              sources[g].middleRows(Index{batch} * batches.width, batches.width);
          visit.sweep(g, batch, values);
          use(g, batch, values);
        }
      }
    }
  }

  const PhaseSpace &phase_space;
  const Batches batches;

private:
  /// For each group, with a row a lane and a column for each row of the patch.
  std::vector<Matrix> angular_sources_on(const PatchSweeper::Visit &visit) const
  {
    const std::vector<int> &cells = layout.cells[visit.octant][visit.patch];
    std::vector<Matrix> result;
    for (const AngularFlux &source : angular_sources) {
      const Vector scales = patch_row_scales(phase_space.space, visit.octant, cells);
      Matrix &block =
        result.emplace_back(source.block(phase_space, visit.octant, cells).transpose() *
                            scales.cwiseInverse().asDiagonal());
      pad(block, batches.n_padded(), block.cols());
    }
    return result;
  }

  const std::vector<Transport *> &transports;
  const PatchLayout &layout;
  const PatchedHistory &history;
  const std::vector<AngularFlux> &angular_sources;
  std::vector<Expander> expanders;  ///< One a thread,
  std::vector<AlignedBuffer> lanes; ///< and likewise.
};

/// A row for each lane of each octant, and a column an axis.
Matrix weights_of_current(const PhaseSpace &phase_space, const Batches &batches)
{
  Matrix weights =
    Matrix::Zero(Index{phase_space.n_octants()} * batches.n_padded(), phase_space.dim);
  for (int j = 0; j < phase_space.n_directions(); ++j)
    for (int axis = 0; axis < phase_space.dim; ++axis)
      weights(phase_space.octant(j) * batches.n_padded() + j % batches.n_directions, axis) =
        phase_space.directions[j].weight * phase_space.directions[j].omega[axis];
  return weights;
}
} // namespace

std::vector<SweptHistory> sweep_history(const std::vector<Transport *> &transports,
                                        const PatchLayout &layout, const PatchedHistory &history,
                                        const std::vector<AngularFlux> &angular_sources,
                                        const double tolerance)
{
  const PhaseSpace &phase_space = transports[0]->phase_space;
  std::vector<SweptHistory> swept(transports.size());
  std::vector<SweepRequest> requests;
  for (int g = 0; g < length(transports); ++g) {
    Boundary &boundary = transports[g]->boundary;
    boundary.set_inflow(nullptr);
    boundary.set_lagged(Vector::Zero(boundary.n_lagged()));
    swept[g].moments.setZero(phase_space.n_moment_dofs());
    requests.push_back(SweepRequest::summing_into(swept[g].moments.data()));
    requests.back().source = history.isotropic[g].data();
  }

  PatchAccuracy::with_precision(tolerance, length(transports), [&](auto real) {
    TrainSweep<decltype(real)> sweep(transports, layout, history, angular_sources);
    sweep.run(requests, [&](const PatchSweeper::Visit &visit) {
      sweep.sweep_patch(visit, [](int, int, const double *) {});
    });
  });

  for (int g = 0; g < length(transports); ++g)
    swept[g].exits = transports[g]->boundary.all_exits();
  return swept;
}

std::shared_ptr<PatchedFlux> sweep_into_patches(const std::vector<Transport *> &transports,
                                                const PatchLayout &layout, PatchedHistory history,
                                                const std::vector<AngularFlux> &angular_sources,
                                                const PatchAccuracy &accuracy,
                                                const bool frees_oldest, Matrix *current)
{
  std::vector<SweepRequest> requests(transports.size());
  for (int g = 0; g < length(transports); ++g) {
    if (!history.isotropic.empty())
      transports[g]->add_isotropic_source(std::exchange(history.isotropic[g], Vector()));
    transports[g]->add_source(requests[g]);
  }

  const PhaseSpace &phase_space = transports[0]->phase_space;
  auto result = std::make_shared<PatchedFlux>(phase_space, length(transports), layout.cells);
  const Matrix flows = weights_of_current(phase_space, result->batches);
  const Index s = phase_space.space.dofs_per_cell, width = result->batches.width,
              n_padded = result->batches.n_padded();
  PatchAccuracy::with_precision(accuracy.tolerance, length(transports), [&](auto real) {
    TrainSweep<decltype(real)> sweep(transports, layout, history, angular_sources);
    std::vector<PatchCompressor<decltype(real)>> compressors;
    for (int thread = 0; thread < n_threads(); ++thread)
      compressors.emplace_back(sweep.batches);

    sweep.run(requests, [&](const PatchSweeper::Visit &visit) {
      auto &compressor = compressors[visit.thread];
      auto &[cells, train] = result->octants[visit.octant][visit.patch];
      compressor.begin(result->rows_of(visit.octant, cells, accuracy.scalar_fluxes),
                       accuracy.allowed_errors(cells));
      const Vector scales = result->row_scales(visit.octant, cells);
      Matrix sums = Matrix::Zero(scales.size(), phase_space.dim);
      sweep.sweep_patch(visit, [&](const int group, const int batch, const double *lanes) {
        compressor.take(group, batch, lanes);
        if (current)
          add_skinny_inner_products(
            width, {lanes, width, sums.rows()},
            {&flows(visit.octant * n_padded + batch * width, 0), flows.rows(), flows.cols()},
            {sums.data(), sums.rows(), sums.cols()});
      });
      for (Index row = 0; row < sums.rows() && current; ++row)
        current->row(s * cells[row / s] + row % s) += scales[row] * sums.row(row);
      train = compressor.compress();
      if (frees_oldest)
        history.terms.back().flux->octants[visit.octant][visit.patch].train = {};
    });
  });
  return result;
}
} // namespace ranksweep::internal
