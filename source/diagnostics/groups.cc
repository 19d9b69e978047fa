#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
int brightest_group(const Space &space, const GroupFluxes &fluxes)
{
  std::vector<double> norms;
  for (const Vector *flux : fluxes)
    norms.push_back(space.norm(*flux));
  return static_cast<int>(std::max_element(norms.begin(), norms.end()) - norms.begin());
}

Warnings in_group(const int group, const int n_groups, const std::vector<Warnings> &findings)
{
  const std::string prefix = n_groups == 1 ? "" : text("In group ", group + 1, ", the brightest: ");
  Warnings result;
  for (const Warnings &warnings : findings)
    for (const std::string &warning : warnings)
      result.push_back(prefix + warning);
  return result;
}
} // namespace ranksweep::internal
