"""The cells and the twists with which a gas may be lower than with those that it begins with."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from .._types import Array
from ..physics.condensate import Condensate, evaluate
from ..physics.lowest_band import LowestBand
from ..planning.context import Context
from ..spaces.space import Space
from .clouds import SmoothGas
from .settings import settings_of, with_twist
from .starts import has_rivals

_RATIO, _MOST_SAMPLES = 16 ** (1 / 14), 60  # of the lengths that are scanned, in each direction
# The scan covers the waves whose kinetic energy is within these multiples of the interactions'.
_LONGEST, _SHORTEST = 1e-4, 10.0
_HALVINGS = 5  # of that ratio around a roton, since at its onset only a narrow band of waves grows
_DIP = 0.1  # of the longest wave's stiffness; a shallower minimum is no roton
_MOST_TWISTS = 4
_ALIKE = 0.1  # in the logarithm of each length; a crystal would have relaxed to such a cell
# Half-widths in units of half the roton's wavelength: rows and squares, triangles, and cubes.
_SHAPES = {
    1: [[1]],
    2: [[1, 1], [2 / 3**0.5, 2], [2, 2 / 3**0.5]],
    3: [[1] * 3, [2**0.5] * 3, [3**0.5] * 3],
}


def likely_cells(context: Context, is_uniform: bool) -> list[list[float]]:
    """Collective. Their settings. `is_uniform`: the context's own cell holds no pattern."""
    if not has_rivals(context.energy):
        return []
    model, given, found = context.energy.model, settings_of(context), []
    if model.relaxes_cell:
        own = np.array(context.plan.grid.half_width)[model.cell_axes]
        with SmoothGas.paced(context, context.plan.levels[0]) as gas:
            cells = [*_for_the_softest_wave(gas, own, is_uniform), *_for_the_band(context, own)]
        alike = 0 if is_uniform else _ALIKE
        cells = [cell for cell in map(np.log, cells) if np.abs(cell - np.log(own)).max() > alike]
        found = [np.append(cell, given[len(own) :]) for cell in cells]
    for twist in likely_twists(context) if model.relaxed_twists else ():
        if np.abs((other := settings_of(with_twist(context, twist))) - given).max() > 1e-6:
            found.append(other)
    return context.agreed([each.tolist() for each in found])


def likely_twists(context: Context) -> list[Array]:
    """The minima of the lowest band, and the fastest waves: interactions may favour those."""
    model = context.energy.model
    free, fixed = list(model.relaxed_twists), np.array(model.twist)
    fixed[free] = 0
    energy = with_twist(context, fixed).energy
    groups = LowestBand(energy.model, energy.model.one_body, energy.local, free).at(0 * fixed)
    found = [k for waves in groups for k in waves.minima[0][:_MOST_TWISTS]]
    fastest = max(waves.fastest for waves in groups)
    for k in (sign * fastest * unit for unit in np.eye(len(fixed))[free] for sign in (1, -1)):
        found += [k] * all(each @ k < 0.1 * k @ k for each in found)
    return context.agreed([fixed + k for k in found])


def _for_the_band(context: Context, given: Array) -> Iterator[Array]:
    """Cells that fit the wave at the lowest band's minimum."""
    energy, axes = context.energy, context.energy.model.cell_axes
    for waves in energy.band.at(np.zeros(energy.dimension)) if energy.band.axes else ():
        k = np.abs(waves.minima[0][0][axes])
        if len(energy.band.groups) < energy.species or energy.model.has_own_momenta:
            is_felt = k > waves.fastest / 100
            yield from [np.where(is_felt, np.pi / k.clip(1e-100), given)] * bool(is_felt.any())


def _for_the_softest_wave(gas: SmoothGas, given: Array, is_uniform: bool) -> Iterator[Array]:
    """Cells that fit a roton; and one that has room for long waves, if those grow."""
    stiffness = _scan(gas, float(given.min()))
    softest, longest = min(stiffness, key=stiffness.__getitem__), stiffness[max(stiffness)]
    if stiffness[softest] < longest - _DIP * abs(longest) and softest > min(stiffness):
        for halving in range(1, _HALVINGS + 1):
            for length in softest * _RATIO ** (np.array([-1, 1]) / 2**halving):
                stiffness[length] = _measured(gas, length)[0]
            softest = min(stiffness, key=stiffness.__getitem__)
        shapes = np.array(_SHAPES[len(given)])
        if len(given) == 2 and _is_isotropic(gas):  # a crystal that is merely turned is no rival
            shapes = shapes[[0, 1 if given[0] <= given[1] else 2]]
        yield from softest * shapes
    elif is_uniform and longest < 0:
        yield np.full(len(given), 2 * min(length for length, s in stiffness.items() if s < 0))


def _is_isotropic(gas: SmoothGas) -> bool:
    energy = gas.c.energy
    order, (a, b) = list(range(energy.dimension)), energy.model.cell_axes
    order[a], order[b] = b, a
    return all(term.keeps_exchange(tuple(order)) for term in energy.terms)


def _scan(gas: SmoothGas, first: float) -> dict[float, float]:
    """The stiffness by the half-width that holds one wave, as far as the interactions matter."""
    stiffness, strength = dict[float, float](), 0.0
    for powers in (range(_MOST_SAMPLES), range(-1, -_MOST_SAMPLES, -1)):
        for power in powers:
            length = first * _RATIO**power
            stiffness[length], interaction = _measured(gas, length)
            strength, kinetic = max(strength, interaction), (np.pi / length) ** 2 / 2
            if kinetic > _SHORTEST * strength if power < 0 else kinetic < _LONGEST * strength:
                break
    return stiffness


def _measured(gas: SmoothGas, length: float) -> list[float]:
    return gas.measured(partial(_stiffness, gas, length))


def _stiffness(gas: SmoothGas, half_width: float) -> list[float]:
    """The least Rayleigh quotient of H₊ on waves that fit the cell once, with any amplitude in each
    component; and the largest part of it that is not kinetic.

    The smooth gas is uniform along the cell, so it serves for every length.
    """
    c, chi, k = gas.relaxed.condensate, gas.relaxed.chi, np.pi / half_width
    cell = c.energy.model.cell_axes
    axes = (
        replace(x, half_width=half_width) if a in cell else x for a, x in enumerate(c.space.axes)
    )
    c = Condensate(c.energy, Space(c.space.layout, tuple(axes)))
    state, sizes = evaluate(c, chi)[0], np.sqrt(c.group.sum(c.dots(chi, chi)) / 2)
    present = np.flatnonzero(sizes > 1e-6)
    parts = np.array([c.column(np.eye(len(chi))[j]) * chi / sizes[j] for j in present])
    kinetic, lowest, largest = np.diag(k**2 / 2 / c.energy.masses[present]), np.inf, 0.0
    for a in cell:
        waves = parts * np.cos(k * c.space.coordinates[a])
        rows, images = (fields.reshape(len(waves), -1) for fields in (waves, state.hessian(waves)))
        matrix = c.group.sum(rows @ images.T)
        lowest = min(lowest, float(np.linalg.eigvalsh(matrix)[0]))
        largest = max(largest, float(np.abs(matrix - kinetic).max()))
    return [lowest, largest]
