"""Seeded problems with an adjoint, and the same with a factor on one quantity of a region."""

import copy
import random

import numpy as np

from harness import FACES, LOW_RANK_METHODS, mirrors

QUANTITIES = ("scattering", "absorption", "fission", "source", "density")


def listed(values):
    return ", ".join(repr(float(value)) for value in values)


def random_material(dice, n_groups, order, has_fission):
    """Its parts stay apart, so that each can get a factor."""
    matrix = np.array([[dice.uniform(0.1, 0.5) * (1 if to >= start else dice.choice([0, 0.3]))
                        for to in range(n_groups)] for start in range(n_groups)])
    cosine = dice.uniform(0.1, 0.7)
    absorption = np.array([dice.uniform(0.1, 0.6) for _ in range(n_groups)])
    return dict(scattering=np.array([cosine**n * matrix for n in range(order + 1)]),
                absorption=absorption, fission=dice.uniform(0.3, 0.9) * absorption * has_fission,
                chi=[dice.random() for _ in range(n_groups)],
                speeds=[2.0 / (g + 1) for g in range(n_groups)])


def random_zone(dice, features):
    source = dice.choice(["0", "1", "1 + x"])
    if features["in_time"] and source != "0":
        source = dice.choice([source, f"({source}) * (t < 0.37)", f"({source}) * exp(-t)"])
    zone = dict(source=0 if features["is_eigenvalue"] else source)
    if features["n_groups"] > 1 or features["has_fission"]:
        return zone | dict(material=random_material(dice, features["n_groups"], features["order"],
                                                    features["has_fission"]))
    return zone | dict(scattering=dice.choice(["0.7", "2", "1 + x^2", "12"]),
                       absorption=dice.choice(["0.05", "0.5", "0.2 + x"]),
                       phase_function=f"henyey-greenstein {dice.uniform(0.2, 0.8)}"
                       if features["order"] > 0 else "isotropic")


def random_tally(dice, dim, n_groups, open_faces):
    axis = dice.choice("xyz"[:dim])
    response = dice.choice(["1", "1 + x", listed(dice.random() for _ in range(n_groups))])
    if dice.random() < 0.4:
        places = [1, 1.3] + [2 * FACES.index(face) % 4 for face in open_faces if face[0] == axis]
        return dict(plane=f"{axis} = {dice.choice(places)}", response=response,
                    where="" if dim == 1 else f"{'y' if axis == 'x' else 'x'} > 0.3")
    return dict(where=" + ".join(f"({c} - 1.4)^2" for c in "xyz"[:dim]) + " < 0.3",
                response=dice.choice([response, "absorption", "total"]))


def random_problem(seed):
    """The entries of a box from 0 to 2, and its zones apart from them."""
    dice = random.Random(seed)
    dim = dice.choice([1, 2, 2, 3])
    kind = dice.choice(["steady", "steady", "time", "time", "eigenvalue"])
    features = dict(in_time=kind == "time", is_eigenvalue=kind == "eigenvalue",
                    has_fission=kind == "eigenvalue" or dice.random() < 0.25,
                    n_groups=dice.choice([1, 1, 2, 3]), order=dice.choice([0, 0, 1, 5]))
    n_groups = features["n_groups"]
    closed = [face for face in FACES[:2 * dim] if face != "x_lower" and dice.random() < 0.35]
    open_faces = [face for face in FACES[:2 * dim] if face not in closed]
    entries = mirrors(closed) | dict(
        dimension=dim, degree=dice.choice([1, 2] if dim < 3 else [1]), azimuthal_angles=8,
        polar_angles=4, region_outlines=dice.choice(["cell centres", "resolved"]),
        levels=dice.choice([0, "x < 0.7"]), fields=False,
        method=dice.choice(["automatic", "full rank", "local low rank", "sketched low rank",
                            "low rank"]))
    for axis in "xyz"[:dim]:
        entries |= {f"{axis}_planes": "0, 2", f"{axis}_cells": [12, 6, 4][dim - 1]}
    zones = {"medium": random_zone(dice, features), "ball": random_zone(dice, features),
             "slab": random_zone(dice, features)}
    zones["ball"]["where"] = " + ".join(f"({c} - 0.7)^2" for c in "xyz"[:dim]) + " < 0.3"
    zones["slab"]["where"] = "x > 1.45"
    if kind == "eigenvalue":
        return entries | dict(problem="eigenvalue", importance="k"), zones

    def spectrum():
        return listed(dice.random() for _ in range(n_groups))

    entries |= dict(tallies={"result": random_tally(dice, dim, n_groups, open_faces)},
                    importance="result", source_spectrum=spectrum(), x_lower_spectrum=spectrum(),
                    x_lower=dice.choice(["1", "vacuum"]))
    if dice.random() < 0.5 or entries["x_lower"] == "vacuum":
        slant = [0 if {f"{c}_lower", f"{c}_upper"} <= set(closed) else 0.4 for c in "yz"]
        entries["beams"] = {"sun": dict(
            face="X lower", direction=listed([1] + slant), spectrum=spectrum(),
            current="t < 0.5" if kind == "time" else "1")}
    if dice.random() < 0.3:
        entries["point_sources"] = {"lamp": dict(position=listed([0.45, 0.8, 1.1][:dim]))}
    if kind == "time":
        entries |= dict(end_time=2, steps=8, scheme=dice.choice(["bdf2", "bdf2", "backward euler"]),
                        initial_flux=dice.choice([0, "x < 1"]), initial_spectrum=spectrum(),
                        output_times=dice.choice(["", "0.3, 1.1"]))
    return entries, zones


