#include <ranksweep/internal/problem/adjoint.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
Spectrum backward(const Spectrum &values)
{
  return {values.rbegin(), values.rend()};
}

CrossSections transposed(const CrossSections &material, const Spectrum &speeds)
{
  const int n = length(material.total);
  CrossSections result{material.name, backward(material.total), material.scattering};
  result.speeds = backward(speeds);
  for (int l = 0; l < length(material.scattering); ++l)
    for (int from = 0; from < n; ++from)
      for (int to = 0; to < n; ++to)
        result.scattering[l][from][to] = material.scattering[l][n - 1 - to][n - 1 - from];
  for (auto [nu_fission, chi] : normalized_births(material)) {
    for (double &share : chi) // The solver divides the new χ by its sum.
      share *= sum_of(nu_fission);
    result.births.push_back({backward(chi), backward(nu_fission)});
  }
  return result;
}
} // namespace

Model adjoint_of(Model model)
{
  model.order_of_forward = scattering_order(model);
  const Spectrum speeds = model.speeds();
  std::map<SharedCrossSections, SharedCrossSections> adjoints;
  for (Zone &zone : model.zones) {
    zone.source = Field();
    if (!zone.material)
      continue;
    SharedCrossSections &adjoint = adjoints[zone.material];
    if (!adjoint)
      adjoint = std::make_shared<const CrossSections>(transposed(*zone.material, speeds));
    zone.material = adjoint;
  }
  model.inflow = {};
  model.point_sources.clear();
  model.beams.clear();
  model.tallies.clear();
  model.initial_flux = Field();
  model.time.control = StepControl::fixed; // Its steps are given.
  return model;
}
} // namespace ranksweep::internal
