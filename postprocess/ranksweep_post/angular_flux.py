"""Rebuild the angular flux from angular_flux.h5."""

from collections.abc import Container, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import h5py  # type: ignore[import]
import numpy as np
from numpy.typing import NDArray

from .arrays import Reals
from .boxes import Boxes
from .errors import InputError
from .field import Field
from .refined_field import field_on

FORMAT = "ranksweep angular flux"
VERSION_OF_STORAGE = {"full": 1, "factors": 1, "patches": 2, "trains": 3}


class Train(NamedTuple):
    """The factors of all groups on one patch and octant.

    Beside its isotropic part, the flux of group g in the octant's direction j has the coefficients
    `einsum("acs,ka,k->cs", spatial, core[:, :, j], energy[:, g])` on the `cells`.
    """

    octant: int
    cells: NDArray[np.int_]
    spatial: Reals  # [a][cell][coefficient]
    core: Reals  # [k][a][direction]
    energy: Reals  # [k][group]


class Factors(NamedTuple):
    """The singular value decomposition of the matrix whose columns are the directions' fluxes.

    Direction j has the coefficients `einsum("kcs,k,k->cs", spatial, singular_values, angular[:,
    j])`. As in the paper, the weights of the directions have no part in it.
    """

    spatial: Reals  # [k][cell][coefficient], orthonormal in dx dy dz in any geometry
    singular_values: Reals
    angular: Reals  # [k][direction], orthonormal


