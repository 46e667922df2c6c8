"""Run the examples on two ranks, print their times, and draw the pictures of docs/gallery.md.

usage: gallery.py [PICTURE ...]     default: all, and the README's overview
"""

import sys
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import run

import parbdg

FOLDER = Path(__file__).parents[1] / "docs/gallery"
PICTURES = {  # the example, and what is drawn of it
    "rubidium": ("rubidium", "mode", 1),
    "potassium-rubidium": ("potassium-rubidium", "spectrum"),
    "sodium-rabi": ("sodium-rabi", "spectrum"),
    "double-well": ("double-well", "mode", 1),
    "optical-trap": ("optical-trap", "ground"),
    "ring": ("ring", "mode", 5),
    "box-trap": ("box-trap", "mode", 5),
    "dysprosium-supersolid": ("dysprosium-supersolid", "ground"),
    "dysprosium-sweep": ("dysprosium-sweep", "spectrum"),
    "potassium-droplet": ("potassium-droplet", "ground"),
    "roton": ("roton", "structure-factor"),
    "two-sounds": ("two-sounds", "structure-factor"),
    "vortex-lattice": ("vortex-lattice", "ground"),
    "tkachenko": ("vortex-lattice", "motion", 2),
    "double-vortex": ("double-vortex", "spectrum"),
    "snaking-soliton": ("snaking-soliton", "growth", 1),
    "snaking-stability": ("snaking-soliton", "stability"),
    "sodium-spinor": ("sodium-spinor", "spectrum"),
}
OVERVIEW = {
    "rubidium": "a mixture's spin mode",
    "ring": "a ring",
    "dysprosium-supersolid": "a supersolid",
    "vortex-lattice": "a vortex lattice",
    "snaking-soliton": "a snaking soliton",
}


@cache
def solved(example: str) -> parbdg.Result:
    done = run(example, 2, output__amplitudes="sweep" not in example)
    print(f"| {example} | {done.seconds:.1f} s |", *done.result.warnings, flush=True)
    return done.result


def overview() -> Figure:
    figure = Figure(figsize=(11, 2.5), layout="constrained")
    for axes, (example, title) in zip(figure.subplots(1, len(OVERVIEW)), OVERVIEW.items()):
        result = solved(example)
        psi, group = result.phi, "unstable" if "soliton" in example else ""
        if group or example == "rubidium":
            psi = psi + 0.2 * (result[f"{group}/u"][0] + result[f"{group}/v"][0].conj())
        density = np.abs(psi[0]) ** 2
        density = density.sum(axis=1) if density.ndim == 3 else density
        x, y = result.grid[0], result.grid[-1]
        reach = 1.15 * np.abs(x[density.max(axis=1) > 0.02 * density.max()]).max()
        extent = [each for z in (x, y) for each in (1.5 * z[0] - z[1] / 2, 1.5 * z[-1] - z[-2] / 2)]
        axes.imshow(density.T, "magma", origin="lower", extent=extent, interpolation="bicubic")
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), xticks=[], yticks=[], title=title)
        axes.set_facecolor("#000004")
    return figure


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name in sys.argv[1:] or [*PICTURES, "overview"]:
        if name == "overview":
            figure = overview()
        else:
            example, *what = PICTURES[name]
            figure = parbdg.plot(solved(example), *what)
        figure.savefig(FOLDER / f"{name}.png", dpi=75)
