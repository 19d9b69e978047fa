#include <ranksweep/internal/data/table_formats.h>

#include <ranksweep/internal/base/lists.h>
#include <ranksweep/internal/base/text.h>
#include <ranksweep/internal/output/hdf5_handle.h>

#include <map>

namespace ranksweep::internal
{
namespace
{
/// Links may run in a circle, so the search for datasets ends at this depth.
constexpr int deepest_group = 4;

/// The paths of the datasets under a group, by their number of axes.
void find_datasets(const hid_t group, const std::string &prefix, const int depth,
                   std::map<int, std::vector<std::string>> &found)
{
  std::vector<std::string> names;
  const auto note = [](hid_t, const char *name, const H5L_info_t *link, void *list) -> herr_t {
    if (link->type == H5L_TYPE_HARD)
      static_cast<std::vector<std::string> *>(list)->emplace_back(name);
    return 0;
  };
  checked(H5Literate(group, H5_INDEX_NAME, H5_ITER_INC, nullptr, note, &names));
  for (const std::string &name : names) {
    const Handle object = H5Oopen(group, name.c_str(), H5P_DEFAULT);
    if (H5Iget_type(object) == H5I_GROUP && depth < deepest_group)
      find_datasets(object, prefix + name + "/", depth + 1, found);
    if (H5Iget_type(object) == H5I_DATASET && H5Aexists(object, "CLASS") <= 0) // Not a scale.
      found[H5Sget_simple_extent_ndims(Handle(H5Dget_space(object)))].push_back(prefix + name);
  }
}

StoredGrid read_dataset(const DataFile &file, const hid_t dataset, const std::string &name)
{
  const Handle space = H5Dget_space(dataset);
  std::vector<hsize_t> sizes(checked(H5Sget_simple_extent_ndims(space)));
  H5Sget_simple_extent_dims(space, sizes.data(), nullptr);
  StoredGrid grid = grid_of_shape(file, {sizes.begin(), sizes.end()}, /*is_first_fastest=*/false);
  if (H5Aexists(dataset, "scale_factor") > 0 || H5Aexists(dataset, "add_offset") > 0)
    file.fail(name, "its numbers are packed with a scale_factor or an add_offset. Unpack them.");
  grid.values.resize(grid.n_values());
  if (H5Dread(dataset, H5T_NATIVE_DOUBLE, H5S_ALL, H5S_ALL, H5P_DEFAULT, grid.values.data()) < 0)
    file.fail(name,
              "it cannot be read as numbers. Save it as floats, compressed by gzip if at all.");
  return grid;
}

/// The attribute DIMENSION_LIST has, for each axis, the references to its scales.
void read_scales(const DataFile &file, const hid_t dataset, const std::string &name,
                 StoredGrid &grid)
{
  if (H5Aexists(dataset, "DIMENSION_LIST") <= 0)
    return;
  const Handle attribute = H5Aopen(dataset, "DIMENSION_LIST", H5P_DEFAULT),
               type = H5Tvlen_create(H5T_STD_REF_OBJ), space = H5Aget_space(attribute);
  if (H5Sget_simple_extent_npoints(space) != length(grid.axes))
    throw Hdf5Error();
  std::vector<hvl_t> lists(grid.axes.size());
  checked(H5Aread(attribute, type, lists.data()));
  for (std::size_t k = 0; k < lists.size(); ++k) {
    if (lists[k].len == 0)
      continue;
    const Handle scale = H5Rdereference2(dataset, H5P_DEFAULT, H5R_OBJECT, lists[k].p);
    H5free_memory(lists[k].p);
    if (H5Dget_storage_size(scale) > 0) // NetCDF leaves it empty if an axis has no coordinates.
      grid.axes[k].coordinates = read_dataset(file, scale, name).values;
    if (const auto extra = length(grid.axes[k].coordinates) - grid.axes[k].size;
        !grid.axes[k].coordinates.empty() && extra != 0 && extra != 1)
      file.fail(name, text("the scale of axis ", k + 1, " has another length than that axis."));
  }
}
} // namespace

StoredGrid read_hdf5(const DataFile &file, const std::string &name)
{
  H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  try {
    const Handle root = H5Fopen(file.path.c_str(), H5F_ACC_RDONLY, unlocked_access());
    std::string chosen = name;
    if (name.empty() || H5Oexists_by_name(root, name.c_str(), H5P_DEFAULT) <= 0) {
      std::map<int, std::vector<std::string>> found;
      find_datasets(root, "", 0, found);
      std::vector<std::string> names; // With no name, those with fewer axes count as coordinates.
      for (auto group = found.rbegin(); group != found.rend() && (names.empty() || !name.empty());
           ++group)
        append(names, group->second);
      chosen = choose_array(file, names, name);
    }
    const Handle dataset = H5Dopen2(root, chosen.c_str(), H5P_DEFAULT);
    StoredGrid grid = read_dataset(file, dataset, chosen);
    read_scales(file, dataset, chosen, grid);
    return grid;
  } catch (const Hdf5Error &) {
    file.fail(name, "this is not an HDF5 dataset, or the file is cut short or damaged.");
  }
}
} // namespace ranksweep::internal
