#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
/// The brightest group cannot stand for the others. In a moderator it is the slow, smooth one,
/// while the rays are in the fast one.
Warnings check_each_group(const Space &space, const GroupFluxes &fluxes,
                          const std::function<Warnings(int)> &check)
{
  // A group below this share of the brightest is the far tail of a spectrum, and is passed over.
  constexpr double least_share = 1e-6;
  if (length(fluxes) == 1)
    return check(0);

  std::vector<double> norms;
  for (const Vector *flux : fluxes)
    norms.push_back(space.norm(*flux));
  std::vector<int> groups = sequence(0, length(fluxes));
  std::stable_sort(groups.begin(), groups.end(),
                   [&](const int a, const int b) { return norms[a] > norms[b]; });

  for (const int g : groups) {
    if (norms[g] < least_share * norms[groups[0]])
      break;
    Warnings warnings = check(g);
    for (std::string &warning : warnings)
      warning = text("In group ", g + 1, ": ", warning);
    if (!warnings.empty())
      return warnings;
  }
  return {};
}
} // namespace ranksweep::internal
