"""A given μ: Newton's method with the atoms free, and which components are left without any."""

from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._types import Array
from ..case.grid import Grid
from ..observables.resolution import fit
from ..physics.condensate import Condensate, State, normalised_state
from ..planning.context import Aim, Context
from ..spaces.blocks import Field
from ..tasks.saved import Snapshot
from .accept import Failure
from .bordered import Bordered, bordered_newton, solve_bordered
from .copies import spread_of
from .records import take_up
from .settings import FEWEST_ATOMS, AtomNumber, atoms_of, misfits, with_atoms

_ROUGH = 0.05  # of the interaction energy; a rough state's μ may be off by so much
_DWINDLED = 1e-3  # of a component's atoms; one that falls to this is tried as an empty one
_STEPS_BACK = 4  # of Newton's method, to the given μ on another grid
_BY_THE_GRID = 10  # times its rough error; a μ that is missed by less may be met on a finer grid
_PROBE = 1e-3  # of all atoms, which show how an empty component's μ rises


class Reached(NamedTuple):
    context: Context  # with the atoms
    field: Field
    is_met: bool


def with_norm_free(context: Context, start: Field, enough: float, name: str) -> Reached:
    """Collective. From `start` and the context's atoms to the state that has the given μ.

    A component that dwindles is carried on as a trace, whose μ is that of a lone atom. If that
    turns out to be below the given one, it is filled again. Checkpoints hold all under `name`.
    """
    count, rounds = len(context.energy.model.chemical_potential), f"{name}, round"
    plain = take_up(context, rounds) or {"atoms": _atoms(context).tolist(), "left": 2 * count}
    atoms, is_met = np.array(plain["atoms"]), False
    for left in range(plain["left"], 0, -1):
        context.keep(rounds, Snapshot(header={rounds: {"atoms": atoms.tolist(), "left": left}}))
        settings = [AtomNumber(int(j)) for j in np.flatnonzero(atoms > FEWEST_ATOMS)]
        is_astray = partial(_has_dwindled, atoms)
        point = solve_bordered(with_atoms(context, atoms), settings, start, enough, name, is_astray)
        context, start = point.context, Field(start.space, point.state.chi)
        before, atoms, excess = atoms, _atoms(context), misfits(context, point.state)
        if context.agreed(point.is_converged):
            if is_met := not (is_lacking := _lacks_atoms(context, excess)).any():
                break
            for j in np.flatnonzero(is_lacking):
                atoms[j] = _filled(context, point.state, int(j), excess[j])
        else:
            may_be_empty = (excess > 0) | (atoms < _DWINDLED * before)
            shrunk = np.where(may_be_empty & (atoms > FEWEST_ATOMS), atoms / before, np.inf)
            if shrunk.min() >= 1 or len(settings) < 2:
                break
            atoms[shrunk.argmin()] = FEWEST_ATOMS / 10
    context.keep(rounds, None)
    return Reached(context, start, is_met and atoms.max() > FEWEST_ATOMS)


def back_at_its_mu(context: Context, grid: Grid, state: State) -> State:
    """Collective over a group. For a state on another grid, which has changed its μ a little.

    Where μ hardly depends on the atoms, as in a large droplet, that moves the modes much.
    """
    if not context.energy.model.chemical_potential:
        return state
    context = replace(with_atoms_of(context, state), plan=replace(context.plan, grid=grid))
    settings = [AtomNumber(int(j)) for j in np.flatnonzero(_atoms(context) > FEWEST_ATOMS)]
    excess = max(abs(setting.misfit(context, state)) for setting in settings)
    enough = max(excess / 10, 10 * state.rounding)
    iterates = bordered_newton(context, settings, Field(state.space, state.chi), enough)
    *_, point = islice(iterates, _STEPS_BACK + 1)
    return point.state


