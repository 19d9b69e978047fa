#include <ranksweep/internal/discretization/point_sources.h>

#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/discretization/evaluator.h>

namespace ranksweep::internal
{
void add_point_sources(const Space &space, const std::vector<PointEmitter> &emitters,
                       const double time, Vector &source)
{
  if (emitters.empty())
    return;

  const double n_orthants = 1 << space.dim;
  Evaluator evaluator(space.grid, time);
  evaluator.run([&] {
    for (const PointEmitter &emitter : emitters) {
      const double share = evaluator.value(emitter.strength, emitter.position) / n_orthants;
      for (const auto &[cell, x] : cells_around(space.grid, emitter.position))
        space.on_cell(source, cell) += share * basis_at(space, cell, x);
    }
  });
  evaluator.check_size();
}
} // namespace ranksweep::internal
