"""The starts for an excited state: the guess, or the smooth gas with the imprint on it."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from .._types import Array
from ..errors import InputError
from ..parallel.failure import together
from ..physics.complex_fields import as_complex, as_real
from ..physics.condensate import Condensate, evaluate
from ..physics.energy import Energy
from ..physics.symmetries import orthonormal
from ..planning.context import Context
from ..tasks.reporter import Status
from .clouds import SmoothGas
from .held_vortices import Vortices, at_rest, imprinted_vortices
from .minimise import minimise
from .records import Record

# A multiple vortex as a row: the spacing in widths of the gas, and how much longer each core is
# across the row. In a weak gas, the cores are nearly nodal lines.
_ROWS = (0.7, 1.0), (1.0, 1.0), (1.3, 0.0)
# Minimising smooths the imprint, but for long it would find some other way down.
_RELAXING_STEPS, _NEAR_ENOUGH, _SETTLED = 39, 0.02, 1e-5
_MIXING_STEPS = 60
_STRIDES, _STEPS_PER_STRIDE, _FIRST_STRIDE = 25, 10, 0.08  # the last is relative to χ
_ONE_PHASE = 1e-3  # of a sum of sizes; the ripples in a smooth gas's tails cancel less
_RESIDUE = 1e-5  # of the atoms

_Improvement = Callable[[SmoothGas, Array, Record], Iterator[Status]]


def imprinted_starts(context: Context, gas: SmoothGas) -> Iterator[Callable[[], Array]]:
    """Collective. The starts, to be tried in turn. Each makes χ on the gas's space.

    The imprint's size may merely come with its zeros, as that of a polynomial does, or be meant,
    as in a weak gas. Minimising mends a poor size, but carries nodes along.
    A bare winding is as a rule at rest already, and holding it could break the state's symmetry.
    A gas that is not round splits a multiple vortex into a row along its longest axis. Those
    cores overlap, so they cannot be held one by one.
    """
    imprint = context.energy.imprint
    if not (imprint and imprint.is_given):
        return
    as_given, levelled = partial(with_imprint, gas, False), partial(with_imprint, gas, True)

    def improved(improve: _Improvement, start: Callable[[], Array]) -> Array:
        with closing(Record(context, "imprint", gas.c.space)) as record:
            record.drive(improve(gas, start(), record))
            return record.fields["start"]

    if imprint.is_whole:
        yield as_given
    vortices = imprinted_vortices(gas)
    is_multiple = np.any(np.abs(vortices.charges) > 1)
    starts: list[Callable[[], Array]] = [partial(improved, _smoothing, as_given)]
    if len(vortices.places) and not is_multiple:
        starts.append(lambda: at_rest(context, gas, levelled(), vortices))
    yield from reversed(starts) if imprint.has_formula else starts
    for spacing, stretch in _ROWS if is_multiple else ():
        yield partial(_as_rows, gas, vortices, spacing, stretch)
    yield levelled
    yield partial(improved, _smoothing, levelled)
    if not is_multiple:
        yield partial(improved, _to_the_crest, levelled)
    if any(term.separates for term in context.energy.terms):
        yield partial(improved, _on_the_mixed_gas, lambda: gas.boltzmann)


def with_imprint(gas: SmoothGas, levelled: bool) -> Array:
    """Collective. A guess that is `levelled` gives only its phases and its proportions."""
    c, imprint = gas.c, gas.c.energy.imprint
    assert imprint is not None
    if imprint.is_whole and not levelled:
        return _with_constant_phases_removed(c, gas.waves.put_on(as_complex(guess_on(c))))
    with together(c.group.comm):
        factor = imprint.levelled if levelled else imprint.factor
        values = factor(c.space.coordinates, gas.healing_length)
    if imprint.is_whole:
        guess = as_complex(guess_on(c))
        sizes = np.sqrt(c.group.sum(c.dots(np.abs(guess), np.abs(guess))))
        cloud = c.column(sizes) * np.linalg.norm(gas.relaxed.chi, axis=0)
        chi = _with_traces(c, cloud * values)
    else:
        chi = _without_residues(gas) * values
    return _with_constant_phases_removed(c, gas.waves.put_on(chi))


def guess_on(c: Condensate) -> Array:
    """Collective. χ, not normalised."""
    return _with_constant_phases_removed(c, _with_traces(c, bare_imprint(c)))


def bare_imprint(c: Condensate) -> Array:
    """Collective. The formulas alone, as complex stored values, (species, *local_shape)."""
    assert c.energy.imprint is not None
    with together(c.group.comm):
        core = max(axis.spacing for axis in c.space.axes[:2])
        return c.energy.imprint.factor(c.space.coordinates, core) * np.sqrt(c.space.weight)


def _with_traces(c: Condensate, values: Array) -> Array:
    """Collective. A conserved one that may be empty is carried as a trace, of some shape."""
    model, is_zero = c.energy.model, c.group.max([np.abs(v).max() for v in values]) == 0
    if not model.fractions:
        return values
    may_be_empty = np.equal(model.fractions, 0)[list(model.groups)] | bool(model.chemical_potential)
    return np.where(c.column(is_zero & may_be_empty), np.linalg.norm(values, axis=0), values)


def _with_constant_phases_removed(c: Condensate, chi: Array) -> Array:
    """As real components. A state that is real but for a constant phase is made real."""
    assert c.energy.imprint is not None
    if not np.all(c.relative(as_real(chi), as_real(chi)) > 1e-100):
        raise InputError(
            f"state.{c.energy.imprint.name}: it vanishes wherever the gas is, in a component that "
            "must hold atoms; give it a size of about 1"
        )
    squares = as_complex(c.group.sum(as_real(np.sum(chi**2, axis=tuple(range(1, chi.ndim))))))
    weights = c.constraints.weights[:, : len(chi)]
    return as_real(chi * c.column(np.exp(-0.5j * np.angle(weights @ squares @ weights))))


def _without_residues(gas: SmoothGas) -> Array:
    """The relaxed gas. What is left of an emptied component has nodes that nobody asked for, so it
    gets the shape of the whole gas."""
    chi = as_complex(gas.relaxed.chi)
    density = np.abs(chi) ** 2
    atoms = gas.c.group.sum(density.sum(axis=tuple(range(1, chi.ndim))))
    shares = gas.c.column(atoms / atoms.sum())
    return np.where(shares < _RESIDUE, np.sqrt(shares * density.sum(axis=0)), chi)


def _as_rows(gas: SmoothGas, vortices: Vortices, spacing: float, stretch: float) -> Array:
    c, along = gas.c, _long_axis(gas)
    core = gas.healing_length * np.sqrt(np.abs(vortices.charges).max())
    rest = as_complex(with_imprint(gas, True)) * vortices.factors(c, core).conj()
    rows = vortices.split(spacing * along).factors(c, core, 1j * stretch * along / abs(along))
    chi = np.abs(_without_residues(gas)) * np.exp(1j * np.angle(rest)) * rows
    return _with_constant_phases_removed(c, chi)


def _long_axis(gas: SmoothGas) -> complex:
    """x + iy along the gas's longest axis in that plane, and as long as its rms width there."""
    x, y = gas.c.space.coordinates[:2]
    atoms = gas.relaxed.phi**2
    total, xx, yy, xy = gas.c.group.sum([np.sum(atoms * f) for f in (1, x * x, y * y, x * y)])
    squares, axes = np.linalg.eigh(np.array([[xx, xy], [xy, yy]]) / total)
    return complex(*np.sqrt(squares[-1]) * axes[:, -1])