def has_its_mu(context: Context, state: State) -> bool:
    """Collective. As nearly as the context's aim needs."""
    if not context.energy.model.chemical_potential:
        return True
    excess, is_filled = misfits(context, state), _atoms(context) > FEWEST_ATOMS
    allowed = context.state_tolerance * (1 + np.abs(state.mu).max()) + 100 * state.rounding
    if context.is_trial:  # its grid does not know μ any better
        allowed += _error_of_grid(state)
    if context.aim is Aim.ROUGH:
        allowed += _ROUGH * np.abs(state.mu - state.energy).max()
    is_close = is_filled.any() and np.abs(excess[is_filled]).max() <= allowed
    return context.agreed(bool(is_close and not _lacks_atoms(context, excess).any()))


def failure_of_mu(context: Context, state: State) -> Failure:
    """Collective. Of a state that lacks the given μ."""
    excess, norm = misfits(context, state), context.energy.model.norm
    mu = ", ".join(f"{each:.6g}" for each in excess + context.energy.model.chemical_potential)
    has_atoms = not is_lone_atom(context, state)
    at = f"at a norm of {norm:.3g}" if has_atoms else "which is that of a single atom"
    return Failure(
        f"no state with this chemical_potential was found: the nearest has μ = {mu}, {at}. A "
        "repulsive gas needs a μ above the energy of a single atom, an attractive one a μ below "
        "it, and a droplet one above that of its liquid.",
        has_atoms and context.agreed(np.abs(excess).max() < _BY_THE_GRID * _error_of_grid(state)),
    )


def is_lone_atom(context: Context, state: State) -> bool:
    """Collective. Whether its interaction is nothing against what its μ lacks."""
    excess = np.abs(misfits(context, state)).min()
    return context.agreed(bool(abs(spread_of(state)) < 10 * _DWINDLED * excess))


def without_traces(context: Context, states: list[State]) -> tuple[Context, list[State]]:
    """Collective. For the modes, a component that its μ leaves without atoms is truly empty.

    A trace would have a single atom's energy as its μ, and so other frequencies.
    """
    atoms = atoms_of(context.energy.model)
    if not context.energy.model.chemical_potential or atoms.min() > FEWEST_ATOMS:
        return context, states
    context = with_atoms(context, atoms * (atoms > FEWEST_ATOMS))
    return context, [_with_energy(context, state) for state in states]


def with_atoms_of(context: Context, state: State) -> Context:
    return replace(context, energy=state.condensate.energy)


def _error_of_grid(state: State) -> float:
    """Collective. Roughly, in μ: the energy at the highest wave numbers."""
    squares = [axis.k_max**2 for axis in state.space.axes]
    return fit(state.space, state.chi).tail ** 2 @ squares / state.condensate.energy.masses.min()


def _atoms(context: Context) -> Array:
    return atoms_of(context.energy.model).clip(FEWEST_ATOMS / 10)


def _has_dwindled(before: Array, point: Bordered) -> bool:
    """In a mixture, the others may push a component out whatever its own μ lacks."""
    is_few = (_atoms(point.context) < _DWINDLED * before)[before > FEWEST_ATOMS]
    may_go_on = (point.misfits > 0) | (len(is_few) > 1)
    return bool(np.any(is_few & may_go_on)) and not point.is_converged


def _lacks_atoms(context: Context, excess: Array) -> Array:
    """Which traces could take up atoms. Those of a guess or of a result are meant to stay empty."""
    imprint = context.energy.imprint
    may_fill = not imprint or (imprint.is_given and not imprint.is_whole)
    is_low = excess < -context.state_tolerance - 1e-10
    return np.asarray((_atoms(context) <= FEWEST_ATOMS) & is_low & may_fill)


def _filled(context: Context, state: State, j: int, excess: float) -> float:
    """The atoms at which a trace would have its μ, if no shape changed."""
    atoms = _atoms(context)
    atoms[j] = _PROBE * max(atoms.sum(), 1)
    probed = with_atoms(context, atoms)
    rise = misfits(probed, _with_energy(probed, state))[j] - excess
    return float(atoms[j] * min(-excess / rise, 1 / _PROBE) if rise > 0 else atoms[j])


def _with_energy(context: Context, state: State) -> State:
    return normalised_state(Condensate(context.energy, state.space), state.chi)
