#include <ranksweep/internal/media/medium.h>

namespace ranksweep::internal
{
Medium delta_m(const Medium &medium, const int order, const Space &space)
{
  CrossSection peak(space.dofs_per_cell, space.grid.n_cells());
  for (int cell = 0; cell < space.grid.n_cells(); ++cell) {
    const double next = order < length(medium.moments) ? medium.of_order(order + 1).mean(cell) : 0.;
    if (!is_forward_peak(next, medium.of_order(order).mean(cell), medium.total_mean(cell)))
      peak.append(0.);
    else if (medium.of_order(order + 1).block(cell))
      peak.append(medium.of_order(order + 1).matrix(cell));
    else
      peak.append(next);
  }
  Medium result{medium.scattering.plus(peak, 0., -1.), medium.absorption};
  for (int l = 1; l <= order; ++l)
    result.moments.push_back(medium.of_order(l).plus(peak, 0., -1.));
  result.peak = std::move(peak);
  return result;
}

void Sources::scale(const double factor)
{
  volume *= factor;
  moments *= factor;
  for (Vector &trace : inflow)
    trace *= factor;
  for (Vector &trace : beams)
    trace *= factor;
}

void Sources::add(const double factor, const Sources &other)
{
  volume += factor * other.volume;
  moments += factor * other.moments;
  for (std::size_t face = 0; face < inflow.size(); ++face) {
    inflow[face] += factor * other.inflow[face];
    has_inflow[face] = has_inflow[face] || other.has_inflow[face];
  }
  for (std::size_t b = 0; b < beams.size(); ++b)
    beams[b] += factor * other.beams[b];
}

Sources no_sources(const Space &space)
{
  Sources sources{Vector::Zero(space.n_dofs()), {}};
  for (int face = 0; face < 2 * space.dim; ++face)
    sources.inflow[face].setZero(space.n_trace_dofs(face));
  return sources;
}

Sources sum_over_groups(const GroupSources &sources)
{
  Sources sum = sources[0];
  for (std::size_t g = 1; g < sources.size(); ++g)
    sum.add(1., sources[g]);
  return sum;
}
} // namespace ranksweep::internal
