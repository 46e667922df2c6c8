"""Lengths and energies in a message, in the case's own units."""

from collections.abc import Sequence

from ..case.problem import Problem

_NANOKELVIN_PER_HERTZ = 6.62607015e-34 / 1.380649e-23 * 1e9  # h/k_B, exact in the SI


def length_text(value: float, problem: Problem) -> str:
    value = round(value, 3) + 0
    return f"{value * problem.scales.length_m * 1e6:.5g} µm" if problem.scales else f"{value:.5g}"


def place_text(place: Sequence[float], problem: Problem) -> str:
    return ", ".join(f"{name} = {length_text(at, problem)}" for name, at in zip("xyz", place))


def energy_text(value: float, problem: Problem) -> str:
    if not problem.scales:
        return f"{value:.3g}"
    hertz = value * problem.scales.frequency_hz
    return f"{hertz:.4g} Hz ({hertz * _NANOKELVIN_PER_HERTZ:.3g} nK)"