class AngularFlux:
    """The angular flux of a run, whether it is stored in full, as factors, in patches or in trains.

    `directions` has a unit vector in each row, and `weights` sum to 1. The file is read a
    direction, a factor or a patch at a time, so it may be larger than the memory.
    The particles of a beam that have not collided are apart from these, in `beam_directions`.
    """

    def __init__(self, path: Path | str, group: int | None = None) -> None:
        """Open a file, or the output folder that holds it.

        With several energy groups, give one; they count from 1. Each has a file of its own, unless
        the storage is `trains`.
        """
        self.path = Path(path) / "angular_flux.h5" if Path(path).is_dir() else Path(path)
        own_file = Path(path) / f"angular_flux-{group}.h5"
        if group is not None and Path(path).is_dir() and (own_file.is_file()
                                                          or not self.path.is_file()):
            self.path = own_file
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
                self.geometry = _text(file.attrs.get("geometry", "cartesian"))
                self.degree = int(file.attrs["degree"].item())
                self.time = float(file.attrs["time"].item())
                self.storage = _text(file.attrs["storage"])
                self.directions: Reals = file["directions"][:]
                self.weights: Reals = file["weights"][:]
                self.beam_directions: Reals = (file["beam_directions"][:]
                                               if "beam_directions" in file else np.empty((0, 3)))
                n_groups = len(file["isotropic_flux"]) if self.storage == "trains" else 1
                centers, self._sizes = file["cell_centers"][:], file["cell_sizes"][:]
        except (OSError, KeyError) as error:
            raise InputError(f"{self.path} is damaged or is not HDF5 ({error}). "
                             "Run ranksweep again.") from error
        self._group = 1 if group is None and n_groups == 1 else group
        self._prefix = f"group_{self._group}_" if self.storage == "trains" else ""
        if (group is not None and not 1 <= group <= n_groups and self.path != own_file
                and (self.storage == "trains" or Path(path).is_dir())):
            raise InputError(f"{self.path} has no group {group}. Give one from 1 to {n_groups}.")
        self._boxes = Boxes.from_corners(centers - self._sizes / 2, centers + self._sizes / 2)

    def nearest(self, direction: Sequence[float]) -> int:
        """The index of the discrete direction that is nearest to a vector (x, y, z).

        Only the components along the mesh's axes are compared, as the flux depends on no others.
        In a cylinder the vector is (radial, axial, azimuthal), and the size of the axial component
        counts in 1D too.
        """
        vector = np.asarray(direction, dtype=float)
        if vector.shape != (3,) or not 0 < np.linalg.norm(vector) < np.inf:
            raise InputError(f"{tuple(direction)} is not a direction. "
                             "Give three finite components, not all zero.")
        n_compared = self.dimension
        if self.geometry == "cylindrical" and self.dimension == 1:
            vector, n_compared = np.append(vector[0], np.abs(vector[1:])), 2
        offsets = (self.directions - vector / np.linalg.norm(vector))[:, :n_compared]
        return int(np.argmin(np.linalg.norm(offsets, axis=1)))

    def coefficients(self, index: int) -> Reals:
        """The flux of one direction in the orthonormal basis of each cell, a row for each cell."""
        selection = np.zeros(len(self.weights))
        selection[index] = 1
        return self._combine(selection)

    def psi(self, index: int) -> Field:
        """The flux of one direction, as a function of space."""
        return self.field(self.coefficients(index))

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
                total += np.tensordot(factors, file[self._prefix + "beam_flux"][:], axes=1)
        with h5py.File(self.path, "r") as file:
            if self._prefix + "point_source_flux" in file:
                if np.ndim(values) > 0 and beam_values is None:
                    raise InputError(f"{self.path} has the uncollided flux of point sources, but "
                                     "not its directions. Give moment() beam_values=0 to leave it "
                                     "out, or set Discretization/First collision = false.")
                if np.ndim(values) == 0:
                    total += values * file[self._prefix + "point_source_flux"][:]
        return self.field(total)

    def factors(self) -> Factors:
        """The factors that the paper's or the sketched method kept.

        Any other storage is expanded and decomposed whole, and so must fit in the memory.
        """
        if self.storage == "factors":
            with h5py.File(self.path, "r") as file:
                return Factors(file["spatial"][:], file["singular_values"][:], file["angular"][:])
        psi = np.array([self.coefficients(j) for j in range(len(self.weights))])
        angular, values, spatial = np.linalg.svd(psi.reshape(len(psi), -1), full_matrices=False)
        return Factors(spatial.reshape(-1, *psi.shape[1:]), values, angular.T)

    def trains(self, octants: Container[int] = range(8)) -> Iterator[Train]:
        """The factors of each patch in these octants. They hold all groups."""
        if self.storage != "trains":
            raise InputError(f"{self.path} has no trains. "
                             "Run ranksweep with Output/Angular flux = trains.")
        with h5py.File(self.path, "r") as file:
            n_groups, _, size = file["isotropic_flux"].shape
            n_directions = len(self.weights) >> self.dimension
            cells, spatial, core, energy = (
                _Parts(file[f"patch_{name}"]) for name in ("cells", "spatial", "core", "energy"))
            for octant, count, rank, energy_rank in _table(file, 4):
                cells.advance(count)
                spatial.advance(rank, count, size)
                core.advance(energy_rank, rank, n_directions)
                energy.advance(energy_rank, n_groups)
                if octant in octants:
                    yield Train(octant, cells.read().astype(int), spatial.read(), core.read(),
                                energy.read())

    def _combine(self, multipliers: Reals) -> Reals:
        """The coefficients of a linear combination of the directions' fluxes."""
        with h5py.File(self.path, "r") as file:
            if self.storage == "trains":
                return self._combine_trains(file, multipliers)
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

    def _combine_trains(self, file: h5py.File, multipliers: Reals) -> Reals:
        if self._group is None:
            raise InputError(f"{self.path} holds several groups. Give the one that you want.")
        by_octant = multipliers.reshape(2**self.dimension, -1)
        total: Reals = multipliers.sum() * file["isotropic_flux"][self._group - 1]
        for octant, cells, spatial, core, energy in self.trains(
                np.flatnonzero(by_octant.any(axis=1))):
            amounts = energy[:, self._group - 1] @ (core @ by_octant[octant])
            total[cells] += np.tensordot(amounts, spatial, axes=1)
        return total

    def _combine_patches(self, file: h5py.File, multipliers: Reals) -> Reals:
        by_octant = multipliers.reshape(2**self.dimension, -1)
        total = np.zeros((len(self._sizes), (self.degree + 1)**self.dimension))
        cells, spatial, angular = (
            _Parts(file[f"patch_{name}"]) for name in ("cells", "spatial", "angular"))
        for octant, count, rank in _table(file, 3):
            cells.advance(count)
            spatial.advance(rank, count, total.shape[1])
            angular.advance(rank, by_octant.shape[1])
            if by_octant[octant].any():
                total[cells.read().astype(int)] += np.tensordot(
                    angular.read() @ by_octant[octant], spatial.read(), axes=1)
        return total

    def field(self, coefficients: Reals) -> Field:
        """Coefficients, such as one of the spatial factors, as a function of space."""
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


class _Parts:
    """Goes through a list from its start to its end, and reads only the parts that are wanted."""

    def __init__(self, dataset: h5py.Dataset) -> None:
        self._dataset = dataset
        self._start = self._end = 0
        self._shape: tuple[int, ...] = ()

    def advance(self, *shape: int) -> None:
        self._start, self._end, self._shape = self._end, self._end + int(np.prod(shape)), shape

    def read(self) -> Reals:
        return np.reshape(self._dataset[self._start:self._end], self._shape)


def _table(file: h5py.File, n_columns: int) -> list[list[int]]:
    rows: list[list[int]] = file["patch_table"][:].astype(int).reshape(-1, n_columns).tolist()
    return rows


def _text(attribute: str | bytes) -> str:
    return attribute.decode(errors="replace") if isinstance(attribute, bytes) else str(attribute)
