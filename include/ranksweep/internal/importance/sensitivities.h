#pragma once

#include <ranksweep/internal/drivers/adjoint_run.h>

namespace ranksweep::internal
{
/// The derivatives of a result with respect to factors on the quantities of a problem.
struct Derivatives {
  explicit Derivatives(const DiscreteProblem &problem)
    : by_zone(Matrix::Zero(length(problem.model.zones), n_quantities)),
      by_cell(Vector::Zero(problem.grid.n_cells()))
  {
  }

  /// Adds one for a cross section, which the density multiplies too.
  void add(const int cell, const int zone, const Quantity quantity, const double value)
  {
    by_zone(zone, quantity) += value;
    by_cell[cell] += value;
  }

  double of_density(const int zone) const { return by_zone.row(zone).head(of_source).sum(); }

  Matrix by_zone; ///< A row a zone and a column a Quantity. While they are summed, a rank's part.
  Vector by_cell; ///< For the density in each own cell.
};

/// Sums up the derivatives that the cross sections have by their part in the equation. If the
/// equation is A ψ = q, a change of A changes the result by -<ψ†, δA ψ>. So a collision counts the
/// importance of what comes out of it, less that of what goes in. Everything is collective.
class CollisionSums
{
public:
  /// `k` divides the fission. The problem must outlive this.
  CollisionSums(const DiscreteProblem &problem, double k);

  /// Adds a steady solution or one time step. The forward ψ must be in patches. `beams` are the
  /// forward ones, and `rays` has their importance in each group.
  void add(const State &forward, const AdjointRun &adjoint, const Beams &beams,
           const std::vector<Matrix> &rays);

  void add_to(Derivatives &derivatives) const;

private:
  /// A cross section on what each zone covers of each own cell. It is 1 for a material, whose
  /// values go by the group.
  struct Parts {
    Parts(const ZoneMap &zones, Field Zone::*coefficient);

    /// The sum of the products of two blocks' columns, with the cross section of a part between.
    double product(int part, const ConstMatrixRef &left, const ConstMatrixRef &right) const;

    CrossSection sigma;
    std::vector<int> cells, zones;
    std::vector<int> first; ///< For each cell and one more, its first part.
    std::vector<std::vector<int>> of_zone;
  };

  Matrix transfers(const Zone &zone, int order) const;
  Matrix births(const Zone &zone) const;
  void add_losses(int group, int cell, const ConstMatrixRef &left, const ConstMatrixRef &right);
  void add_gains(int zone, const Matrix &importance, const Matrix &flux);

  const DiscreteProblem &problem;
  const double k;
  const int n_groups;
  const Parts scattering, absorption;

  // With a row a group and a column a zone: the factors on those, and what delta-M takes out.
  Matrix scattered, absorbed, peaks;
  Vector by_scattering, by_fission, by_absorption; ///< For each part; the first two share them.
};
} // namespace ranksweep::internal
