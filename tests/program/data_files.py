"""Writes tables, meshes and surfaces as other programs do."""

import base64
import itertools
import struct
import zlib

import numpy as np

# The corners of a Gmsh quadrilateral or hexahedron, and how each falls into simplices.
CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
SIMPLICES = {2: [(0, 1, 2), (0, 3, 2)],
             3: [(0, a, b, 6) for a, b in itertools.pairwise((1, 2, 3, 7, 4, 5, 1))]}
GMSH_TYPES = {(2, 3): 2, (2, 4): 3, (3, 4): 4, (3, 8): 5}


def rows_of(function, *axes):
    return [(*point, function(*point)) for point in itertools.product(*axes)]


def csv_text(rows, separator=","):
    return "".join(separator.join(repr(float(number)) for number in row) + "\n" for row in rows)


def vti_bytes(values, origin, spacing, of_cells, form="ascii"):
    """The form is ascii, or binary, raw or base64, each perhaps followed by zlib."""
    flat = values.flatten("F").astype("<f8")
    data = flat.tobytes()
    header = struct.pack("<I", len(data))
    if "zlib" in form:
        blocks = [zlib.compress(data[at:at + 64]) for at in range(0, len(data), 64)]
        header = struct.pack(f"<{3 + len(blocks)}I", len(blocks), 64, len(data) % 64,
                             *map(len, blocks))
        data = b"".join(blocks)
    kind = form.split()[0]
    body = (" ".join(map(repr, flat)).encode() if kind == "ascii" else header + data
            if kind == "raw" else base64.b64encode(header) + base64.b64encode(data))
    is_appended = kind in ("raw", "base64")
    extent = " ".join(f"0 {n - (0 if of_cells else 1)}" for n in values.shape)
    extent += " 0 0" * (3 - values.ndim)
    origin, spacing = (" ".join(map(str, [*numbers, 1, 1][:3])) for numbers in (origin, spacing))
    where = "CellData" if of_cells else "PointData"
    compressor = 'compressor="vtkZLibDataCompressor"' if "zlib" in form else ""
    return (f'<?xml version="1.0"?>\n<VTKFile type="ImageData" {compressor}>\n'
            f'<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">\n'
            f'<Piece Extent="{extent}"><{where}><DataArray type="Float64" Name="f" offset="0" '
            f'format="{"appended" if is_appended else kind}">\n').encode() + (
        (b"" if is_appended else body) + f"\n</DataArray></{where}></Piece></ImageData>\n".encode()
        + (f'<AppendedData encoding="{kind}">\n_'.encode() + body + b"\n</AppendedData>\n"
           if is_appended else b"") + b"</VTKFile>\n")


def block_mesh(planes, simplices=True):
    """The nodes and the elements of a box that has these planes along its axes."""
    dim, shape = len(planes), [len(axis) for axis in planes]
    nodes = np.array(list(itertools.product(*planes)), dtype=float)
    lowest = np.indices([n - 1 for n in shape]).reshape(dim, -1)
    cells = np.array([np.ravel_multi_index(lowest + np.array(corner[:dim])[:, None], shape)
                      for corner in CORNERS[:2**dim]]).T
    return nodes, cells[:, SIMPLICES[dim]].reshape(-1, dim + 1) if simplices else cells


def onto_ball(nodes):
    """Maps the cube from -1 to 1 onto the unit ball."""
    radii = np.linalg.norm(nodes, axis=1)
    return nodes * (abs(nodes).max(axis=1) / np.where(radii > 0, radii, 1))[:, None]


def simplex_volumes(nodes, elements):
    edges = nodes[elements[:, 1:]] - nodes[elements[:, :1]]
    return abs(np.linalg.det(edges)) / (2 if nodes.shape[1] == 2 else 6)


def gmsh_text(nodes, elements, tags=None, names=(), version="4.1"):
    """Tag n has name number n, counted from 1."""
    dim = nodes.shape[1]
    tags = np.ones(len(elements), int) if tags is None else np.asarray(tags)
    kind, used = GMSH_TYPES[dim, elements.shape[1]], sorted(set(tags))
    points = [" ".join(map(repr, [*node, 0][:3])) for node in nodes.tolist()]
    corners = [" ".join(map(str, element)) for element in (elements + 1).tolist()]
    sections = {"MeshFormat": [f"{version} 0 8"], "PhysicalNames": [len(names)] + [
        f'{dim} {n} "{name}"' for n, name in enumerate(names, 1)]}
    if version == "2.2":
        sections["Nodes"] = [len(points)] + [f"{n} {point}" for n, point in enumerate(points, 1)]
        sections["Elements"] = [len(corners)] + [f"{n + 1} {kind} 2 {tag} 9 {corners[n]}"
                                                 for n, tag in enumerate(tags)]
    else:
        sections["Entities"] = [f"0 0 {len(used)} 0" if dim == 2 else f"0 0 0 {len(used)}"] + [
            f"{tag + 20} 0 0 0 1 1 1 1 {tag} 0" for tag in used]
        sections["Nodes"] = [f"1 {len(points)} 1 {len(points)}",
                             f"{dim} {used[0] + 20} 0 {len(points)}",
                             *range(1, len(points) + 1), *points]
        sections["Elements"] = [f"{len(used)} {len(corners)} 1 {len(corners)}"]
        for tag in used:
            own = np.flatnonzero(tags == tag)
            sections["Elements"] += [f"{dim} {tag + 20} {kind} {len(own)}",
                                     *(f"{n + 1} {corners[n]}" for n in own)]
    return "".join(f"${name}\n" + "".join(f"{line}\n" for line in lines) + f"$End{name}\n"
                   for name, lines in sections.items())


def surface_of(nodes, tetrahedra):
    """The triangles round them, turned outwards, as [triangle][corner][axis]."""
    faces = np.concatenate([np.roll(tetrahedra, shift, axis=1) for shift in range(4)])
    _, first, counts = np.unique(np.sort(faces[:, :3]), axis=0, return_index=True,
                                 return_counts=True)
    corners = nodes[faces[first[counts == 1]]]
    is_inward = np.linalg.det(corners[:, 1:] - corners[:, :1]) > 0
    return np.where(is_inward[:, None, None], corners[:, 2::-1], corners[:, :3])


def stl_text(triangles, name="part"):
    return f"solid {name}\n" + "".join(
        "facet normal 0 0 0\n outer loop\n"
        + "".join(f"  vertex {x!r} {y!r} {z!r}\n" for x, y, z in triangle)
        + " endloop\nendfacet\n" for triangle in triangles.tolist()) + f"endsolid {name}\n"


def stl_bytes(triangles):
    return b"solid, but binary".ljust(80) + struct.pack("<I", len(triangles)) + b"".join(
        struct.pack("<12fH", 0, 0, 0, *triangle.flatten(), 0) for triangle in triangles)