def with_other_shape(entries, seed):
    """Other surfaces in the place of the mirrors, and mostly a cylinder or a sphere."""
    dice, dim = random.Random(-seed), entries["dimension"]
    entries = copy.deepcopy(entries)
    if dim < 3 and dice.random() < 0.6:
        entries["geometry"] = dice.choice(["cylindrical", "spherical"][:3 - dim])
        if entries["method"] in LOW_RANK_METHODS:
            entries["method"] = "local low rank"
        if entries.get("x_lower", "vacuum") == "1" or (dim == 1 and "beams" in entries):
            entries |= dict(x_lower="1", x_planes="0.2, 2")
        if entries.pop("beams", None) and dim == 2:
            entries["beams"] = {"sun": dict(face="Y lower", current="x < 1.2")}
            entries["y_lower"] = dice.choice(["vacuum", "fresnel 1.4"])
        if entries.get("tallies", {}).get("result", {}).get("plane") == "x = 0":
            entries["tallies"]["result"]["plane"] = "x = 0.2"
    elif entries.get("x_lower") == "vacuum":
        entries["x_lower"] = "fresnel 1.3"
    for axis in "xyz"[:dim]:
        closed = [face for face in FACES if face[0] == axis and entries.get(face) == "reflecting"]
        for face in closed:
            entries[face] = "periodic" if len(closed) == 2 else dice.choice(
                ["white", "lambertian 0.6", "fresnel 1.5"])
    return entries


def with_zones(entries, zones, changed=None, quantity=None, factor=1):
    """The whole problem, with a factor on one quantity of the zone that is named `changed`."""
    problem = copy.deepcopy(entries) | dict(regions={}, materials={})
    for name, zone in zones.items():
        def factor_on(own):
            is_meant = quantity == own or (quantity == "density" and own != "source")
            return factor if name == changed and is_meant else 1

        own = dict(zone)
        for key in {"scattering", "absorption", "source"} & set(zone):
            own[key] = f"{factor_on(key)!r} * ({zone[key]})" if zone[key] != 0 else 0
        if "material" in zone:
            parts = zone["material"]
            scattering = factor_on("scattering") * parts["scattering"]
            problem["materials"][name] = dict(
                total=listed(scattering[0].sum(1) + factor_on("absorption") * parts["absorption"]),
                scattering_matrix=" | ".join("; ".join(map(listed, rows)) for rows in scattering),
                nu_fission=listed(factor_on("fission") * parts["fission"]),
                chi=listed(parts["chi"]), speeds=listed(parts["speeds"]))
            own["material"] = name
        if name == "medium":
            problem |= own
        else:
            problem["regions"][name] = own
    return problem


def result_of(run):
    return run["tallies"]["result"]["value"] if run["tallies"] else run["k_effective"]


def central_difference(program, entries, zones, name, quantity, step=2e-4):
    """d ln(result) / d ln(factor), from two tight solves at full rank."""
    plain = entries | dict(importance="", method="full rank", tolerance=1e-10)
    runs = [program.start(with_zones(plain, zones, name, quantity, float(np.exp(sign * step))))
            for sign in (1, -1)]
    above, below = (result_of(run.finish()) for run in runs)
    return np.log(above / below) / (2 * step)
