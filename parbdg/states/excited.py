"""The excited state that was asked for: from an earlier one, or from each start in turn."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from .._types import Array
from ..physics.complex_fields import as_complex, as_real
from ..physics.condensate import Condensate, State, normalised_state
from ..planning.context import Context
from ..spaces.blocks import Field
from ..tasks.saved import Guesses, Origin
from .accept import failure_of_pattern, failure_of_state
from .atoms import failure_of_mu, is_lone_atom
from .climb import Level, climb
from .clouds import SmoothGas
from .earlier import earlier_state
from .find import Found, at_given_mu, go_on_from
from .imprinted import bare_imprint, imprinted_starts, with_imprint
from .progress import Progress, Rival
from .topology import count_peaks, difference

_DROPPED = "the earlier state {}, so the search starts from the winding and the imprint instead"
_OTHER = "another state"  # than was asked for; the nearest is kept as a rival
_UNLIKE = 0.3  # a state that shares less with a formula is not what that describes
_ENDED = 1e-2  # of its largest value; a formula that is smaller at the box's faces has ended


def find_excited_state(context: Context, guesses: Guesses | None, progress: Progress) -> Found:
    """Collective over the team. From wherever `progress` is, and at any given μ.

    If no start keeps its pattern, the failure comes with the nearest state that has converged.
    """
    progress.keep(context)
    with SmoothGas.paced(context, context.plan.levels[0]) as gas:
        return _Search(context, gas, guesses, progress).run()


class _Search:
    def __init__(
        self, context: Context, gas: SmoothGas, guesses: Guesses | None, progress: Progress
    ) -> None:
        assert context.energy.imprint is not None
        self._context, self._gas, self._imprint = context, gas, context.energy.imprint
        self._guesses, self._progress = guesses, progress
        self._is_from_result = guesses is not None and guesses.origin is Origin.RESULT
        self._is_named = self._is_from_result and self._imprint.is_given
        self._earlier = self._usable(earlier_state(context, guesses))

    def run(self) -> Found:
        context, found = self._context, None
        progress = self._progress
        for attempt, start in islice(enumerate(self._starts()), progress.attempt, None):
            others = progress.rivals
            if progress.attempt != attempt or not (progress.relaxed or progress.trial):
                (progress := Progress(attempt=attempt, rivals=others)).keep(context)
                if not (progress := start(progress) or progress).trial:
                    continue
            found, has_converged = self._tried(progress, is_earlier=not attempt)
            if not found.failure:
                return found._replace(progress=replace(found.progress, rivals=()))
            if has_converged and self._imprint.is_given:
                nearest = min([*others, self._as_rival(found.state)], key=lambda other: other.lead)
                progress = replace(progress, rivals=(nearest,))
            if self._is_named and not attempt:
                context.pacer.reporter.warn(_DROPPED.format("leads to no such state here"))
        return found or self._tried(progress, is_earlier=False)[0]

    def _starts(self) -> Iterator[Callable[[Progress], Progress | None]]:
        """Each gives the progress a trial, if it has one."""
        context, guesses, earlier = self._context, self._guesses, self._earlier

        def with_trial(make: Callable[[], Array], progress: Progress) -> Progress:
            return replace(progress, trial=Field(self._gas.c.space, make()))

        def with_the_other(progress: Progress) -> Progress | None:
            return replace(progress, trial=progress.rivals[0].field) if progress.rivals else None

        yield lambda _: go_on_from(context, guesses, earlier) if earlier and guesses else None
        for make in imprinted_starts(context, self._gas):
            yield partial(with_trial, make)
        if self._imprint.is_given:
            yield with_the_other

    def _tried(self, progress: Progress, is_earlier: bool) -> tuple[Found, bool]:
        """What comes of a trial, and whether that is a stationary state at all."""
        earlier = self._earlier if is_earlier else None
        context, progress, is_met = at_given_mu(self._context, progress)
        if not is_met:
            assert progress.trial is not None
            space, chi = progress.trial
            state = normalised_state(Condensate(context.energy, space), chi)
            context.keep("trial", None)
            failure = None if is_lone_atom(context, state) else failure_of_state(context, state)
            return Found(progress, [Level(state)], failure or failure_of_mu(context, state)), False
        progress, levels = climb(context, progress, self._guesses if earlier else None)
        state = levels[-1].state
        if failure := failure_of_state(context, state):
            return Found(progress, levels, failure), False
        is_whole = self._imprint.is_whole or bool(earlier)
        failure = failure_of_pattern(context, state, earlier or self._asked(), is_whole)
        if not (earlier or failure):
            progress = replace(progress, remark=context.agreed(_remark(state)))
        elif earlier and not failure and self._is_from_result:
            progress = replace(progress, remark=context.agreed(_about_new_nodes(state, earlier)))
        return Found(progress, levels, failure), True

    def _as_rival(self, state: State) -> Rival:
        """Its lead is the share that it lacks of what was asked for."""
        shared = _shared(state, as_complex(self._asked().on(state.space)))
        return Rival(_OTHER, self._context.agreed(1 - shared), Field(state.space, state.chi))

    def _asked(self) -> Field:
        return Field(self._gas.c.space, with_imprint(self._gas, not self._imprint.is_whole))

    def _usable(self, earlier: Field | None) -> Field | None:
        """A result that the case names beside an imprint must have the imprint's pattern."""
        context, progress = self._context, self._progress
        if not (earlier and self._is_named):
            return earlier
        if progress.attempt or progress.relaxed or progress.trial:
            return None  # an earlier job may have dropped it
        asked, model = self._asked().on(earlier.space), context.energy.model
        if not context.agreed(difference(earlier.space, earlier.values, asked, model)):
            return earlier
        context.pacer.reporter.warn(_DROPPED.format("has other windings or nodes"))
        return None


