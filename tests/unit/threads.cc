#include <ranksweep/internal/base/communicator.h>
#include <ranksweep/internal/base/threads.h>
#include <ranksweep/internal/program/program.h>
#include <ranksweep/ranksweep.h>

#include <gtest/gtest.h>

#include <atomic>
#include <chrono>
#include <thread>

namespace ranksweep::internal
{
namespace
{
void fail_from_the_third_call(const int i)
{
  if (i >= 2)
    throw std::runtime_error("call " + std::to_string(i) + " failed.");
}

TEST(Solve, AWorkerThreadsExceptionReachesTheCaller)
{
  if (n_threads() < 2 || std::thread::hardware_concurrency() < 2)
    GTEST_SKIP() << "There is only one thread.";
  const std::thread::id caller = std::this_thread::get_id();
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  std::atomic<bool> has_thrown = false;
  const auto work = [&](int) {
    if (std::this_thread::get_id() != caller) {
      has_thrown = true;
      throw std::range_error("from a worker");
    }
    while (!has_thrown && std::chrono::steady_clock::now() < deadline)
      std::this_thread::yield();
  };
  EXPECT_THROW(parallel_for(8, work), std::range_error);
}

TEST(Solve, TheFirstFailedCallOfALoopIsReported)
{
  try {
    parallel_for(100, fail_from_the_third_call);
    FAIL() << "Nothing was thrown.";
  } catch (const std::runtime_error &error) {
    EXPECT_STREQ(error.what(), "call 2 failed.");
  }
}

TEST(Solve, AnExceptionInALoopEndsTheProgramWithItsMessage)
{
  if (Communicator(MPI_COMM_WORLD).size() > 1)
    GTEST_SKIP() << "It would end all ranks.";
  const auto run = [] {
    end_on_uncaught_errors();
    // On its own thread, GoogleTest would catch the exception.
    std::thread([] { parallel_for(100, fail_from_the_third_call); }).join();
  };
  EXPECT_EXIT(run(), testing::ExitedWithCode(1), "ranksweep: call 2 failed");
}

Problem<2> small_problem()
{
  Problem<2> problem;
  problem.discretization = {1, 4, 2, true};
  problem.mesh.fill(Axis{{0., 1.}, {4}});
  problem.medium = {constant<2>(1.), constant<2>(1.), constant<2>(1.)};
  return problem;
}

TEST(Solve, ASolutionOutlivesTheCallersCommunicator)
{
  SolveOptions options;
  MPI_Comm_dup(MPI_COMM_WORLD, &options.communicator);
  const Solution<2> solution = solve(small_problem(), {}, options);
  const double integral = solution.integral();

  MPI_Comm used = solution.scalar_flux().get_mpi_communicator();
  int relation = MPI_UNEQUAL, size = 0;
  MPI_Comm_compare(used, options.communicator, &relation);
  EXPECT_EQ(relation, MPI_CONGRUENT);

  MPI_Comm_free(&options.communicator);
  EXPECT_EQ(MPI_Comm_size(used, &size), MPI_SUCCESS);
  EXPECT_EQ(solution.integral(), integral);
  EXPECT_GT(solution.scalar_flux().l2_norm(), 0.);
}

TEST(Solve, ACopiedVectorOutlivesItsSolution)
{
  const auto flux = solve(small_problem()).scalar_flux();
  EXPECT_EQ(MPI_Barrier(flux.get_mpi_communicator()), MPI_SUCCESS);
  EXPECT_GT(flux.l2_norm(), 0.);
}
} // namespace
} // namespace ranksweep::internal
