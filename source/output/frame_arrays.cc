#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/discretization/evaluation.h>
#include <ranksweep/internal/output/frame_arrays.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/planck.h>
#include <ranksweep/internal/tallies/fission_power.h>

namespace ranksweep::internal
{
FrameArrays::FrameArrays(const DiscreteProblem &problem, const Frame &frame)
  : problem(problem), tables(problem.space, even_points(problem.model.discretization.degree))
{
  const State &state = frame.state;
  add_field("scalar_flux", state.scalar_flux);
  if (state.matter) {
    add_field("scattering", state.matter->scattering);
    add_field("absorption", state.matter->absorption);
  } else if (length(state.groups) == 1) {
    const Medium &medium = problem.medium;
    add_cross_section("scattering", medium.peak ? unscaled_scattering.emplace(
                                                    medium.scattering.plus(*medium.peak, 0.))
                                                : medium.scattering);
    add_cross_section("absorption", problem.medium.absorption);
  } else {
    add_mean_cross_sections(state);
  }
  add_field("source", frame.source);
  add("region",
      [&problem](const int cell, Vector &values) { values.setConstant(problem.zones.zone(cell)); });
  if (frame.full_rank_difference)
    add_field("full_rank_difference", *frame.full_rank_difference);
  if (state.patches) {
    add_cell_values("local_rank", state.patches->local_ranks(&Train::rank));
    add_cell_values("energy_rank", state.patches->local_ranks(&Train::energy_rank));
  }
  for (int g = 0; g < length(state.groups) && length(state.groups) > 1; ++g)
    add_field(text("scalar_flux_", g + 1), state.groups[g].scalar_flux);
  if (problem.exchange.has_fission())
    add_field("fission_power",
              derived_fields.emplace_back(fission_power(problem, state.group_fluxes())));
  if (state.matter)
    add_temperatures(state);
  if (!problem.model.beams.empty() || state.groups[0].points.cols() > 0) {
    Vector &uncollided = derived_fields.emplace_back(Vector::Zero(problem.space.n_dofs()));
    for (const GroupState &group : state.groups)
      uncollided += group.uncollided();
    add_field("uncollided_flux", uncollided);
  }
  if (frame.importance)
    add_importance(*frame.importance);
  if (frame.current.cols() > 0)
    first_of_current = length(names);
  for (const auto &component : frame.current.colwise())
    add_field("current", derived_fields.emplace_back(component));
}

void FrameArrays::add(const std::string &name, Evaluator evaluator)
{
  names.push_back(name);
  evaluators.push_back(std::move(evaluator));
}

void FrameArrays::add_field(const std::string &name, const Vector &field)
{
  add(name, [this, &field](const int cell, Vector &values) {
    tables[cell].evaluate(problem.space, field, cell, values);
  });
}

void FrameArrays::add_cell_values(const std::string &name, Vector cell_values)
{
  add(name, [&stored = derived_fields.emplace_back(std::move(cell_values))](
              const int cell, Vector &values) { values.setConstant(stored[cell]); });
}

void FrameArrays::add_cross_section(const std::string &name, const CrossSection &sigma)
{
  add(name, [this, &sigma](const int cell, Vector &values) {
    // The first column of a block is the projection of the coefficient. Across an outline that
    // would overshoot, so a cut cell shows its mean.
    if (const double *block = sigma.block(cell); block && !problem.zones.parts(cell))
      values = tables[cell].values.lazyProduct(Eigen::Map<const Vector>(block, values.size()));
    else
      values.setConstant(sigma.mean(cell));
  });
}

void FrameArrays::add_importance(const Importance &importance)
{
  Vector &sum = derived_fields.emplace_back(Vector::Zero(problem.space.n_dofs()));
  add_field("importance", sum);
  for (int g = 0; g < length(importance.groups); ++g) {
    sum += importance.groups[g];
    if (length(importance.groups) > 1)
      add_field(text("importance_", g + 1), importance.groups[g]);
  }
  if (!importance.sensitivities)
    return;
  Vector per_volume = importance.sensitivities->by_cell;
  for (int cell = 0; cell < per_volume.size(); ++cell)
    per_volume[cell] /= problem.grid.volume(cell);
  add_cell_values("sensitivity", std::move(per_volume));
}

void FrameArrays::add_temperatures(const State &state)
{
  add("temperature", [this, &state](const int cell, Vector &values) {
    tables[cell].evaluate(problem.space, state.matter->temperature, cell, values);
    values = values.cwiseMax(0.);
  });
  add("radiation_temperature",
      [this, &state, planck = Planck(problem.model)](const int cell, Vector &values) {
        tables[cell].evaluate(problem.space, state.scalar_flux, cell, values);
        for (double &value : values)
          value = planck.temperature_of(value);
      });
  add_field("material_energy", state.matter->energy.now);
}

/// The means over each cell, and over the groups with their fluxes as the weights.
void FrameArrays::add_mean_cross_sections(const State &state)
{
  const int n_cells = problem.grid.n_cells();
  Vector scattering = Vector::Zero(n_cells), absorption = scattering, weights = scattering;
  for (int g = 0; g < length(state.groups); ++g) {
    const CrossSection transfers = problem.materials.cross_section(
      [g](const CrossSections &material) { return scattering_out_of(material, g); });
    for (int cell = 0; cell < n_cells; ++cell) {
      const double weight =
        std::max(problem.space.cell_integral(state.groups[g].scalar_flux, cell), negligible_flux);
      scattering[cell] +=
        weight * (problem.media[g].scattering.mean(cell) + transfers.mean(cell) +
                  (problem.media[g].peak ? problem.media[g].peak->mean(cell) : 0.));
      absorption[cell] += weight * (problem.media[g].absorption.mean(cell) - transfers.mean(cell));
      weights[cell] += weight;
    }
  }
  add_cell_values("scattering", scattering.cwiseQuotient(weights));
  add_cell_values("absorption", absorption.cwiseQuotient(weights));
}
} // namespace ranksweep::internal
