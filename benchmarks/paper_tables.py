"""The accuracy tables of Xie and Zhang (arXiv:2506.12688), beside their printed values.

For the mode nearest the trap frequency γ, E_ω = |ω - γ|/γ, and E_uv is the relative distance of
u plus that of v from the exact dipole modes. Exits with 1 if an E_ω disagrees.
"""

import logging
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np

import parbdg

EXAMPLES = Path(__file__).parents[1] / "examples/paper"
GRIDS = {1: (32, 64, 128, 256, 512), 2: (32, 64, 128, 256, 512), 3: (16, 32, 64, 128)}
MODES = {1: 8, 2: 24, 3: 12}  # enough to reach the dipole modes


class Row(NamedTuple):
    case: str
    axis: int
    e_omega: tuple[float, ...]  # on the three coarsest grids
    e_uv: tuple[float, ...]  # on the second and third

    @property
    def grids(self) -> tuple[int, ...]:
        return GRIDS[int(self.case[0])]


ROWS = [
    Row("1d-junction", 0, (1.917e-2, 4.786e-6, 1.490e-10), (1.077e-3, 4.103e-7)),
    Row("1d-no-junction", 0, (8.391e-2, 2.398e-6, 1.461e-10), (1.077e-3, 1.461e-7)),
    Row("2d-junction", 0, (1.007e-2, 1.742e-6, 9.5e-13), (7.560e-4, 4.747e-8)),
    Row("2d-no-junction", 0, (1.007e-2, 1.765e-6, 9.1e-13), (6.697e-4, 6.493e-8)),
    Row("2d-anisotropic-junction", 0, (7.184e-3, 8.939e-6, 2.0e-13), (7.871e-4, 1.191e-7)),
    Row("2d-anisotropic-junction", 1, (1.152e-2, 5.077e-4, 1.133e-8), (9.205e-3, 1.118e-5)),
    Row("2d-anisotropic-no-junction", 0, (7.177e-3, 8.964e-6, 1.9e-13), (7.876e-4, 1.190e-7)),
    Row("2d-anisotropic-no-junction", 1, (1.149e-2, 5.084e-4, 1.132e-8), (9.206e-3, 1.118e-5)),
    Row("3d-junction", 0, (5.883e-3, 2.880e-6, 2.1e-13), (5.609e-4, 2.575e-8)),
    Row("3d-no-junction", 0, (5.895e-3, 2.881e-6, 5.7e-13), (5.610e-4, 2.572e-8)),
]
NOTES = """
(a) The printed value is not the nearest eigenvalue's; independent solves give 1.904e-2.
(b) The printed values are absolute errors, twice E_ω.
The paper has E_ω below 5e-12 and E_uv below 2e-10 on the grids for which no value is given.
E_uv depends on how the exact modes are put on the grid, so only its size can be compared."""


def expected(row: Row, level: int) -> tuple[float, str]:
    """The E_ω to compare with, and the note that explains it; 0 on the finest grids."""
    if level >= len(row.e_omega):
        return 0.0, ""
    if (row.case, level) == ("1d-no-junction", 0):
        return 1.904e-2, "(a)"
    return (row.e_omega[level] / 2, "(b)") if row.axis else (row.e_omega[level], "")


def agrees(measured: float, target: float) -> bool:
    return abs(measured / target - 1) < 0.005 if target > 1e-11 else measured < 5e-12


def errors(row: Row, points: int) -> tuple[float, float]:
    dimension = int(row.case[0])
    with tempfile.TemporaryDirectory() as folder:
        changes = {"grid.points": points, "solver.modes": MODES[dimension]}
        changes |= {"solver.tolerance": 3e-11, "output.path": f"{folder}/result.h5"}
        result = parbdg.solve(parbdg.Case.read(EXAMPLES / f"{row.case}.yaml").replace(changes))
    trap, phi = result["model/trap"][0], result.phi
    gamma = trap[row.axis]
    index = np.abs(result.omega - gamma).argmin()
    slopes, shifts = [], []
    for a in np.flatnonzero(trap == gamma):
        x = result.grid[a].reshape(-1, *[1] * (dimension - 1 - a))
        k = 2 * np.pi * np.fft.fftfreq(points, x.flat[1] - x.flat[0]).reshape(x.shape)
        slopes.append(np.fft.ifft(1j * k * np.fft.fft(phi, axis=a + 1), axis=a + 1).real.ravel())
        shifts.append(gamma * (x * phi).ravel())
    e_uv = 0.0
    for amplitude, sign in ((result.u[index].ravel(), -1), (result.v[index].ravel(), 1)):
        exact = np.linalg.qr((np.array(slopes) + sign * np.array(shifts)).T)[0]
        e_uv += np.linalg.norm(amplitude - exact @ (amplitude @ exact)) / np.linalg.norm(amplitude)
    return abs(result.omega[index] - gamma) / gamma, e_uv


def main() -> int:
    logging.getLogger("parbdg").setLevel(logging.ERROR)  # the coarse grids warn, as they should
    print(f"{'case':31}{'N':>4}{'E_ω':>11}{'paper':>11}{'':4}{'E_uv':>11}{'paper':>11}")
    failures = 0
    for row in ROWS:
        for level, points in enumerate(row.grids):
            (e_omega, e_uv), (target, note) = errors(row, points), expected(row, level)
            printed = [
                f"{e[i]:.3e}" if 0 <= i < len(e) else ""
                for e, i in ((row.e_omega, level), (row.e_uv, level - 1))
            ]
            failures += (wrong := not agrees(e_omega, target))
            print(
                f"{row.case + ', ' + 'xy'[row.axis]:31}{points:4}{e_omega:11.3e}{printed[0]:>11}"
                f"{note:>4}{e_uv:11.3e}{printed[1]:>11}{'  DISAGREES' * wrong}"
            )
    print(NOTES)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
