#pragma once

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/media/discrete_problem.h>

#include <gtest/gtest.h>

// Problems and fields for the unit tests, the same on any number of ranks.
namespace ranksweep::internal
{
inline Communicator world()
{
  return Communicator(MPI_COMM_WORLD);
}

/// The paper's Gaussian source in a uniform scatterer on [-1, 1]^dim.
inline Model gaussian_box(const int dim, const int n_cells, const double scattering)
{
  Model model;
  model.dim = dim;
  model.mesh.fill({{-1., 1.}, {n_cells}});
  model.zones[0].scattering.constant = scattering;
  model.zones[0].source.function = [](const Position &x, double) {
    return std::exp(-100. * (x[0] * x[0] + x[1] * x[1] + x[2] * x[2]));
  };
  return model;
}

/// A graded mesh with a void, a constant and a varying medium, inflow, and mirrors by the seed.
inline Model random_model(const int dim, const int degree, const std::uint64_t seed)
{
  std::mt19937_64 random(seed);
  const auto count = [&] { return 1 + static_cast<int>(random() % (dim == 3 ? 3 : 9)); };
  Model model = gaussian_box(dim, 1, 0.);
  model.discretization = {degree, 8, dim == 1 ? 22 : 6, random() % 2 == 0};
  for (Axis &axis : model.mesh)
    axis = {{-1., 0., 0.25, 2.}, {count(), 1, count()}};
  model.zones[0].scattering.function = [](const Position &x, double) {
    return x[0] < 0. ? 3. : x[0] < 0.25 ? 0. : 1. + x[0] + x[1] * x[1];
  };
  model.zones[0].absorption.function = [](const Position &x, double) {
    return x[0] < 0. ? 0.5 : 0.;
  };
  for (int face = 0; face < 2 * dim; ++face) {
    model.surfaces[face] = {random() % 3 == 0 ? Surface::mirror : Surface::open};
    if (model.surfaces[face].is_open() && random() % 2 == 0)
      model.inflow[face].function = [](const Position &x, double) {
        return 5. + x[0] - x[1] + x[2];
      };
  }
  return model;
}

inline Vector random_field(const Space &space, const std::uint64_t seed)
{
  Vector field(space.n_dofs());
  for (int cell = 0; cell < space.grid.n_cells(); ++cell)
    for (int k = 0; k < space.dofs_per_cell; ++k)
      space.on_cell(field, cell)[k] =
        static_cast<double>(mix(mix(seed, k), space.grid.global_number(cell)) % 2001) / 1000. - 1.;
  return field;
}

inline double dot(const Vector &a, const Vector &b)
{
  return world().sum(a.dot(b));
}

/// Refines a model by up to `depth` levels, in blocks that the seed chooses.
inline Model with_random_levels(Model model, const int depth, const std::uint64_t seed)
{
  model.levels.function = [=](const Position &x, double) {
    std::uint64_t hash = seed;
    for (const double coordinate : x)
      hash = mix(hash, static_cast<std::uint64_t>(1.5 * (coordinate + 1.)));
    return hash % 8 == 0 || x[0] + x[1] + x[2] < 0.1 - model.dim ? depth : 0.;
  };
  return model;
}

/// Runs a test on a random model of each dimension and degree, and again with hanging nodes.
template <typename Test>
void for_each_shape(const Test &test, const int max_degree = 4)
{
  for (int dim = 1; dim <= 3; ++dim)
    for (int degree = 1; degree <= max_degree; ++degree) {
      SCOPED_TRACE(testing::Message() << dim << "D, degree " << degree);
      const Model model = random_model(dim, degree, 10 * dim + degree);
      test(DiscreteProblem(model, world()));
      SCOPED_TRACE("refined");
      if (dim < 3 || degree < 3)
        test(DiscreteProblem(with_random_levels(model, dim == 3 ? 1 : 2, degree), world()));
    }
}
} // namespace ranksweep::internal
