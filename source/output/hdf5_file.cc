#include <ranksweep/internal/output/hdf5_file.h>

#include <ranksweep/internal/base/random.h>
#include <ranksweep/internal/output/hdf5_handle.h>

#include <hdf5.h>

#include <cstdlib>
#include <cstring>
#include <string_view>
#include <utility>

namespace ranksweep::internal
{
namespace
{
Handle make_space(const std::vector<Index> &shape)
{
  const std::vector<hsize_t> sizes(shape.begin(), shape.end());
  return H5Screate_simple(length(sizes), sizes.data(), nullptr);
}

Handle make_dataset(const hid_t file, const std::string &name, const std::vector<Index> &shape,
                    const hid_t type = H5T_IEEE_F64LE)
{
  return H5Dcreate2(file, name.c_str(), type, make_space(shape), H5P_DEFAULT, H5P_DEFAULT,
                    H5P_DEFAULT);
}

void write_attribute(const hid_t file, const std::string &name, const hid_t type, const void *value)
{
  const Handle attribute =
    H5Acreate2(file, name.c_str(), type, Handle(H5Screate(H5S_SCALAR)), H5P_DEFAULT, H5P_DEFAULT);
  checked(H5Awrite(attribute, type, value));
}

void read_attribute(const hid_t file, const std::string &name, const hid_t type, void *value)
{
  const Handle attribute = H5Aopen(file, name.c_str(), H5P_DEFAULT);
  if (H5Sget_simple_extent_npoints(Handle(H5Aget_space(attribute))) != 1)
    throw Hdf5Error();
  checked(H5Aread(attribute, type, value));
}

constexpr std::size_t fixed_text_size = 32;

Handle text_type(const std::size_t size)
{
  const hid_t type = checked(H5Tcopy(H5T_C_S1));
  H5Tset_size(type, size);
  return type;
}

/// The values that pass through the root at a time.
constexpr Index piece_size = 1 << 18;

/// Calls `transfer(dataset, memory space, file space)` for a part of a list.
template <typename Transfer>
void select_part(const hid_t file, const std::string &name, const hsize_t first,
                 const hsize_t count, const Transfer &transfer)
{
  const Handle dataset = H5Dopen2(file, name.c_str(), H5P_DEFAULT), space = H5Dget_space(dataset);
  checked(H5Sselect_hyperslab(space, H5S_SELECT_SET, &first, nullptr, &count, nullptr));
  checked(transfer(dataset, make_space({static_cast<Index>(count)}), space));
}

/// Consecutive cells of the whole mesh in one field, and the own cells among them.
struct Portion {
  /// Calls `transfer(dataset, memory space, file space)`.
  template <typename Transfer>
  void select(const hid_t file, const std::string &name, const Transfer &transfer) const
  {
    const Handle dataset = H5Dopen2(file, name.c_str(), H5P_DEFAULT), space = H5Dget_space(dataset);
    const std::array<hsize_t, 3> start = {hsize_t(field), hsize_t(first), 0};
    const std::array<hsize_t, 3> count = {1, hsize_t(values.cols()), hsize_t(values.rows())};
    const int skipped = 3 - H5Sget_simple_extent_ndims(space);
    checked(H5Sselect_hyperslab(space, H5S_SELECT_SET, &start[skipped], nullptr, &count[skipped],
                                nullptr));
    checked(transfer(dataset, make_space({values.size()}), space));
  }

