#include <ranksweep/internal/drivers/beam_radiances.h>

#include <ranksweep/internal/krylov/gmres.h>
#include <ranksweep/internal/problem/anisotropy.h>
#include <ranksweep/internal/problem/materials.h>

namespace ranksweep::internal
{
namespace
{
/// Each mode is solved to this share, and the series ends after two that add less.
constexpr double accuracy_of_modes = 1e-5;

/// A zone's phase function at the cosine of a turn, times its scattering if it has a material.
double phase_of(const Zone &zone, const int from, const int to, const double cosine)
{
  const int order =
    (zone.material ? length(zone.material->scattering) : length(zone.phase_function)) - 1;
  if (order < 0 || (!zone.material && from != to))
    return 0.;
  const Matrix legendre = associated_legendre(0, order, Vector::Constant(1, cosine));
  double sum = 0.;
  for (int l = 0; l <= order; ++l)
    sum += std::sqrt(2. * l + 1.) * legendre(0, l) *
           (zone.material ? scattering_of(*zone.material, from, to, l) : zone.phase_function[l]);
  return sum;
}

double azimuth_in_slab(const Position &omega)
{
  return std::atan2(omega[2], omega[1]);
}
} // namespace

BeamRadiances::BeamRadiances(const DiscreteProblem &problem, const GroupSolves &solves,
                             const State &state)
  : problem(problem), solves(solves), state(state), rays(solves.beams.directions())
{
  for (const GroupState &group : state.groups)
    truncated.push_back(solves.beams.moments_of(group));
  truncated = emitted_by(problem, truncated, 0.);
}

Vector BeamRadiances::scattered_once(const RayIntegral &integral, const View &view) const
{
  const int n_groups = length(state.groups);
  const Glow glow = [&, last = std::pair(-1, Position()), phases = Matrix(length(rays), n_groups)](
                      const Stretch &stretch, const int cell, Vector &coefficients) mutable {
    const Zone &zone = problem.model.zones[stretch.zone];
    if (const std::pair now(stretch.zone, stretch.omega); std::exchange(last, now) != now)
      for (int ray = 0; ray < length(rays); ++ray)
        for (int from = 0; from < n_groups; ++from)
          phases(ray, from) = phase_of(
            zone, from, integral.tracer.group,
            -std::inner_product(rays[ray].begin(), rays[ray].end(), stretch.omega.begin(), 0.));
    const double factor = zone.material ? 1. : zone.scattering(stretch.middle());
    for (int from = 0; from < n_groups; ++from)
      coefficients += factor * state.groups[from]
                                 .beams.middleRows(cell * coefficients.size(), coefficients.size())
                                 .lazyProduct(phases.col(from));
  };
  return integral(view.position, view.directions, glow, /*is_whole=*/false);
}

/// By the addition theorem, the mode is a slab problem with P_l^m in place of P_l. It keeps no
/// particles, so GMRES needs no acceleration. A Lambertian face sends none of it back.
std::vector<Matrix> BeamRadiances::solve_mode(const int m, const int ray) const
{
  const PhaseSpace &own = problem.phase_space;
  const Vector cosines = Vector::NullaryExpr(
    own.n_directions(), [&](const Index j) { return own.directions[j].omega[0]; });
  const PhaseSpace mode(own.space, own.domain.without_diffuse_faces(), own.directions, own.order,
                        associated_legendre(m, own.order, cosines).transpose());
  const int n_groups = length(state.groups);
  const Index n_moment_dofs = own.n_moment_dofs(), n_lagged = Boundary(mode).n_lagged(),
              size = n_moment_dofs + n_lagged;
  const auto emitted = [&](const Vector &x) {
    std::vector<Matrix> moments(n_groups);
    for (int g = 0; g < n_groups; ++g)
      moments[g] = x.segment(g * size, n_moment_dofs).reshaped(own.space.n_dofs(), own.n_moments());
    return emitted_by(problem, moments, 0.);
  };
  const auto pass = [&](Vector x) {
    const std::vector<Matrix> sources = emitted(x);
    for (int g = 0; g < n_groups; ++g) {
      Transport transport(solves.group(g).transport, mode);
      transport.set_source_moments(sources[g].reshaped());
      auto lagged = x.segment(g * size + n_moment_dofs, n_lagged);
      transport.boundary.set_lagged(lagged);
      make_full_rank_pass(transport)->apply({}, x.segment(g * size, n_moment_dofs));
      lagged = transport.boundary.reflected();
    }
    return x;
  };

  Vector beam = Vector::Zero(n_groups * size), x = beam;
  for (int g = 0; g < n_groups; ++g)
    beam.segment(g * size, n_moment_dofs) =
      (state.groups[g].beams.col(ray) *
       associated_legendre(m, own.order, Vector::Constant(1, rays[ray][0])))
        .eval()
        .reshaped();
  constexpr int most_cycles = 50;
  Vector residual = pass(beam);
  const double allowed = accuracy_of_modes * norm(own.communicator, residual);
  for (int cycle = 0; norm(own.communicator, residual) > allowed; ++cycle) {
    if (cycle == most_cycles)
      throw SharedFailure("the azimuthal modes of a radiance did not converge.");
    x += gmres(
           own.communicator, residual,
           [&](const KrylovSpace &space) { return Vector(space.newest() - pass(space.newest())); },
           [&](const KrylovSpace &space) { return space.residual() <= allowed / 2.; })
           .step();
    residual = pass(beam + x) - x;
  }
  return emitted(x);
}

void BeamRadiances::add_azimuthal_modes(const RayMesh &mesh, const std::vector<View> &views,
                                        std::vector<Matrix> &psi) const
{
  const int order = problem.phase_space.order;
  for (int ray = 0; ray < length(rays) && problem.dim == 1 && !views.empty(); ++ray)
    for (int m = 1, n_slight = 0; m <= order && n_slight < 2; ++m) {
      const std::vector<Matrix> emitted = solve_mode(m, ray);
      const auto shapes = [=](const Position &omega) {
        return Vector(2. *
                      associated_legendre(m, order, Vector::Constant(1, omega[0])).transpose());
      };
      ++n_slight;
      for (int g = 0; g < length(emitted); ++g) {
        const RayTracer tracer(mesh, g);
        const RayIntegral integral(tracer, solves.collided(g));
        const Glow glow = glow_of_collisions(tracer, emitted[g], shapes);
        for (int v = 0; v < length(views); ++v) {
          const std::vector<Position> &directions = views[v].directions;
          const Vector amplitudes =
            integral(views[v].position, directions, glow, /*is_whole=*/false);
          for (int j = 0; j < amplitudes.size(); ++j) {
            psi[v](g, j) +=
              amplitudes[j] *
              std::cos(m * (azimuth_in_slab(directions[j]) - azimuth_in_slab(rays[ray])));
            if (std::abs(amplitudes[j]) > accuracy_of_modes * std::abs(psi[v](g, j)))
              n_slight = 0;
          }
        }
      }
    }
}
} // namespace ranksweep::internal
