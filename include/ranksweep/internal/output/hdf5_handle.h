#pragma once

#include <hdf5.h>

#include <cstring>
#include <stdexcept>
#include <string>

namespace ranksweep::internal
{
/// A failure of a call to HDF5.
struct Hdf5Error : std::runtime_error {
  static constexpr std::string_view system_prefix = "the system reports: ";

  explicit Hdf5Error(const int system_error = 0)
    : std::runtime_error(system_error == 0
                           ? "it is not a whole HDF5 file of this format"
                           : std::string(system_prefix) + std::strerror(system_error))
  {
  }
};

/// The errno behind HDF5's last failure, or zero. HDF5 gives it only in the text of its messages,
/// and errno itself may be left over from a call that did no harm.
int last_system_error();

template <typename Status>
Status checked(const Status status)
{
  if (status < 0)
    throw Hdf5Error(last_system_error());
  return status;
}

/// Owns an HDF5 identifier.
class Handle
{
public:
  Handle(const hid_t identifier) : id(checked(identifier)) {}
  Handle(const Handle &) = delete;
  Handle &operator=(const Handle &) = delete;
  ~Handle() { H5Idec_ref(id); }
  operator hid_t() const { return id; }

private:
  const hid_t id;
};

/// File access without locks, which many cluster file systems lack. None is needed, as a file gets
/// its name only when it is complete, and is never changed.
Handle unlocked_access();
} // namespace ranksweep::internal