  Index field, first;
  int begin, end;
  std::uint64_t position; ///< In the whole array.
  Matrix values;
};

template <typename Use>
void for_each_portion(const Grid &grid, const int block, const Index first_field,
                      const Index n_fields, const Use &use)
{
  const Index n_cells = grid.n_global_cells(), size = piece_size / block;
  Portion portion{};
  for (portion.field = first_field; portion.field < first_field + n_fields; ++portion.field)
    for (portion.first = 0, portion.end = 0; portion.first < n_cells; portion.first += size) {
      portion.begin = portion.end;
      while (portion.end < grid.n_cells() && grid.global_number(portion.end) < portion.first + size)
        ++portion.end;
      portion.position = (portion.field * n_cells + portion.first) * block;
      portion.values.setZero(block, std::min(size, n_cells - portion.first));
      use(portion);
    }
}
} // namespace

void forbid_hdf5_locks()
{
  setenv("HDF5_USE_FILE_LOCKING", "FALSE", 1);
}

bool is_system_failure(const SharedFailure &failure)
{
  return std::string_view(failure.what()).substr(0, Hdf5Error::system_prefix.size()) ==
         Hdf5Error::system_prefix;
}

Hdf5File::Hdf5File(const Communicator &communicator) : communicator(communicator)
{
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
}

Hdf5File::~Hdf5File()
{
  if (file >= 0)
    H5Fclose(file);
}

void Hdf5File::note(const std::string &name, const std::uint64_t first, const double *values,
                    const Index count)
{
  const std::uint64_t seed = std::accumulate(name.begin(), name.end(), std::uint64_t{0}, mix);
  for (Index i = 0; i < count; ++i) {
    std::uint64_t bits = 0;
    std::memcpy(&bits, values + i, sizeof(bits));
    checksum += mix(seed ^ bits, first + i);
  }
}

Hdf5Writer::Hdf5Writer(const Communicator &communicator, const Path &path,
                       const std::string &format, const int version, const Text text)
  : Hdf5File(communicator), text_kind(text)
{
  run([&] {
    pending.emplace(path);
    // From the 1.8 format on, HDF5 guards its own metadata with checksums.
    const Handle access = unlocked_access();
    H5Pset_libver_bounds(access, H5F_LIBVER_V18, H5F_LIBVER_V18);
    file = checked(H5Fcreate(pending->path().c_str(), H5F_ACC_TRUNC, H5P_DEFAULT, access));
  });
  attribute("format", format);
  integer_attribute("format_version", version);
}

void Hdf5Writer::run(const std::function<void()> &work)
{
  communicator.on_root([&] {
    errno = 0;
    try {
      work();
    } catch (const Hdf5Error &) {
      pending.value().fail();
    }
  });
}

void Hdf5Writer::attribute(const std::string &name, const std::string &value)
{
  std::string padded = value;
  padded.resize(std::max(value.size(), fixed_text_size));
  const char *characters = padded.c_str();
  run([&] {
    if (text_kind == Text::fixed_length)
      write_attribute(file, name, text_type(fixed_text_size), characters);
    else
      write_attribute(file, name, text_type(H5T_VARIABLE), &characters);
  });
}

void Hdf5Writer::attribute(const std::string &name, const double value)
{
  note(name, 0, &value, 1);
  run([&] { write_attribute(file, name, H5T_NATIVE_DOUBLE, &value); });
}

void Hdf5Writer::integer_attribute(const std::string &name, const std::int64_t value)
{
  const auto number = static_cast<double>(value);
  note(name, 0, &number, 1);
  run([&] { write_attribute(file, name, H5T_NATIVE_INT64, &value); });
}

void Hdf5Writer::array(const std::string &name, const std::vector<Index> &shape,
                       const double *values)
{
  run([&] {
    const Index size = std::accumulate(shape.begin(), shape.end(), Index{1}, std::multiplies<>());
    const Handle dataset = make_dataset(file, name, shape);
    note(name, 0, values, size);
    if (size > 0)
      checked(H5Dwrite(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, values));
  });
}

void Hdf5Writer::matrix(const std::string &name, const Matrix &values)
{
  array(name, {values.cols(), values.rows()}, values.data());
}

void Hdf5Writer::vector(const std::string &name, const Vector &values)
{
  array(name, {values.size()}, values.data());
}

void Hdf5Writer::fields(const std::string &name, const Grid &grid, const int block,
                        const ConstMatrixRef &values, const bool is_single)
{
  const std::vector<Index> shape = {values.cols(), grid.n_global_cells(), block};
  run([&] { make_dataset(file, name, {shape.begin() + (is_single ? 1 : 0), shape.end()}); });
  add_fields(name, grid, block, 0, values);
}

void Hdf5Writer::fields(const std::string &name, const Grid &grid, const int block,
                        const Index n_fields, const std::function<Matrix(Index)> &make)
{
  run([&] { make_dataset(file, name, {n_fields, grid.n_global_cells(), block}); });
  for (Index first = 0; first < n_fields;) {
    const Matrix values = make(first);
    add_fields(name, grid, block, first, values);
    first += values.cols();
  }
}

void Hdf5Writer::joined(const std::string &name, const int n_parts,
                        const std::function<Vector(int)> &make, const bool as_bytes)
{
  double size = 0.;
  for (int i = 0; i < n_parts; ++i)
    size += static_cast<double>(make(i).size());
  const auto total = static_cast<Index>(communicator.sum(size));
  run([&] { make_dataset(file, name, {total}, as_bytes ? H5T_STD_U8LE : H5T_IEEE_F64LE); });

  Index position = 0;
  for (int rank = 0, next = 0; rank < communicator.size();) {
    std::vector<double> values;
    while (rank == communicator.rank() && next < n_parts && length(values) < piece_size) {
      const Vector part = make(next++);
      values.insert(values.end(), part.begin(), part.end());
    }
    communicator.broadcast(values, rank);
    if (values.empty()) {
      ++rank;
      continue;
    }
    run([&] {
      note(name, position, values.data(), length(values));
      select_part(
        file, name, position, length(values), [&](hid_t dataset, hid_t memory, hid_t space) {
          return H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values.data());
        });
    });
    position += length(values);
  }
}

void Hdf5Writer::add_fields(const std::string &name, const Grid &grid, const int block,
                            const Index first, const ConstMatrixRef &values)
{
  for_each_portion(grid, block, first, values.cols(), [&](Portion &portion) {
    for (int cell = portion.begin; cell < portion.end; ++cell)
      portion.values.col(grid.global_number(cell) - portion.first) =
        values.col(portion.field - first).segment(Index{block} * cell, block);
    communicator.sum_each(portion.values);
    run([&] {
      note(name, portion.position, portion.values.data(), portion.values.size());
      portion.select(file, name, [&](hid_t dataset, hid_t memory, hid_t space) {
        return H5Dwrite(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT,
                        portion.values.data());
      });
    });
  });
}

