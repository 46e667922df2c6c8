"""The means of `output.observables`, as datasets and warnings."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from .._types import Array
from ..analyses.analysis import Findings
from ..case.entries import Entry
from ..case.grid import Grid
from ..case.potentials import Potential
from ..errors import InputError
from ..grids.assessment import Assessment
from ..observables.means import mean_of
from ..spaces.space import Space
from ..storage.writer import Content

_FINER = 1.5
_MOST_VALUES, _LONGEST_AXIS = 2**21, 1500  # of a grid on which a formula is sampled
_FEWEST_VALUES = 2**14  # coarser ones cost as much, and two of them can agree by aliasing
_ANGLES = 128  # about, that a radial point stands for


def observed(assessment: Assessment) -> Findings:
    """Collective. A mean is NaN if its formula is not finite, or not Hermitian, somewhere."""
    means, warnings = {}, []
    for name, entries in assessment.problem.observables:
        mean, change = _sampled(assessment, entries)
        means[f"ground_state/observables/{name}"] = mean
        if change > _allowed(assessment, mean):
            warnings.append(
                f"the formula of the observable {name} is too sharp for the finest grid, and its "
                f"mean may err by {2 * change:.0e}; smooth it"
            )
    return Findings(Content(means), warnings)


def _allowed(assessment: Assessment, mean: float) -> float:
    return assessment.problem.keys.solver.accuracy * max(abs(mean), 1e-2)


def _sampled(assessment: Assessment, entries: Sequence[Entry]) -> tuple[float, float]:
    """The mean, and its last change. The grid suits the gas, but a formula may need a finer one."""
    state = assessment.solution.state
    entries = list(map(_safe, entries))
    varies = [entry.profile.varies for entry in entries if entry.profile]
    if any(along[a] for along in varies for a in assessment.problem.model.uniform):
        return np.nan, 0.0
    with np.errstate(all="ignore"):
        spaces = _finer_spaces(state.space, assessment.grid) if varies else []
        mean, change = mean_of(state, entries, spaces.pop(0) if spaces else None), 0.0
        for space in spaces if np.isfinite(mean) else ():
            before, mean = state.space.group.comm.bcast((mean, mean_of(state, entries, space)))
            if not (change := abs(mean - before)) >= _allowed(assessment, mean) / 10:
                break
    return mean if np.isfinite(mean) else np.nan, change


def _finer_spaces(space: Space, grid: Grid) -> list[Space]:
    """From the last but one that is small, or from the state's own, up to the largest."""
    spaces = [space]
    while (finer := grid.finer(_FINER)) != grid and max(finer.points) <= _LONGEST_AXIS:
        grid, space = finer, Space(space.layout, finer.sector(space.parities))
        values = prod(space.shape) * (_ANGLES if space.is_round else 1)
        if values > _MOST_VALUES:
            break
        spaces = [*spaces[-1:], space] if values <= _FEWEST_VALUES else [*spaces, space]
    return spaces


def _safe(entry: Entry) -> Entry:
    """An error in one rank's block would leave the others waiting, and lose a finished solve."""
    if not (profile := entry.profile):
        return entry
    function = Potential(partial(_or_nan, profile.function), profile.function.key)
    return entry._replace(profile=replace(profile, function=function))


def _or_nan(function: Potential, *coordinates: Array) -> Array | float:
    try:
        return function(*coordinates)
    except InputError:
        return np.nan
