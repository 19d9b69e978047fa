#include <ranksweep/internal/discretization/sketch.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/base/threads.h>

namespace ranksweep::internal
{
Sketch::Sketch(const Space &space, const int min_rows, const std::uint64_t seed)
  : space(space), rows(static_cast<int>(std::min<Index>(std::max(min_rows, 8 * space.dofs_per_cell),
                                                        space.n_global_dofs())))
{
  // One entry falls in each half of the rows, so the two never cancel.
  const int s = space.dofs_per_cell, half = rows / 2;
  columns.reserve(space.grid.n_cells());
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const std::int64_t number = space.grid.global_number(cell);
    if (is_exact()) {
      const int first = static_cast<int>(number) * s;
      columns.push_back({{first, first}, 0});
    } else {
      const std::uint64_t hash = mix(seed, number);
      const auto place = [&](const std::uint64_t bits) {
        return static_cast<int>((bits & 0xffffffff) * (half - s + 1) >> 32);
      };
      columns.push_back({{place(hash), half + place(hash >> 32)}, mix(hash, 0)});
    }
  }
}

inline void Sketch::add(const int cell, const int k, const double value, double *sketch) const
{
  for (int e = 0; e < 2; ++e)
    sketch[columns[cell].rows[e] + k] += columns[cell].sign(e, k) * value;
}

Matrix Sketch::apply(const ConstMatrixRef &fields) const
{
  Matrix result = Matrix::Zero(rows, fields.cols());
  parallel_for(static_cast<int>(fields.cols()), [&](const int column) {
    const double *value = fields.col(column).data();
    double *sketch = result.col(column).data();
    for (int cell = 0; cell < length(columns); ++cell)
      for (int k = 0; k < space.dofs_per_cell; ++k)
        add(cell, k, *value++, sketch);
  });
  return scale() * result;
}

void Sketch::add_face_source(const int face, const double factor, const double *trace,
                             double *sketch) const
{
  const double entry = factor * scale();
  space.visit_face_source(face, trace, [&](const int cell, const int k, const double value) {
    add(cell, k, entry * value, sketch);
  });
}
} // namespace ranksweep::internal
