#include <ranksweep/base/input_error.h>
#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/problem/lattice.h>

#include <cmath>

namespace ranksweep::internal
{
namespace
{
int n_squares(const PinLattice &lattice, const int axis)
{
  return axis == 0 ? length(lattice.rows[0]) : length(lattice.rows);
}

/// A coordinate in units of the pitch, from the corner.
double in_pitches(const PinLattice &lattice, const int axis, const double x)
{
  return (x - lattice.corner[axis]) / lattice.pitch;
}

double coordinate(const PinLattice &lattice, const int axis, const double pitches)
{
  return lattice.corner[axis] + pitches * lattice.pitch;
}

Outline plane(const int axis, const double place)
{
  return {[=](const Coordinates &p) { return p[axis] - place; },
          [=](const Box &box) {
            Outline::Bounds bounds{{box.lower[axis] - place, box.upper[axis] - place}, {}};
            if (box.width(axis) > 0.)
              bounds.slopes[axis] = {1., 1.};
            return bounds;
          }};
}

/// The circle about the centre of a square, on the first `n_axes` axes.
Outline circle(const PinLattice &lattice, const int n_axes, const Square &square,
               const double radius)
{
  const std::array<double, 2> centre = {coordinate(lattice, 0, square[0] + 0.5),
                                        coordinate(lattice, 1, square[1] + 0.5)};
  const auto level = [=](const Coordinates &p) {
    double sum = -radius * radius;
    for (int d = 0; d < n_axes; ++d)
      sum += (p[d] - centre[d]) * (p[d] - centre[d]);
    return sum;
  };
  const auto bounds = [=](const Box &box) {
    Outline::Bounds result{{-radius * radius, -radius * radius}, {}};
    for (int d = 0; d < n_axes; ++d) {
      const double from = box.lower[d] - centre[d], to = box.upper[d] - centre[d],
                   nearest = std::clamp(0., from, to);
      result.level.lower += nearest * nearest;
      result.level.upper += std::max(from * from, to * to);
      if (to > from)
        result.slopes[d] = {2. * from, 2. * to};
    }
    return result;
  };
  return {level, bounds};
}

/// One ring of all the pins of a letter.
struct Rings {
  bool hold(const Position &x) const
  {
    Square square = {};
    double distance = 0.;
    for (int d = 0; d < n_axes(); ++d) {
      const double pitches = in_pitches(lattice, d, x[d]);
      if (!(pitches >= 0. && pitches < n_squares(lattice, d)))
        return false;
      square[d] = static_cast<int>(pitches);
      distance += std::pow((pitches - square[d] - 0.5) * lattice.pitch, 2);
    }
    return lattice.rows[square[1]][square[0]] == letter &&
           (!radius || distance < *radius * *radius) &&
           (dim < 3 || (x[2] > lattice.heights[0] && x[2] < lattice.heights[1]));
  }

  std::vector<Outline> outlines(const Box &box) const
  {
    std::vector<Outline> result;
    const auto offer = [&](Outline outline) {
      if (outline.bounds(box).may_cross())
        result.push_back(std::move(outline));
    };
    bool has_pin = false;
    for (const Square &square : squares_in(lattice, dim, box)) {
      if (lattice.rows[square[1]][square[0]] != letter)
        continue;
      has_pin = true;
      if (radius)
        offer(circle(lattice, n_axes(), square, *radius));
      for (int side = 0; side < 2 * n_axes() && !radius; ++side)
        offer(plane(side / 2, coordinate(lattice, side / 2, square[side / 2] + side % 2)));
    }
    for (const double height : lattice.heights)
      if (dim == 3 && has_pin && std::isfinite(height))
        offer(plane(2, height));
    return result;
  }

  int n_axes() const { return std::min(dim, 2); }

