#!/usr/bin/python3
"""Write the table, the voxels and the mesh that the examples read."""

import argparse
import base64
import struct
import zlib
from itertools import product
from pathlib import Path

import numpy as np


def opacity_table() -> str:
    """Free-free absorption in 1/cm, and an edge at 1.5 keV that fades as the matter heats up."""
    edge = 1.5
    temperatures = np.geomspace(1e-5, 2, 30)
    energies = sorted([*np.geomspace(0.01, 30, 30), 0.999 * edge, edge])
    rows = ["T in keV,E in keV,opacity in 1/cm"]
    for temperature, energy in product(temperatures, energies):
        bound = 8 * (energy >= edge) / (1 + (temperature / 0.5)**2)
        opacity = 100 * (1 + bound) * -np.expm1(-energy / temperature) / energy**3
        rows.append(f"{temperature:.6g},{energy:.6g},{opacity / np.sqrt(temperature):.6g}")
    return "\n".join(rows) + "\n"


def cloud_image() -> str:
    """A cumulus of overlapping puffs on a flat base, as its extinction in 1/km, in 32 x 32 x 24
    voxels of 62.5 m. VTK compresses an array in blocks, and this one is a single block."""
    shape, width = (32, 32, 24), 0.0625
    x, y, z = (np.indices(shape) + 0.5) * width
    puffs = [(1.0, 1.0, 0.75, 0.45), (0.6, 0.9, 0.6, 0.3), (1.4, 1.1, 0.62, 0.33),
             (1.1, 0.65, 0.6, 0.28), (0.85, 1.35, 0.6, 0.3), (1.1, 1.0, 1.1, 0.27)]
    depth = np.max([1 - np.sqrt((x - a)**2 + (y - b)**2 + (z - c)**2) / radius
                    for a, b, c, radius in puffs], axis=0)
    extinction = np.round(np.clip(4 * depth, 0, 1) * (z > 0.5) * 25 * z)
    data = extinction.astype(np.uint8).tobytes("F")
    packed = zlib.compress(data, 9)
    code = base64.b64encode(struct.pack("<4I", 1, len(data), 0, len(packed)))
    code += base64.b64encode(packed)
    extent = " ".join(f"0 {count}" for count in shape)
    return f"""<?xml version="1.0"?>
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt32"
         compressor="vtkZLibDataCompressor">
  <ImageData WholeExtent="{extent}" Origin="0 0 0" Spacing="{width} {width} {width}">
    <Piece Extent="{extent}">
      <CellData Scalars="extinction">
        <DataArray type="UInt8" Name="extinction" format="binary">{code.decode()}</DataArray>
      </CellData>
    </Piece>
  </ImageData>
</VTKFile>
"""


def assembly_mesh() -> str:
    """Nineteen pins in a hexagonal can, in Gmsh's format 2.2. A pin has 18 sides and the area
    of its circle. The water round the pins is not meshed."""
    pitch, radius, n_sides, across_flats, wall = 1.275, 0.455, 18, 6.1, 0.15
    nodes: list[complex] = []
    elements: list[tuple[int, list[int]]] = []

    def ring(centre: complex, reach: float, count: int) -> list[int]:
        nodes.extend(centre + reach * np.exp(2j * np.pi * np.arange(count) / count))
        return list(range(len(nodes) - count + 1, len(nodes) + 1))

    angle = 2 * np.pi / n_sides
    for i, j in product(range(-2, 3), repeat=2):
        if abs(i + j) <= 2:
            centre = pitch * (i + j * np.exp(1j * np.pi / 3))
            (middle,) = ring(centre, 0, 1)
            rim = ring(centre, radius * np.sqrt(angle / np.sin(angle)), n_sides)
            elements += [(2 if i == j == 0 else 1, [middle, rim[k - 1], rim[k]])
                         for k in range(n_sides)]
    inner, outer = (ring(0, flats / np.sqrt(3), 6)
                    for flats in (across_flats, across_flats + 2 * wall))
    elements += [(3, [inner[k - 1], outer[k - 1], outer[k], inner[k]]) for k in range(6)]

    sections = {
        "PhysicalNames": ['2 1 "fuel"', '2 2 "rod"', '2 3 "can"'],
        "Nodes": [f"{n} {node.real:z.6f} {node.imag:z.6f} 0" for n, node in enumerate(nodes, 1)],
        "Elements": [f"{n} {len(corners) - 1} 2 {tag} {tag} {' '.join(map(str, corners))}"
                     for n, (tag, corners) in enumerate(elements, 1)]}
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(
        "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
        for name, lines in sections.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?",
                        default=Path(__file__).resolve().parents[1] / "prm/examples/data")
    folder = parser.parse_args().folder
    for name, content in (("opacity.csv", opacity_table()), ("cumulus.vti", cloud_image()),
                          ("assembly.msh", assembly_mesh())):
        (folder / name).write_text(content, encoding="utf-8")


if __name__ == "__main__":
    main()
