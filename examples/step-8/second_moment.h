#pragma once

#include <ranksweep/ranksweep.h>

#include <deal.II/base/graph_coloring.h>
#include <deal.II/dofs/dof_tools.h>
#include <deal.II/lac/block_sparse_matrix.h>
#include <deal.II/lac/block_vector.h>
#include <deal.II/lac/sparse_direct.h>

// The second-moment method, on one rank. README.md has the mathematics and the notation.
class SecondMoment
{
  using Field = dealii::Vector<double>;
  using Moments = dealii::BlockVector<double>; // φ, √3 J_x and √3 J_y.
  using Flux = std::function<Field(int)>;      // A field for each direction.
  static constexpr unsigned int n_moments = 3;

public:
  explicit SecondMoment(ranksweep::DiscreteTransport<2> &transport) : transport(transport)
  {
    Field field(transport.n_dofs()); // With φ = 0, b_j is the fixed source q_j.
    transport.set_scalar_flux(ranksweep::entries_of(field));
    sources = moments_of([&](const int j) {
      transport.source(j, ranksweep::entries_of(field));
      return field;
    });
    factorize();
  }

  // Writes the scalar flux of the moment equations, closed by the ψ of the step.
  void solve(const ranksweep::LowRankStep &step, const dealii::ArrayView<double> scalar_flux) const
  {
    const Flux psi = [&](const int j) {
      Field field(transport.n_dofs());
      step.angular_flux(j, ranksweep::entries_of(field));
      return field;
    };
    const Moments linear_part = moments_of(psi);

    Moments u = sources;
    u -= moments_of([&](const int j) {
      Field chi = psi(j);
      chi -= expand(linear_part, j);
      return stream_and_collide(j, chi);
    });
    solver.solve(u);
    std::copy(u.block(0).begin(), u.block(0).end(), scalar_flux.begin());
  }

private:
  double p(const unsigned int m, const int j) const
  {
    return m == 0 ? 1. : std::sqrt(3.) * transport.directions()[j].omega[m - 1];
  }

  // Σ_j w_j p_m(Ω_j) f_j.
  Moments moments_of(const Flux &f) const
  {
    Moments u(n_moments, transport.n_dofs());
    for (int j = 0; j < static_cast<int>(transport.directions().size()); ++j) {
      const Field field = f(j);
      for (unsigned int m = 0; m < n_moments; ++m)
        u.block(m).add(transport.directions()[j].weight * p(m, j), field);
    }
    return u;
  }

  // Σ_m p_m(Ω_j) u_m.
  Field expand(const Moments &u, const int j) const
  {
    Field field(transport.n_dofs());
    for (unsigned int m = 0; m < n_moments; ++m)
      field.add(p(m, j), u.block(m));
    return field;
  }

  // A_j x.
  Field stream_and_collide(const int j, const Field &x) const
  {
    Field result(x.size()), derivative(x.size());
    transport.apply_total(ranksweep::entries_of(x), ranksweep::entries_of(result));
    for (int axis = 0; axis < 2; ++axis) {
      const double cosine = transport.directions()[j].omega[axis];
      transport.apply_streaming(axis, cosine < 0., ranksweep::entries_of(x),
                                ranksweep::entries_of(derivative));
      result.add(std::abs(cosine), derivative);
    }
    return result;
  }

  // M u.
  Moments apply_moment_equations(const Moments &u) const
  {
    Moments result = moments_of([&](const int j) { return stream_and_collide(j, expand(u, j)); });
    Field scattered(transport.n_dofs());
    transport.apply_scattering(ranksweep::entries_of(u.block(0)), ranksweep::entries_of(scattered));
    result.block(0) -= scattered;
    return result;
  }

  // A column of M is its product with a unit vector. The columns of one colour share no row, so one
  // product gives them all.
  void factorize()
  {
    using Dof = dealii::types::global_dof_index;
    const Dof n = transport.n_dofs();
    dealii::DynamicSparsityPattern couplings(n);
    dealii::DoFTools::make_flux_sparsity_pattern(transport.dof_handler(), couplings);
    std::vector<std::vector<Dof>> rows_of(n);
    for (const auto &entry : couplings)
      rows_of[entry.column()].push_back(entry.row());

    dealii::BlockSparsityPattern pattern(n_moments, n_moments);
    for (unsigned int block = 0; block < n_moments * n_moments; ++block)
      pattern.block(block / n_moments, block % n_moments).copy_from(couplings);
    pattern.collect_sizes();
    dealii::BlockSparseMatrix<double> matrix(pattern);

    using Column = decltype(rows_of)::iterator;
    const std::function<std::vector<Dof>(const Column &)> conflicts = [](auto c) { return *c; };
    for (const std::vector<Column> &colour :
         dealii::GraphColoring::make_graph_coloring(rows_of.begin(), rows_of.end(), conflicts))
      for (unsigned int l = 0; l < n_moments; ++l) {
        Moments ones(n_moments, n);
        for (const Column column : colour)
          ones.block(l)[column - rows_of.begin()] = 1.;
        const Moments image = apply_moment_equations(ones);
        for (const Column column : colour)
          for (unsigned int m = 0; m < n_moments; ++m)
            for (const Dof row : *column)
              matrix.block(m, l).set(row, column - rows_of.begin(), image.block(m)[row]);
      }
    solver.initialize(matrix);
  }

  ranksweep::DiscreteTransport<2> &transport;
  Moments sources;
  dealii::SparseDirectUMFPACK solver;
};
