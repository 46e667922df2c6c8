"""Popov's gas: the condensate feels the atoms outside it, and holds the rest.

Each solve gives the next cloud, by Anderson's mixing. Most take it from the local gas alone, plus
what the last modes added to that. Once that has settled, the modes are found again,
starting from the last ones.
"""

import base64
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._types import Array
from ...case.cloud import Nodes
from ...case.grid import Grid
from ...case.problem import Problem, followed
from ...physics.symmetries import moves_freely
from ...spaces.axes import Roundness
from ...tasks.saved import Saved
from ..subject import Subject
from .parts import NoAnswer
from .places import Places
from .sums import LOWER, Count, Sums

_MEMORY, _DAMPING = 4, 0.6  # of Anderson's mixing: iterates, and the share of a residual in a step
_SETTLED, _CONSISTENT = 0.02, 0.1  # residuals, in units of the accuracy
_CLOSER = 0.02  # of the residual that the last modes left; the next ones will change more than that
_SMALL = 0.02  # a residual of the modes that needs no damping
_MOST_SOLVES = 100
_MOST_LOSS = 0.7  # of a condensate's atoms, in one step
_VANISHED = 2e-3  # of the atoms; a smaller condensate that still shrinks is none


@dataclass(frozen=True)
class Iterate:
    """The cloud that a solve is given. Densities are (species, *nodes), and count atoms."""

    grid: Grid
    places: Places
    cutoff: float
    of_modes: Array  # what they add to the local gas
    tried: Array  # the last few densities, the newest last
    residuals: Array  # of all but that one
    condensed: Array  # per group, its share of its atoms
    per_norm: float  # atoms
    sums: Array  # for the last few sums over modes, the `of_modes` that was given, and its residual
    goal: float = 0.0  # the residual below which the modes are found again
    solves: int = 1
    wants_modes: bool = False

    def applied_to(self, problem: Problem) -> Problem:
        """To the problem as the case has it.

        The state is followed from the last round. Its cloud repels it, so that a rival, even its
        own mirror image, would otherwise lie lower, and the two would take turns.
        """
        model = problem.model
        shares = np.array(model.fractions or [1.0]) * self.condensed
        cloud = self.places.table(self.tried[-1] / self.per_norm)
        kept = float(shares.sum())
        fractions = model.fractions and tuple((shares / kept).tolist())
        density = model.density and model.density * kept
        model = replace(
            model, cloud=cloud, norm=model.norm * kept, density=density, fractions=fractions
        )
        return followed(replace(problem, model=model))

    def plain(self) -> dict[str, Any]:
        """For JSON."""
        grid, places = self.grid, self.places
        numbers = {
            name: _packed(v) if isinstance(v, np.ndarray) else v for name, v in vars(self).items()
        }
        nodes = [[_packed(n.x), _packed(n.weights), *n[2:]] for n in places.nodes]
        inner = [[part.start, part.stop] for part in places.inner]
        sizes = grid.points, grid.half_width, grid.boundary, grid.roundness
        return numbers | {
            "grid": sizes,
            "places": [nodes, inner, [axis.parity for axis in places.axes]],
        }

    @classmethod
    def of(cls, plain: dict[str, Any]) -> "Iterate":
        *sizes, roundness = plain["grid"]
        points, half_width, boundary = map(tuple, sizes)
        grid = Grid(points, half_width, boundary, roundness and Roundness.of(roundness))
        nodes, inner, parities = plain["places"]
        nodes = tuple(Nodes(_unpacked(x), _unpacked(weights), *rest) for x, weights, *rest in nodes)
        places = Places(grid.sector(tuple(parities)), nodes, tuple(slice(*ends) for ends in inner))
        numbers: dict[str, Any] = {
            n: _unpacked(v) if isinstance(v, dict) else v for n, v in plain.items()
        }
        numbers |= {"grid": grid, "places": places}
        return cls(**numbers)


def _packed(values: Array) -> dict[str, Any]:
    return {
        "shape": values.shape,
        "bytes": base64.b64encode(values.astype("<f8").tobytes()).decode(),
    }


def _unpacked(plain: dict[str, Any]) -> Array:
    return np.frombuffer(base64.b64decode(plain["bytes"]), "<f8").reshape(plain["shape"])


class NextRound(NamedTuple):
    iterate: Iterate
    guesses: Saved | None  # the modes of the last sum


