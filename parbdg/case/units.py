"""The units and constants that a case may name, through pint; and isotopes, through periodictable.

pint knows thousands of names, so that a forgotten parameter would often be one of them: `alpha`
is 1/137 there, and `a/d` a year over a day. Only those that docs/numbers.md lists may stand alone.
"""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cache, wraps
from math import pi
from typing import Any, TypeVar, cast

from .dimensions import LENGTH, MASS, PURE, Dimension, Quantity, Turns
from .grammar import SUPERSCRIPTS

_CONSTANTS = {"h": "planck_constant", "c": "speed_of_light"}
_CONSTANTS |= dict.fromkeys(("g", "g_0", "g_n"), "standard_gravity")
_CONSTANTS |= dict.fromkeys(("hbar", "ħ"), "hbar")
_CONSTANTS |= dict.fromkeys(("k", "kB", "kb", "k_B", "k_b"), "k_B")
_CONSTANTS |= dict.fromkeys(("mu_0", "mu0", "μ_0", "μ0"), "mu_0")
_CONSTANTS |= dict.fromkeys(("eps_0", "eps0", "epsilon_0", "ε_0", "ε0"), "epsilon_0")
_CONSTANTS |= {name: name for name in ("mu_N", "m_e", "m_p", "m_n", "m_u")}

# Each of these takes a prefix, as a symbol or in full.
_SYMBOLS = "m|g|s|Hz|K|J|eV|W|N|T|G|V|A|C|rad"
_IN_FULL = "meter|metre|gram|second|sec|hertz|kelvin|joule|electron_volt|watt|newton|tesla|gauss"
_IN_FULL += "|volt|ampere|coulomb|radian"
_PREFIXES = "femto|pico|nano|micro|milli|centi|kilo|mega|giga|tera"
_UNIT = re.compile(
    rf"[fpnuμmckMGT]?(?:{_SYMBOLS})|(?:{_PREFIXES})?(?:{_IN_FULL})s?"
    r"|u|Da|dalton|deg|degrees?|microns?|angstroms?|E_h|Eh|hartree"
)
# In any letter case.
_SPELLINGS = {"hz": "Hz", "khz": "kHz", "μm": "um", "å": "angstrom", "amu": "u", "debye": "debye"}
_SPELLINGS |= dict.fromkeys(("a0", "a_0", "a_b", "bohr"), "bohr")
_SPELLINGS |= dict.fromkeys(("mu_b", "mub", "μ_b", "μb"), "mu_B")
_AFTER_A_NUMBER = {"u": "u"} | dict.fromkeys(("au", "a.u.", "ab"), "bohr")

_GAUSS = 1e-4  # in tesla; pint's gauss belongs to another system of units
_QUANTA = {"planck_constant": Turns(hertz=-1), "dirac_constant": Turns(radians=-1)}
_ISOTOPE = r"(?:(\d{1,3})[- ]?([A-Z][a-z]?)|([A-Z][a-z]?)[- ]?(\d{1,3}))"

TWO_PI = Quantity.constant(2 * pi, turns=Turns(hertz=-1, radians=1))  # makes a frequency angular

T = TypeVar("T")
# What the libraries have answered. A rank that is given this need not import them.
LOOKED_UP: dict[tuple[str, str], Any] = {}


def _noted(look_up: Callable[[str], T]) -> Callable[[str], T]:
    @wraps(look_up)
    def answer(name: str) -> T:
        if (key := (look_up.__name__, name)) not in LOOKED_UP:
            LOOKED_UP[key] = look_up(name)
        return cast(T, LOOKED_UP[key])

    return answer


def unit_named(name: str, follows_number: bool = False) -> Quantity | None:
    if follows_number:
        name = "debye" if name == "D" else _AFTER_A_NUMBER.get(name.lower(), name)
    if spelt := _SPELLINGS.get(name.lower()):
        return from_pint(spelt)
    return from_pint(name) if _UNIT.fullmatch(name) and name not in _CONSTANTS else None


def constant_named(name: str, follows_number: bool = False) -> Quantity | None:
    """Or one of pint's other names, where no forgotten parameter can be meant."""
    if name in _CONSTANTS:
        return from_pint(_CONSTANTS[name])
    is_spelt_out = re.fullmatch(r"[a-z]{3,}(?:_[a-z]{2,})+", name)  # as is bohr_magneton
    found = from_pint(name) if follows_number or is_spelt_out else None
    return found if found and found.dimension != PURE else None


def from_pint(name: str) -> Quantity | None:
    """In SI. None if there is no such unit."""
    found = _in_si(name)
    return Quantity.constant(*found) if found else None


@_noted
def _in_si(name: str) -> tuple[float, Dimension, Turns] | None:
    import pint

    # One plain name only: pint would evaluate an expression.
    if not re.fullmatch(r"[A-Za-zμ_][A-Za-z_0]{0,29}", name):
        return None
    with suppress(pint.PintError, ValueError, TypeError):
        full, factor = str(_registry().Unit(name)), 1.0
        if full.endswith("gauss"):
            full, factor = full.replace("gauss", "tesla"), _GAUSS
        zero, one = (_registry().Quantity(n, full).to_base_units() for n in (0.0, factor))
        dimension = Dimension(**{k.strip("[]"): float(n) for k, n in one.dimensionality.items()})
        radians = float(dict(one.to_tuple()[1]).get("radian", 0))
        turns = _QUANTA.get(full) or Turns(hertz=full.endswith("hertz"), radians=radians)
        # Parsecs and tonnes can only be slips of the pen, and °C has another zero.
        if not zero.magnitude and (one.magnitude <= 1 or dimension not in (LENGTH, MASS)):
            return float(one.magnitude), dimension, turns
    return None


@cache
def _registry() -> Any:
    import pint  # a quarter of a second, which cases without units need not pay

    return pint.UnitRegistry()


@_noted
def constant(name: str) -> float:
    """In SI, by pint's name."""
    return float(_registry().Quantity(1.0, name).to_base_units().magnitude)


def looks_like_isotope(name: str) -> re.Match[str] | None:
    found = re.fullmatch(_ISOTOPE, name.strip().translate(SUPERSCRIPTS))
    return None if found and found[2] in ("U", "Da", "Hz") else found


@_noted
def isotope_mass(name: str) -> float | None:
    """In u; None unless the text is an isotope, such as `87Rb`, `Rb87` or `Rb-87`."""
    if not (found := looks_like_isotope(name)):
        return None
    import periodictable

    symbol, nucleons = found[2] or found[3], int(found[1] or found[4])
    try:
        return float(periodictable.elements.symbol(symbol)[nucleons].mass)
    except (KeyError, TypeError, ValueError):
        return None
