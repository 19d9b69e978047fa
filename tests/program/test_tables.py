"""Tables: their formats, their faults, and what they give in each kind of expression."""

import random
import subprocess
import sys
import zlib

import h5py
import numpy as np
import pytest

from data_files import csv_text, rows_of, vti_bytes
from harness import PRM, ROOT, SMALL, slow
from random_thermal import random_thermal_problem

SLAB = dict(dimension=1, x_planes="0, 1", x_cells=3, polar_angles=2, scattering=0, absorption=1,
            fields=False)
UNIT = dict(SLAB, x_lower="reflecting", x_upper="reflecting", source=1)  # Here φ is 1.
HOT = dict(SLAB, problem="thermal", x_cells=1, x_lower="reflecting", x_upper="reflecting",
           radiation_constant=1, speed=1, material_energy="1e6 * T", initial_temperature=1,
           initial_radiation_temperature=0, end_time=1e-6, steps=1, probes=0.5, tolerance=1e-10)


def values_at(program, tables, points):
    """Of each table at its point, as the responses of tallies."""
    run = program.run(UNIT, tables=tables, tolerance=1e-12, tallies={
        name: dict(response=f"{name}({', '.join(map(str, points[name]))})") for name in tables})
    assert not [warning for warning in run["warnings"] if "Table" in warning]
    return {name: run["tallies"][name]["value"] for name in tables}


def random_csv(dice, rows):
    """The rows as some person or program might save them."""
    separator = dice.choice([",", ", ", ";", "\t", "   "])
    has_commas, quote = "," not in separator and dice.random() < 0.5, dice.choice(["", "", '"'])
    padding = separator * dice.choice([0, 0, 2])
    lines = [separator.join(quote + dice.choice(["{!r}", "{:.16E}"]).format(float(number)).replace(
        ".", "," if has_commas else ".") + quote for number in row) + padding
        for row in dice.sample(rows, len(rows))]
    lines.insert(dice.randrange(len(lines)), dice.choice(["", "# 1, 2, 3", padding]))
    above = dice.choice([[], ["Opacity of iron, 2024", ""], ["sep=;"], ["# made up"]])
    above += dice.choice([[], [separator.join(f"x{k}" for k in range(len(rows[0])))]])
    return dice.choice(["\n", "\r\n", "\r"]).join(above + lines).encode(
        dice.choice(["utf-8", "utf-8-sig", "utf-16"]))


def random_table(program, seed):
    """The entries of a table of a product of lines, in a random format, and its axes."""
    dice, kind = random.Random(seed), ["csv", "npy", "h5", "vti"][seed % 4]
    shape = [dice.randint(2, 4) for _ in range(dice.randint(1, 3 if kind == "vti" else 4))]
    axes = [dice.uniform(-2, 2) + dice.choice([0.3, 1.7, -0.5]) * np.arange(n) for n in shape]
    rows = rows_of(product_of_lines, *axes)
    values = np.array(rows)[:, -1].reshape(shape)
    path = program.directory / f"{seed}.{kind}"
    entries = dict(file=path.name)
    if kind == "csv":
        path.write_bytes(random_csv(dice, rows))
    elif kind == "npy":
        np.save(path, values.astype(dice.choice(["<f8", ">f8"]), order=dice.choice("CF")))
        entries["axes"] = "; ".join(dice.choice([f"{x[0]} : {x[-1]}", ", ".join(map(str, x))])
                                    for x in axes)
    elif kind == "h5":
        has_scales = dice.random() < 0.5
        with h5py.File(path, "w") as file:
            data = file.create_dataset("group/f", data=values, compression="gzip")
            for k, x in enumerate(axes):
                file[f"axis{k}"] = x
                if has_scales:
                    file[f"axis{k}"].make_scale()
                    data.dims[k].attach_scale(file[f"axis{k}"])
        if not has_scales:
            entries |= dict(name_in_file="group/f",
                            axes="; ".join(f"axis{k}" for k in range(len(axes))))
    else:
        spacing, of_cells = np.array([x[1] - x[0] for x in axes]), dice.random() < 0.5
        form = dice.choice(["ascii", "binary", "raw", "base64", "binary zlib", "raw zlib"])
        path.write_bytes(vti_bytes(values, [x[0] for x in axes] - of_cells * spacing / 2, spacing,
                                   of_cells, form))
    return entries, axes


def product_of_lines(*point):
    return np.prod([20 + (k + 1) * x for k, x in enumerate(point)])