def popov_step(sums: Sums, last: Iterate | None, per_norm: float) -> Count | NextRound:
    """Collective. The count, if the solve was consistent; or else what the next one is given."""
    subject, model = sums.subject, sums.subject.problem.model
    guesses = subject.revision.guesses if subject.revision else None
    condensed = last.condensed if last else np.ones(len(set(model.groups)))
    if last and _has_symmetry_of(last, subject) and not last.wants_modes:
        local = sums.local_gas(last.grid, last.places)[0]
        density = local.densities([last.cutoff * LOWER[-1]], sums.occupation)[0].sum(axis=0)
        now, residual = last, density + last.of_modes - last.tried[-1]
    else:
        if subject.agreed(lambda a: moves_freely(a.solution.state, a.solution.context.motions)):
            raise NoAnswer(
                "the state can shift or turn at no cost, and Popov's cloud, which stands still, "
                "would pin it. Hold it with a trap that is not round, or leave out thermal.popov"
            )
        count = sums.reaching(last.cutoff, guesses) if last else sums.rough()
        places, guesses = count.places, count.guesses
        given = np.zeros(count.density.shape)
        if last:
            given = last.places.table(last.tried[-1]).at(places.coordinates)
        mismatch = _size(places, count.density - given, count.density)
        if last and mismatch < _CONSISTENT * sums.accuracy:
            return count
        of_modes, earlier = _of_modes(count, last)
        residual = count.of_local_gas + of_modes - given
        now = Iterate(
            grid=count.grid,
            places=places,
            cutoff=count.cutoff,
            of_modes=of_modes,
            tried=given[None],
            residuals=np.empty((0, *given.shape)),
            condensed=condensed,
            per_norm=per_norm,
            sums=earlier,
            goal=_CLOSER * mismatch,
        )
    if (solves := (last.solves if last else 0) + 1) > _MOST_SOLVES:
        raise NoAnswer(
            f"Popov's gas has not settled after {_MOST_SOLVES} solves, as happens near T_c"
        )
    goal = max(_SETTLED * sums.accuracy, now.goal)
    is_settled = _size(now.places, residual, now.tried[-1]) < goal
    norm = model.norm_in(subject.grid.half_width) * np.array(model.fractions or [1.0])
    following = _mixed(now, residual, per_norm * norm / condensed, np.array(model.groups))
    following = replace(following, solves=solves, wants_modes=is_settled)
    return NextRound(subject.pacer.comm.bcast(following), guesses)


def _has_symmetry_of(last: Iterate, subject: Subject) -> bool:
    own = subject.agreed(lambda a: (a.solution.state.space.parities, a.grid.roundness))
    return own == (tuple(axis.parity for axis in last.places.axes), last.grid.roundness)


def _of_modes(count: Count, last: Iterate | None) -> tuple[Array, Array]:
    """What the modes will add to the local gas, mixed from their last sums; and those sums."""
    places, found = count.places, count.density - count.of_local_gas
    if not last or last.cutoff != count.cutoff:
        return found, np.empty((0, 2, *found.shape))

    def moved(density: Array) -> Array:
        return last.places.table(density).at(places.coordinates)

    newest = [moved(last.of_modes), found - moved(last.of_modes)]
    sums = np.array([*([moved(each) for each in pair] for pair in last.sums), newest])[-_MEMORY:]
    is_small = _size(places, sums[-1, 1], count.density) < _SMALL
    return _anderson(places, sums[:, 0], sums[:, 1], 1 if is_small else _DAMPING), sums


def _anderson(places: Places, tried: Array, residuals: Array, damping: float) -> Array:
    """The next density to try."""
    moves, changes = np.diff(tried, axis=0), np.diff(residuals, axis=0)
    roots, mix = np.sqrt(places.volumes), np.empty(0)
    if len(changes):
        rows = (changes * roots).reshape(len(changes), -1)
        mix = np.linalg.lstsq(rows.T, (residuals[-1] * roots).ravel(), 1e-8)[0]
    step = damping * residuals[-1] - np.tensordot(mix, moves + damping * changes, 1)
    return np.asarray(tried[-1] + step)


def _size(places: Places, residual: Array, density: Array) -> float:
    return float(np.max(places.total(np.abs(residual)) / (places.total(np.abs(density)) + 1e-300)))


def _mixed(now: Iterate, residual: Array, atoms: Array, groups: Array) -> Iterate:
    """`atoms` are all that each group has."""
    places, tried = now.places, now.tried
    residuals = np.concatenate([now.residuals, residual[None]])
    density = _anderson(places, tried, residuals, _DAMPING)
    outside = np.bincount(groups, places.total(density))
    wanted = np.bincount(groups, places.total(tried[-1] + residual))
    for group in np.flatnonzero((now.condensed < _VANISHED) & (wanted > atoms)):
        whose = f" of component {list(groups).index(group) + 1}" * (len(atoms) > 1)
        raise NoAnswer(
            f"the temperature is above the critical one{whose}: no atoms are left for a condensate"
        )
    condensed = np.clip(1 - outside / (atoms + 1e-300), (1 - _MOST_LOSS) * now.condensed, 1)
    scales = (1 - condensed) * atoms / (outside + 1e-300)
    density *= scales[groups].reshape(-1, *[1] * len(places.nodes))
    tried = np.concatenate([tried, density[None]])[-_MEMORY:]
    return replace(now, tried=tried, residuals=residuals[1 - len(tried) :], condensed=condensed)
