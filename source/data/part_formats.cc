#include <ranksweep/internal/data/part_formats.h>

#include <ranksweep/internal/base/text.h>

namespace ranksweep::internal
{
PartFile read_parts(const DataFile &file, const int dim)
{
  const std::string extension = file.extension();
  if (dim == 1)
    file.fail("", "a region from a file needs 2D or 3D. In 1D, give its interval in Where.");
  if (extension == ".stl" || file.begins_with("solid")) {
    if (dim != 3)
      file.fail("", "an STL surface needs a 3D problem. In 2D, give a Gmsh file of triangles or "
                    "quadrilaterals.");
    return read_stl(file);
  }
  if (extension == ".msh" || file.begins_with("$MeshFormat"))
    return read_gmsh(file, dim);

  const std::string convert = "Convert it with: meshio convert --ascii -o gmsh22 FILE parts.msh",
                    mesh = "Mesh it with: gmsh -3 FILE -o parts.msh";
  for (const auto &[extensions, format, remedy] :
       {std::tuple(".e .exo .ex2 .g .gen ", "an Exodus II mesh", convert),
        {".vtk .vtu ", "a VTK mesh", convert},
        {".inp ", "an Abaqus mesh", convert},
        {".med ", "a MED mesh", convert},
        {".step .stp .iges .igs .brep ", "a CAD model", mesh},
        {".geo ", "a script for Gmsh", mesh}})
    if (!extension.empty() && std::string(extensions).find(extension + ' ') != std::string::npos)
      file.fail("", text("this is ", format, ", which cannot be read. ", remedy));
  file.fail("", "this is neither a Gmsh .msh file nor an .stl surface. " + convert);
}
} // namespace ranksweep::internal
