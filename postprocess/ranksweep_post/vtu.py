"""Read the fields in ranksweep's VTU files without VTK."""

import base64
import zlib
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from .arrays import Reals, modes_from_nodes
from .boxes import Boxes
from .errors import InputError
from .field import Field
from .refined_field import field_on


def read_frames(collection: Path) -> list[tuple[float, Path]]:
    """The time and the .pvtu file of each frame that a .pvd file lists."""
    return [(float(entry.attrib["timestep"]), collection.parent / entry.attrib["file"])
            for entry in _parse(collection).iter("DataSet")]


def read_fields(frame: Path, dimension: int, degree: int) -> dict[str, Field]:
    """The fields of one .pvtu file by name, joined from the pieces of all ranks."""
    pieces = [_read_piece(frame.parent / piece.attrib["Source"])
              for piece in _parse(frame).iter("Piece")]
    data = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
    if dimension == 1:
        # A slab's cell is written as a run of straight segments, one for each degree.
        data = {name: values.reshape(-1, 2 * degree, *values.shape[2:])
                for name, values in data.items()}
    points = data.pop("points")[:, :, :dimension]
    lower, upper = points.min(axis=1), points.max(axis=1)
    # A file with points in single precision may have cells of no width, which hold no point.
    kept = np.all(lower < upper, axis=1)
    boxes = Boxes.from_corners(lower[kept], upper[kept])

    # All cells list their nodes in one order, which the coordinates of the widest show best.
    index = [np.rint((points[cell, :, axis] - lower[cell, axis]) / (upper - lower)[cell, axis]
                     * degree).astype(np.intp)
             for axis, cell in enumerate(np.argmax(upper - lower, axis=0))]

    fields = {}
    for name, values in data.items():
        nodes = np.full([len(boxes.lower)] + [degree + 1] * dimension, np.nan)
        nodes[(slice(None), *index)] = values[kept]
        fields[name] = field_on(boxes, modes_from_nodes(nodes, range(1, dimension + 1)))
    return fields


def _read_piece(path: Path) -> dict[str, Reals]:
    """The points and the point data at each node of each cell."""
    root = _parse(path)
    header = np.dtype(root.get("header_type", "UInt32").lower())
    try:
        (piece,) = root.iter("Piece")
        (connectivity,) = root.findall(".//Cells/DataArray[@Name='connectivity']")
        (points,) = root.findall(".//Points/DataArray")
        nodes = _decode(connectivity, header).reshape(int(piece.attrib["NumberOfCells"]), -1)
        data = {array.attrib["Name"]: _decode(array, header)
                for array in root.findall(".//PointData/DataArray")}
        if "current" in data:
            components = data.pop("current").reshape(-1, 3).T
            data |= {f"current_{axis}": values for axis, values in zip("xyz", components)}
        data["points"] = _decode(points, header).reshape(-1, 3)
        return {name: values[nodes].astype(float) for name, values in data.items()}
    except (ValueError, IndexError, zlib.error) as error:
        raise _unreadable(path, error) from error


def _decode(array: ElementTree.Element, header: np.dtype[Any]) -> NDArray[Any]:
    """Unpack VTK's inline format: a base64 table of block sizes, then base64 zlib blocks."""
    text = "".join((array.text or "").split())
    n_blocks = int(np.frombuffer(base64.b64decode(text[:4 * header.itemsize]), header)[0])
    table_length = 4 * -(-(3 + n_blocks) * header.itemsize // 3)
    sizes = np.frombuffer(base64.b64decode(text[:table_length]), header)[3:].tolist()
    packed = base64.b64decode(text[table_length:])
    blocks, start = [], 0
    for size in sizes:
        blocks.append(zlib.decompress(packed[start:start + size]))
        start += size
    return np.frombuffer(b"".join(blocks), array.attrib["type"].lower())


def _parse(path: Path) -> ElementTree.Element:
    try:
        return ElementTree.parse(path).getroot()
    except (OSError, ElementTree.ParseError) as error:
        raise _unreadable(path, error) from error


def _unreadable(path: Path, error: Exception) -> InputError:
    return InputError(f"{path} is missing or damaged ({error}). Run ranksweep again.")
