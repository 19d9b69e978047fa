#pragma once

#include <ranksweep/internal/data/part_formats.h>
#include <ranksweep/internal/problem/table.h>

#include <Eigen/Geometry>

#include "dice.h"

namespace ranksweep::internal
{
/// Values from 0.1 to 10, on two to six uneven points along each axis.
inline GridData random_grid(const int n_axes, const double from, const double to, Dice &dice)
{
  GridData grid;
  std::ptrdiff_t count = 1;
  for (int k = 0; k < n_axes; ++k) {
    std::vector<double> x = {from, to};
    for (int i = dice.below(5); i > 0; --i)
      x.push_back(dice.between(from, to));
    std::sort(x.begin(), x.end());
    if (dice.chance(0.3))
      std::reverse(x.begin(), x.end());
    grid.axes.push_back({static_cast<std::ptrdiff_t>(x.size()), count, x});
    count *= grid.axes.back().size;
  }
  while (count-- > 0)
    grid.values.push_back(dice.decades(-1., 1.));
  return grid;
}

/// The image of the cube from -1 to 1 under a random map. It stays within that cube.
struct TurnedBox {
  TurnedBox(const int dim, Dice &dice) : dim(dim)
  {
    for (int i = 0; i < dim; ++i) {
      centre[i] = dice.between(-0.1, 0.1);
      for (int j = 0; j < dim; ++j)
        map(i, j) = i == j ? dice.between(0.35, 0.5) : dice.between(-0.17, 0.17);
    }
    if (dice.chance(0.5))
      map.col(0) *= -1.;
  }

  double volume() const { return std::abs(map.determinant()) * (1 << dim); }

  /// Below 1 inside.
  double level(const Position &x) const
  {
    return (map.inverse() * (Eigen::Vector3d(x.data()) - centre)).cwiseAbs().maxCoeff();
  }

  int dim;
  Eigen::Matrix3d map = Eigen::Matrix3d::Identity();
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
};

/// As one quadrilateral or hexahedron.
inline std::shared_ptr<const Solid> solid_of(const TurnedBox &box)
{
  PartFile file{"box", box.dim};
  file.elements = {{0, 1 << box.dim, {0, 1, 2, 3, 4, 5, 6, 7}}};
  for (int c = 0; c < 1 << box.dim; ++c) {
    Eigen::Vector3d corner = Eigen::Vector3d::Zero();
    for (int d = 0; d < box.dim; ++d)
      corner[d] = (c >> d & 1) != 0 ? 1. : -1.;
    corner = box.centre + box.map * corner;
    file.nodes.push_back({corner[0], corner[1], corner[2]});
  }
  return make_solid(file, "", 1.);
}
} // namespace ranksweep::internal
