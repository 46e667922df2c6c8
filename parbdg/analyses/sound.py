"""The sound speeds of a solution, from the long waves on its own grid and on others."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .._types import Array
from ..bands.long_waves import LongWaves, Stiffness, unfolded
from ..bands.sound import Slopes, slopes_of
from ..bands.zones import axes_with_zone
from ..case.model import Model
from ..eigen.pair import MINUS, PLUS
from ..eigen.progress import relabelled
from ..grids.assessment import Assessment
from ..physics.condensate import State
from ..planning.context import Context
from ..spaces.blocks import Field
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot


class Departure(NamedTuple):
    """A way in which a path of entries leaves the centre of a zone."""

    place: float  # along the path, counted in its points
    sign: int  # +1 onward, and -1 backward
    leg: Array  # the step of the entries in that direction


def departures(model: Model, path: Array) -> Iterator[Departure]:
    has_zone = axes_with_zone(model)
    for index, (start, end) in enumerate(pairwise(path)):
        nearest = np.rint([start, (start + end) / 2, end]) * has_zone
        for centre in np.unique(nearest + 0.0, axis=0) if (leg := end - start).any() else ():
            share = float(np.clip((centre - start) @ leg / (leg @ leg), 0, 1))
            if np.abs(start + share * leg - centre).max() < 1e-12:
                for sign in [1] * (share < 1) + [-1] * (share > 0):
                    yield Departure(index + share, sign, sign * leg)


def directions_of(model: Model, unit: Array, ways: list[Departure]) -> Array:
    """Unit vectors, (count, dimension). `unit` is the wave number of an entry."""
    directions = np.zeros((len(ways), model.dimension))
    for direction, way in zip(directions, ways):
        direction[list(model.periodic)] = way.leg * unit / np.linalg.norm(way.leg * unit)
    return directions


def long_waves(assessment: Assessment, directions: Array) -> tuple[dict[str, Array], list[Slopes]]:
    """Collective over the team. The datasets of sound, and the slopes along further `directions`.

    Per periodic or uniform axis, the datasets have the gapless branches' speeds along +q,
    ascending. Those without sound come first, as NaN.
    """
    solution, model = assessment.solution, assessment.problem.model
    axes = np.eye(model.dimension)[list(model.periodic)]
    asked = np.vstack([axes, directions]).round(14)
    distinct, index = np.unique(asked, axis=0, return_inverse=True)
    slopes_of_distinct = slopes_along(assessment, distinct + 0.0)
    every = [slopes_of_distinct[n] for n in index.ravel()]
    found, further = every[: len(axes)], every[len(axes) :]
    gapless = len(solution.state.condensate.normals(solution.state.chi))
    count = max(gapless + len(solution.spectrum.zero_modes), *(s.is_sound.sum() for s in found))
    speeds, errors = np.full((2, len(found), count), np.nan)
    for a, slopes in enumerate(found):
        columns = slice(count - slopes.is_sound.sum(), None)
        speeds[a, columns] = slopes.values[slopes.is_sound].real
        errors[a, columns] = slopes.errors[slopes.is_sound]
    return {"bands/sound_speed": speeds, "bands/sound_speed_error": errors}, further


def slopes_along(assessment: Assessment, directions: Array) -> list[Slopes]:
    """Collective over the team. `directions` are unit vectors, (count, dimension).

    They are found on a finer and a wider grid too, even where no ω gets an error bar:
    a grid that pins an interface gives it a slow sound of its own.
    """
    states, context = [assessment.solution.state], assessment.solution.context
    if assessment.can_be_measured and not assessment.problem.model.is_uniform:
        states += assessment.other_states.values()
    search = _Search(context, states, directions)
    context.drive(search.steps(), search.snapshot)
    context.keep("sound", Snapshot(header=search.snapshot().header))
    found = ([_from_lists(*plain) for plain in each] for each in search.found)
    return context.agreed([slopes_of(*stiffnesses) for stiffnesses in found])


def _from_lists(matrix: list[Any], errors: list[Any]) -> Stiffness:
    return Stiffness(*np.reshape([matrix, errors], (2, len(matrix), len(matrix))))


class _Search:
    """The directions are dealt to the groups. Each takes the states one after another."""

    def __init__(self, context: Context, states: list[State], directions: Array) -> None:
        self._context, self._states, self._directions = context, states, directions
        ours = range(context.team.index, len(directions), context.team.groups)
        self.found: list[list[Any]] = [[] for _ in directions]  # a `Stiffness` per state, as lists
        self._guesses: dict[int, dict[int, Field]] = {index: {} for index in ours}
        saved = context.resumed
        noted = saved.header.get("sound") if saved and not saved.is_stale else None
        if saved and noted and noted["directions"] == directions.tolist():
            self.found = noted["found"]
            names = {f"sound/{i}/{side}": (i, side) for i in ours for side in (PLUS, MINUS)}
            there = [name for name in names if name in saved.axes]
            for name, field in saved.stacks(there, context.team.comm, context.layout).items():
                self._guesses[names[name][0]][names[name][1]] = field

    def steps(self) -> Iterator[Status]:
        first, motions = self._states[0], self._context.motions
        parities = unfolded(first, motions)
        residual = min(first.residual, self._context.state_tolerance)
        for index, guesses in self._guesses.items():
            for state in self._states[len(self.found[index]) :]:
                waves = LongWaves(state, motions, parities, self._directions[index], residual)
                status = partial(Status, "sound speeds", index, len(self.found))
                stiffness = yield from relabelled(waves.stiffness(guesses), status)
                self.found[index].append(np.array(stiffness).tolist())
            guesses.clear()

    def snapshot(self) -> Snapshot:
        """Collective over the team. It also gives every group what the others have found."""
        team = self._context.team
        theirs = team.across.allgather(self.found)
        self.found = [theirs[index % team.groups][index] for index in range(len(self.found))]
        fields = {
            f"sound/{index}/{side}": field
            for index, guesses in self._guesses.items()
            for side, field in guesses.items()
        }
        noted = {"directions": self._directions.tolist(), "found": self.found}
        return Snapshot(fields, {"sound": team.comm.bcast(noted)})
