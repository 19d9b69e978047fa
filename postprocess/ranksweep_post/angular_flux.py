"""Rebuild the angular flux from angular_flux.h5."""

from collections.abc import Sequence
from pathlib import Path

import h5py  # type: ignore[import]
import numpy as np

from .arrays import Reals
from .boxes import Boxes
from .errors import InputError
from .field import Field
from .refined_field import field_on

FORMAT = "ranksweep angular flux"
VERSION_OF_STORAGE = {"full": 1, "factors": 1, "patches": 2}


class AngularFlux:
    """The angular flux of a run, whether it is stored in full, as factors or in patches.

    `directions` has a unit vector in each row, and `weights` sum to 1. The file is read a
    direction, a factor or a patch at a time, so it may be larger than the memory.
    The particles of a beam that have not collided are apart from these, in `beam_directions`.
    """

    def __init__(self, path: Path | str, group: int | None = None) -> None:
        """Open a file, or the output folder that holds it.

        A run with several energy groups has a file for each; they count from 1.
        """
        name = "angular_flux.h5" if group is None else f"angular_flux-{group}.h5"
        self.path = Path(path) / name if Path(path).is_dir() else Path(path)
        if not self.path.is_file() and self.path.with_name("angular_flux-1.h5").is_file():
            raise InputError(f"{self.path} does not exist. The run has a file angular_flux-N.h5 "
                             "for each of its groups: name one of those, or give its group.")
        if not self.path.is_file():
            raise InputError(f"{self.path} does not exist. "
                             "Run ranksweep with Output/Angular flux = true.")
        try:
            with h5py.File(self.path, "r") as file:
                self._check_format(file)
                self.dimension = int(file.attrs["dimension"].item())
                self.degree = int(file.attrs["degree"].item())
                self.time = float(file.attrs["time"].item())
                self.storage = _text(file.attrs["storage"])
                self.directions: Reals = file["directions"][:]
                self.weights: Reals = file["weights"][:]
                self.beam_directions: Reals = (file["beam_directions"][:] if "beam_flux" in file
                                               else np.empty((0, 3)))
                centers, self._sizes = file["cell_centers"][:], file["cell_sizes"][:]
        except (OSError, KeyError) as error:
            raise InputError(f"{self.path} is damaged or is not HDF5 ({error}). "
                             "Run ranksweep again.") from error
        self._boxes = Boxes.from_corners(centers - self._sizes / 2, centers + self._sizes / 2)

    def nearest(self, direction: Sequence[float]) -> int:
        """The index of the discrete direction that is nearest to a vector (x, y, z).

        Only the components along the mesh's axes are compared, as the flux depends on no others.
        """
        vector = np.asarray(direction, dtype=float)
        if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < np.inf:
            raise InputError(f"{tuple(direction)} is not a direction. "
                             "Give three finite components, not all zero.")
        offsets = (self.directions - vector / np.linalg.norm(vector))[:, :self.dimension]
        return int(np.argmin(np.linalg.norm(offsets, axis=1)))

    def coefficients(self, index: int) -> Reals:
        """The flux of one direction in the orthonormal basis of each cell, a row for each cell."""
        selection = np.zeros(len(self.weights))
        selection[index] = 1
        return self._combine(selection)

    def psi(self, index: int) -> Field:
        """The flux of one direction, as a function of space."""
        return self._field(self.coefficients(index))

    def moment(self, values: Reals | float, beam_values: Reals | float | None = None) -> Field:
        """The angular mean of the flux times a function that has these values at the directions.

        `moment(1)` is the scalar flux, and `moment(directions[:, 0])` the current along x. With
        beams, a function that is not constant also needs its values at the `beam_directions`.
        """
        total = self._combine(self.weights * values)
        n_beams = len(self.beam_directions)
        if n_beams > 0:
            if beam_values is None and np.ndim(values) > 0:
                raise InputError(f"{self.path} has beams. Give moment() the values at the "
                                 "beam_directions too, or 0 to leave the beams out.")
            factors = np.broadcast_to(values if beam_values is None else beam_values, n_beams)
            with h5py.File(self.path, "r") as file:
                total += np.tensordot(factors, file["beam_flux"][:], axes=1)
        with h5py.File(self.path, "r") as file:
            if "point_source_flux" in file:
                if np.ndim(values) > 0 and beam_values is None:
                    raise InputError(f"{self.path} has the uncollided flux of point sources, but "
                                     "not its directions. Give moment() beam_values=0 to leave it "
                                     "out, or set Discretization/First collision = false.")
                if np.ndim(values) == 0:
                    total += values * file["point_source_flux"][:]
        return self._field(total)

    def _combine(self, multipliers: Reals) -> Reals:
        """The coefficients of a linear combination of the directions' fluxes."""
        with h5py.File(self.path, "r") as file:
            if self.storage == "patches":
                return self._combine_patches(file, multipliers)
            if self.storage == "factors":
                terms = file["spatial"]
                multipliers = file["singular_values"][:] * (file["angular"][:] @ multipliers)
            else:
                terms = file["psi"]
            total = np.zeros(terms.shape[1:])
            for k in np.flatnonzero(multipliers):
                total += multipliers[k] * terms[k]
        return total

    def _combine_patches(self, file: h5py.File, multipliers: Reals) -> Reals:
        size = (self.degree + 1)**self.dimension
        by_octant = multipliers.reshape(2**self.dimension, -1)
        table = file["patch_table"][:].astype(int).reshape(-1, 3)
        _, counts, ranks = table.T
        all_cells = np.split(file["patch_cells"][:].astype(int), np.cumsum(counts)[:-1])
        spatial_ends = np.cumsum(ranks * counts * size)
        angular_ends = np.cumsum(ranks * by_octant.shape[1])
        spatial, angular = file["patch_spatial"], file["patch_angular"]

        total = np.zeros((len(self._sizes), size))
        for (octant, count, rank), cells, spatial_end, angular_end in zip(
                table, all_cells, spatial_ends, angular_ends):
            if by_octant[octant].any():
                right = angular[angular_end - rank * by_octant.shape[1]:angular_end]
                left = spatial[spatial_end - rank * count * size:spatial_end]
                amounts = right.reshape(rank, -1) @ by_octant[octant]
                total[cells] += (amounts @ left.reshape(rank, -1)).reshape(count, size)
        return total

    def _field(self, coefficients: Reals) -> Field:
        dim, n_modes = self.dimension, self.degree + 1
        modes = coefficients / np.sqrt(np.prod(self._sizes, axis=1, keepdims=True))
        modes = modes.reshape([-1] + [n_modes] * dim)
        norms = np.sqrt(2 * np.arange(n_modes) + 1)
        for axis in range(dim):
            modes = modes * norms.reshape([-1] + [1] * axis)
        # The file has x fastest among the modes.
        return field_on(self._boxes, modes.transpose(0, *range(dim, 0, -1)))

    def _check_format(self, file: h5py.File) -> None:
        if _text(file.attrs.get("format", "")) != FORMAT:
            raise InputError(f"{self.path} is not an angular flux file of ranksweep. "
                             "Give the angular_flux.h5 of an output folder.")
        version = file.attrs["format_version"].item()
        known = VERSION_OF_STORAGE.get(_text(file.attrs["storage"]), 1)
        if version != known:
            raise InputError(f"{self.path} has format version {version}, not {known}. "
                             "Use the reader that came with the program that wrote it.")


def _text(attribute: str | bytes) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
