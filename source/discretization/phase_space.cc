#include <ranksweep/internal/discretization/phase_space.h>

namespace ranksweep::internal
{
namespace
{
Matrix tabulate_harmonics(const PhaseSpace &phase_space)
{
  Matrix values = harmonics_at(phase_space.order, phase_space.dim, phase_space.directions);
  const Vector means = values.lazyProduct(phase_space.weights());
  values.bottomRows(values.rows() - 1).colwise() -= means.tail(values.rows() - 1);
  return values;
}
} // namespace

PhaseSpace::PhaseSpace(const Space &space, std::vector<Direction> directions,
                       const std::array<bool, 6> &mirrors, const int order)
  : dim(space.dim), communicator(space.grid.communicator), grid(space.grid), space(space),
    directions(std::move(directions)), mirrors(mirrors), order(order),
    orders(harmonic_orders(order, dim)), harmonics(tabulate_harmonics(*this))
{
}

PhaseSpace::PhaseSpace(const PhaseSpace &other, std::vector<Direction> directions, Matrix harmonics)
  : dim(other.dim), communicator(other.communicator), grid(other.grid), space(other.space),
    directions(std::move(directions)), mirrors(other.mirrors), order(other.order),
    orders(other.orders), harmonics(std::move(harmonics))
{
}
} // namespace ranksweep::internal
