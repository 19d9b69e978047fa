#!/usr/bin/python3
"""Redraw the pictures of docs/gallery.md and the README, by the commands on the gallery's page.

The program is $RANKSWEEP if that is set, and otherwise build/ranksweep.
"""

import argparse
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

from PIL import Image  # type: ignore[import]

ROOT = Path(__file__).resolve().parents[1]
PAGE = ROOT / "docs/gallery.md"

# For each picture in docs/figures, the files that it joins from left to right.
PANELS = {
    "shadow": ["shadow/scalar_flux.png"],
    "adaptive-lattice": ["adaptive/plots/scalar-flux.png", "adaptive/plots/mesh.png"],
    "shielded-source": ["shield/scalar_flux.png"],
    "lamp": ["lamp/scalar_flux.png", "lamp/local_rank.png"],
    "pulsed-moderator": ["moderator/scalar_flux_102.png", "moderator/energy_rank.png",
                         "moderator/plots/spectra.png"],
    "c5g7": ["c5g7/plots/scalar-flux.png", "c5g7/plots/pin-powers.png"],
    "cloud": ["cloud/scalar_flux.png"],
    "tissue-rz": ["skin/scalar_flux.png"],
    "cloud-field": ["clouds/scalar_flux.png"],
    "duct": ["duct/plots/scalar-flux.png", "duct/plots/directions.png"],
    "dose": ["dose/importance.png", "dose/sensitivity.png"],
    "pulsed-tissue": ["pulse/plots/sensitivity.png", "pulse/plots/tallies-in-time.png"],
    "lamp-in-void": ["void/plots/scalar-flux.png"],
    "satellite": ["satellite/plots/radiances.png"],
    "marshak-wave": ["marshak/plots/temperatures.png"],
    "marshak-table": ["table/plots/temperatures.png"],
    "voxel-cloud": ["voxels/scalar_flux.png"],
    "hexagonal-assembly": ["assembly/scalar_flux_2.png"],
}


def commands(name: str) -> list[list[str]]:
    """The indented lines of the section that shows the picture, as words."""
    sections = PAGE.read_text(encoding="utf-8").split("\n## ")
    (section,) = [text for text in sections if f"(figures/{name}.png)" in text]
    return [shlex.split(line) for line in re.findall(r"^    (.+)$", section, flags=re.MULTILINE)]


def located(word: str) -> str:
    """A word of a command, changed to hold in any working folder."""
    if word == "build/ranksweep" and os.environ.get("RANKSWEEP"):
        return os.path.abspath(os.environ["RANKSWEEP"])
    return str(ROOT / word) if word.startswith(("build/", "postprocess/", "prm/")) else word


def join(panels: list[Path], picture: Path) -> None:
    """Save the panels side by side as one picture."""
    images = [Image.open(panel) for panel in panels]
    size = sum(image.width for image in images), max(image.height for image in images)
    joined = Image.new("RGB", size, "white")
    left = 0
    for image in images:
        joined.paste(image, (left, 0))
        left += image.width
    joined.save(picture, optimize=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME",
                        help=f"the pictures to draw (default: all of {', '.join(PANELS)})")
    parser.add_argument("--work", type=Path, default=ROOT, metavar="DIR",
                        help="the runs write to DIR/output (default: the checkout)")
    options = parser.parse_args()
    for name in options.names:
        if name not in PANELS:
            parser.error(f"there is no picture {name}. Choose from {', '.join(PANELS)}.")

    for name in options.names or PANELS:
        try:
            options.work.mkdir(parents=True, exist_ok=True)
            for command in commands(name):
                print(shlex.join(command), flush=True)
                subprocess.run([located(word) for word in command], cwd=options.work, check=True)
            join([options.work / "output" / panel for panel in PANELS[name]],
                 ROOT / f"docs/figures/{name}.png")
        except (OSError, subprocess.CalledProcessError) as error:
            sys.exit(f"Cannot draw {name}: {error}")


if __name__ == "__main__":
    main()
