"""The script that ranksweep-render runs in pvpython. Its one argument is the scene's JSON file.

It imports nothing from this package, since ParaView may bring a Python of its own.
"""

import json
import math
import sys
from typing import Any

from paraview import servermanager, simple, vtk  # type: ignore[import]

BLACK, WHITE = [0.0, 0.0, 0.0], [1.0, 1.0, 1.0]
LOWER_EDGES, ALL_EDGES = 0b000111, 0b111111


def render(scene: dict[str, Any]) -> None:
    view = simple.CreateRenderView(ViewSize=scene["size"], OrientationAxesVisibility=0, UseLight=0,
                                   UseColorPaletteForBackground=0, Background=WHITE)
    font = max(8, min(scene["size"]) // 42)
    solution = simple.PVDReader(FileName=scene["solution"])
    simple.GetAnimationScene().UpdateAnimationUsingDataTimeSteps()
    simple.GetAnimationScene().AnimationTime = scene["time"]
    solution.UpdatePipeline(scene["time"])
    bounds = solution.GetDataInformation().GetBounds()
    if scene["field"].startswith("current_"):
        # The files hold the current as one vector.
        solution = simple.Calculator(Input=solution, ResultArrayName=scene["field"],
                                     Function="current_" + scene["field"][-1].upper())

    solid = bool(scene["cuts"] or scene["degrees"])
    if scene["cuts"]:
        parts = [cut(solution, scene["cuts"], axis) for axis in range(3)]
    elif scene["degrees"]:
        parts = revolve(solution, scene)
        outline = polylines(scene["outline"])
        show_lines(outline, view, BLACK)
        bounds = outline.GetDataInformation().GetBounds()
    else:
        parts = [solution]
    if scene["marks"]:
        # ParaView has no log scale for both signs. So colour by a function that is one.
        stretch = f"asinh({scene['field']} / {scene['scale']['threshold']})"
        parts = [simple.Calculator(Input=part, Function=stretch, ResultArrayName=scene["field"])
                 for part in parts]
    colours = colour_map(scene["field"], scene["scale"])
    for part in parts:
        display = simple.Show(part, view, Representation="Surface", Ambient=1.0, Diffuse=0.0,
                              ColorArrayName=["POINTS", scene["field"]], LookupTable=colours)
        display.NonlinearSubdivisionLevel = 2 if scene["degree"] > 1 else 1
        if scene["cuts"]:
            show_lines(simple.Outline(Input=part), view, BLACK)
    if scene["borders"]:
        show_lines(polylines(scene["borders"]), view,
                   BLACK if scene["scale"]["diverging"] else WHITE)
    add_colour_bar(view, colours, scene, font)
    add_axes(view, font, scene["axes"], solid)
    add_text(view, scene["title"], 0.945, round(1.4 * font))
    add_text(view, scene["caption"], 0.905, font)
    simple.Render(view)
    if solid:
        # Look into the opening of a revolved body.
        look_at_box(view, bounds, min(0.4 * (-(scene["degrees"] or 0) % 360), 70) or 35)
    else:
        look_at_plane(view, bounds)
    simple.SaveScreenshot(scene["picture"], view, CompressionLevel=9)


def cut(solution: Any, point: list[float], axis: int) -> Any:
    part = simple.Slice(Input=solution)
    part.SliceType.Origin = point
    part.SliceType.Normal = [float(i == axis) for i in range(3)]
    return part


def revolve(solution: Any, scene: dict[str, Any]) -> list[Any]:
    """The skin and the two cut faces of the body, which reaches from -degrees to 0 about z.

    Each cell has points of its own, so to sweep the mesh itself would sweep every inner edge too.
    """
    def upright(part: Any, degrees: float) -> Any:
        turned = simple.Transform(Input=part)
        # This turns about y before it turns about x.
        turned.Transform.Rotate = [90, degrees, 0]
        return turned

    degrees = scene["degrees"]
    skin = [simple.RotationalExtrusion(Input=upright(cut(solution, corner, axis), -degrees),
                                       Angle=degrees, Resolution=1 + int(degrees), Capping=0)
            for corner in scene["sides"] for axis in range(2)]
    return skin + [upright(solution, angle) for angle in (-degrees, 0) if degrees < 360]


def polylines(paths: list[list[list[float]]]) -> Any:
    points, lines, data = vtk.vtkPoints(), vtk.vtkCellArray(), vtk.vtkPolyData()
    for path in paths:
        lines.InsertNextCell(len(path), [points.InsertNextPoint(point) for point in path])
    data.SetPoints(points)
    data.SetLines(lines)
    source = simple.TrivialProducer()
    source.GetClientSideObject().SetOutput(data)
    return source


def show_lines(lines: Any, view: Any, colour: list[float]) -> None:
    simple.Show(lines, view, ColorArrayName=["POINTS", ""], Ambient=1.0, Diffuse=0.0,
                AmbientColor=colour, DiffuseColor=colour, LineWidth=1.5)


def colour_map(field: str, scale: dict[str, Any]) -> Any:
    colours = simple.GetColorTransferFunction(field, AutomaticRescaleRangeMode="Never")
    # The preset has the shorter name from ParaView 6.1 on.
    presets = servermanager.vtkSMTransferFunctionPresets.GetInstance()
    viridis = "Viridis" if presets.HasPreset("Viridis") else "Viridis (matplotlib)"
    colours.ApplyPreset("Cool to Warm" if scale["diverging"] else viridis, True)
    if scale["threshold"]:
        end = math.asinh(scale["upper"] / scale["threshold"])
        colours.RescaleTransferFunction(-end, end)
        return colours
    colours.RescaleTransferFunction(scale["lower"], scale["upper"])
    if scale["logarithmic"]:
        colours.MapControlPointsToLogSpace()
        colours.UseLogScale = 1
    return colours


def add_colour_bar(view: Any, colours: Any, scene: dict[str, Any], font: int) -> None:
    bar = simple.GetScalarBar(colours, view)
    simple.SetProperties(bar, Title=scene["label"], ComponentTitle="", Visibility=1,
                         TitleColor=BLACK, LabelColor=BLACK, TitleFontSize=font,
                         LabelFontSize=font, WindowLocation="Any Location", Position=[0.85, 0.2],
                         ScalarBarLength=0.6, ScalarBarThickness=font, AddRangeLabels=0)
    if scene["marks"]:
        # The space keeps a minus sign apart from the line that leads to it.
        colours.Annotations = [text for mark in scene["marks"] for text in (
            str(math.asinh(mark / scene["scale"]["threshold"])), f" {mark:+.0e}" if mark else " 0")]
        simple.SetProperties(bar, DrawTickLabels=0, DrawTickMarks=0, DrawAnnotations=1,
                             TextPosition="Ticks left/bottom, annotations right/top")
    elif scene["scale"]["logarithmic"] and scene["scale"]["upper"] > 1e4 * scene["scale"]["lower"]:
        # The default shows which style is read: printf, or std::format from ParaView 6.1 on.
        style = "{:.0e}" if "{" in bar.LabelFormat else "%.0e"
        simple.SetProperties(bar, AutomaticLabelFormat=0, LabelFormat=style)


def add_axes(view: Any, font: int, names: str, solid: bool) -> None:
    simple.SetProperties(view.AxesGrid, Visibility=1, GridColor=BLACK,
                         AxesToLabel=ALL_EDGES if solid else LOWER_EDGES)
    for axis, letter in zip("XYZ", names):
        # ParaView sets the title of an upright axis against its labels; spaces hold it off.
        title = letter + (" " * 6 if axis == ("Z" if solid else "Y") else "")
        style = {"Title": title, "TitleColor": BLACK, "LabelColor": BLACK,
                 "TitleFontSize": font, "LabelFontSize": font}
        for name, value in style.items():
            setattr(view.AxesGrid, axis + name, value)


def add_text(view: Any, text: str, height: float, font: int) -> None:
    simple.Show(simple.Text(Text=text), view, Color=BLACK, FontSize=font,
                WindowLocation="Any Location", Position=[0.03, height])


def look_at_plane(view: Any, bounds: list[float]) -> None:
    """Fit the mesh into the part of the picture that the text and the colour bar leave free."""
    width, height = bounds[1] - bounds[0], bounds[3] - bounds[2]
    aspect = view.ViewSize[0] / view.ViewSize[1]
    span = max(height / 0.76, width / (0.7 * aspect))
    centre = [bounds[0] + width / 2 + 0.05 * aspect * span, bounds[2] + height / 2 + 0.02 * span]
    simple.SetProperties(view, CameraParallelProjection=1, CameraParallelScale=span / 2,
                         CameraFocalPoint=[*centre, 0], CameraPosition=[*centre, span],
                         CameraViewUp=[0, 1, 0])


def look_at_box(view: Any, bounds: list[float], azimuth: float) -> None:
    """Look down on the box, with z upwards, from so many degrees round from the x axis."""
    # A tall box would reach into the caption.
    size = max(math.dist(bounds[::2], bounds[1::2]), 1.45 * (bounds[5] - bounds[4]))
    centre = [(lower + upper) / 2 for lower, upper in zip(bounds[::2], bounds[1::2])]
    offsets = 2.08 * math.cos(math.radians(azimuth)), 2.08 * math.sin(math.radians(azimuth)), 1.0
    eye = [x + size * offset for x, offset in zip(centre, offsets)]
    simple.SetProperties(view, CameraFocalPoint=centre, CameraPosition=eye, CameraViewUp=[0, 0, 1])
    view.GetActiveCamera().SetWindowCenter(0.12, 0.0)


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8") as file:
        render(json.load(file))
