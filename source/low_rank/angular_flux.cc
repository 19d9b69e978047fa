#include <ranksweep/internal/low_rank/angular_flux.h>

#include <ranksweep/internal/base/tall.h>

namespace ranksweep::internal
{
AngularFlux AngularFlux::whole(Matrix psi)
{
  return AngularFlux(std::make_unique<WholeStore>(std::move(psi)));
}

AngularFlux AngularFlux::factored(Matrix spatial, Matrix angular)
{
  return AngularFlux(std::make_unique<FactorStore>(std::move(spatial), std::move(angular)));
}

AngularFlux AngularFlux::isotropic(const Vector &scalar_flux, const int n_directions)
{
  return factored(scalar_flux, Matrix::Ones(1, n_directions));
}

AngularFlux &AngularFlux::operator=(const AngularFlux &other)
{
  if (this != &other) {
    store.reset(); // The old ψ and the copy are never held at once.
    store = other.store->clone();
  }
  return *this;
}

void AngularFlux::write_exits(Boundary &boundary) const
{
  for (const std::vector<int> &wave : boundary.waves())
    for (const int octant : wave)
      store->write_exits(octant, boundary);
}

void AngularFlux::combine(const double own_factor, const double other_factor,
                          const AngularFlux &other)
{
  if (other.is<WholeStore>())
    expand();
  store->combine(own_factor, other_factor, *other.store);
}

void AngularFlux::expand()
{
  if (is<FactorStore>())
    *this = whole(product(as<FactorStore>().spatial, as<FactorStore>().angular));
}
} // namespace ranksweep::internal
