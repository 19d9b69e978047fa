// Highway reads this once for each instruction set, so its guard toggles.
#if defined(RANKSWEEP_CELL_MATRICES_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef RANKSWEEP_CELL_MATRICES_INL_H
#undef RANKSWEEP_CELL_MATRICES_INL_H
#else
#define RANKSWEEP_CELL_MATRICES_INL_H
#endif

#include <ranksweep/internal/sweep/modes_inl.h>

#include <limits>

HWY_BEFORE_NAMESPACE();
namespace ranksweep::internal::HWY_NAMESPACE
{
/// Solves with the matrix Σ_t + Σ_d c_d U_d of a cell: by the inverse that its class shares, by
/// Gauss elimination, or by a series about the mean of σ.
template <typename Cell>
class CellMatrices
{
  using Real = typename Cell::Real;
  using Pack = typename Cell::Pack;
  using Packs = typename Cell::Packs;
  using Speeds = typename Cell::Speeds;
  static constexpr int dim = Cell::dim, n = Cell::n, s = Cell::s, f = Cell::f;
  static constexpr auto tag = Cell::tag;
  static constexpr bool is_small = s <= max_unrolled;

public:
  using Block = std::array<Packs, s>;

  explicit CellMatrices(const KernelTask &task) : task(task), n_packs(task.width / Cell::lanes)
  {
    for (int i = 0; i < n; ++i)
      std::copy_n(task.line->upwind[i].begin(), n, upwind[i].begin());
  }

  /// The inverses of the cell's class, one for each pack and stored by columns.
  HWY_INLINE const Block *shared_inverses(const KernelCell &cell)
  {
    Block *inverses = static_cast<Block *>(task.inverses) + cell.shared * n_packs;
    if (HWY_UNLIKELY(!task.has_inverse[cell.shared]))
      invert(cell, inverses);
    return inverses;
  }

  static HWY_INLINE void multiply(const Block &inverse, const Packs &b, Packs &u)
  {
    multiply([&](int l, int k) { return inverse[l][k]; }, b, u);
  }

  /// Takes in the Σ_t for eliminate() and sum_series().
  HWY_INLINE void load(const KernelCell &cell)
  {
    if (cell.block) {
      for (int k = 0; k < s; ++k)
        for (int l = 0; l < s; ++l)
          total[k][l] = cell.block[k * s + l] * task.signs[k] * task.signs[l];
    } else {
      total = {};
      for (int k = 0; k < s; ++k)
        total[k][k] = cell.total;
    }
  }

  /// It changes b.
  HWY_INLINE void eliminate(const Speeds &speeds, Packs &b, Packs &u) const
  {
    if constexpr (is_small) {
      Block a;
      factorize(speeds, a);
      substitute(a, b, u);
    } else {
      factorize_apart(speeds);
      substitute_apart(b, u);
    }
  }

  /// With the solve S for the mean of σ and the rest R of Σ_t, u = S b - S R S b + ... Returns
  /// whether that reaches round-off in few terms, as it does where σ is smooth.
  HWY_FLATTEN HWY_NOINLINE bool sum_series(const Modes<Cell> &modes, const KernelCell &cell,
                                           const std::ptrdiff_t pack, const Packs &b,
                                           Packs &u) const
  {
    // So many terms take about as long as elimination. The first that is left out is far smaller
    // than the last that is added.
    constexpr int max_terms = s / 3;
    constexpr Real last_term = 16 * std::numeric_limits<Real>::epsilon();

    const auto &gains = modes.gains(cell)[pack];
    const Pack share = Cell::all(1. / Modes<Cell>::size_of(cell)), mean = Cell::all(cell.total),
               least = Cell::all(std::numeric_limits<Real>::min());
    Packs source, term;
    repeat<s>(0, [&](int k) { source[k] = b[k], u[k] = hn::Zero(tag); });
    Pack allowed = {}, before = {};
    for (int n_terms = 1;; ++n_terms) {
      modes.solve(gains, share, source, term);
      Pack size = least;
      repeat<s>(0, [&](int k) { u[k] += term[k], size = hn::Max(size, hn::Abs(term[k])); });
      if (n_terms == 1)
        allowed = hn::Max(least, size * Cell::all(last_term));
      if (hn::AllTrue(tag, size <= allowed))
        return true;
      if (n_terms > 1) {
        const Pack ratio = size / before;
        Pack foretold = size;
        for (int i = n_terms; i < max_terms; ++i)
          foretold *= ratio;
        if (!hn::AllTrue(tag, foretold <= allowed))
          return false;
      }
      before = size;
      multiply([&](int l, int k) { return hn::Set(tag, total[l][k]); }, term, source);
      repeat<s>(0, [&](int k) { source[k] = hn::MulSub(mean, term[k], source[k]); });
    }
  }

