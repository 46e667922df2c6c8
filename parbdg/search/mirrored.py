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


def mirrored_problem(operators: Operators, space: Space, tolerance: float) -> Mirrored | None:
    """Collective. In a sector, if a product with a random vector shows that there is one."""
    state, c = operators.state, operators.state.condensate
    for mirror in conjugate_mirrors(c, state.chi, max(_NEARLY, tolerance)):
        chi, mirrored = state.chi - mirror.odd_part(state.chi), copy(operators)
        mirrored.state = evaluate(c, chi * c.norm_factors(chi))[0]
        mirrored.hessian = Hessian(mirrored.state)
        seamless = Seamless(space.layout, space.axes, mirror.reversed_axes)

        trial = space.random(c.energy.components, range(1))[0]
        trial = (trial - mirror.odd_part(trial)).reshape(1, -1)
        image, true_image = np.empty((2, *trial.shape))
        mirrored.hessian.product(seamless, PLUS)(trial, image)
        operators.hessian.product(space, PLUS)(trial, true_image)
        space.group.count("operator_applications", 2)
        fields = trial, image, mirror.odd_part(image), image - true_image
        size, energy, asymmetry, error = np.sqrt(space.group.sum([np.sum(f**2) for f in fields]))
        if asymmetry <= _ROUNDING * energy:
            return Mirrored(mirror, mirrored, seamless, bool(error <= tolerance / 10 * size))
    return None
