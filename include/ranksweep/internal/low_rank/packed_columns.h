#pragma once

#include <ranksweep/internal/base/dense.h>

#include <cstdint>
#include <vector>

namespace ranksweep::internal
{
/// A matrix of whole numbers, with each column in as few bits as it takes. A term of a
/// factorisation that is barely worth keeping needs about five bits an entry, and zeros need none.
class PackedColumns
{
public:
  static constexpr int max_bits = 52;

  PackedColumns() = default;

  /// Rounds the values. Their sizes must be at most 2^(max_bits - 2).
  explicit PackedColumns(const ConstMatrixRef &values);

  /// The inverse of bits() and bytes(). Throws a std::runtime_error if they do not fit together.
  PackedColumns(Index n_rows, std::vector<std::uint8_t> bits, std::vector<std::uint8_t> bytes);

  Index rows() const { return n_rows; }
  int cols() const { return static_cast<int>(widths.size()); }

  /// Writes the columns `stride` apart, each times its step if there are any.
  template <typename Real>
  void unpack(Real *values, Index stride, const double *steps = nullptr) const;

  Matrix unpacked(const double *steps = nullptr) const;

  /// Those of each column. Its entries lie from -2^(bits-1) to below 2^(bits-1).
  const std::vector<std::uint8_t> &bits() const { return widths; }

  /// The entries plus 2^(bits-1), column after column with the lowest bit first, and some padding.
  const std::vector<std::uint8_t> &bytes() const { return data; }

  /// The length of bytes() for such columns.
  static std::size_t n_bytes(Index n_rows, const std::vector<std::uint8_t> &bits);

  double memory() const { return static_cast<double>(data.size() + widths.size()); }

private:
  Index n_rows = 0;
  std::vector<std::uint8_t> widths, data;
};
} // namespace ranksweep::internal