def _smoothing(gas: SmoothGas, chi: Array, record: Record) -> Iterator[Status]:
    """Minimise for as long as the residual falls."""
    fields, numbers = record.fields, record.numbers
    iterates = minimise(gas.c, fields.get("last", chi), _ways_out(gas, chi))
    last = next(iterates).state
    if not numbers:
        fields["start"] = last.chi
        numbers |= {"left": _RELAXING_STEPS, "residual": last.residual}
    while numbers["left"] and (iterate := next(iterates, None)):
        state = iterate.state
        if state.residual < numbers["residual"]:
            fields["start"], numbers["residual"] = state.chi, state.residual
        has_settled = last.energy - state.energy < _SETTLED * state.residual**2
        is_falling = _NEAR_ENOUGH < state.residual <= 3 * numbers["residual"] and not has_settled
        fields["last"], numbers["left"] = state.chi, numbers["left"] - 1 if is_falling else 0
        last, done = state, _RELAXING_STEPS - numbers["left"]
        yield Status("smoothing the imprint", done, _RELAXING_STEPS, state.residual)


def _on_the_mixed_gas(gas: SmoothGas, chi: Array, record: Record) -> Iterator[Status]:
    """In the smooth gas, components have begun to separate. With the mean β for all, none does."""
    model, shares = gas.c.energy.model, gas.c.constraints.shares
    beta = np.full_like(model.beta, shares @ model.beta @ shares, float)
    mixed = replace(model, beta=tuple(map(tuple, beta)), varying_beta=None)
    c = Condensate(Energy(mixed).at_rest(), gas.c.space)
    assert c.energy.imprint is not None
    with together(c.group.comm):
        factor = c.energy.imprint.levelled(c.space.coordinates, gas.healing_length)
    fields, taken = record.fields, record.numbers.get("steps", 0)
    iterates = islice(minimise(c, fields.get("last", chi)), _MIXING_STEPS + 1 - taken)
    for step, (state, *_) in enumerate(iterates, taken):
        fields |= {"last": state.chi, "start": as_real(as_complex(state.chi) * factor)}
        record.numbers["steps"] = step
        if step > taken:
            yield Status("mixing the gas", step, _MIXING_STEPS, state.residual)