void Hdf5Writer::seal(const std::string &name)
{
  run([&] { write_attribute(file, name, H5T_NATIVE_UINT64, &checksum); });
}

void Hdf5Writer::commit()
{
  seal("checksum");
  run([&] {
    checked(H5Fclose(std::exchange(file, -1)));
    pending.value().commit(true);
  });
}

Hdf5Reader::Hdf5Reader(const Communicator &communicator, const Path &path) : Hdf5File(communicator)
{
  communicator.on_root(
    [&] { file = checked(H5Fopen(path.c_str(), H5F_ACC_RDONLY, unlocked_access())); });
}

std::string Hdf5Reader::text_attribute(const std::string &name)
{
  std::string value;
  communicator.on_root([&] {
    std::array<char, fixed_text_size + 1> characters = {};
    read_attribute(file, name, text_type(fixed_text_size), characters.data());
    value = characters.data();
  });
  communicator.broadcast(value);
  return value;
}

double Hdf5Reader::attribute(const std::string &name)
{
  double value = 0.;
  communicator.on_root([&] { read_attribute(file, name, H5T_NATIVE_DOUBLE, &value); });
  communicator.broadcast_bytes(&value, sizeof(value), 0);
  note(name, 0, &value, 1);
  return value;
}

bool Hdf5Reader::has(const std::string &dataset)
{
  return communicator.any(communicator.is_root() &&
                          H5Lexists(file, dataset.c_str(), H5P_DEFAULT) > 0);
}

std::vector<Index> Hdf5Reader::shape(const std::string &name)
{
  std::vector<Index> result;
  communicator.on_root([&] {
    const Handle space = H5Dget_space(Handle(H5Dopen2(file, name.c_str(), H5P_DEFAULT)));
    std::vector<hsize_t> sizes(checked(H5Sget_simple_extent_ndims(space)));
    H5Sget_simple_extent_dims(space, sizes.data(), nullptr);
    result.assign(sizes.begin(), sizes.end());
  });
  communicator.broadcast(result);
  return result;
}

Matrix Hdf5Reader::matrix(const std::string &name)
{
  const std::vector<Index> sizes = shape(name);
  Matrix values;
  communicator.on_root([&] {
    if (sizes.empty() || sizes.size() > 2)
      throw Hdf5Error();
    values.resize(sizes.size() == 2 ? sizes[1] : 1, sizes[0]);
    if (values.size() > 0)
      checked(H5Dread(Handle(H5Dopen2(file, name.c_str(), H5P_DEFAULT)), H5T_NATIVE_DOUBLE, H5S_ALL,
                      H5S_ALL, H5P_DEFAULT, values.data()));
    note(name, 0, values.data(), values.size());
  });
  broadcast(communicator, values);
  return values;
}

Matrix Hdf5Reader::fields(const std::string &name, const Grid &grid, const int block)
{
  const std::vector<Index> sizes = shape(name);
  if (sizes.size() != 3 || sizes[1] != grid.n_global_cells() || sizes[2] != block)
    throw SharedFailure("its array " + name + " has the wrong shape");
  Matrix values(Index{block} * grid.n_cells(), sizes[0]);
  for_each_portion(grid, block, 0, sizes[0], [&](Portion &portion) {
    communicator.on_root([&] {
      portion.select(file, name, [&](hid_t dataset, hid_t memory, hid_t space) {
        return H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT,
                       portion.values.data());
      });
      note(name, portion.position, portion.values.data(), portion.values.size());
    });
    broadcast(communicator, portion.values);
    for (int cell = portion.begin; cell < portion.end; ++cell)
      values.col(portion.field).segment(Index{block} * cell, block) =
        portion.values.col(grid.global_number(cell) - portion.first);
  });
  return values;
}

Vector Hdf5Reader::part(const std::string &name, const Index first, const Index count)
{
  if (const std::vector<Index> sizes = shape(name);
      sizes.size() != 1 || count < 0 || count > sizes[0] - first)
    throw SharedFailure("its array " + name + " has the wrong shape");
  Vector values(count);
  communicator.on_root([&] {
    if (count > 0)
      select_part(file, name, first, count, [&](hid_t dataset, hid_t memory, hid_t space) {
        return H5Dread(dataset, H5T_NATIVE_DOUBLE, memory, space, H5P_DEFAULT, values.data());
      });
    note(name, first, values.data(), count);
  });
  communicator.broadcast(values);
  return values;
}

void Hdf5Reader::verify(const std::string &name, const std::string &subject)
{
  communicator.on_root([&] {
    std::uint64_t stored = 0;
    read_attribute(file, name, H5T_NATIVE_UINT64, &stored);
    if (stored != checksum)
      throw std::runtime_error("its checksum does not match its " + subject);
  });
}
} // namespace ranksweep::internal
