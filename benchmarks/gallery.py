"""Run the examples on two ranks, print their times, and draw the pictures of docs/gallery.md.

usage: gallery.py [PICTURE ...]     default: all, and the README's overview
"""

import sys
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from measure import EXAMPLES, run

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
    "cylinder": ("cylinder", "mode", 2),
    "rashba": ("rashba", "ground"),
    "raman-roton": ("raman-roton", "bands"),
    "warm-mixture": ("warm-mixture", "thermal"),
    "condensate-fraction": ("condensate-fraction", "thermal"),
    "dysprosium-supersolid": ("dysprosium-supersolid", "ground"),
    "dysprosium-sweep": ("dysprosium-sweep", "spectrum"),
    "potassium-droplet": ("potassium-droplet", "ground"),
    "droplet-1d": ("droplet-1d", "mode", 1),
    "barrier-sweep": ("barrier-sweep", "spectrum"),
    "tube-roton": ("tube-roton", "bands"),
    "tube-supersolid": ("tube-supersolid", "bands"),
    "flowing-lattice": ("flowing-lattice", "bands"),
    "chromium-spinor": ("chromium-spinor", "ground"),
    "spin-texture": ("spin-texture", "ground"),
    "bragg": ("bragg", "response"),
    "vortex-lattice": ("vortex-lattice", "ground"),
    "tkachenko": ("vortex-lattice", "motion", 2),
    "double-vortex": ("double-vortex", "spectrum"),
    "snaking-soliton": ("snaking-soliton", "growth", 1),
    "snaking-stability": ("snaking-soliton", "stability"),
    "separation": ("separation", "spectrum"),
    "weak-link": ("weak-link", "branch"),
    "stripe-to-dipole": ("stripe-to-dipole", "branch"),
    "phase-diagram": ("phase-diagram", "map"),
    "sodium-spinor": ("sodium-spinor", "spectrum"),
}
EARLIER = {"stripe-to-dipole": "dark-stripe"}  # the examples whose results others start from
OVERVIEW = {
    "rubidium": "a mixture's spin mode",
    "ring": "a ring",
    "dysprosium-supersolid": "a supersolid",
    "vortex-lattice": "a vortex lattice",
    "snaking-soliton": "a snaking soliton",
}


@cache
def solved(example: str) -> parbdg.Result:
    keys: dict[str, object] = {
        "output__amplitudes": "sweep" not in example and "tube" not in example
    }
    with tempfile.TemporaryDirectory() as folder:
        if earlier := EARLIER.get(example):
            case, keys["state__result"] = EXAMPLES / f"{earlier}.yaml", f"{folder}/earlier.h5"
            parbdg.solve(parbdg.Case.read(case).replace({"output.path": keys["state__result"]}))
        done = run(example, 2, **keys)
    print(f"| {example} | {done.seconds:.1f} s |", *done.result.warnings, flush=True)
    return done.result


def add_local_density_line(figure: Figure, result: parbdg.Result, k: float = 4.9e6) -> None:
    """Each place responds as a uniform gas of its density would, at the example's k in 1/m."""
    density, omega = result.phi[0].ravel() ** 2, result["response/omega"]
    recoil, width = (k * result["units/length_m"]) ** 2 / 2, result["response/width"]
    lines = np.sqrt(recoil * (recoil + 2 * result["model/beta"].item() * density))
    weights, _ = np.histogram(lines, omega, weights=density / density.sum() * recoil / lines)
    distances = (omega[:, None] - (omega[1:] + omega[:-1]) / 2) / width
    curve = np.exp(-(distances**2) / 2) @ weights / (np.sqrt(2 * np.pi) * width)
    axes, hertz = figure.axes[0], result["units/frequency_hz"]
    axes.lines[0].set_label("parbdg")
    axes.plot(omega * hertz, curve / hertz, "--", color="gray", label="local density")
    axes.legend()


def add_ideal_gas(figure: Figure, atoms: int = 2000) -> None:
    """In a round trap, with no correction for its finite size."""
    critical, axes = (atoms / 1.2020569) ** (1 / 3), figure.axes[0]
    temperature = np.linspace(0, critical)
    axes.lines[0].set_label("Popov's gas")
    axes.plot(temperature, 1 - (temperature / critical) ** 3, "--", color="gray", label="ideal gas")
    axes.legend()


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
        elif earlier := EARLIER.get(name):
            results = [solved(earlier), solved(name)]
            figure = parbdg.plot(results, "branch", quantity="widths.1.1")
        elif name == "phase-diagram":
            figure = parbdg.plot(solved(name), "map", quantity="coherence")
        else:
            example, *what = PICTURES[name]
            figure = parbdg.plot(solved(example), *what)
        if name == "bragg":
            add_local_density_line(figure, solved(name))
        if name == "condensate-fraction":
            add_ideal_gas(figure)
        figure.savefig(FOLDER / f"{name}.png", dpi=75)
