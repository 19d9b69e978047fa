#include <ranksweep/internal/acceleration/sparse_solvers.h>

#include <ranksweep/internal/base/lists.h>

#include <Amesos.h>
#include <Epetra_CrsMatrix.h>
#include <Epetra_Export.h>
#include <Epetra_LinearProblem.h>
#include <Epetra_Map.h>
#include <Epetra_MpiComm.h>
#include <Epetra_Util.h>
#include <Epetra_Vector.h>
#include <Teuchos_ParameterList.hpp>
#include <ml_MultiLevelPreconditioner.h>

namespace ranksweep::internal
{
namespace
{
/// Epetra reports errors by negative codes.
void check(const int code)
{
  if (code < 0)
    throw std::runtime_error("Trilinos failed with code " + std::to_string(code) +
                             " in the diffusion solver.");
}

Epetra_Map row_map(const Communicator &communicator, const SparseRows &rows)
{
  return {-1, length(rows.numbers), rows.numbers.data(), 0, Epetra_MpiComm(communicator.get())};
}

std::unique_ptr<Epetra_CrsMatrix> assemble(const Epetra_Map &map, const SparseRows &rows)
{
  std::vector<int> sizes(rows.numbers.size() + 1);
  for (int i = 0; i < length(rows.numbers); ++i)
    sizes[i] = static_cast<int>(rows.starts[i + 1] - rows.starts[i]);
  auto matrix = std::make_unique<Epetra_CrsMatrix>(Copy, map, sizes.data(), true);
  for (int i = 0; i < length(rows.numbers); ++i)
    check(matrix->InsertGlobalValues(rows.numbers[i], sizes[i], &rows.values[rows.starts[i]],
                                     &rows.columns[rows.starts[i]]));
  return matrix;
}

class Multigrid : public SparseSolver
{
public:
  Multigrid(const Communicator &communicator, const SparseRows &rows)
    : shared_map(row_map(communicator, rows)),
      owned_map(Epetra_Util::Create_OneToOne_Map(shared_map)), to_owners(shared_map, owned_map),
      matrix(assemble(shared_map, rows)), shared(shared_map), source(owned_map), result(owned_map)
  {
    if (!shared_map.SameAs(owned_map)) {
      auto summed = std::make_unique<Epetra_CrsMatrix>(Copy, owned_map, 0);
      check(matrix->FillComplete(owned_map, owned_map));
      check(summed->Export(*matrix, to_owners, Add));
      matrix = std::move(summed);
    }
    check(matrix->FillComplete());

    Teuchos::ParameterList parameters;
    ML_Epetra::SetDefaults("SA", parameters);
    parameters.set("ML output", 0);
    parameters.set("aggregation: type", "Uncoupled");
    parameters.set("aggregation: threshold", 0.02);
    parameters.set("smoother: type", "symmetric Gauss-Seidel");
    parameters.set("smoother: sweeps", 1);
    parameters.set("coarse: max size", 500);
    parameters.set("eigen-analysis: iterations", 5);
    parameters.set("initialize random seed", true);
    cycle = std::make_unique<ML_Epetra::MultiLevelPreconditioner>(*matrix, parameters);
  }

  void solve(const double *b, double *x) override
  {
    std::copy_n(b, shared.MyLength(), shared.Values());
    source.PutScalar(0.);
    check(source.Export(shared, to_owners, Epetra_AddLocalAlso));
    check(cycle->ApplyInverse(source, result));
    check(shared.Import(result, to_owners, Insert));
    std::copy_n(shared.Values(), shared.MyLength(), x);
  }

private:
  const Epetra_Map shared_map, owned_map;
  const Epetra_Export to_owners;
  std::unique_ptr<Epetra_CrsMatrix> matrix;
  Epetra_Vector shared, source, result;
  std::unique_ptr<ML_Epetra::MultiLevelPreconditioner> cycle;
};

class Factorization : public SparseSolver
{
public:
  Factorization(const Communicator &communicator, const SparseRows &rows)
    : map(row_map(communicator, rows)), matrix(assemble(map, rows)), source(map), result(map),
      problem(matrix.get(), &result, &source)
  {
    check(matrix->FillComplete());
  }

  bool factorize(const Communicator &communicator)
  {
    Amesos factory;
    solver.reset(
      factory.Create(factory.Query("Amesos_Mumps") ? "Amesos_Mumps" : "Amesos_Klu", problem));
    Teuchos::ParameterList parameters;
    parameters.set("MaxProcs", -3); // All ranks.
    // Pivoting needs more memory than the analysis foresees. Failures are reported by us.
    parameters.sublist("mumps").set("ICNTL(14)", 200).set("ICNTL(1)", -1);
    solver->SetParameters(parameters);
    return !communicator.any(solver->SymbolicFactorization() != 0) &&
           !communicator.any(solver->NumericFactorization() != 0);
  }

  void solve(const double *b, double *x) override
  {
    std::copy_n(b, source.MyLength(), source.Values());
    if (solver->Solve() != 0)
      throw std::runtime_error("a solve with the sparse factorisation failed. Set "
                               "Solver/Acceleration = interior penalty.");
    std::copy_n(result.Values(), result.MyLength(), x);
  }

private:
  const Epetra_Map map;
  std::unique_ptr<Epetra_CrsMatrix> matrix;
  Epetra_Vector source, result;
  Epetra_LinearProblem problem;
  std::unique_ptr<Amesos_BaseSolver> solver;
};
} // namespace

std::unique_ptr<SparseSolver> make_multigrid(const Communicator &communicator,
                                             const SparseRows &rows)
{
  return std::make_unique<Multigrid>(communicator, rows);
}

std::unique_ptr<SparseSolver> make_factorization(const Communicator &communicator,
                                                 const SparseRows &rows)
{
  auto result = std::make_unique<Factorization>(communicator, rows);
  return result->factorize(communicator) ? std::move(result) : nullptr;
}
} // namespace ranksweep::internal