  /// Turns a cell matrix into its LU factors, with reciprocal pivots. Its symmetric part is
  /// positive semidefinite and its leading minors are regular, so no rows are exchanged. The pivots
  /// go in *panels* of n, so that an entry is read and written once for n products.
  static HWY_INLINE void decompose(Block &a)
  {
    repeat<f, is_small>(0, [&](int panel) {
      const int first = panel * n;
      // Takes the first `count` rows of the panel out of a row.
      const auto reduce = [&](Packs &row, const int count) {
        std::array<Pack, n> factors = {};
        const auto reduced = [&](const int l, const int n_factors) {
          Pack entry = row[l];
          repeat<n>(0, [&](int p) {
            if (p < n_factors)
              entry = hn::NegMulAdd(factors[p], a[first + p][l], entry);
          });
          return entry;
        };
        repeat<n>(0, [&](int p) {
          if (p < count)
            row[first + p] = factors[p] = reduced(first + p, p) * a[first + p][first + p];
        });
        repeat<s>(first + count, [&](int l) { row[l] = reduced(l, count); });
      };
      repeat<n>(0, [&](int p) {
        reduce(a[first + p], p);
        a[first + p][first + p] = Cell::all(1.) / a[first + p][first + p];
      });
      repeat<s>(first + n, [&](int row) { reduce(a[row], n); });
    });
  }

  static HWY_INLINE void substitute(const Block &a, Packs &b, Packs &u)
  {
    std::array<Pack, n> known;
    // Entry `row` of b, less the first `count` unknowns that were found in a panel. They lie from
    // column `first` on, in steps of ±1.
    const auto rest = [&](const int row, const int first, const int step, const int count) {
      Pack entry = b[row];
      repeat<n>(0, [&](int p) {
        if (p < count)
          entry = hn::NegMulAdd(a[row][first + step * p], known[p], entry);
      });
      return entry;
    };
    repeat<f, is_small>(0, [&](int panel) {
      const int first = panel * n;
      repeat<n>(0, [&](int p) { b[first + p] = known[p] = rest(first + p, first, 1, p); });
      repeat<s>(first + n, [&](int row) { b[row] = rest(row, first, 1, n); });
    });
    repeat<f, is_small>(0, [&](int panel) {
      const int last = s - 1 - panel * n;
      repeat<n>(0, [&](int p) {
        u[last - p] = known[p] = rest(last - p, last, -1, p) * a[last - p][last - p];
      });
      repeat<s>(panel * n + n,
                [&](int back) { b[s - 1 - back] = rest(s - 1 - back, last, -1, n); });
    });
  }

private:
  /// y_k = Σ_l entry(l, k) x_l, for as many k at a time as stay in registers.
  template <typename Entry>
  static HWY_INLINE void multiply(const Entry &entry, const Packs &x, Packs &y)
  {
    constexpr int tile = is_small ? s : s % 9 == 0 ? 9 : s % 8 == 0 ? 8 : n;
    for (int first = 0; first < s; first += tile) {
      std::array<Pack, tile> sums;
      repeat<tile>(0, [&](int k) { sums[k] = entry(0, first + k) * x[0]; });
      repeat<s>(1, [&](int l) {
        const Pack factor = x[l];
        repeat<tile>(0, [&](int k) { sums[k] = hn::MulAdd(entry(l, first + k), factor, sums[k]); });
      });
      repeat<tile>(0, [&](int k) { y[first + k] = sums[k]; });
    }
  }

  HWY_INLINE void factorize(const Speeds &speeds, Block &a) const
  {
    repeat<s>(0, [&](int k) { repeat<s>(0, [&](int l) { a[k][l] = hn::Set(tag, total[k][l]); }); });
    repeat<dim>(0, [&](int d) {
      repeat<f, is_small>(0, [&](int t) {
        repeat<n>(0, [&](int i) {
          repeat<n>(0, [&](int j) {
            Pack &entry = a[cell_dof(n, d, t, i)][cell_dof(n, d, t, j)];
            entry = hn::MulAdd(speeds[d], hn::Set(tag, upwind[i][j]), entry);
          });
        });
      });
    });
    decompose(a);
  }

  HWY_FLATTEN HWY_NOINLINE void factorize_apart(const Speeds &speeds) const
  {
    factorize(speeds, work());
  }

  HWY_FLATTEN HWY_NOINLINE void substitute_apart(Packs &b, Packs &u) const
  {
    substitute(work(), b, u);
  }

  Block &work() const { return *static_cast<Block *>(task.work); }

  HWY_NOINLINE void invert(const KernelCell &cell, Block *inverses)
  {
    load(cell);
    for (std::ptrdiff_t lane = 0; lane < task.width; lane += Cell::lanes, ++inverses) {
      const Real *cosines = static_cast<const Real *>(task.cosines) + lane;
      factorize_apart(Cell::speeds(cosines, task.width, Cell::inverse_widths(cell)));
      for (int l = 0; l < s; ++l) {
        Packs unit;
        for (int k = 0; k < s; ++k)
          unit[k] = hn::Set(tag, k == l ? Real{1} : Real{0});
        substitute_apart(unit, (*inverses)[l]);
      }
    }
    task.has_inverse[cell.shared] = 1;
  }

  const KernelTask task;
  const std::ptrdiff_t n_packs;
  std::array<std::array<Real, n>, n> upwind;
  std::array<std::array<Real, s>, s> total;
};
} // namespace ranksweep::internal::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
