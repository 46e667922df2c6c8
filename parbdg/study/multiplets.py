"""Which modes are one multiplet, although the grid may have split them."""

from typing import NamedTuple

import numpy as np

from ..eigen.goal import DEGENERATE
from ..grids.assessment import Assessment
from ..observables.basis import multiplets

_WIDEST = 0.01  # relative to ω; modes further apart are told apart, however poor the grid


class Multiplet(NamedTuple):
    shown: int  # its rows in the table
    copies: int  # counting any beyond the last row


def find_multiplets(assessment: Assessment) -> list[Multiplet]:
    """Collective. Neighbours are one if their error bars overlap, or rotations join them."""
    modes, omega = assessment.solution.spectrum.modes, assessment.solution.omega
    errors = np.zeros(len(modes))
    if assessment.has_error_bars:
        errors = np.where(assessment.is_bound, assessment.error_bars(), 0)
    found: list[tuple[int, Multiplet]] = []  # each with its first row
    for exact in multiplets(omega, DEGENERATE * omega):
        row, mode = exact.start, modes[exact.start]
        first, multiplet = row, Multiplet(exact.stop - row, mode.multiplicity)
        if found:
            start, last = found[-1]
            gap, label = omega[row] - omega[start], modes[start].label
            momenta = {label.angular_momentum, mode.label.angular_momentum}
            is_multiplet = len(momenta) == 1 and last.copies < label.copies
            overlap = len(momenta - {-1}) <= 1 and gap <= errors[row] + errors[start]
            if gap <= _WIDEST * omega[row] and (is_multiplet or overlap):
                found.pop()
                first, multiplet = start, Multiplet(*np.add(last, multiplet).tolist())
        found.append((first, multiplet))
    return [
        multiplet._replace(copies=max(multiplet.copies, modes[first].label.copies))
        for first, multiplet in found
    ]