  PinLattice lattice; ///< Without its pins, which may have very many rings.
  int dim;
  char letter;
  std::optional<double> radius; ///< None is the whole square.
};

/// The square onto which the closed faces of a box map another, if they do so centre on centre.
std::optional<Square> image_of(const PinLattice &lattice, const int dim, Square square,
                               const Box &box, const std::array<Surface, 6> &surfaces)
{
  constexpr double allowed_shift = 0.01; // In pitches. The planes of a mesh may be rounded.
  for (int d = 0; d < std::min(dim, 2); ++d) {
    const double lower = in_pitches(lattice, d, box.lower[d]),
                 upper = in_pitches(lattice, d, box.upper[d]);
    double centre = square[d] + 0.5;
    if (surfaces[2 * d].kind == Surface::periodic)
      centre -= std::floor((centre - lower) / (upper - lower)) * (upper - lower);
    else if (surfaces[2 * d].is_closed() && surfaces[2 * d + 1].is_closed())
      centre = lower + std::remainder(centre - lower, 2. * (upper - lower));
    if (surfaces[2 * d].is_closed() && centre < lower)
      centre = 2. * lower - centre;
    else if (surfaces[2 * d + 1].is_closed() && centre > upper)
      centre = 2. * upper - centre;
    const double index = std::floor(centre);
    if (index < 0. || index >= n_squares(lattice, d) ||
        std::abs(centre - index - 0.5) > allowed_shift)
      return std::nullopt;
    square[d] = static_cast<int>(index);
  }
  return square;
}

void check_pin(const Pin &pin, const double pitch)
{
  const std::string section = text("Medium/Pin ", pin.letter);
  for (int i = 0; i < length(pin.radii); ++i)
    if (!(pin.radii[i] > (i == 0 ? 0. : pin.radii[i - 1]) && pin.radii[i] <= pitch / 2.))
      throw InputError(
        section + "/Radii",
        text("the radius ", pin.radii[i],
             " is out of range. Give increasing radii above 0, up to half the Pitch, which is ",
             pitch / 2., "."));
  const int n_spare = length(pin.materials) - length(pin.radii);
  if (pin.materials.empty() || n_spare < 0 || n_spare > 1 ||
      std::count(pin.materials.begin(), pin.materials.end(), nullptr) > 0)
    throw InputError(
      section + "/Materials",
      text("there are ", pin.materials.size(), " materials for ", pin.radii.size(),
           " radii. Give one for each radius, and perhaps one more for the rest of the square."));
}
} // namespace

const Pin *pin_in(const PinLattice &lattice, const Square &square)
{
  for (const Pin &pin : lattice.pins)
    if (pin.letter == lattice.rows[square[1]][square[0]])
      return &pin;
  return nullptr;
}

std::vector<Square> squares_in(const PinLattice &lattice, const int dim, const Box &box)
{
  constexpr double round_off = 1e-12;
  std::array<int, 2> first = {0, 0}, end = {1, 1};
  for (int d = 0; d < std::min(dim, 2); ++d) {
    const double n = n_squares(lattice, d);
    first[d] = static_cast<int>(
      std::clamp(std::floor(in_pitches(lattice, d, box.lower[d]) + n * round_off), 0., n));
    end[d] = static_cast<int>(
      std::clamp(std::ceil(in_pitches(lattice, d, box.upper[d]) - n * round_off), 0., n));
  }
  std::vector<Square> squares;
  for (int row = first[1]; row < end[1]; ++row)
    for (int column = first[0]; column < end[0]; ++column)
      squares.push_back({column, row});
  return squares;
}

int n_pins_outside(const PinLattice &lattice, const int dim, const Box &box,
                   const std::array<Surface, 6> &surfaces)
{
  const std::vector<Square> inside = squares_in(lattice, dim, box);
  const auto is_inside = [&](const Square &square) {
    return !inside.empty() && inside.front()[0] <= square[0] && square[0] <= inside.back()[0] &&
           inside.front()[1] <= square[1] && square[1] <= inside.back()[1];
  };
  int n_pins = 0;
  for (int row = 0; row < n_squares(lattice, 1); ++row)
    for (int column = 0; column < n_squares(lattice, 0); ++column)
      if (const Pin *pin = pin_in(lattice, {column, row}); pin && !is_inside({column, row})) {
        const std::optional<Square> image = image_of(lattice, dim, {column, row}, box, surfaces);
        n_pins += image && is_inside(*image) && pin_in(lattice, *image) == pin ? 0 : 1;
      }
  return n_pins;
}

Box clipped(const PinLattice &lattice, const int dim, const Square &square, Box box)
{
  for (int d = 0; d < std::min(dim, 2); ++d) {
    box.lower[d] = std::max(box.lower[d], coordinate(lattice, d, square[d]));
    box.upper[d] = std::min(box.upper[d], coordinate(lattice, d, square[d] + 1));
  }
  return box;
}

Field pin_condition(const PinLattice &lattice, const int dim, const Pin &pin, const int ring)
{
  const auto rings = std::make_shared<const Rings>(
    Rings{{lattice.rows, {}, lattice.pitch, lattice.corner, lattice.heights},
          dim,
          pin.letter,
          ring < length(pin.radii) ? std::optional(pin.radii[ring]) : std::nullopt});
  Field field{text("Medium/Pin ", pin.letter, "/Radii")};
  field.function = [rings](const Position &x, double) { return rings->hold(x) ? 1. : 0.; };
  field.outlines = [rings](const Box &box, Role) { return std::optional(rings->outlines(box)); };
  return field;
}

void check(const PinLattice &lattice, const int dim)
{
  const std::string section = "Medium/Lattice/", map = section + "Map";
  if (lattice.rows.empty() && !lattice.pins.empty())
    throw InputError(
      map,
      "there are pins, but no map places them. Give rows of their letters, as in: uuu; ugu; uuu.");
  if (lattice.rows.empty())
    return;
  if (!(lattice.pitch > 0. && std::isfinite(lattice.pitch)))
    throw InputError(section + "Pitch",
                     "the lattice needs the side of its squares. Give a positive number.");
  if (!(lattice.heights[0] < lattice.heights[1]))
    throw InputError(section + "Heights",
                     "the pins end before they begin. Give the lower z first.");
  if (dim == 1 && length(lattice.rows) > 1)
    throw InputError(map, "a slab has one row of pins. Remove the others.");
  std::string letters;
  for (const Pin &pin : lattice.pins) {
    if (pin.letter == '.' || letters.find(pin.letter) != std::string::npos)
      throw InputError(text("Medium/Pin ", pin.letter), "this letter is taken. Choose another.");
    letters += pin.letter;
    check_pin(pin, lattice.pitch);
  }
  for (int row = 0; row < length(lattice.rows); ++row) {
    if (lattice.rows[row].empty() || lattice.rows[row].size() != lattice.rows[0].size())
      throw InputError(map, text("row ", row + 1, " has ", lattice.rows[row].size(),
                                 " letters, but row 1 has ", lattice.rows[0].size(),
                                 ". Make them equally long, and separate them by semicolons."));
    if (const std::size_t at = lattice.rows[row].find_first_not_of(letters + '.');
        at != std::string::npos)
      throw InputError(map, text("letter ", at + 1, " of row ", row + 1,
                                 " names no pin. The pins are \"", letters,
                                 "\". Add a subsection Pin for it, or write a . for no pin."));
  }
}
} // namespace ranksweep::internal
