"""A parameter file gives the same result however it was typed or saved."""

import codecs

import pytest

CLEAN = """\
# Résumé: a café's 1 µm film
set Dimension = 2
subsection Mesh
  set X planes = -1, 0, 1
  set X cells = 2, 3
  set Y cells = 4
end
subsection Medium
  set Constants = a = 1/3, b = 2 * a
  set Scattering = 2 - a * x
  set Source = exp(-pi * (x^2 + y^2))
  subsection Region Film
    set Where = x > 0 && y < 0
    set Absorption = b
  end
end
subsection Boundary
  set X lower = reflecting
  set Y upper = 5e-1
end
subsection Solver
  set Method = full rank
end
subsection Output
  set Probes = -0.3, 0.1; 0.5, -0.6
  set Fields = false
end
"""
FORMS = {
    "UTF-8 with a byte-order mark": codecs.BOM_UTF8 + CLEAN.encode(),
    "UTF-16 as Notepad saves it": ("\ufeff" + CLEAN.replace("\n", "\r\n")).encode("utf-16le"),
    "UTF-16, big-endian, with no mark": CLEAN.encode("utf-16be"),
    "Windows-1252": CLEAN.replace(" = ", "\u00a0= ").encode("cp1252"),
    "lower case, CRLF and no final newline": CLEAN.lower().strip().replace("\n", "\r\n"),
    "tabs and CR": CLEAN.replace(" ", "\t").replace("\n", "\r"),
    "non-breaking spaces and Unicode minus": CLEAN.replace(" ", "\u00a0").replace("-", "\u2212"),
    "spaces doubled or left out": CLEAN.replace(" = ", "=").replace(", ", ",").replace(" ", "  "),
    "upper case": CLEAN.upper(),
    "comments that end in a backslash": CLEAN.replace("\n", " # see C:\\runs\\\n"),
    "a continued line": CLEAN.replace("(x^2 + ", "(x^2 + \\\n    "),
    "constants written out": CLEAN.replace("a * x", "x / 3").replace("= b\n", "= 2 / 3\n"),
}


@pytest.fixture(scope="module")
def expected(shared_program):
    return pytest.approx(shared_program.run(shared_program.write("clean.prm", CLEAN))["probes"],
                         rel=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_form(program, expected, form):
    assert program.run(program.write("typed.prm", FORMS[form]))["probes"] == expected


def test_include_is_relative_to_the_including_file_and_can_be_amended(program, expected):
    program.write("study/parts/base.prm", CLEAN.replace("5e-1", "7").encode("utf-16"))
    program.write("study/parts/all.prm", "include base.prm\n")
    path = program.write("study/case.prm", "include parts/all.prm\n"
                         "subsection Boundary\n  set Y upper = 0.5\nend\n")
    assert program.run(path)["probes"] == expected


def test_set_applies_after_the_file_in_any_case_and_reaches_regions(program, expected):
    path = program.write("other.prm", CLEAN.replace("5e-1", "7").replace("= b\n", "= 9\n"))
    run = program.run(path, "--set", "boundary/y UPPER = 0.5",
                      "--set", "Medium/Region Film/Absorption=b")
    assert run["probes"] == expected


def test_paths_with_spaces_and_accents(program, expected):
    path = program.write("mes données/cas 1.prm", CLEAN)
    assert program.run(path, folder="résultats & co/run 1")["probes"] == expected


@pytest.mark.parametrize("name, encoding", [
    ('Cœur "A" <1> & \\n, 50%', "utf-8"), ("Cœur – 5 €", "cp1252"), ("炉心 𝜎", "utf-16")])
def test_a_region_name_stays_text(program, name, encoding):
    text = CLEAN.partition("\n")[2].replace("Film", name)
    run = program.run(program.write("named.prm", text.encode(encoding)))
    assert list(run["regions"]) == [name]
    assert name in (run.folder / "parameters.prm").read_text("utf-8")


def test_functions_and_conditions_in_expressions(program):
    """Each term is 1. The branches that are not taken would not be finite."""
    terms = ["if(x > -2, 1, 1 / 0)", "(x < -2 ? sqrt(-1) : 1)", "max(0, min(1, 2))", "pow(x, 0)",
             "(erf(x) + erfc(x))", "log(exp(1))", "(x <= 1 && x >= -1 || x == 5)", "(x != 5)"]
    run = program.run(dict(dimension=1, source=" + ".join(terms)))
    assert run["balance"]["source"] == pytest.approx(2 * len(terms), rel=1e-12)


def test_a_count_may_be_a_quotient(program):
    run = program.run(dict(x_cells="0.3 / 0.1", y_cells=2, source=1))
    assert run["cells"] == 6
