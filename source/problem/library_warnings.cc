#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/base/words.h>
#include <ranksweep/internal/problem/library_record.h>
#include <ranksweep/internal/problem/library_warnings.h>
#include <ranksweep/internal/problem/materials.h>
#include <ranksweep/internal/problem/rough_spectrum.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
/// The materials that have a volume, in the order of their zones.
std::vector<Ingredient> mixture_of(const Model &model, const std::vector<double> &zone_volumes)
{
  const double volume = sum_of(zone_volumes);
  std::vector<Ingredient> mixture;
  std::map<const CrossSections *, int> positions;
  for (int zone = 0; zone < length(model.zones); ++zone)
    if (const CrossSections *material = model.zones[zone].material.get();
        material && zone_volumes[zone] > 0.) {
      const auto [found, is_new] = positions.try_emplace(material, length(mixture));
      if (is_new)
        mixture.push_back({material, 0.});
      mixture[found->second].share += zone_volumes[zone] / volume;
    }
  return mixture;
}

/// Where particles start. The sources and fission count alike, as their ratio is not yet known.
Spectrum starting_spectrum(const Model &model, const std::vector<Ingredient> &mixture)
{
  Spectrum result = driving_spectrum(model), born(result.size(), 0.);
  for (const auto &[material, share] : mixture)
    for (const auto &[nu_fission, chi] : normalized_births(*material)) {
      const double weight = share * sum_of(nu_fission);
      for (int g = 0; g < length(born); ++g)
        born[g] += weight * chi[g];
    }
  const double n_driven = sum_of(result), n_born = sum_of(born);
  for (int g = 0; g < length(result); ++g)
    result[g] = (n_driven > 0. ? result[g] / n_driven : 0.) + (n_born > 0. ? born[g] / n_born : 0.);
  return result;
}

/// The group in which a contradiction misplaces most particles of a flux, if it misplaces too many
/// in all. Differences of either sign may cancel in the balance, as noise does. They still shift
/// the spectrum, so their sizes are also held against all that leaves the groups.
std::optional<int> group_at_fault(const Contradiction &contradiction, const CrossSections &material,
                                  const RoughSpectrum &alone, const Spectrum &flux)
{
  double excess = 0., lack = 0., excused = 0., losses = 0., transfers = 0., largest = 0.;
  std::optional<int> group;
  for (int g = 0; g < length(flux); ++g) {
    const double in_file = material.library->total[g],
                 density = in_file > 0. ? material.total[g] / in_file : 1.,
                 stated = density * contradiction.stated[g],
                 implied = density * contradiction.implied[g],
                 slack = contradiction.slack.empty() ? 0. : density * contradiction.slack[g];
    const double above = flux[g] * std::max(0., implied - stated),
                 below = flux[g] * std::max(0., stated - slack - implied);
    excess += above;
    lack += below;
    excused += flux[g] * std::clamp(stated - implied, 0., slack);
    losses += flux[g] * (std::max({stated, implied, alone.absorption[g]}) + alone.leakage[g]);
    transfers += flux[g] * alone.transfer[g];
    if (above + below > largest) {
      largest = above + below;
      group = g;
    }
  }
  const bool shifts_balance =
               std::max(excess - lack - excused, lack - excess) > contradiction.tolerance * losses,
             shifts_spectrum = excess + lack > contradiction.tolerance * (losses + transfers);
  return shifts_balance || shifts_spectrum ? group : std::nullopt;
}

/// One warning for each file and topic, which names the file's materials that it holds for.
class FileWarnings
{
public:
  void add(const LibraryRecord &library, const LibraryRecord::Remark &remark)
  {
    const auto [found, is_new] = positions.try_emplace({library.path, remark.topic}, length(items));
    if (is_new)
      items.push_back({place_of(library) + remark.text, {}});
    if (std::vector<std::string> &names = items[found->second].names;
        std::count(names.begin(), names.end(), library.name) == 0)
      names.push_back(library.name);
  }

  std::vector<std::string> texts() const
  {
    std::vector<std::string> result;
    result.reserve(items.size());
    for (const auto &[first, names] : items)
      result.push_back(names.size() == 1
                         ? first
                         : text(first, " The same goes for these in the file: ",
                                joined({names.begin() + 1, names.end()}, ", "), "."));
    return result;
  }

private:
  static std::string place_of(const LibraryRecord &library)
  {
    return library.name.empty() ? library.path : text(library.path, " (", library.name, ")");
  }

  struct Item {
    std::string first;
    std::vector<std::string> names;
  };
  std::vector<Item> items;
  std::map<std::pair<std::string, std::string>, int> positions;
};
} // namespace

std::vector<std::string> library_warnings(const Model &model,
                                          const std::vector<double> &zone_volumes)
{
  const std::vector<Ingredient> mixture = mixture_of(model, zone_volumes);
  FileWarnings warnings;
  Spectrum source;
  std::optional<RoughSpectrum> mixed;
  std::vector<const CrossSections *> materials(mixture.size());
  std::transform(mixture.begin(), mixture.end(), materials.begin(),
                 [](const Ingredient &one) { return one.material; });
  for (std::size_t i = 0; i < materials.size(); ++i) { // The list grows by the components.
    const CrossSections &material = *materials[i];
    // A program may have changed the groups since it read the material.
    if (!material.library || material.library->total.size() != material.total.size())
      continue;
    const LibraryRecord &library = *material.library;
    for (const auto &[component, factor] : library.components)
      if (factor > 0. && std::count(materials.begin(), materials.end(), component.get()) == 0)
        materials.push_back(component.get());
    for (const LibraryRecord::Remark &remark : library.remarks)
      if (!remark.is_about_time || !model.is_steady())
        warnings.add(library, remark);
    if (library.contradictions.empty())
      continue;

    // A thick part has a spectrum of its own, and a thin one that of its surroundings.
    if (!mixed) {
      source = starting_spectrum(model, mixture);
      mixed.emplace(model, mixture, source);
    }
    const RoughSpectrum alone(model, {{&material, 1.}}, source);
    for (const Contradiction &item : library.contradictions) {
      std::optional<int> g = group_at_fault(item, material, alone, alone.flux);
      if (!g)
        g = group_at_fault(item, material, alone, mixed->flux);
      if (g)
        warnings.add(library, {item.stated_name + item.implied_name,
                               text(" contradicts itself in group ", *g + 1, ": ", item.stated_name,
                                    " is ", item.stated[*g], ", but ", item.implied_name, " is ",
                                    item.implied[*g], ". ", item.advice)});
    }
  }
  return warnings.texts();
}
} // namespace ranksweep::internal
