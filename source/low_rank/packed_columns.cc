#include <ranksweep/internal/low_rank/packed_columns.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>

namespace ranksweep::internal
{
static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "Words are read from any byte on.");

PackedColumns::PackedColumns(const ConstMatrixRef &values, const Vector &largest_steps)
  : n_rows(values.rows())
{
  for (Index k = 0; k < values.cols(); ++k) {
    const double largest = values.col(k).lpNorm<Eigen::Infinity>();
    const int bits = static_cast<int>(
      std::clamp<double>(1. + std::ceil(std::log2(largest / largest_steps[k] + 1.)), 2, max_bits));
    formats.push_back({largest > 0. ? largest / (std::ldexp(1., bits - 1) - 1.) : 1., bits});
  }
  find_starts();
  data.resize(n_bytes(n_rows, formats));

  // `word` holds the bits that do not fill a byte yet.
  std::uint8_t *next = data.data();
  std::uint64_t word = 0;
  int n_held = 0;
  for (int k = 0; k < cols(); ++k) {
    const auto [step, bits] = formats[k];
    const double inverse = 1. / step, middle = std::ldexp(1., bits - 1), top = 2. * middle - 1.;
    for (const double value : values.col(k)) {
      word |= static_cast<std::uint64_t>(
                static_cast<std::int64_t>(std::min(top, value * inverse + middle + 0.5)))
              << n_held;
      n_held += bits;
      std::memcpy(next, &word, sizeof(word));
      next += n_held / 8;
      word >>= n_held / 8 * 8;
      n_held %= 8;
    }
  }
}

PackedColumns::PackedColumns(const Index n_rows, std::vector<Column> columns,
                             std::vector<std::uint8_t> bytes)
  : n_rows(n_rows), formats(std::move(columns)), data(std::move(bytes))
{
  const auto is_valid = [](const Column &column) {
    return column.bits >= 2 && column.bits <= max_bits;
  };
  if (!std::all_of(formats.begin(), formats.end(), is_valid) ||
      data.size() != n_bytes(n_rows, formats))
    throw std::runtime_error("the factors of a patch have the wrong size");
  find_starts();
}

std::size_t PackedColumns::n_bytes(const Index n_rows, const std::vector<Column> &columns)
{
  std::size_t n_bits = 0;
  for (const Column &column : columns)
    n_bits += n_rows * column.bits;
  return columns.empty() ? 0 : n_bits / 8 + sizeof(std::uint64_t);
}

void PackedColumns::find_starts()
{
  formats.shrink_to_fit();
  starts.resize(formats.size());
  for (int k = 1; k < cols(); ++k)
    starts[k] = starts[k - 1] + n_rows * formats[k - 1].bits;
}

double PackedColumns::memory() const
{
  return static_cast<double>(data.size() + formats.size() * (sizeof(Column) + sizeof(std::size_t)));
}
} // namespace ranksweep::internal
