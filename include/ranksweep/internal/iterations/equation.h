#pragma once

#include <ranksweep/internal/iterations/layout.h>

#include <optional>

namespace ranksweep::internal
{
/// What the corrections of an equation are like. That decides how it is iterated.
enum class Corrections {
  needless, ///< One pass solves the equation.
  linear,   ///< They are linear in the change, or as nearly as they are asked to be.
  inexact,  ///< They come from a rough inner iteration.
  sharp     ///< Likewise, but they solve nearly the error's own equation.
};

/// What a pass does with the errors that it is allowed.
enum class Passes {
  exact,      ///< It has none.
  as_allowed, ///< It is of low rank, and uses them.
  fixed       ///< It is of low rank, with tolerances that the user has set.
};

/// An equation x = T x + b, as the iterations see it; see "The iteration" in docs/mathematics.md.
///
/// A *pass* turns an iterate x into `swept` = T x + b. Their difference is its *change*, and the
/// change plus its correction is the *update*. The *gap* is the least ratio of an update to the
/// error of its iterate. Everything is collective.
class Equation
{
public:
  explicit Equation(Layout layout) : layout(std::move(layout)) {}
  virtual ~Equation() = default;

  /// T x + b. It may add about `allowed_errors` to the converged φ of each group.
  virtual Vector pass(const Vector &x, const Vector &allowed_errors) = 0;

  /// T x alone. If the equation is not linear, this is its derivative at the last pass().
  virtual Vector linear_pass(const Vector &x, const Vector &allowed_errors) = 0;

  /// The same as pass(), given the last pass, which was from x - `step`.
  virtual Vector pass_after(Vector && /*swept*/, const Vector & /*step*/, const Vector &x,
                            const Vector &allowed_errors)
  {
    return pass(x, allowed_errors);
  }

  /// Adds T `step` to the last pass, as cheaply and roughly as the corrections know it. False if it
  /// may not end with such a pass.
  virtual bool add_rough_pass(Vector & /*swept*/, const Vector & /*step*/) { return false; }

  /// The update for a change. An inner iteration stops at about the relative error `accuracy`.
  virtual Vector correct(Vector change, double accuracy) = 0;

  /// Turns to corrections that cost more passes or time, but are surer. False if there are none.
  virtual bool fall_back() { return false; }

  virtual Corrections corrections() const = 0;
  virtual Passes last_pass() const { return Passes::exact; }

  /// A bound on the gap that the iteration might not find by itself.
  virtual double known_gap() const { return 1.; }

  /// If the corrections are not known to reach all slow modes, the update by some that are.
  virtual std::optional<Vector> surer_update(const Vector & /*x*/, const Vector & /*swept*/)
  {
    return std::nullopt;
  }

  /// The share of the particles that the last pass, which gave `swept`, has gained or lost.
  virtual double imbalance(const Vector & /*swept*/) { return 0.; }

  /// The sizes that the groups will have; see Layout::sizes().
  virtual Vector expected_sizes(const Vector &guess) { return layout.sizes(guess); }

  const Layout layout;
};
} // namespace ranksweep::internal
