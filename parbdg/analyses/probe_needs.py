"""The box and the wave numbers that hold what a probe kicks out of the gas."""

from collections.abc import Sequence

import numpy as np

from .._types import Array, Parities
from ..case.grid import Grid
from ..case.model import Model
from ..case.probes import Probe
from ..grids.tails import distances, wave_numbers, weights
from ..physics.condensate import State

_SAMPLES = 8192  # along a line through the gas, so that no probe is too fine to be seen
_PLACES = np.array([0.03, 0.17, 0.41])  # shares of the half-width, in no simple ratio
_LEFT_OUT = 3e-6  # of the squared norm, at the highest wave numbers or beyond the gas's edge
_AT_WALLS = 4  # times the wave number of the curve's end
_MEMORY = 4.3  # times 1/σ; what happens later changes the curve by under 1e-4
_DECAY = 3.0  # e-folds of the amplitude beyond the turning point


def expected_parts(probe: Probe, model: Model, grid: Grid, mirrors: Parities) -> int:
    """How many tasks a probe will make, by its symmetries on a few points and their images."""
    places = np.concatenate([-_PLACES[::-1], _PLACES])
    x = np.ix_(*(at + half * places for at, half in zip(model.centre, grid.half_width)))
    size = (len(places),) * len(x)
    with np.errstate(all="ignore"):
        values = [np.broadcast_to(shape(*x) if shape else 0, size) for shape in probe.shapes]
    parts = [whole := np.nan_to_num(np.array(values, complex), posinf=0, neginf=0)]
    for a in np.flatnonzero(mirrors):
        parts = [part + sign * np.flip(part, a + 1) for part in parts for sign in (1, -1)]
    if model.parts == 1:
        parts = [half for part in parts for half in (part.real, part.imag)]
    return max(sum(bool(np.abs(part).max() > 1e-9 * np.abs(whole).max()) for part in parts), 1)


def needs_of_probes(state: State, probes: Sequence[Probe]) -> tuple[Array, Array]:
    """Collective. The half-widths and the wave numbers, per axis."""
    space, model = state.space, state.condensate.energy.model
    half_width, k_max = np.zeros(model.dimension), np.zeros(model.dimension)
    potentials = state.condensate.pointwise.lower_bounds()
    floors = space.group.min([potential.min() for potential in potentials])
    mean_field = max(float(np.max(state.mu - floors)), 0)
    # The structure factor's probes grow with k, so its last needs most.
    waves = [probe for probe in probes if probe.group != "response"]
    probes = [probe for probe in probes if probe.group == "response"] + waves[-1:]
    profiles = weights(space, state.phi[None])
    axes = [a for a, axis in enumerate(space.axes) if not axis.extent.is_uniform]
    for probe in probes:
        given = np.array([_wave_number(state, probe, a, profiles[a][0]) for a in axes]) ** 2
        # A quasi-particle that leaves the gas has all its energy as a free atom's, and the cloud's
        # surface may turn that gain along any axis.
        free = given.sum()
        gain = np.sqrt(free * (free + 4 * max(model.masses) * mean_field)) - free
        for a, kick in zip(axes, np.sqrt(given + gain)):
            axis, (in_space, in_k) = space.axes[a], profiles[a]
            radius = _reach(in_space, distances(axis))
            bandwidth = _reach(in_k, wave_numbers(axis))
            k_max[a] = max(k_max[a], kick + bandwidth)
            if axis.extent.has_walls and np.any(np.ptp(_on_lines(state, probe, a, axis.x), -1)):
                # A slope at the wall reaches all standing waves, and their weights err as h².
                fastest = np.hypot(probe.omega.max(initial=0), mean_field) - mean_field
                k_max[a] = max(k_max[a], _AT_WALLS * np.sqrt(2 * max(model.masses) * fastest))
            if kick and axis.extent.is_open:
                # An atom must not come back from the box's edge while the curve remembers it.
                k = kick + bandwidth / 2
                flight = radius + k / min(model.masses) * _MEMORY / probe.width / 2
                half_width[a] = max(half_width[a], _turning_point(state, a, k, radius, flight))
    return half_width, k_max


