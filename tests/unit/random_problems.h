#pragma once

#include <ranksweep/ranksweep.h>

#include "dice.h"

// The problems of the campaign: first what kind of problem it is, and then its numbers.
namespace ranksweep::campaign
{
enum class Fission { none, subcritical, eigenvalue };
enum class Anisotropy { none, mild, forward_peaked };

/// Which parts of the solver a problem needs.
struct Features {
  int dim = 2;
  Method method = Method::automatic;
  Discretization discretization;
  int n_groups = 1;
  int n_upscattering_groups = 0; ///< The slowest ones, which scatter into each other both ways.
  Fission fission = Fission::none;
  Anisotropy anisotropy = Anisotropy::none;
  int n_steps = 0;         ///< Zero is a steady problem.
  int n_mirrored_axes = 0; ///< The last ones, which have a mirror on both faces.

  // These are never drawn.
  bool has_angular_fields = false; ///< Signed ones.
  bool has_surfaces = false; ///< Periodic, Lambertian and Fresnel faces stand in for the mirrors.
  Geometry geometry = Geometry::cartesian;
  bool has_own_data = false; ///< A table and a faceted part, with resolved outlines.
};

Features random_features(Dice &dice);

/// A problem with these features. The more they cost, the fewer cells it has.
template <int dim>
Problem<dim> random_problem(const Features &features, Dice &dice);

/// For a line of the log.
std::string description_of(const Features &features);

/// One inside a ball, and zero outside.
template <int dim>
Coefficient<dim> ball(const dealii::Point<dim> &centre, const double radius)
{
  return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
    [=](const dealii::Point<dim> &x) { return x.distance(centre) < radius ? 1. : 0.; });
}

/// A Gaussian peak.
template <int dim>
Coefficient<dim> peak(const dealii::Point<dim> &centre, const double height)
{
  return std::make_shared<dealii::ScalarFunctionFromFunctionObject<dim>>(
    [=](const dealii::Point<dim> &x) {
      return height * std::exp(-30. * x.distance_square(centre));
    });
}
} // namespace ranksweep::campaign