@pytest.mark.parametrize("seeds", [range(160), slow(range(160, 1000))], ids=["few", "many"])
def test_every_format_gives_the_same_function(program, seeds):
    tables, points, dice = {}, {}, random.Random(0)
    for seed in seeds:
        tables[f"t{seed}"], axes = random_table(program, seed)
        points[f"t{seed}"] = [dice.uniform(min(x), max(x)) for x in axes]
    assert values_at(program, tables, points) == pytest.approx(
        {name: product_of_lines(*point) for name, point in points.items()}, rel=1e-10)


def test_matrices_numbered_rows_and_whole_numbers(program):
    files = {"corner": "T/E,1,3\n0,10,30\n2,50,70\n", "empty": ";1;3\n0;10;30\n2;50;70\n",
             "pasted": "\t1\t3\n0\t10\t30\n2\t50\t70\n",
             "pandas": ",T,E,k\n0,0,1,10\n1,0,3,30\n2,2,1,50\n3,2,3,70\n",
             "named": "T (keV)\t1\t3\n0\t10\t30\n2\t50\t70\n",
             "r": '"T" "E" "k"\n"1" 0 1 10\n"2" 0 3 30\n"3" 2 1 50\n"4" 2 3 70\n',
             "fortran": "0 1 1.0D1\n0 3 3.0D+01\n2 1 50\n2 3 70\n"}
    tables = {name: dict(file=program.write(f"{name}.csv", text)) for name, text in files.items()}
    for kind in "u1", "i2", ">i4", "i8", "f4":
        np.save(program.directory / f"{kind[-2:]}.npy", np.array([[10, 30], [50, 70]], kind))
        tables[kind[-2:]] = dict(file=f"{kind[-2:]}.npy", axes="0 : 2; 1 : 3")
    assert values_at(program, tables, dict.fromkeys(tables, (0.5, 2))) == pytest.approx(
        dict.fromkeys(tables, 30))


def test_a_table_of_a_formula_converges_at_second_order(program):
    problem = dict(SMALL, region_outlines="resolved", probes="0.3, 0.2", tolerance=1e-10)
    exact = program.run(problem, scattering="2 + sin(3 * x) * cos(2 * y)", degree=4)["probes"][0]
    errors = []
    for n in 21, 41, 81:
        rows = rows_of(lambda x, y: 2 + np.sin(3 * x) * np.cos(2 * y), *[np.linspace(-1, 1, n)] * 2)
        run = program.run(problem, scattering="s(x, y)", degree=4,
                          tables={"s": dict(file=program.write("s.csv", csv_text(rows)))})
        errors.append(run["probes"][0] / exact - 1)
    assert np.log2(np.divide(errors[:-1], errors[1:])) == pytest.approx([2, 2], abs=0.2)


@pytest.mark.parametrize("cells, outlines, ranks", [(4, "cell centres", 1), (3, "resolved", 2)])
def test_voxels_are_the_regions_that_they_stand_for(program, cells, outlines, ranks):
    labels = np.zeros((4, 2, 4), np.uint8)
    labels[1:3, 1, :3] = 7
    np.save(program.directory / "labels.npy", labels)
    box = dict(SMALL, dimension=3, x_cells=cells, y_cells=cells, z_cells=cells, tolerance=1e-10,
               source=1, region_outlines=outlines,
               tables={"v": dict(file="labels.npy", interpolation="nearest")})
    typed = program.run(box, regions={"a": dict(where="abs(x) < 0.5 && y > 0 && z < 0.5",
                                                scattering=8)})
    for entries in dict(scattering="1 + v(x, y, z)"), dict(
            regions={"a": dict(where="v(x, y, z) == 7", scattering=8)}):
        run = program.run(box, ranks=ranks, **entries)
        assert run["scalar_flux"] == pytest.approx(typed["scalar_flux"], rel=1e-7)
        assert not [warning for warning in run["warnings"] if "Table" in warning]


@pytest.mark.parametrize("call, interpolation", [("k(E)", "linear"), ("k(E / T)", "nearest")])
def test_group_means_follow_a_narrow_line(program, call, interpolation):
    """In one short step, matter at T = 1 emits ∫ σ B dE."""
    energies, values = [0, 2.69, 2.7, 2.71, 50], [1, 1, 1000, 1, 1]
    file = program.write("k.csv", csv_text(zip(energies, values)))
    run = program.run(HOT, absorption=call, group_edges="0, 1, 5, 50",
                      tables={"k": dict(file=file, interpolation=interpolation)})
    exact = 1 + 999 * 0.01 * 15 / np.pi**4 * 2.7**3 / np.expm1(2.7)
    assert run["probes"][0] == pytest.approx(1e-6 * exact, rel=2e-4)
    assert not [warning for warning in run["warnings"] if "a line" in warning]


