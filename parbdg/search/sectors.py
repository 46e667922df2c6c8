"""Which sectors there are, which are copies of others, and which group takes each."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from enum import Enum
from math import ceil, prod

import numpy as np

from .._types import Array, Order, Parities
from ..case.schema import SectorKeys
from ..eigen.eigenpairs import Modes
from ..eigen.goal import DEGENERATE, nth_lowest
from ..eigen.pair import NotPositive
from ..errors import InputError
from ..parallel.failure import on_root
from ..parallel.team import Team
from ..physics.condensate import State
from ..physics.symmetries import exchanges
from ..planning.context import Context
from ..planning.plan import all_parities
from ..spaces.axes import Axis
from ..spaces.polar import mirrors_of
from ..spaces.space import Space
from ..spaces.symmetry import Symmetry
from .completeness import ModeCount

JUST_STABLE = 1e-300  # a sector that is complete below this ω has no negative direction unfound


class SearchStage(str, Enum):
    """Where a sector's search stands on its level."""

    GUESSES = "guesses"  # the first `guessed` vectors converge, and nothing else is done
    RANDOM = "random"  # all vectors beyond the locked ones began at random, in this space
    RESCUE = "rescue"  # the same, but the locked ones are guesses that had stalled


@dataclass
class Known:
    """What every group knows of a sector's modes."""

    axes: tuple[Axis, ...] = ()  # of the space in which they lie
    omega: Array = field(default_factory=lambda: np.empty(0))
    locked: int = 0
    complete_below: float = -np.inf
    stage: SearchStage = SearchStage.GUESSES
    guessed: int = 0  # how many guesses there are
    count: ModeCount | None = None  # which will then vouch for them
    draws: int = 0  # random vectors used
    lift: float = 0.0  # added to H±, whose lowest eigenvalue cannot be told from zero
    idle_steps: int = 0  # since a mode last converged
    may_be_indefinite: bool = False  # so that its negative directions must be counted
    by_slepc: bool = False
    has_only_ordinary_modes: bool = False  # it was found to have none that must be set apart

    @property
    def has_failed(self) -> bool:
        """After a search: whether it has left modes unconverged."""
        are_guesses_done = self.stage is SearchStage.GUESSES and self.locked >= self.guessed
        return self.complete_below < 0 and not are_guesses_done

    def as_guesses(self, counts_hold: bool) -> "Known":
        count = self.best_count() if counts_hold else None
        return Known(self.axes, self.omega, count=count, draws=self.draws)

    def lift_over(self, saddle: NotPositive, tolerance: float) -> bool:
        """Lift a zero within rounding, by too little to show. False if that cannot help."""
        lift = max(tolerance / 20, 1e-12)
        if self.lift or saddle.value < -lift:
            return False
        self.lift = min(lift, 1e-10)
        return True

    def best_count(self) -> ModeCount | None:
        """What may vouch for these modes on another grid."""
        if self.count or self.stage is SearchStage.RESCUE or self.complete_below < 0:
            return self.count
        return ModeCount(self.axes, self.omega[: self.locked].tolist(), self.complete_below)


@dataclass
class Sector:
    """The search for the modes of one symmetry."""

    symmetry: Symmetry
    # The sectors that are this one with its axes in another order, and need no search of their own.
    # On a disc, that is the one with sin mθ.
    exchanged: dict[Parities, Order] = field(default_factory=dict)
    owner: int = 0  # the group that holds `modes`
    known: Known = field(default_factory=Known)
    modes: Modes | None = None
    unwanted: frozenset[Parities] = frozenset()  # of the family; they need only be stable

    @property
    def parities(self) -> Parities:
        return self.symmetry.parities

    @property
    def copies(self) -> int:
        """How often each of its modes is reported."""
        return len(self.family) - len(self.unwanted)

    @property
    def family(self) -> tuple[Parities, ...]:
        return self.parities, *self.exchanged

    def is_complete_below(self, omega: float) -> bool:
        is_vouched_for = not self.known.count and self.known.stage is not SearchStage.RESCUE
        return is_vouched_for and self.known.complete_below >= omega * (1 + DEGENERATE)

    def hold(self, modes: Modes) -> None:
        self.modes, self.known.omega = modes, modes.omega.copy()
        self.known.locked, self.known.complete_below = modes.locked, modes.complete_below


