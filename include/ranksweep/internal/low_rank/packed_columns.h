#pragma once

#include <ranksweep/internal/base/dense.h>

#include <cstdint>
#include <cstring>
#include <vector>

namespace ranksweep::internal
{
/// A matrix whose columns are stored as whole multiples of a step each, in as few bits as that
/// takes. A term of a factorisation that is barely worth keeping needs about five bits an entry.
class PackedColumns
{
public:
  /// The entries lie between -2^(bits-1) and 2^(bits-1) steps.
  struct Column {
    double step;
    int bits;
  };

  static constexpr int max_bits = 52;

  PackedColumns() = default;

  /// Rounds each column to at most the given step, as far as `max_bits` allow.
  PackedColumns(const ConstMatrixRef &values, const Vector &largest_steps);

  /// The inverse of columns() and bytes(). Throws a std::runtime_error if they do not fit together.
  PackedColumns(Index n_rows, std::vector<Column> columns, std::vector<std::uint8_t> bytes);

  Index rows() const { return n_rows; }
  int cols() const { return static_cast<int>(formats.size()); }

  /// Writes `factor` times `count` entries of a column, from row `first` on.
  template <typename Real>
  void unpack(const int column, const double factor, const Index first, const Index count,
              Real *values) const
  {
    const int bits = formats[column].bits;
    const double step = factor * formats[column].step;
    const std::int64_t middle = std::int64_t{1} << (bits - 1), mask = 2 * middle - 1;
    std::size_t position = starts[column] + first * bits;
    for (Index i = 0; i < count; ++i, position += bits) {
      std::int64_t word = 0;
      std::memcpy(&word, &data[position / 8], sizeof(word));
      values[i] =
        static_cast<Real>(step * static_cast<double>((word >> position % 8 & mask) - middle));
    }
  }

  const std::vector<Column> &columns() const { return formats; }

  /// The entries plus 2^(bits-1), column after column with the lowest bit first, and some padding.
  const std::vector<std::uint8_t> &bytes() const { return data; }

  /// The length of bytes() for such columns.
  static std::size_t n_bytes(Index n_rows, const std::vector<Column> &columns);

  double memory() const;

private:
  void find_starts();

  Index n_rows = 0;
  std::vector<Column> formats;
  std::vector<std::size_t> starts; ///< In bits.
  std::vector<std::uint8_t> data;
};
} // namespace ranksweep::internal
