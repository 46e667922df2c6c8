"""The paper's efficiency study: 20 modes of its four 3D cases, from 16³ to 128³, on two ranks.

usage: efficiency.py [PICTURE]
"""

import sys

import numpy as np
from matplotlib.figure import Figure
from measure import PAPER_3D, run

POINTS = np.array([16, 32, 64, 128])

if __name__ == "__main__":
    unknowns = 4 * POINTS**3  # u and v of two components
    figure = Figure(figsize=(6.4, 4.4), dpi=110, layout="constrained")
    axes = figure.subplots()
    print("| case | " + " | ".join(f"{n}³" for n in POINTS) + " |\n" + "|---" * 5 + "|")
    for name in PAPER_3D:
        seconds = [run(f"paper/{name}", 2, grid__points=n).seconds for n in POINTS.tolist()]
        print(f"| {name} | " + " | ".join(f"{each:.2f}" for each in seconds) + " |")
        axes.loglog(unknowns, seconds, "o-", label=name)
    guide = unknowns * np.log(unknowns)
    axes.loglog(unknowns, guide * seconds[-1] / guide[-1], "--", color="grey", label="N log N")
    axes.set(xlabel="unknowns N", ylabel="whole process (s)", ylim=(0.1, None))
    axes.legend()
    figure.savefig(sys.argv[1] if sys.argv[1:] else "efficiency.png")
