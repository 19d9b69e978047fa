#pragma once

#include <ranksweep/internal/rays/ray_mesh.h>

namespace ranksweep::internal
{
/// The space between two walls, along one axis.
struct Gap {
  double width;
  Position middle;
  int axis;
};

/// A ray crosses from each cell that lies on a wall. It finds a gap if it meets another wall within
/// a quarter of a mean free path and of the box. It takes the mean σ_t of each cell.
///
/// Collective. All ranks get all gaps, the narrowest first.
std::vector<Gap> find_gaps(const RayMesh &mesh, const Medium &medium);
} // namespace ranksweep::internal
