"""Which cases each study runs, and which figures it draws."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

from matplotlib.figure import Figure  # type: ignore[import]

from ..result import Result
from . import figures
from .cases import LATTICE, PIN_CELL, VARIABLE_SCATTERING, Case, homogeneous, with_inner_tolerance

Drawing = Callable[[str, Mapping[str, Result]], Figure]


@dataclass(frozen=True)
class Picture:
    """A figure of some cases. `draw` takes the title, and their results under these labels."""

    name: str
    title: str
    draw: Drawing
    cases: Mapping[str, Case]


@dataclass(frozen=True)
class Study:
    """A table with a row for each case, and its figures.

    `rows` is keyed by the values of the varied quantities, which `varied` names. With
    `statistics`, the rows are repeats of one case, and a second table summarises them.
    """

    name: str
    title: str
    varied: tuple[str, ...]
    rows: Mapping[tuple[str, ...], Case]
    pictures: Sequence[Picture]
    statistics: bool = False

    def cases(self) -> list[Case]:
        """Every run that the study needs, once."""
        return list(dict.fromkeys(run for case in self.rows.values()
                                  for run in (case.full_rank(), case)))


def all_studies(quick: bool) -> list[Study]:
    """The studies in the paper's order. The quick ones have fewer and smaller cases."""
    if quick:
        # So few directions are all needed, and their duplicates would end the sampling too soon.
        lattice, variable, pin_cell, uniform = (
            replace(case, cells=20, azimuths=12, fold=True)
            for case in (LATTICE, VARIABLE_SCATTERING, PIN_CELL, homogeneous(1, 1)))
        return [_homogeneous((100,), (2,)), _lattice(lattice), _tolerances(lattice, (1e-4,)),
                _candidates(variable, (4, 8)), _samples(variable, (1, 2)), _pin_cell(pin_cell, 2),
                _samplings(uniform)]
    return [_homogeneous((0.1, 1, 10, 100), (2, 3, 4, 5)), _lattice(LATTICE),
            _tolerances(LATTICE, (1e-3, 1e-4, 1e-5, 1e-6, 1e-7)),
            _candidates(VARIABLE_SCATTERING, (4, 8, 12, 16)),
            _samples(VARIABLE_SCATTERING, (1, 2, 3)), _pin_cell(PIN_CELL, 8),
            _samplings(homogeneous(1, 3))]


def _homogeneous(scatterings: Sequence[float], levels: Sequence[int]) -> Study:
    rows: dict[tuple[str, ...], Case] = {(f"{sigma:g}", str(level)): homogeneous(sigma, level)
                                         for sigma in scatterings for level in levels}
    finest = {f"σs = {sigma:g}": homogeneous(sigma, levels[-1]) for sigma in scatterings}
    title = f"Homogeneous medium, L = {levels[-1]}"
    return Study("homogeneous", "Homogeneous medium: refinement", ("σs", "L"), rows, [
        Picture("homogeneous-profiles", title, figures.profiles, finest),
        Picture("homogeneous-singular-values", f"{title}: singular values of ψ",
                figures.singular_values, finest)])


def _lattice(case: Case) -> Study:
    variants = {name: replace(case, basis_update=name) for name in ("mgs2-a", "mgs-qr", "qr")}
    return _scan("lattice", "Lattice: basis updates", "Update", variants, _views("Lattice", case))


def _tolerances(case: Case, tolerances: Sequence[float]) -> Study:
    variants = {f"{value:.0e}".replace("e-0", "e-"): with_inner_tolerance(case, value)
                for value in tolerances}
    return _scan("tolerances", "Lattice: inner tolerances", "ε", variants)


def _candidates(case: Case, counts: Sequence[int]) -> Study:
    variants = {str(q): replace(case, candidates=q) for q in counts}
    return _scan("q-scan", "Variable scattering: candidates q, with p = 1", "q", variants,
                 _views("Variable scattering", case))


def _samples(case: Case, counts: Sequence[int]) -> Study:
    variants = {str(p): replace(case, samples=p) for p in counts}
    return _scan("p-scan", "Variable scattering: samples p, with q = 8", "p", variants)


def _pin_cell(case: Case, n_seeds: int) -> Study:
    variants = {str(seed): replace(case, seed=seed) for seed in range(n_seeds)}
    study = _scan("pin-cell", "Pin cell: seeds", "Seed", variants, _views("Pin cell", case))
    return replace(study, statistics=True)


def _samplings(case: Case) -> Study:
    variants = {name: replace(case, sampling=name) for name in ("random greedy", "greedy", "deim")}
    title = f"Homogeneous medium, σs = {case.scattering:g}, {case.cells}² cells: samplings"
    return _scan("samplings", title, "Sampling", variants)


def _scan(name: str, title: str, varied: str, variants: Mapping[str, Case],
          views: Sequence[Picture] = ()) -> Study:
    """A study that varies one setting, with the histories of all variants in one figure."""
    labelled = {f"{varied.lower()} = {value}": case for value, case in variants.items()}
    return Study(name, title, (varied,), {(value,): case for value, case in variants.items()},
                 [*views, Picture(f"{name}-histories", title, figures.histories, labelled)])


def _views(title: str, case: Case) -> list[Picture]:
    """The figures that show a problem and its solution."""
    return [Picture(f"{case.problem}-maps", title, figures.maps, {title: case}),
            Picture(f"{case.problem}-singular-values", "Singular values of ψ",
                    figures.singular_values, {title: case})]
