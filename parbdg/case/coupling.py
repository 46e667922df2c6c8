"""The key `coupling`: any Hermitian one-body term, as a formula or as a matrix of formulas."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._types import Array
from .dimensions import ENERGY, LENGTH, PURE, Dimension, Quantity
from .entries import Entry, Profile
from .formula import Formula, Scope, Variables, compile_formula, coordinates
from .frequencies import as_energy
from .grammar import names_in
from .operators import Operator, Parts
from .potentials import NotHermitian, Potential
from .shapes import PAULI
from .spinors import spin_matrices
from .units import constant

_SPIN = {"fx", "fy", "fz"}
_MOMENTUM = Dimension(length=1, mass=1, time=-1)
_ROUNDING = 1e-12

_Source = Callable[[tuple[Array, ...]], Parts]  # of the coordinates


def read_operator(
    value: Any,
    term: str,
    place: str,
    count: int,
    places: Array,
    scope: Scope,
    is_energy: bool = True,
) -> tuple[Entry, ...]:
    """In the model's units. Raises ValueError.

    value: a formula, or the rows of a matrix of them.
    term, place: the name of its entries, and where the case gives it.
    count: of the components.
    places: at which it is checked now, (dimension, P). It is checked again wherever it is used.
    """
    compiled = partial(_compiled, dimension=len(places), scope=scope, is_energy=is_energy)
    if not isinstance(value, tuple):
        quantity = compiled(value, count)
        source: _Source = partial(_parts, quantity, count)
        return tuple(_entries(source, quantity.tree, term, place, places))
    if any(not isinstance(row, tuple) or len(row) != count for row in value) or len(value) != count:
        raise ValueError(f"must be one formula, or a matrix with {count} rows of {count} entries")
    if names_in(" ".join(text for row in value for text in row)) & (PAULI | _SPIN):
        raise ValueError("the entries of a matrix can hold no spin matrices; write one formula")
    entries = list[Entry]()
    for j, k in zip(*np.triu_indices(count)):
        pair = {(int(p), int(q)): compiled(value[p][q], 1) for p, q in ((j, k), (k, j))}
        entries += _entries(partial(_placed, pair), pair[j, k].tree, term, place, places)
    return tuple(entries)


def _compiled(text: str, count: int, dimension: int, scope: Scope, is_energy: bool) -> Quantity:
    names, lab = names_in(text) - {name.lower() for name in scope.parameters}, scope.laboratory
    if names & PAULI and count != 2:
        raise ValueError(f"sx, sy and sz need two components, not {count}; Fx, Fy, Fz suit any")
    spins = spin_matrices((count - 1) / 2)
    matrices = dict(zip(sorted(_SPIN), spins)) | dict(zip(sorted(PAULI), 2 * spins))
    operators = {name: Operator.of(matrices[name]) for name in matrices if count > 1}
    units = dict.fromkeys(operators, (1.0, PURE))
    for a, x in enumerate("xyz"[:dimension]):
        operators[f"p{x}"] = Operator.of(np.eye(count), a)
        units[f"p{x}"] = constant("hbar") / lab.length if lab else 1.0, _MOMENTUM
    plain = coordinates(dimension, scope, has_i=True)
    values = {name: partial(_itself, operator) for name, operator in operators.items()}
    variables: Variables = replace(plain, values={**plain.values, **values}, units=units)
    quantity, has_units = compile_formula(text, variables, scope)
    if not (lab and has_units):
        return quantity
    if energy := as_energy(quantity):
        return energy.scaled(1 / lab.energy)
    if not is_energy and quantity.dimension == Dimension(length=quantity.dimension.length):
        return quantity.scaled(lab.length**-quantity.dimension.length)
    kinds = "an energy or a frequency" + f", or a power of {LENGTH}" * (not is_energy)
    hint = "; px is a momentum, as in hbar*k*px*sz/mass" * (quantity.dimension != ENERGY)
    raise ValueError(f"must be {kinds}, but is {quantity.dimension}{hint}")


def _itself(operator: Operator, _: Any) -> Operator:
    return operator


def _parts(quantity: Quantity, count: int, x: tuple[Array, ...]) -> Parts:
    with np.errstate(all="ignore"):
        return Operator(count, {}).lifted(quantity.value(x)).parts


def _placed(quantities: dict[tuple[int, int], Quantity], x: tuple[Array, ...]) -> Parts:
    return {
        (axis, *jk): value
        for jk, quantity in quantities.items()
        for (axis, _, _), value in _parts(quantity, 1, x).items()
    }


def _entries(source: _Source, tree: Any, term: str, place: str, places: Array) -> Iterator[Entry]:
    """A value's shape on a tiny grid shows which coordinates it was computed from."""
    parts, sampled = source(np.ix_(*places[:, :2])), source(tuple(places))
    for axis, j, k in dict.fromkeys((a, min(j, k), max(j, k)) for a, j, k in parts):
        _hermitian_entry(sampled, (axis, j, k), tuple(places))
        value, mirror = parts.get((axis, j, k), 0.0), parts.get((axis, k, j), 0.0)
        shape = np.broadcast_shapes(np.shape(value), np.shape(mirror))
        if not shape:
            if not abs(value) < 1e15:
                raise ValueError(f"its entry [{j}][{k}] is {value:g}, and must be finite")
            yield Entry(term, axis, j, k, complex(value if j != k else np.real(value)))
            continue
        for factor in (1 + 0j, 1j)[: 1 + (np.iscomplexobj(value) and j != k)]:
            name = ["entry", axis, j, k, str(factor), tree]
            quantity = Quantity(partial(_real_part, source, (axis, j, k), factor), name)
            profile = Profile(Potential(Formula(quantity), place), tuple(n > 1 for n in shape))
            yield Entry(term, axis, j, k, factor, profile)


def _real_part(source: _Source, key: Any, factor: complex, x: tuple[Array, ...]) -> Array:
    return np.real(_hermitian_entry(source(x), key, x) / factor)


def _hermitian_entry(parts: Parts, key: tuple[int | None, int, int], x: Sequence[Array]) -> Array:
    """Raises NotHermitian if it is not the conjugate of its mirror entry."""
    axis, j, k = key
    value, mirror = parts.get(key, 0.0), parts.get((axis, k, j), 0.0)
    upper, lower, *x = np.broadcast_arrays(value, mirror, *x)
    with np.errstate(all="ignore"):
        typical = np.median(np.abs(np.nan_to_num(upper.ravel()[:: 1 + upper.size // 99])))
        is_wrong = np.abs(upper - lower.conj()) > _ROUNDING * (np.abs(upper) + typical)
    if not is_wrong.any():
        return np.asarray(value)
    index = np.unravel_index(np.argmax(is_wrong), is_wrong.shape)
    what = "its entry" if axis is None else f"the factor of p{'xyz'[axis]} in"
    where = ", ".join(f"{name} = {x_a[index]:.3g}" for name, x_a in zip("xyz", x))
    where = f" at {where}" * bool(np.ndim(value) or np.ndim(mirror))
    fault = "is not real" if j == k else f"is not the conjugate of [{k}][{j}], {lower[index]:.4g}"
    raise NotHermitian(
        f"must be Hermitian, but {what} [{j}][{k}], {upper[index]:.4g}{where}, {fault}. Gain and "
        "loss are not supported"
    )