def _to_the_crest(gas: SmoothGas, chi: Array, record: Record) -> Iterator[Status]:
    """Go uphill along the ways out, and downhill along all else.

    Far from the crest, the slope may be too even to lead Newton's method there. A component
    without a pattern does not climb, or it would gain one.
    """
    c, fields, numbers = gas.c, record.fields, record.numbers
    is_real, climbers = evaluate(c, chi)[0].is_real, _patterned(c, chi)
    if not numbers:
        fields |= {"start": chi, "uphill": np.zeros_like(chi)}
        numbers |= {"left": _STRIDES, "stride": _FIRST_STRIDE}
    while numbers["left"]:
        chi = fields["start"]
        if is_real:  # a soliton turns grey at the slightest imaginary part, even that of rounding
            chi = as_real(as_complex(chi).real)
        held = _ways_out(gas, chi, climbers)
        *_, (state, _, force) = islice(minimise(c, chi, held), _STEPS_PER_STRIDE)
        if force < _NEAR_ENOUGH / 10:
            fields["start"], numbers["left"] = state.chi, 0
            return
        uphill = c.group.sum(held @ evaluate(c, state.chi)[1].ravel()) @ held / force
        if c.group.sum(uphill @ fields["uphill"].ravel()) < 0:
            numbers["stride"] /= 2
        fields["uphill"] = uphill.reshape(chi.shape)
        fields["start"] = state.chi + numbers["stride"] * fields["uphill"]
        numbers["left"] -= 1
        yield Status("moving the imprint", _STRIDES - numbers["left"], _STRIDES, force)


def _patterned(c: Condensate, chi: Array) -> Array:
    """The indices of the components whose phase is not the same everywhere."""
    rows = as_complex(chi).reshape(len(chi) // 2, -1)
    real, imaginary, size = c.group.sum([f(rows).sum(axis=1) for f in (np.real, np.imag, np.abs)])
    return np.flatnonzero(np.hypot(real, imaginary) < (1 - _ONE_PHASE) * size)


def _ways_out(gas: SmoothGas, chi: Array, components: Array | slice = slice(None)) -> Array:
    """Orthonormal rows along which χ would gain overlap with these components of the smooth gas.

    That is how a vortex or a soliton sets out to escape, so they are held while the rest relaxes.
    """
    c, smooth = gas.c, gas.with_its_waves
    chi = chi * c.norm_factors(chi)
    parts = [c.column(row) * smooth for row in np.eye(len(smooth))[components]]
    rows = [c.tangent(chi, as_real(phase * part)).ravel() for part in parts for phase in (1, 1j)]
    return orthonormal(c, np.reshape(rows, (-1, chi.size)), 1e-3)
