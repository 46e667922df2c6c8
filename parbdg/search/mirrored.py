"""The problem that a mirror with conjugation keeps exactly, on which a search does half the work.

A state has its mirror only to its own accuracy, and a rotation breaks it at the box's edge. So the
mirrored problem may differ a little from the true one, which then has the last word.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from ..eigen.pair import PLUS
from ..physics.condensate import evaluate
from ..physics.conjugate_mirror import ConjugateMirror, Seamless, conjugate_mirrors
from ..physics.hessian import Hessian
from ..preconditioners.operators import Operators
from ..spaces.space import Space

_NEARLY = 1e-6  # the asymmetry of a state up to which finishing its modes takes only a few steps
_ROUNDING = 1e-12  # relative to a product


class Mirrored(NamedTuple):
    mirror: ConjugateMirror
    operators: Operators  # around the part of the state that the mirror keeps
    space: Space
    is_exact: bool  # it differs from the true problem by far less than the tolerance
    mismatch: float  # about the least residual that its modes have in the true problem


def mirrored_problem(operators: Operators, space: Space, tolerance: float) -> Mirrored | None:
    """Collective. In a sector, if a product with a random vector shows that there is one."""
    state, c = operators.state, operators.state.condensate
    for mirror in conjugate_mirrors(c, state.chi, max(_NEARLY, tolerance)):
        chi, mirrored = state.chi - mirror.odd_part(state.chi), copy(operators)
        mirrored.state = evaluate(c, chi * c.norm_factors(chi))[0]
        mirrored.hessian = Hessian(mirrored.state)
        seamless = Seamless(space.layout, space.axes, mirror.reversed_axes)

        noise = space.random(c.energy.components, range(1))[0]
        noise -= mirror.odd_part(noise)
        # The second ends where the gas does, and modes reach further than that.
        trials = np.array([noise, noise * np.linalg.norm(chi, axis=0)]).reshape(2, -1)
        images, true_images = np.empty((2, *trials.shape))
        mirrored.hessian.product(seamless, PLUS)(trials, images)
        operators.hessian.product(space, PLUS)(trials, true_images)
        space.group.count("operator_applications", 4)
        fields = *trials, *(images - true_images), images[0], mirror.odd_part(images[0])
        norms = np.sqrt(space.group.sum([np.sum(f**2) for f in fields]))
        (worst, least), (energy, asymmetry) = norms[2:4] / norms[:2], norms[4:]
        if asymmetry <= _ROUNDING * energy:
            return Mirrored(mirror, mirrored, seamless, bool(worst <= tolerance / 10), float(least))
    return None
