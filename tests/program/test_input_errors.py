"""A mistake ends with status 2 and one message: the file, the line, the entry and the remedy."""

import re

import pytest

from harness import FACES, SMALL, entry_path, mirrors, only_message, parameter_text, slow

# An entry, a wrong value for it, and words that the message must hold.
COMMON_MISTAKES = [
    ("x_planes", "1, -1", ["increas"]),
    ("azimuthal_angles", "10", ["multiple of 4"]),
    ("scattering", "0,5", ["0.5"]),
    ("tolerance", "1,5e-6", ["point"]),
    ("source", "0<x<1", ["&&"]),
    ("source", "x=0.5", ["=="]),
    ("source", "exp{-x}", ["{"]),
    ("source", "sigma * x", ["sigma"]),
    ("absorption", "x", ["negative", "at (-"]),
    ("scattering", "sqrt(x)", ["at (-"]),
    ("x_lower", "reflective", ["reflecting"]),
    ("stopping_rule", "absolute change", ["source iteration"]),
    ("probes", "0, 0; 1.5, 0", ["outside", "1.5"]),
]
OTHER_MISTAKES = [
    ("dimension", "4", ["3"]),
    ("x_cells", "4, 4", ["interval"]),
    ("x_cells", "2.5", ["2.5"]),
    ("y_cells", "0", []),
    ("degree", "5", ["4"]),
    ("polar_angles", "3", ["even"]),
    ("constants", "x = 1", ["x"]),
    ("source", "exp(-x", ["parenthes"]),
    ("scattering", "1 + t", ["t"]),
    ("source", "1 / 0", ["finite"]),
    ("x_lower", "-1", ["negative"]),
    ("method", "lowrank", ["low rank"]),
    ("tolerance", "nan", []),
    ("residual_tolerance", "-1", []),
    ("end_time", "-1", []),
    ("fields", "maybe", ["true"]),
    ("probes", "0.5", ["2"]),
    ("lines", "0, 0 : 2, 0 : 5", ["outside"]),
    ("lines", "0, 0 : 1, 0", ["samples"]),
]


def assert_holds(message, words):
    for word in words:
        assert word.lower() in message.lower(), message


@pytest.mark.parametrize("key, value, words",
                         COMMON_MISTAKES + [slow(*row) for row in OTHER_MISTAKES])
def test_wrong_value(program, key, value, words):
    text = parameter_text(SMALL | {key: value})
    line = text.splitlines().index(f"set {entry_path(key).split('/')[-1]} = {value}") + 1
    message = program.refusal(program.write("case.prm", text))
    _, place, explanation = message.partition(f"case.prm:{line}: {entry_path(key)}: ")
    assert place, message
    assert_holds(explanation, words)
    assert not program.runs[-1].folder.exists()


@pytest.mark.parametrize("text, line, words", [
    ("subsection Medium\n set Scatering = 1\nend", 2, ["Scatering", "Scattering"]),
    slow("\nsubsection Sovler\nend", 2, ["Sovler", "Solver"]),
    ("set Tolerance = 1e-8", 1, ["Tolerance", "Solver"]),
    ("set Dimension = 2\n\nset dimension = 3", 3, ["Dimension", "line 1"]),
    slow("Dimension = 2", 1, ["set"]),
    slow("set Dimension 2", 1, ["="]),
    ("subsection Mesh\n set X cells = 4", 1, ["Mesh", "end"]),
    slow("set Dimension = 2\nend", 2, ["end"]),
    ("subsection Medium\n subsection Region a\n  set Source = 1\n end\nend", 2, ["Where"]),
    ("\ninclude missing.prm", 2, ["missing.prm"]),
], ids=["unknown entry", "unknown section", "wrong section", "set twice", "no set", "no equals",
        "no end", "stray end", "region without a place", "missing include"])
def test_wrong_structure(program, text, line, words):
    assert_holds(program.refusal(program.write("case.prm", text)), [f"case.prm:{line}:"] + words)


def test_a_mistake_in_an_included_file_names_that_file(program):
    program.write("part.prm", "\n\nset Dimension = 0\n")
    assert "part.prm:3: Dimension" in program.refusal(program.write("a.prm", "include part.prm"))


def test_include_cycle(program):
    program.write("parts/b.prm", "\ninclude ../a.prm")
    message = program.refusal(program.write("a.prm", "include parts/b.prm"))
    assert_holds(message, ["b.prm:2:", "a.prm", "includ"])


def test_a_mistake_in_a_region_names_the_region(program):
    message = program.refusal(SMALL, scattering=1e14,
                              regions={"Pin": dict(where="x > 0", scattering=-1)})
    assert_holds(message, ["Medium/Region Pin/Scattering", "negative"])


def test_a_mistake_in_set_names_the_option(program):
    message = program.refusal(SMALL, "--set", "Solver/Tolerence=1e-8")
    assert_holds(message, ["--set", "Tolerance"])


def test_a_closed_box_with_a_source_and_no_absorption(program):
    message = program.refusal(SMALL, absorption=0, **mirrors(FACES[:4]))
    assert_holds(message, [".prm:", "absorption", "steady"])


def test_a_run_too_large_for_the_memory_is_refused_with_the_estimate(program):
    message = program.refusal(SMALL, dimension=3, x_cells=2000, y_cells=1000, z_cells=1000)
    assert re.search(r"\d ?[GT]i?B", message), message
    assert_holds(message, ["memory"])


def test_limits_on_nesting_and_size_are_stated(program):
    for depth in range(40):
        program.write(f"{depth}.prm", f"include {depth + 1}.prm")
    assert_holds(program.refusal(program.directory / "0.prm"), ["32 levels"])
    huge = program.write("huge.prm", "#" * 2**25)
    assert re.search(r"\d+ ?Mi?B", program.refusal(huge))
    huge.unlink()


def test_what_is_not_a_parameter_file(program):
    for path in (program.directory / "absent.prm", program.directory,
                 program.write("picture.prm", bytes(range(256)) * 4)):
        assert path.name in program.refusal(path)


@pytest.mark.parametrize("arguments, word", [
    ([], "--help"), (["a.prm", "--frobnicate"], "--frobnicate"), slow(["a.prm", "-o"], "-o"),
    slow(["a.prm", "-j", "many"], "-j"), slow(["a.prm", "--set", "Dimension"], "--set")], ids=str)
def test_wrong_command_line(program, arguments, word):
    program.write("a.prm", "")
    assert word in only_message(program.launch(*arguments).finish(2))


@pytest.mark.parametrize("entries", [
    dict(end_time=1, initial_flux="x"), dict(end_time=1, source="0.5 - t"),
    slow(dict(absorption="x")), slow(dict(probes="3, 3")),
    slow(dict(absorption=0, **mirrors(FACES[:4])))], ids=str)
def test_validate_makes_the_checks_that_need_the_mesh(program, entries):
    assert ".prm:" in program.refusal(SMALL, "--validate", **entries)


def test_validate_warns_and_writes_nothing(program):
    run = program.run(SMALL, "--validate", regions={"nowhere": dict(where="x > 5")})
    assert re.search("^Warning:.*nowhere", run.stdout, re.MULTILINE)
    assert not run.folder.exists()
