#pragma once

#include <ranksweep/internal/discretization/space.h>
#include <ranksweep/internal/output/files.h>

#include <optional>

// Files of doubles in HDF5. The root does all reading and writing, and distributed fields pass
// through it in small pieces, in the order of the whole mesh. So a file does not depend on the
// number of ranks. Everything is collective, and a failure is a SharedFailure.
//
// A matrix is stored with a row for each of its columns.
namespace ranksweep::internal
{
/// Overrides HDF5_USE_FILE_LOCKING, which HDF5 would obey before what a file is opened with. Call
/// it before anything starts HDF5 or a thread.
void forbid_hdf5_locks();

/// Whether a reader failed because the system refused a call, which says nothing of the content.
bool is_system_failure(const SharedFailure &failure);

/// What reading and writing share.
class Hdf5File
{
public:
  Hdf5File(const Hdf5File &) = delete;
  Hdf5File &operator=(const Hdf5File &) = delete;

protected:
  explicit Hdf5File(const Communicator &communicator);
  ~Hdf5File();

  /// Takes values into the checksum, which does not depend on the order of the names.
  void note(const std::string &name, std::uint64_t first, const double *values, Index count);

  const Communicator communicator;
  std::int64_t file = -1;
  std::uint64_t checksum = 0;
};

class Hdf5Writer : Hdf5File
{
public:
  /// Text of variable length reads as a string in Python. Text of fixed length is guarded by
  /// HDF5's checksums, and is what Hdf5Reader reads.
  enum class Text { variable_length, fixed_length };

  Hdf5Writer(const Communicator &communicator, const Path &path, const std::string &format,
             int version, Text text);

  void attribute(const std::string &name, const std::string &value);
  void attribute(const std::string &name, double value);
  void integer_attribute(const std::string &name, std::int64_t value);

  /// The root's copy of what all ranks hold.
  void matrix(const std::string &name, const Matrix &values);
  void vector(const std::string &name, const Vector &values);

  /// Fields with `block` values a cell, as an array [field][cell][value]; or, if `is_single`, one
  /// field as [cell][value].
  void fields(const std::string &name, const Grid &grid, int block, const ConstMatrixRef &values,
              bool is_single = false);

  /// The same for `n_fields` that never exist together. `make(first)` gives one or more of them.
  void fields(const std::string &name, const Grid &grid, int block, Index n_fields,
              const std::function<Matrix(Index)> &make);

  /// One list of the parts of all ranks, in rank order. Part i of this rank is `make(i)`, which is
  /// called twice. With `as_bytes`, the values are whole numbers below 256.
  void joined(const std::string &name, int n_parts, const std::function<Vector(int)> &make,
              bool as_bytes = false);

  /// Stores the checksum of all numbers so far as an attribute.
  void seal(const std::string &name);

  /// Seals the file with the attribute "checksum", and puts it in place.
  void commit();

private:
  void run(const std::function<void()> &work);
  void add_fields(const std::string &name, const Grid &grid, int block, Index first,
                  const ConstMatrixRef &values);
  void array(const std::string &name, const std::vector<Index> &shape, const double *values);

  const Text text_kind;
  std::optional<PendingFile> pending;
};

class Hdf5Reader : Hdf5File
{
public:
  Hdf5Reader(const Communicator &communicator, const Path &path);

  bool has(const std::string &dataset);
  std::string text_attribute(const std::string &name);
  double attribute(const std::string &name);
  Matrix matrix(const std::string &name);
  Vector vector(const std::string &name) { return matrix(name).reshaped(); }
  Matrix fields(const std::string &name, const Grid &grid, int block);

  /// `count` values of a list, from position `first` on.
  Vector part(const std::string &name, Index first, Index count);

  /// Checks a seal. Every number written before it must have been read exactly once.
  void verify(const std::string &name, const std::string &subject);

private:
  std::vector<Index> shape(const std::string &name);
};
} // namespace ranksweep::internal
