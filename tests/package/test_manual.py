"""The manual and the layout of the sources stay true."""
import os
import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).parents[2]
MODULES = ["base", "krylov", "problem", "quadrature", "discretization", "media", "sources",
           "tallies", "rays", "sweep", "acceleration", "low_rank", "passes", "iterations",
           "groups", "thermal", "diagnostics", "drivers", "importance", "accuracy", "solver",
           "output", "formulas", "libraries", "data", "input", "program"]


def test_the_parameter_reference_is_current():
    reference = subprocess.run([os.environ["RANKSWEEP"], "--print-reference"], check=True,
                               text=True, stdout=subprocess.PIPE).stdout
    assert (ROOT / "docs/parameters.md").read_text() == reference, \
        "Run: build/ranksweep --print-reference > docs/parameters.md"


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)


def test_links_lead_somewhere():
    pages = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("examples/**/*.md")]
    links = [(page, target) for page in pages
             for target in re.findall(r"\]\((?!https?:|#)([^)#]+)", prose(page))]
    assert links
    assert [link for link in links if not (link[0].parent / link[1]).exists()] == []


def test_a_module_includes_only_those_before_it():
    files = [*ROOT.glob("source/*/*.cc"), *ROOT.glob("include/ranksweep/*/**/*.h")]
    includes = [(file, module) for file in files for module
                in re.findall(r"#include <ranksweep/(?:internal/)?(\w+)/", file.read_text())]
    assert includes
    assert [(file, module) for file, module in includes
            if MODULES.index(module) > MODULES.index(file.parent.name)] == []
