#include <ranksweep/internal/accuracy/bar_history.h>

namespace ranksweep::internal
{
void BarHistory::widen(ErrorEstimate &estimate, const std::array<bool, 2> &is_refined)
{
  // A bar that falls to less than this share in one cycle may have done so by chance.
  const double least_share = getenv("SHARE") ? atof(getenv("SHARE")) : 1. / 8.;
  const std::vector<ErrorBar *> bars = estimate.all();
  const bool is_first = found.empty();
  found.resize(bars.size());
  least.resize(bars.size());
  for (int i = 0; i < length(bars); ++i) {
    ErrorBar &bar = *bars[i];
    const ErrorBar last = std::exchange(found[i], bar);
    for (int cause = 0; cause < 2 && !is_first; ++cause) {
      if (is_refined[cause]) {
        const double change = std::abs(bar.value - last.value) -
                              (is_refined[1 - cause] ? last.by_cause[1 - cause] : 0.);
        least[i].by_cause[cause] =
          change * std::clamp(ratio(bar.by_cause[cause], last.by_cause[cause]), least_share, 1.);
        is_checked[cause] = true;
      }
      bar.by_cause[cause] = std::max(bar.by_cause[cause], least[i].by_cause[cause]);
    }
  }
}
} // namespace ranksweep::internal