def test_a_history_a_response_and_an_energy(program):
    """Each table is exact, as it is of a line."""
    line = dict(file=program.write("line.csv", "0,0\n100,200\n"))
    problem = dict(HOT, absorption=2, end_time=1, steps=3, group_edges="0.1, 1, 10",
                   tables={"twice": line})

    def results(twice):
        run = program.run(problem, material_energy=twice("T"), x_lower=f"black body {twice('t')}",
                          source=twice("x"), source_spectrum=twice("E"),
                          tallies={"dose": dict(response=twice("E"))})
        return [*run["probes"], run["tallies"]["dose"]["value"], *run["warnings"]]

    assert results("twice({})".format) == pytest.approx(results("2 * {}".format), rel=1e-8)


def test_a_pulse_between_two_steps_is_counted(program):
    file = program.write("pulse.csv", "0,0\n0.301,0\n0.302,5\n0.304,0\n1,0\n")
    for interpolation in "linear", "nearest":
        run = program.run(UNIT, absorption=0, source="pulse(t)", end_time=1, steps=4, probes=0.5,
                          scheme="backward euler",
                          tables={"pulse": dict(file=file, interpolation=interpolation)})
        assert run["probes"][0] == pytest.approx(0.0075, rel=1e-4)


@pytest.mark.parametrize("source, n_warnings, integral", [
    ("f(x)", 1, 1.75), ("f(x) + f(2 * x)", 1, 3.625), ("x < 0.5 ? f(x) : 0", 0, 0.75),
    ("(x < 0.5) * f(x)", 0, 0.75)])
def test_beyond_its_range_a_table_has_the_value_at_its_edge(program, source, n_warnings, integral):
    run = program.run(UNIT, x_cells=4, source=source, ranks=1 + n_warnings,
                      tables={"f": dict(file=program.write("f.csv", "0,1\n0.5,2\n"))})
    assert run["balance"]["source"] == pytest.approx(integral)
    assert sum("Table f is used beyond" in warning for warning in run["warnings"]) == n_warnings


@pytest.mark.parametrize("interpolation", ["linear", "nearest"])
def test_a_long_noisy_table_is_integrated_exactly(program, interpolation):
    x, counts = np.linspace(1, 2, 3000), np.random.default_rng(0).poisson(20, 3000)
    table = dict(file=program.write("f.csv", csv_text(zip(x, counts))), interpolation=interpolation)
    problem = dict(UNIT, x_cells=1, tables={"f": table}, tolerance=1e-10, probes=0.5)
    run = program.run(problem, material="m", materials={"m": dict(total=1, group_edges="2, 1")},
                      absorption=0, scattering=1, source_spectrum="f(E)",
                      tallies={"e": dict(response="f(E)"), "x": dict(response="f(1 + x)")})
    exact = np.trapz(counts, x)
    assert run["probes"][0] == pytest.approx(exact, rel=1e-8)
    assert [run["tallies"][name]["value"] for name in "ex"] == pytest.approx([exact**2] * 2)
    run = program.run(problem, absorption=0, source="f(1 + t)", end_time=1, steps=5,
                      scheme="backward euler")
    assert run["probes"][0] == pytest.approx(exact, rel=1e-5)


@pytest.mark.parametrize("response", ["f(E)", "f(0.001)"])
def test_a_response_beyond_its_table_is_warned_of(program, response):
    table = dict(file=program.write("f.csv", "0.01,1e6\n100,1e-6\n"), interpolation="logarithmic")
    run = program.run(HOT, group_edges="1, 1000", tables={"f": table},
                      tallies={"dose": dict(response=response)})
    assert sum("Table f is used beyond" in warning for warning in run["warnings"]) == 1


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 40))])
def test_a_random_thermal_problem_with_a_table_of_its_energy(program, seed):
    problem, drive = random_thermal_problem(seed)
    problem |= dict(step_control="fixed", steps=5)
    factor, power = map(float, problem["material_energy"].split(" * T^"))
    rows = rows_of(lambda t: factor * t**power, drive * np.geomspace(1e-9, 100, 12))
    table = dict(file=program.write("e.csv", csv_text(rows)), interpolation="logarithmic")
    assert program.run(problem, material_energy="e(T)", tables={"e": table})["probes"] == \
        pytest.approx(program.run(problem)["probes"], rel=1e-3, abs=1e-6 * drive**4)


