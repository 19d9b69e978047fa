#include <ranksweep/internal/accuracy/bar_history.h>

namespace ranksweep::internal
{
void BarHistory::widen(ErrorEstimate &estimate, const DiscreteProblem &problem)
{
  // A bar that falls to less than this share in one cycle may have done so by chance.
  constexpr double least_share = 1. / 8.;
  // By symmetry one more degree may change nothing at all, so the mesh's bar keeps this much.
  constexpr double kept_share = 1. / 16.;
  const std::array<double, 2> before =
    std::exchange(sizes, {static_cast<double>(problem.space.n_global_dofs()),
                          1. * problem.phase_space.n_directions()});
  const std::array is_refined = {sizes[0] != before[0], sizes[1] != before[1]};
  const std::vector<ErrorBar *> bars = estimate.all();
  const bool is_first = found.empty();
  found.resize(bars.size());
  least.resize(bars.size());
  for (int i = 0; i < length(bars); ++i) {
    ErrorBar &bar = *bars[i];
    const ErrorBar last = std::exchange(found[i], bar);
    for (int cause = 0; cause < 2 && !is_first; ++cause) {
      if (is_refined[cause]) {
        const double of_other = last.by_cause[1 - cause] + found[i].by_cause[1 - cause],
                     change =
                       std::abs(bar.value - last.value) - (is_refined[1 - cause] ? of_other : 0.);
        const double share = ratio(bar.by_cause[cause], last.by_cause[cause]);
        least[i].by_cause[cause] =
          std::max(change * std::clamp(share, least_share, 1.),
                   cause == ErrorEstimate::mesh ? kept_share * last.by_cause[cause] : 0.);
        is_checked[cause] = true;
      }
      bar.by_cause[cause] = std::max(bar.by_cause[cause], least[i].by_cause[cause]);
    }
  }
}
} // namespace ranksweep::internal
