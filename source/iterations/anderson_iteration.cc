#include <ranksweep/internal/iterations/iteration.h>

#include <ranksweep/internal/krylov/anderson_mixing.h>

namespace ranksweep::internal
{
namespace
{
/// Anderson's mixing of the slow entries, in a norm in which all groups count alike, however faint.
class GroupMixing
{
public:
  explicit GroupMixing(const Layout &layout) : layout(layout) {}

  double take(const Vector &x, const Vector &update)
  {
    // It starts anew when the sizes of two groups have drifted apart by this factor. A growth that
    // all share leaves the norm as it is, and may be the very mode that the mixing must remove.
    constexpr double allowed_factor = 10.;
    constexpr double room = 16e6; // Beyond it, only a slow iteration gets a long memory.
    const Vector sizes = layout.sizes(x + update).cwiseMax(std::numeric_limits<double>::min());
    if (!mixing ||
        largest_quotient(sizes, units) * largest_quotient(units, sizes) > allowed_factor) {
      mixing.emplace(layout.communicator,
                     affordable_vectors(layout.slow(), AndersonMixing::max_memory, room));
      units = sizes;
    }
    Vector slow = fresh_vector(layout.slow().size());
    layout.pair_slow(update, slow, [&](const int g, const auto from, auto to) {
      assign(to, from * (1. / units[g]));
    });
    return mixing->take(std::move(slow));
  }

  /// Turns the update that it has taken into the step.
  Vector step(Vector update)
  {
    layout.pair_slow(update, mixing->step(),
                     [&](const int g, auto to, const auto from) { assign(to, from * units[g]); });
    return update;
  }

private:
  const Layout &layout;
  std::optional<AndersonMixing> mixing;
  Vector units;
};

/// How the updates of sharp corrections fall.
class Falls
{
public:
  void add(const double update_size)
  {
    before_last = last;
    if (last_update)
      last = update_size / *last_update;
    last_update = update_size;
  }

  /// Plainer corrections gain more than a factor of two in a pass.
  bool have_stalled() const { return last > 0.5; }
  bool have_risen() const { return last > 1.; }

  /// A correction need not be much more accurate than the share of the error that it misses anyway.
  double useful_accuracy() const
  {
    constexpr double share_of_fall = 0.5, first_accuracy = 3e-3;
    return std::max(first_accuracy, share_of_fall * last.value_or(0.));
  }

  /// The share of the last update that is likely to be left as error once it is made.
  double share_left() const
  {
    // The next fall may be slower than the last ones, by these factors. The first says least, as it
    // takes away the smooth part of the error.
    constexpr double after_one = 3., after_two = 1.5, least_share = 0.02;
    if (!last)
      return HUGE_VAL;
    return std::max(least_share,
                    before_last ? after_two * std::max(*last, *before_last) : after_one * *last);
  }

private:
  std::optional<double> last_update, last, before_last;
};
} // namespace

IterationResult anderson_iteration(Equation &equation, ConvergenceTest &test, Vector x,
                                   std::optional<Vector> known_update)
{
  const Corrections corrections = equation.corrections();
  GroupMixing mixing(equation.layout);
  Falls falls;
  if (known_update) {
    mixing.take(x, *known_update);
    x += mixing.step(*std::move(known_update));
  }
  Vector swept = equation.pass(x, test.allowed_errors());
  for (int n_steps = 1;; ++n_steps) {
    Vector update = equation.correct(evaluated(swept - x), corrections == Corrections::sharp
                                                             ? falls.useful_accuracy()
                                                             : rough_accuracy(test));
    test.observe(mixing.take(x, update));
    if (const Verdict verdict = test.judge(x, swept, update); verdict != Verdict::go_on)
      return result_of(test, verdict, std::move(x), std::move(swept), std::move(update));

    if (n_steps == n_usual_steps && equation.fall_back())
      return result_of(test, Verdict::go_on, x + update, {}, {});
    if (corrections == Corrections::sharp) {
      falls.add(test.update_size());
      if (equation.corrections() != corrections || (falls.have_stalled() && equation.fall_back()))
        return result_of(test, Verdict::go_on, falls.have_risen() ? x : x + update, {}, {});

      // The last and smallest step need not be checked, nor be swept accurately.
      const double error = falls.share_left() * test.update_size();
      if (error <= test.tolerance && equation.add_rough_pass(swept, update)) {
        x += update;
        const Verdict verdict = test.is_balanced(swept) ? Verdict::converged : Verdict::go_on;
        update *= falls.share_left(); // All that is known of the next one.
        return {std::move(x), std::move(swept), std::move(update), 1., error, verdict};
      }
    }

    const Vector step = mixing.step(std::move(update));
    assign(x, x + step);
    swept = equation.pass_after(std::move(swept), step, x, test.allowed_errors());
  }
}
} // namespace ranksweep::internal
