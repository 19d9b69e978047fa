#include <ranksweep/internal/diagnostics/suspects.h>

#include <ranksweep/internal/media/zone_map.h>
#include <ranksweep/internal/quadrature/crossings.h>

#include <utility>

namespace ranksweep::internal
{
namespace
{
/// The cells, or the smaller bundles, in a bundle.
constexpr int bundle_size = 16;

/// Cells with less than this share of the largest doubt are passed over.
constexpr double least_weight_share = 1e-3;

/// The sample gives the sum of the errors to about a tenth of the sum of their sizes.
constexpr int sample_size = 128;

/// An integral may be off by this share, and that share of it may be in the wrong cells.
constexpr double allowed_net = 0.01, allowed_absolute = 0.05;

/// Takes a cell at each equal step of the summed weights.
std::vector<Suspect> draw_sample(const std::vector<Suspect> &all)
{
  double step = 0.;
  for (const Suspect &suspect : all)
    step += suspect.weight / sample_size;

  std::vector<Suspect> sample;
  double way = step / 2.;
  for (const auto &[cell, weight] : all)
    if (weight >= step || length(all) <= sample_size) {
      sample.push_back({cell, 1.});
    } else if ((way += weight) >= step) {
      sample.push_back({cell, step / weight});
      way -= step;
    }
  return sample;
}
} // namespace

SuspectFinder::SuspectFinder(const Grid &grid, std::vector<int> own_cells, const int face)
  : grid(grid), cells(std::move(own_cells)), face(face)
{
  for (int n = length(cells); n > (bundles.empty() ? 0 : 1); n = length(bundles.back())) {
    std::vector<Box> larger;
    for (int i = 0; i < n; ++i) {
      const Box next = bundles.empty() ? box(cells[i], 0.) : bundles.back()[i];
      Box &bundle = i % bundle_size == 0 ? larger.emplace_back(next) : larger.back();
      for (int d = 0; d < grid.dim; ++d) {
        bundle.lower[d] = std::min(bundle.lower[d], next.lower[d]);
        bundle.upper[d] = std::max(bundle.upper[d], next.upper[d]);
      }
    }
    bundles.push_back(std::move(larger));
  }
}

Box SuspectFinder::box(const int cell, const double time) const
{
  Box result = box_of(grid, cell, time);
  if (face >= 0)
    result.lower[face / 2] = result.upper[face / 2] = grid.face_coordinate(cell, face);
  return result;
}

double SuspectFinder::measure(const int cell) const
{
  return face < 0 ? grid.volume(cell) : grid.face_area(cell, face);
}

std::vector<Suspect> SuspectFinder::find(const double time,
                                         const std::function<double(const Box &)> &doubt) const
{
  if (cells.empty())
    return {};
  const auto doubt_in = [&](Box bundle) {
    bundle.lower[3] = bundle.upper[3] = time;
    return doubt(bundle);
  };
  std::vector<int> doubtful = {0};
  for (int level = length(bundles) - 1; level > 0; --level)
    for (const int b : std::exchange(doubtful, {}))
      if (doubt_in(bundles[level][b]) != 0.)
        append(doubtful,
               sequence(b * bundle_size,
                        std::min(bundle_size, length(bundles[level - 1]) - b * bundle_size)));

  std::vector<Suspect> all;
  double largest = 0.; // Of the finite weights.
  for (const int b : doubtful) {
    const double bound = doubt_in(bundles[0][b]);
    for (int i = b * bundle_size; bound > 0. && i < std::min(length(cells), (b + 1) * bundle_size);
         ++i) {
      const int cell = cells[i];
      if (bound * measure(cell) <= least_weight_share * largest)
        continue;
      const double weight = doubt(interior(box(cell, time))) * measure(cell);
      all.push_back({cell, weight});
      largest = std::isfinite(weight) ? std::max(largest, weight) : largest;
    }
  }

  const auto is_slight = [&](const Suspect &suspect) {
    return !(suspect.weight > least_weight_share * largest);
  };
  all.erase(std::remove_if(all.begin(), all.end(), is_slight), all.end());
  for (Suspect &suspect : all)
    suspect.weight = std::min(suspect.weight, largest > 0. ? largest * sample_size : 1.);
  return draw_sample(all);
}

void Discrepancy::add(const Suspect &suspect, const double error, const Position &place)
{
  if (!std::isfinite(error))
    return;
  net += suspect.weight * error;
  absolute += suspect.weight * std::abs(error);
  worst.offer(std::abs(error), place);
}

Discrepancy Discrepancy::of_all(const Communicator &communicator) const
{
  return {communicator.sum(net), communicator.sum(absolute), worst.of_all(communicator)};
}

bool Discrepancy::matters(const double size) const
{
  return std::abs(net) > allowed_net * size || absolute > allowed_absolute * size;
}
} // namespace ranksweep::internal
