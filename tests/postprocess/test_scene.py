"""The script for pvpython speaks to each version of ParaView in its own terms.

A stand-in has the names and the defaults of those versions. test_paraview.py runs a real one.
"""

import runpy
import sys
from pathlib import Path
from unittest.mock import MagicMock

import pytest

import ranksweep_post


@pytest.mark.parametrize("preset, default_format, label", [
    pytest.param("Viridis (matplotlib)", "%-#6.3g", lambda style, x: style % x, id="up to 6.0"),
    pytest.param("Viridis", "{:<#6.3g}", str.format, id="from 6.1"),
])
def test_the_colours_and_their_labels(monkeypatch, preset, default_format, label):
    paraview = MagicMock()
    presets = paraview.servermanager.vtkSMTransferFunctionPresets.GetInstance()
    presets.HasPreset = lambda name: name == preset
    paraview.simple.SetProperties = lambda proxy, **values: proxy.configure_mock(**values)
    bar = paraview.simple.GetScalarBar()
    bar.LabelFormat = default_format
    monkeypatch.setitem(sys.modules, "paraview", paraview)
    script = runpy.run_path(str(Path(ranksweep_post.__file__).with_name("scene.py")))

    scale = {"lower": 1e-6, "upper": 1, "logarithmic": True, "diverging": False, "threshold": 0}
    colours = script["colour_map"]("scalar_flux", scale)
    scene = {"label": "Flux", "scale": scale, "marks": []}
    script["add_colour_bar"](MagicMock(), colours, scene, 12)
    colours.ApplyPreset.assert_called_once_with(preset, True)
    assert label(bar.LabelFormat, 1e-5) == "1e-05"
