"""Redraw the 2D and 3D figures of Xie and Zhang (arXiv:2506.12688), at their spacing of 1/8.

Within a degenerate level, a mode may be turned against the paper's.

usage: paper_figures.py [FOLDER]
"""

import sys
from pathlib import Path

from measure import run

import parbdg

MOTIONS = {
    "2d-junction": (15, [7.4, 9.2]),
    "2d-anisotropic-junction": (12, [1.3, 2.5]),
    "2d-no-junction": (14, [2, 4]),
    "2d-anisotropic-no-junction": (16, [5.4, 6.8]),
}
ISOSURFACES = {
    "3d-junction": 12,
    "3d-anisotropic-junction": 12,
    "3d-no-junction": 7,
    "3d-anisotropic-no-junction": 7,
}

if __name__ == "__main__":
    folder = Path(sys.argv[1] if sys.argv[1:] else "paper-figures")
    folder.mkdir(exist_ok=True)
    for name, (mode, times) in MOTIONS.items():
        result = run(f"paper/{name}", 2, grid__points=256, output__amplitudes=True).result
        parbdg.plot(result, "motion", mode, times=times, output=folder / f"{name}.png")
    for name, mode in ISOSURFACES.items():
        result = run(
            f"paper/{name}", 2, grid__points=128, solver__modes=mode, output__amplitudes=True
        ).result
        parbdg.plot(result, "mode", mode, output=folder / f"{name}.png")
    print(f"written to {folder}")
