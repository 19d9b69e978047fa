#pragma once

#include <ranksweep/internal/quadrature/piece_tree.h>
#include <ranksweep/internal/rays/ray_tracer.h>

namespace ranksweep::internal
{
/// What collisions emit into each group, given the moments of each group's flux: by scattering, and
/// by fission times `fission_factor`. Both have a field in each column.
std::vector<Matrix> emitted_by(const DiscreteProblem &problem, const std::vector<Matrix> &moments,
                               double fission_factor);

/// A source for a ray that runs backward. On a stretch in an own cell, it adds the coefficients of
/// what is emitted against the ray. It may remember the last stretch, so each ray takes a copy.
using Glow = std::function<void(const Stretch &, int cell, Vector &coefficients)>;

/// The source Σ_m shapes(Ω)_m Q_m of collisions, with a column of `moments` for each Q_m.
Glow glow_of_collisions(const RayTracer &tracer, Matrix moments,
                        std::function<Vector(const Position &)> shapes);

/// For each face of the box, a field whose values there count, or nothing.
using FaceFields = std::array<Vector, 6>;

/// The integral of a source along the ray back from x, with its attenuation.
class RayIntegral
{
public:
  /// Both must outlive this. `scalar_flux` tells how deep a ray must look, and `diffuse` is the ψ
  /// that Lambertian faces send back. Collective.
  RayIntegral(const RayTracer &tracer, const Vector &scalar_flux, FaceFields diffuse = {});

  /// ψ at x in each direction. With `is_whole`, what comes from beyond the end of each ray is
  /// added. Collective.
  Vector operator()(const Position &x, const std::vector<Position> &directions, const Glow &glow,
                    bool is_whole) const;

  const RayTracer &tracer;

private:
  /// This rank's part of one of those.
  double along(const Position &x, const Position &omega, Glow glow, bool is_whole) const;
  double over(const Stretch &stretch, int cell, const Vector &coefficients) const;

  const Vector &scalar_flux;
  const FaceFields diffuse;
  const GaussRule gauss;
  double deepest;
};

/// The relative tolerance of a traced probe. Its value is by richer rules than those whose error
/// meets that, and is right to about 1e-3.
constexpr double usual_tracing_tolerance = 2.5e-3;

/// The flux of one group that has collided, or comes from a volume source or an inflow, by rays
/// through its converged source. Everything is collective.
class TracedFlux
{
public:
  /// `emitted` is what emitted_by() gives. The other sources are those of the group with the point
  /// sources that are not traced, and without any. The integral must outlive this.
  TracedFlux(const RayIntegral &integral, const Matrix &emitted, const Sources &sources,
             const Sources &without_points);

  /// ψ at a point, for each direction.
  Vector angular(const Position &x, const std::vector<Position> &directions) const
  {
    return integral(x, directions, glow, /*is_whole=*/true);
  }

  /// Its mean over all directions. The rays are closest in the paths, and where the source is.
  double scalar(const Position &x, const std::vector<Spot> &paths, double tolerance) const;

private:
  struct BrightPlace {
    Position centre;
    double size;
  };
  void sample(const Vector &source);

  const RayIntegral &integral;
  const DiscreteProblem &problem;
  Glow glow;
  std::vector<BrightPlace> bright_places;
};
} // namespace ranksweep::internal
