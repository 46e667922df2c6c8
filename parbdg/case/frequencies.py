"""Frequencies and temperatures as energies, with no guess at a factor of 2π."""

from dataclasses import replace
from math import pi

from .dimensions import ENERGY, FREQUENCY, NO_TURNS, TEMPERATURE, Quantity, Turns
from .units import constant

_AMBIGUOUS = (
    "is ambiguous by a factor of 2π; write a frequency as `1 kHz` and an angular one as "
    "`2*pi*1 kHz` or `6283 rad/s`, as in `h*1 kHz` and `mass*(2*pi*30 Hz)^2*x^2/2`"
)


def as_energy(quantity: Quantity) -> Quantity | None:
    """E, k_B T, h f or ħ ω; None for anything else. Raises ValueError if 2π is in doubt."""
    if quantity.dimension == ENERGY or quantity.is_zero:
        _require_no_slip(quantity.turns)
        return replace(quantity, dimension=ENERGY, turns=NO_TURNS)
    if quantity.dimension == TEMPERATURE:
        return quantity.scaled(constant("k_B"), ENERGY)
    if quantity.dimension == FREQUENCY:
        quantum = "hbar" if _is_angular(quantity.turns) else "planck_constant"
        return quantity.scaled(constant(quantum), ENERGY)
    return None


def in_hertz(frequency: Quantity) -> float:
    """Rounded if it is angular, so that a trap of [20 Hz, 2π×20 Hz] is exactly round."""
    if not _is_angular(frequency.turns):
        return frequency.number
    return float(f"{frequency.number / (2 * pi):.15g}")


def _is_angular(frequency: Turns) -> bool:
    if frequency.hertz == 1 and 1 not in (frequency.radians, frequency.pi):
        return False
    if frequency.hertz == 0 and frequency.radians > 0 and frequency.pi != -1:
        return True
    raise ValueError(_AMBIGUOUS)


def _require_no_slip(turns: Turns) -> None:
    """Refuse an f where an ω belongs, as in ħf and m f² x², and the reverse in hω."""
    if not turns.pi and (turns.hertz > 0 or turns.hertz == -turns.radians < 0):
        raise ValueError(_AMBIGUOUS)


def alike(operands: list[Quantity]) -> list[Quantity]:
    """In one dimension, to be added or compared. Raises ValueError if they have none."""
    real = [operand for operand in operands if not operand.is_zero] or operands
    dimension, turns = real[0].dimension, real[0].turns
    if all(operand.dimension == dimension for operand in real):
        if all(operand.turns == turns for operand in real):
            return [replace(operand, dimension=dimension, turns=turns) for operand in operands]
        if dimension != FREQUENCY:
            for term in real:
                _require_no_slip(term.turns)
            return [replace(operand, dimension=dimension, turns=NO_TURNS) for operand in operands]
    if any(operand.dimension not in (ENERGY, FREQUENCY, TEMPERATURE) for operand in real):
        raise ValueError(f"cannot add or compare {dimension} and {real[-1].dimension}")
    return list(filter(None, map(as_energy, operands)))