def sectors_of(context: Context, state: State, earlier: Sequence[Parities]) -> list[Sector]:
    """The sectors that must be solved around this state, with nothing known of them yet.

    On a disc, they are the first of an endless list: those of any `earlier` search.
    """
    team, asked, space = context.team, context.solver.sector, state.space
    if asked:
        _check_request(asked, space)
    if space.is_round:
        varying = sum(not kind.is_uniform for kind in context.energy.model.kinds)
        guess = first_m(context.solver.modes, varying)
        return [
            round_sector(space, (0, m, *in_z), asked)
            for in_z in all_parities(space.parities[2:])
            for m in range(1 + _last_m(asked, [p for p in earlier if p[2:] == in_z], guess))
        ]
    mirrors, sectors, seen = space.parities, [], set[Parities]()
    orders: list[Order] = []
    # Exchanging axes is free only where a rank holds the whole sector. The modes are then copies,
    # so the state must be symmetric to well within their tolerance.
    if team.group.comm.size == 1 and team.groups < 2 ** sum(mirrors) and not asked:
        within = max(context.tolerance / 100, 1e-11)
        orders = on_root(team.comm, lambda: exchanges(state, within))
    for parities in all_parities(mirrors):
        if parities not in seen:
            exchanged = {tuple(parities[a] for a in order): order for order in orders}
            exchanged.pop(parities, None)
            seen.update(exchanged)
            unwanted = _unwanted(space, [parities], asked)
            sectors.append(Sector(Symmetry(parities), exchanged, unwanted=unwanted))
    return sectors


def first_m(modes: int, dimension: int) -> int:
    """About the highest m among the lowest modes of a trap; rather too low than too high."""
    return max(ceil(modes ** (1 / dimension)), 1)


def round_sector(even: Space, parities: Parities, asked: SectorKeys | None) -> Sector:
    """That of cos mθ, with its copy."""
    _, m, *in_z = parities
    family = [parities, (0, -m, *in_z)] if m and not even.is_chiral else [parities]
    unwanted = _unwanted(even, family, asked)
    first, *copies = sorted(family, key=unwanted.__contains__)
    exchanged = dict.fromkeys(copies, tuple(range(len(parities))))
    return Sector(Symmetry(first), exchanged, unwanted=unwanted)


def _last_m(asked: SectorKeys | None, earlier: list[Parities], guess: int) -> int:
    known = [abs(parities[1]) for parities in earlier]
    return max(*asked.m, *known, 0) if asked and asked.m else max(known, default=guess)


def _unwanted(even: Space, family: list[Parities], asked: SectorKeys | None) -> frozenset[Parities]:
    spaces = map(even.with_parities, family if asked else [])
    return frozenset(
        s.parities
        for s in spaces
        if asked and not asked.allows(mirrors_of(s), s.m if s.is_round else None)
    )


def _check_request(asked: SectorKeys, even: Space) -> None:
    for name, parity, mirror in zip("xyz", asked.parity or (), mirrors_of(even)):
        if parity and not mirror:
            raise InputError(
                f"solver.sector.parity: the state has no mirror in {name}, so its modes have no "
                "parity there; give null for that axis"
            )


def cutoff(sectors: list[Sector], modes: int) -> float:
    """The ω of the last of `modes`, by what is known. Ritz values only ever overestimate it."""
    return nth_lowest(spectrum(sectors), modes)


def spectrum(sectors: list[Sector]) -> Array:
    return np.concatenate([[], *(np.repeat(s.known.omega, s.copies) for s in sectors)])


def apply_counts(sectors: list[Sector], bound: Callable[[ModeCount, float], float]) -> None:
    """Let each count vouch for the guesses that have converged.

    bound: how far any ω may have moved since a count, given the largest shift that was seen.
    """
    waiting = [(s.known, s.known.count) for s in sectors if s.known.count]
    found = [known.omega[: known.guessed] for known, _ in waiting]
    seen = max((count.shift(omega) for (_, count), omega in zip(waiting, found)), default=0)
    for (known, count), omega in zip(waiting, found):
        known.complete_below, known.count = count.complete_below(omega, bound(count, seen)), None


def share_news(sectors: list[Sector], team: Team) -> None:
    """Tell all groups what each has found."""
    found_here = {i: sector.known for i, sector in enumerate(sectors) if sector.owner == team.index}
    for news in team.across.allgather(found_here):
        for index in news.keys() - found_here.keys():
            sectors[index].known = news[index]


def resampled(modes: Modes | None, source: Space, target: Space, components: int) -> Modes:
    """As guesses in another space."""
    size = components * prod(target.local_shape)
    if not modes:
        return Modes.none(size)
    shape = len(modes.omega), size
    new = Modes(np.empty(shape), np.empty(shape), modes.omega.copy())
    for rows, fine in ((modes.f, new.f), (modes.g, new.g)):
        for part in target.batches(len(rows), components):
            fields = rows[part].reshape(-1, *source.local_shape)
            fine[part] = source.resample(fields, target).reshape(-1, size)
    return new
