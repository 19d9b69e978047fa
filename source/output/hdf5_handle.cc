#include <ranksweep/internal/output/hdf5_handle.h>

#include <charconv>

namespace ranksweep::internal
{
int last_system_error()
{
  const H5E_walk2_t visit = [](unsigned int, const H5E_error2_t *error, void *number) -> herr_t {
    constexpr std::string_view label = "errno = ";
    if (const char *found = error->desc ? std::strstr(error->desc, label.data()) : nullptr)
      std::from_chars(found + label.size(), found + std::strlen(found),
                      *static_cast<int *>(number));
    return 0;
  };
  int number = 0;
  H5Ewalk2(H5E_DEFAULT, H5E_WALK_DOWNWARD, visit, &number);
  return number;
}

Handle unlocked_access()
{
  const hid_t access = checked(H5Pcreate(H5P_FILE_ACCESS));
#if H5_VERSION_GE(1, 12, 1) || (H5_VERSION_GE(1, 10, 7) && !H5_VERSION_GE(1, 11, 0))
  H5Pset_file_locking(access, false, true);
#endif
  return access;
}
} // namespace ranksweep::internal
