#pragma once

#include <cstddef>

// Products of a tall matrix with a few vectors, in one pass over the matrix. A BLAS would first
// copy it, which takes longer than the product.
namespace ranksweep::internal
{
constexpr int max_skinny_columns = 8;

/// Part of a matrix that is stored by columns.
template <typename Number>
struct Columns {
  Number *operator[](const std::ptrdiff_t column) const { return data + column * stride; }

  Number *data;
  std::ptrdiff_t stride, count;
};

/// Adds aᵀ b to c, where b has few columns.
void add_skinny_inner_products(std::ptrdiff_t n_rows, Columns<const double> a,
                               Columns<const double> b, Columns<double> c);

/// Adds a c to b, where b has few columns.
void add_skinny_product(std::ptrdiff_t n_rows, Columns<const double> a, Columns<const double> c,
                        Columns<double> b);
} // namespace ranksweep::internal