@pytest.mark.parametrize("name, content, entries, words", [
    ("a.csv", "0,0,1\n0,1,1\n1,0,1\n", {}, ["near line 3", "(1, 1) is missing"]),
    ("a.csv", "x,f\n0,1\n1,2\n0,3\n", {}, ["line 4", "(0) is repeated from line 2"]),
    ("a.csv", "0,1\n1,n/a\n2,3\n", {}, ["line 2", '"n/a" is not']),
    ("a.csv", "x,f\n0,n/a\n1,2\n2,3\n", {}, ["line 2", '"n/a" is not']),
    ("a.csv", "0,1\n#REF!,2\n2,3\n", {}, ["line 2", '"#REF!" is not']),
    ("a.csv", '0,500\n1,"1,500"\n', {}, ["line 2", "between thousands"]),
    ("a.csv", "0,1,start\nx,f\n1,2\n2,3\n", {}, ["line 1", '"start" is not']),
    ("a.csv", "NaN,0,1\n0,1,1\n1,0,1\n1,1,1\n", {}, ["line 1", '"NaN" is not']),
    ("a.csv", ",0,1\n0,1,1\n1,0,1\n1,1,1\n", {}, ["line 1", "a cell is empty"]),
    ("a.csv", "0;1.000\n1;2,5\n", {}, ["line 2", "a point and others a comma"]),
    ("a.csv", "0,0,1\n0,1,1\n1,0,1\n1,1", {}, ["line 4", "cut short"]),
    ("a.csv", "1,1\n2,0\n", dict(interpolation="logarithmic"), ["line 2", "no logarithm"]),
    ("a.csv", "1,1\n0,2\n", dict(interpolation="logarithmic"), ["line 2", "argument 1 is 0"]),
    ("a.xlsx", b"PK\3\4\0\0", {}, ["a workbook", "CSV"]),
    ("a.h5", b"\x89HDF\r\n\x1a\n", {}, ["cut short"]),
    ("a.npy", b"\x93NUMPY\1\0\x76\0{'descr'", {}, ["header", "cut short"]),
    ("a.vti", vti_bytes(np.ones(9), [0], [1], True, "raw")[:-50], {}, ["f:", "cut short"]),
    ("a.vti", vti_bytes(np.ones(9), [0], [1], True)[:-50], {}, ["line 6", "cut short"]),
    ("a.vti", vti_bytes(np.array([1, np.nan]), [0], [1], True, "raw"), {}, ["index [1]", "nan"]),
    ("a.vti", vti_bytes(np.ones(9), [0], [1], True), dict(name_in_file="g"), ["one of: f."]),
], ids=lambda value: value[0] if isinstance(value, list) else "")
def test_a_fault_is_named_with_its_file_and_place(program, name, content, entries, words):
    file = program.write(name, content)
    message = program.refusal(SLAB, tables={"f": dict(file=file, **entries)})
    assert all(word in message for word in [name, "Table f/", *words]), message


def test_an_array_without_coordinates_is_only_for_places(program):
    np.save(program.directory / "a.npy", np.ones(3))
    problem = dict(SLAB, tables={"f": dict(file="a.npy")})
    assert "Table f/Axes" in program.refusal(problem, source="f(t)")
    assert "gets 2 arguments, but its file has 1" in program.refusal(problem, source="f(x, t)")


def test_a_checkpoint_knows_its_table_and_the_summary_its_file(program):
    problem = dict(SLAB, source="f(t)", checkpoint_every=1, tables={"f": dict(file="f.csv")})
    file = program.write("f.csv", "0,1\n2,1\n3,5\n")
    run = program.run(problem, end_time=1, steps=1, folder="run")
    assert run["input_files"] == [dict(entry="Table f/File", path=str(file), bytes=12,
                                       crc32=zlib.crc32(file.read_bytes()))]
    program.write("f.csv", "0,1\n2,1\n3,6\n")  # No step has yet used this value.
    assert "Table f/File: this file" in program.refusal(problem, "--resume", end_time=2, steps=2,
                                                        folder="run")
    program.write("f.csv", "t;f\r\n3;5\r\n2;1,0\r\n0;1\r\n")
    assert program.run(problem, "--resume", end_time=2, steps=2, folder="run")["converged"]


def test_the_shipped_data_are_what_their_script_makes(tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make-example-data.py", tmp_path], check=True)
    for name in "opacity.csv", "assembly.msh":
        assert (tmp_path / name).read_text() == (PRM / "examples/data" / name).read_text()
