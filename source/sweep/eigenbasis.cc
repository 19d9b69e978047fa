#include <ranksweep/internal/sweep/eigenbasis.h>

#include <ranksweep/internal/base/lists.h>

#include <Eigen/Eigenvalues>

namespace ranksweep::internal
{
Eigenbasis::Eigenbasis(const ReferenceLine &line)
{
  // The tables are then right to their last digit, although W is ill-conditioned.
  using Real = long double;
  using Square = Eigen::Matrix<Real, Eigen::Dynamic, Eigen::Dynamic>;
  const int n = line.n;
  Square transposed(n, n);
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < n; ++k)
      transposed(k, i) = line.upwind[i][k];
  const Eigen::EigenSolver<Square> solver(transposed);
  const auto &eigenvalues = solver.eigenvalues();
  const auto eigenvectors = solver.eigenvectors();
  std::vector<int> order = sequence(0, n);
  std::sort(order.begin(), order.end(), [&](const int a, const int b) {
    return eigenvalues[a].imag() > eigenvalues[b].imag();
  });

  Eigen::Matrix<Real, Eigen::Dynamic, 1> entry_values(n), exit_values(n);
  for (int k = 0; k < n; ++k)
    entry_values[k] = line.end[0][k], exit_values[k] = line.end[1][k];
  Square forward(n, n);
  for (int i = 0, twin = n - 1; i <= twin; ++i, --twin) {
    const auto row = eigenvectors.col(order[i]);
    const std::complex<Real> at_entry = row.cwiseProduct(entry_values).sum();
    forward.row(twin) = (row / at_entry).imag();
    forward.row(i) = (row / at_entry).real();
  }
  entry = static_cast<double>(-exit_values.dot(forward.inverse().col(n - 1)) / 2);
  forward *= entry;
  const Square backward = forward.inverse();
  for (int i = 0; i < n; ++i)
    for (int k = 0; k < n; ++k) {
      to_modes[i][k] = static_cast<double>(forward(i, k));
      from_modes[i][k] = static_cast<double>(backward(i, k));
    }

  const auto at_exit = (exit_values.transpose() * backward).eval();
  for (int i = 0, twin = n - 1; i <= twin; ++i, --twin) {
    // A mode and its twin add up to 2 Re(exit · û).
    exits[i] = i == twin ? std::complex<Real>(at_exit[i])
                         : std::complex<Real>(at_exit[i] / 2, -at_exit[twin] / 2);
    values[i] = eigenvalues[order[i]];
    exits[twin] = std::conj(exits[i]);
    values[twin] = std::conj(values[i]);
  }
}
} // namespace ranksweep::internal