def _reach(weight: Array, places: Array) -> float:
    """The place beyond which little is left."""
    rest = np.cumsum(weight[::-1])[::-1] / weight.sum()
    return float(np.interp(-np.log(_LEFT_OUT), -np.log(rest + 1e-300), places))


def _wave_number(state: State, probe: Probe, a: int, weight: Array) -> float:
    """The highest that the probe has along an axis, within the gas."""
    axis = state.space.axes[a]
    radius = _reach(weight, distances(axis))
    # The window must have died out where the line's ends meet, or an odd probe jumps there.
    half = axis.half_width if axis.is_periodic else max(axis.half_width, 1.5 * radius)
    x = np.linspace(-half, half, _SAMPLES, endpoint=False)
    window = np.exp(-((x / radius) ** 2) * 4 - (x / radius) ** 8)
    if axis.is_periodic:  # no grid resolves a jump at its ends
        window = np.cos(np.pi / 2 * x / axis.half_width) ** (8 * _jumps(state, probe, a))
    values = _on_lines(state, probe, a, x)

    def reach(fields: Array) -> float:
        squares = np.abs(np.fft.fft(fields)) ** 2
        order = np.abs(np.fft.fftfreq(_SAMPLES, 1 / _SAMPLES)).astype(int)
        k = np.pi / half * np.arange(_SAMPLES // 2 + 1)
        return _reach(np.bincount(order, squares.reshape(-1, _SAMPLES).sum(axis=0)) + 1e-300, k)

    if not np.any(values):
        return 0.0
    return max(reach(values * window) - reach(window), 0)


def torn_axes(state: State, probes: Sequence[Probe]) -> list[int]:
    """Collective. The periodic axes at whose ends there is gas, and some probe jumps."""
    profiles, axes = weights(state.space, state.phi[None]), state.space.axes
    return [
        a
        for a in state.condensate.energy.model.cell_axes
        if _reach(profiles[a][0], distances(axes[a])) > 0.99 * axes[a].half_width
        and any(_jumps(state, probe, a) for probe in probes)
    ]


def _jumps(state: State, probe: Probe, a: int) -> bool:
    values = _on_lines(state, probe, a, state.space.axes[a].half_width * np.linspace(-1, 1, 24))
    jump = np.abs(values[..., 0] - values[..., -1]).max(initial=0)
    return bool(jump > np.sqrt(_LEFT_OUT) * np.abs(values).max(initial=0))


def _on_lines(state: State, probe: Probe, a: int, x: Array) -> Array:
    """Its values at `x` on a few lines along axis a, which is their last."""
    across = [np.array([0, 0.11, -0.23]) * other.half_width for other in state.space.axes]
    centre = state.condensate.energy.model.centre
    lines = np.ix_(*(x_b + at for x_b, at in zip([*across[:a], x, *across[a + 1 :]], centre)))
    values = [np.moveaxis(shape(*lines), a, -1) for shape in probe.shapes if shape]
    return np.nan_to_num(np.reshape(values, (-1, len(x))))


def _turning_point(state: State, a: int, k: float, radius: float, furthest: float) -> float:
    """How far along an axis the tail of an atom with the wave number k reaches, on either side."""
    energy = state.condensate.energy
    distance = np.linspace(radius / 2, furthest, 400)
    ends = []
    for sign in (1, -1):
        along = [sign * distance if b == a else np.zeros(1) for b in range(energy.dimension)]
        line = np.ix_(*along)
        with np.errstate(all="ignore"):
            potential = energy.pointwise(line).lower_bounds() + energy.least(line)
        potential = potential.reshape(-1, len(distance))
        masses = energy.masses[:, None]
        heights = np.nan_to_num(potential, nan=1e30) - state.mu[:, None] - k**2 / 2 / masses
        kappa = np.sqrt(2 * masses * heights.clip(0)).min(axis=0)
        decay = np.cumsum(kappa + 1e-12) * (distance[1] - distance[0])
        ends.append(np.interp(_DECAY, decay, distance))
    return float(max(ends))
