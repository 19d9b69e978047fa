#pragma once

#include <ranksweep/internal/base/communicator.h>

#include <Eigen/Core>

#include <vector>

namespace ranksweep::internal
{
using Index = Eigen::Index;
using Vector = Eigen::VectorXd;
using Matrix = Eigen::MatrixXd;
using ConstMatrixRef = Eigen::Ref<const Matrix>;

/// The 2-norm of a vector whose entries are distributed over the MPI processes.
double norm(const Communicator &communicator, const Eigen::Ref<const Vector> &x);

/// The largest size of an entry of such a vector, or zero.
double largest_entry(const Communicator &communicator, const Eigen::Ref<const Vector> &x);

/// Copies a matrix, and its size, from the process `root` to all.
void broadcast(const Communicator &communicator, Matrix &matrix, int root = 0);

/// Keeps the entries, and fills the new rows and columns with zeros.
void pad(Matrix &matrix, Index n_rows, Index n_columns);

/// The thin factorisation A = U diag(values) Vᵀ, with decreasing values.
struct Svd {
  Matrix u;
  Vector values;
  Matrix vt;
};
Svd svd(Matrix a);

/// Replaces a symmetric matrix by its eigenvectors, and returns the eigenvalues, which decrease.
Vector diagonalize(Matrix &a);

/// Replaces any square matrix by its eigenvectors, and returns the real parts of the eigenvalues,
/// which decrease. A complex pair of vectors is given as its real and its imaginary part.
Vector diagonalize_general(Matrix &a);

/// Replaces `a` by the orthonormal factor of its thin QR factorisation, and returns R.
Matrix qr(Matrix &a);

/// That R alone.
Matrix qr_triangle(Matrix a);

/// Overwrites `b` with the solution of a x = b, for a square a.
void solve_in_place(Matrix a, Eigen::Ref<Matrix> b);

/// The pivot rows of Gaussian elimination with partial pivoting, one for each column.
std::vector<int> pivot_rows(Matrix a);

/// A product of Householder reflections that grows as columns arrive. It gives each column short
/// coordinates in which lengths and angles are the same, also if the columns are dependent.
class Reflections
{
public:
  /// The coordinates of `columns`. Those returned earlier stay valid when padded with zeros.
  Matrix absorb(Matrix columns);

private:
  struct Block {
    Matrix vectors, triangle;
  };
  std::vector<Block> blocks;
  Index n_coordinates = 0;
};
} // namespace ranksweep::internal
