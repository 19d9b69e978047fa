#include <ranksweep/internal/low_rank/packed_columns.h>

#include <algorithm>
#include <cmath>
#include <cstring>
#include <numeric>
#include <stdexcept>

namespace ranksweep::internal
{
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "Words are read from any byte on.");

PackedColumns::PackedColumns(const ConstMatrixRef &values)
  : n_rows(values.rows()), widths(values.cols())
{
  for (int k = 0; k < cols(); ++k)
    if (const double largest = values.col(k).lpNorm<Eigen::Infinity>() + 0.5; largest >= 1.)
      widths[k] = static_cast<std::uint8_t>(std::ilogb(largest) + 2);
  data.resize(n_bytes(n_rows, widths));

  // `word` holds the bits that do not fill a byte yet.
  std::uint8_t *next = data.data();
  std::uint64_t word = 0;
  int n_held = 0;
  for (int k = 0; k < cols(); ++k) {
    const int bits = widths[k];
    if (bits == 0)
      continue;
    const double middle = std::ldexp(1., bits - 1), top = 2. * middle - 1.;
    for (const double value : values.col(k)) {
      word |=
        static_cast<std::uint64_t>(static_cast<std::int64_t>(std::min(top, value + middle + 0.5)))
        << n_held;
      n_held += bits;
      std::memcpy(next, &word, sizeof(word));
      next += n_held / 8;
      word >>= n_held / 8 * 8;
      n_held %= 8;
    }
  }
}

PackedColumns::PackedColumns(const Index n_rows, std::vector<std::uint8_t> bits,
                             std::vector<std::uint8_t> bytes)
  : n_rows(n_rows), widths(std::move(bits)), data(std::move(bytes))
{
  if (std::any_of(widths.begin(), widths.end(), [](const int width) { return width > max_bits; }) ||
      data.size() != n_bytes(n_rows, widths))
    throw std::runtime_error("the factors of a patch have the wrong size");
}

std::size_t PackedColumns::n_bytes(const Index n_rows, const std::vector<std::uint8_t> &bits)
{
  const std::size_t n_bits = n_rows * std::accumulate(bits.begin(), bits.end(), Index{0});
  return bits.empty() ? 0 : n_bits / 8 + sizeof(std::uint64_t);
}

template <typename Real>
void PackedColumns::unpack(Real *values, const Index stride, const double *steps) const
{
  const std::uint8_t *const bytes = data.data();
  std::size_t position = 0;
  for (int k = 0; k < cols(); ++k, values += stride) {
    const int bits = widths[k];
    const double step = steps ? steps[k] : 1.;
    const std::int64_t count = std::int64_t{1} << bits, mask = count - 1, middle = count / 2;
    for (Index i = 0; i < n_rows; ++i, position += bits) {
      std::int64_t word = 0;
      std::memcpy(&word, bytes + position / 8, sizeof(word));
      values[i] =
        static_cast<Real>(step * static_cast<double>((word >> position % 8 & mask) - middle));
    }
  }
}

template void PackedColumns::unpack(float *, Index, const double *) const;
template void PackedColumns::unpack(double *, Index, const double *) const;

Matrix PackedColumns::unpacked(const double *steps) const
{
  Matrix values(n_rows, cols());
  unpack(values.data(), n_rows, steps);
  return values;
}
} // namespace ranksweep::internal