def _remark(state: State) -> str:
    """Collective. If the state is unlike a guess; or unlike an imprint that looks like one."""
    c, space, imprint = state.condensate, state.space, state.condensate.energy.imprint
    assert imprint is not None
    if not imprint.is_given:
        return ""
    formula = bare_imprint(c)
    if not imprint.is_whole:
        sizes = np.linalg.norm(formula, axis=0) / np.sqrt(space.weight)
        profiles = [-lowest for lowest in space.lower_envelopes(-sizes)]
        ends = [p[0] / p.max() for p, axis in zip(profiles, space.axes) if axis.is_open]
        if not ends or max(ends) > _ENDED:
            return ""
    shared = _shared(state, formula)
    meant, peaks = count_peaks(space, state.chi, as_real(formula))
    if shared < _UNLIKE:
        how = f"shares only {shared:.0%} of its atoms, so it lies elsewhere or has another size"
    elif peaks != meant and c.energy.attracts:
        how = f"has {peaks} peak(s) where that has {meant}"
    else:
        return ""
    if imprint.is_whole:
        return f"the state has the vortices and nodes of state.guess, but {how}"
    return (
        "state.imprint only multiplies the ground state. Against the formula itself, the state "
        f"{how}; if that is meant as the whole state, give it as state.guess"
    )


def _about_new_nodes(state: State, earlier: Field) -> str:
    """Collective. They passed for nodes in its tails, but a far start can lead to real ones."""
    space, model = state.space, state.condensate.energy.model
    if not difference(space, state.chi, earlier.on(space), model):
        return ""
    return (
        "the state has nodes that the earlier result lacks; if that is not meant, ask for the "
        "state by its winding or an imprint"
    )


def _shared(state: State, formula: Array) -> float:
    """Collective. Its squared overlap with complex stored values, whatever each one's phase."""
    psi = as_complex(state.phi)
    pairs = (formula, psi), (formula, formula), (psi, psi)
    sums = [[np.vdot(a, b) for a, b in zip(*pair)] for pair in pairs]
    overlaps, ours, theirs = np.abs(as_complex(state.space.group.sum(as_real(np.array(sums)))))
    if state.condensate.energy.model.fractions:  # a formula does not set them
        return float(np.sum(overlaps**2 / (ours + 1e-300)) / theirs.sum())
    return float(overlaps.sum() ** 2 / (ours.sum() * theirs.sum()))
