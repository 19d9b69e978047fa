#include <ranksweep/internal/diagnostics/checks.h>

#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
std::optional<std::string> note_on_holes(const DiscreteProblem &problem)
{
  const std::vector<Zone> &zones = problem.model.zones;
  for (int z = 2; z < length(zones); ++z) {
    if (!zones[z].sets_only_where)
      continue;
    int covered = 0;
    for (int cell = 0; cell < problem.grid.n_cells(); ++cell) {
      const Position center = problem.grid.center(cell);
      if (!problem.zones.parts(cell) && problem.zones.zone(cell) != z)
        continue;
      for (int earlier = z - 1; earlier > covered; --earlier)
        if (!zones[earlier].sets_only_where && zones[z].where(center) != 0. &&
            zones[earlier].where(center) != 0.)
          covered = earlier;
    }
    covered = static_cast<int>(problem.communicator.max(covered));
    if (covered > 0)
      return text("Region ", zones[z].name, " sets only Where, so it puts the medium in place of ",
                  zones[covered].is_pin ? "" : "region ", zones[covered].name,
                  " where the two overlap. If it is meant as a detector, repeat the entries of ",
                  zones[covered].name, " in it.");
  }
  return std::nullopt;
}
} // namespace ranksweep::internal
