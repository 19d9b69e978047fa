#pragma once

#include <ranksweep/internal/base/communicator.h>

namespace ranksweep::internal
{
/// Messages that are read and written in place, as numbered blocks of an array. Those between two
/// ranks match in the order they are posted.
class BlockMessages
{
public:
  explicit BlockMessages(const Communicator &communicator) : handle(communicator.get()) {}

  void send(const int rank, const double *array, const std::vector<int> &blocks,
            const int block_size)
  {
    post(MPI_Isend, rank, array, blocks, block_size);
  }

  void receive(const int rank, double *array, const std::vector<int> &blocks, const int block_size)
  {
    post(MPI_Irecv, rank, array, blocks, block_size);
  }

  void wait()
  {
    if (!requests.empty())
      MPI_Waitall(static_cast<int>(requests.size()), requests.data(), MPI_STATUSES_IGNORE);
    requests.clear();
  }

private:
  template <typename Start, typename Pointer>
  void post(const Start start, const int rank, const Pointer array, const std::vector<int> &blocks,
            const int block_size)
  {
    constexpr int tag = 7412;
    MPI_Datatype block = MPI_DATATYPE_NULL, message = MPI_DATATYPE_NULL;
    MPI_Type_contiguous(block_size, MPI_DOUBLE, &block);
    MPI_Type_create_indexed_block(static_cast<int>(blocks.size()), 1, blocks.data(), block,
                                  &message);
    MPI_Type_commit(&message);
    start(array, 1, message, rank, tag, handle, &requests.emplace_back());
    MPI_Type_free(&message);
    MPI_Type_free(&block);
  }

  MPI_Comm handle;
  std::vector<MPI_Request> requests;
};
} // namespace ranksweep::internal
