"""The numbers that a state must settle for itself: its atom numbers, if μ is given, and its cell.

Each has a condition: μ is as asked, or the stress vanishes. Broyden's method finds the numbers
that meet them, and follows the state from one trial to the next.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..case.model import Grid
from ..physics.condensate import Condensate, State, evaluate
from ..physics.energy import Energy
from ..planning.context import Context
from ..spaces.space import Space
from ..tasks.saved import Saved
from .clouds import SmoothGas

_MOST_TRIALS = 60
_PROBE = 0.01  # the relative change that gives the first slopes
_ATOM_STRIDE, _CELL_STRIDE = 2.5, 1.08  # the most that one step may multiply by
_FEWEST_ATOMS = 1e-12  # a component with fewer, whose μ is still too high, is empty


class Trial(NamedTuple):
    context: Context
    state: State


def has_settings(context: Context) -> bool:
    return bool(context.energy.model.chemical_potential or context.energy.model.relaxes_cell)


def settings_of(context: Context) -> Array:
    """The logarithms of the half-widths, or of the atom numbers."""
    model = context.energy.model
    if model.relaxes_cell:
        return np.log([context.plan.grid.half_width[a] for a in model.cell_axes])
    return np.log(model.norm * np.array(model.fractions or [1.0]))


def with_settings(context: Context, settings: Array) -> Context:
    model, values = context.energy.model, np.exp(settings)
    if model.relaxes_cell:
        half_width = np.array(context.plan.grid.half_width)
        half_width[model.cell_axes] = values
        grid = Grid(context.plan.grid.points, tuple(half_width.tolist()))
        return replace(context, plan=replace(context.plan, grid=grid))
    fractions = model.fractions and tuple((values / values.sum()).tolist())
    return replace(
        context, energy=Energy(replace(model, norm=float(values.sum()), fractions=fractions))
    )


def saved_settings(saved: Saved | None) -> Array | None:
    return np.array(saved.header["settings"]) if saved and "settings" in saved.header else None


def misfit(state: State) -> Array:
    """Collective. The excess of each μ; or the stress, dE/d ln L, on each axis of the cell."""
    model = state.condensate.energy.model
    if model.relaxes_cell:
        return np.array([_stress(state, a) for a in model.cell_axes])
    # In a spinor, μ is that of m = 0.
    mu = state.mu[model.spinor.spin, None] if model.spinor else state.mu
    return np.asarray(mu[: len(model.chemical_potential)] - model.chemical_potential)


def _stress(state: State, a: int) -> float:
    """The state's own change is of second order, so it is merely stretched with the cell."""
    energies, step = [], 1e-4
    for factor in np.exp([step, -step]):
        axes = list(state.space.axes)
        axes[a] = replace(axes[a], half_width=factor * axes[a].half_width)
        c = Condensate(state.condensate.energy, Space(state.space.layout, tuple(axes)))
        energies.append(evaluate(c, state.chi)[0].energy)
    return (energies[0] - energies[1]) / (2 * step)


def settle(
    first: Trial, follow: Callable[[Context, State], State | None], tolerance: float
) -> tuple[Trial, bool]:
    """Collective. The last trial, and whether its misfit is within the relative `tolerance`.

    `follow` gives the state for other settings, from a state nearby; None if there is none.
    """
    is_cell = first.context.energy.model.relaxes_cell

    def tried(values: Array, near: Trial) -> tuple[Trial, Array] | None:
        context = with_settings(near.context, near.context.agreed(np.log(values)))
        state = follow(context, near.state)
        return (Trial(context, state), context.agreed(misfit(state))) if state else None

    trial, x = first, np.exp(settings_of(first.context))
    error, size = first.context.agreed((misfit(first.state), 1 + np.abs(first.state.mu).max()))
    enough, slopes = size * max(tolerance, 1e-9 if is_cell else 1e-12), None
    stride = _CELL_STRIDE if is_cell else _ATOM_STRIDE
    for _ in range(_MOST_TRIALS):
        is_open = (x > _FEWEST_ATOMS) | (error < 0)
        if np.abs(error[is_open]).max(initial=0) <= enough:
            return trial, bool(is_open.any())
        if slopes is None:
            probes = [(tried(x + step, trial), step.sum()) for step in np.diag(_PROBE * x)]
            slopes = np.transpose([(p[1] - error) / h if p else 0 * error for p, h in probes])
        if is_cell:
            step = x * _downhill(slopes * x, error)
        else:
            step = _within_bounds(
                slopes, error, np.where(is_open, x * (1 / stride**3 - 1), 0), is_open
            )
        step *= min(1, (stride - 1) / ((np.abs(step) if is_cell else step) / x).max().clip(1e-300))
        if found := tried(x + step, trial):
            weighted = step / (x + x.max() * _PROBE) ** 2
            slopes += np.outer(found[1] - error - slopes @ step, weighted) / (
                weighted @ step + 1e-300
            )
            (trial, error), x = found, x + step
        else:
            stride = 1 + min(np.abs(step / x).max(), stride - 1) / 4
        if stride < 1.001 or x.max() > 1e15:
            break
    return trial, False


def _within_bounds(slopes: Array, error: Array, least: Array, is_free: Array) -> Array:
    """Newton's step, with the entries that would fall below `least` held there."""
    step = least.copy()
    while is_free.any():
        rest = error + slopes[:, ~is_free] @ step[~is_free]
        step[is_free] = -np.linalg.lstsq(slopes[np.ix_(is_free, is_free)], rest[is_free], 1e-14)[0]
        if np.all(step >= least):
            break
        is_free, step = is_free & (step > least), np.maximum(step, least)
    return step


def _downhill(slopes: Array, stress: Array) -> Array:
    """Newton's step where the energy curves upward. A direction that costs nothing stays."""
    values, vectors = np.linalg.eigh((slopes + slopes.T) / 2)
    return np.asarray(
        -vectors @ (stress @ vectors / np.abs(values).clip(1e-4 * np.abs(values).max() + 1e-12))
    )


def likely_cells(context: Context) -> Iterator[Array]:
    """Collective. Settings that fit the roton of the smooth gas, in rows and in lattices."""
    model, now = context.energy.model, settings_of(context)
    stiffnesses, lengths = [], np.exp(now.min()) * np.geomspace(0.25, 4, 29)
    for half_width in lengths:
        other = with_settings(context, np.full(len(now), np.log(half_width)))
        cloud = SmoothGas(
            Condensate(other.energy, other.space(other.plan.levels[0], other.plan.mirrors))
        ).outline()
        stiffnesses.append(min(cloud.stiffness(a, np.pi / half_width) for a in model.cell_axes))
    softest = context.agreed(int(np.argmin(stiffnesses)))
    if 0 < softest < len(lengths) - 1:
        shapes = {
            1: [[1]],
            2: [[1, 1], [2 / 3**0.5, 2], [2, 2 / 3**0.5]],
            3: [[1] * 3, [2**0.5] * 3, [3**0.5] * 3],
        }
        yield from np.log(lengths[softest] * np.array(shapes[len(now)]))
