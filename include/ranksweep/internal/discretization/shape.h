#pragma once

namespace ranksweep::internal
{
constexpr int max_modes = 5;

constexpr int power(const int base, const int exponent)
{
  int result = 1;
  for (int i = 0; i < exponent; ++i)
    result *= base;
  return result;
}

/// The cell coefficient that has mode `i` along `axis` and is coefficient `t` of a face across it.
/// There are `n` modes an axis, and x runs fastest.
constexpr int cell_dof(const int n, const int axis, const int t, const int i)
{
  const int stride = axis == 0 ? 1 : axis == 1 ? n : n * n;
  return (t / stride * n + i) * stride + t % stride;
}

/// The other way: the `i` and the `t` of cell coefficient k.
constexpr int mode_along(const int n, const int axis, const int k)
{
  return k / (axis == 0 ? 1 : axis == 1 ? n : n * n) % n;
}

constexpr int face_dof(const int n, const int axis, const int k)
{
  const int stride = axis == 0 ? 1 : axis == 1 ? n : n * n;
  return k / (stride * n) * stride + k % stride;
}

/// The sizes of a cell as compile-time constants.
template <int dimension, int n_modes>
struct Shape {
  static constexpr int dim = dimension;
  static constexpr int n = n_modes;           ///< Modes an axis: the degree plus one.
  static constexpr int s = power(n, dim);     ///< Coefficients of a cell.
  static constexpr int f = power(n, dim - 1); ///< Coefficients of a face.
};

/// Calls `work(Shape<dim, n>())`.
template <int first_dim = 1, int first_n = 2, typename Work>
void with_shape(const int dim, const int n, const Work &work)
{
  if (dim == first_dim && n == first_n)
    work(Shape<first_dim, first_n>());
  else if constexpr (first_n < max_modes)
    with_shape<first_dim, first_n + 1>(dim, n, work);
  else if constexpr (first_dim < 3)
    with_shape<first_dim + 1, 2>(dim, n, work);
}
} // namespace ranksweep::internal
