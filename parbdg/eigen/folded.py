"""A complex pair as a real one of half its size, by a mirror with conjugation.

The Hessian then has two blocks, an H₊ and an H₋, as around a real state. A mode needs one row of
each, and no partner. The two travel as the halves of one complex row, so they take one product.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Protocol

import numpy as np

from .._types import Array
from . import tall
from .biorthogonal import Block
from .eigenpairs import Modes
from .pair import MINUS, PLUS, Pair
from .shell import BlockMap, multiply, shell_pair

_KEPT = 1e-4  # of a unit vector's squared norm, that may leave a span which the mirror keeps
_BIORTHOGONAL = 1e-9


class Mirror(Protocol):
    """A unitary map of complex rows that commutes with J, and its inverse."""

    def folded(self, rows: Array) -> Array: ...

    def unfolded(self, rows: Array) -> Array: ...


class NotFoldable(Exception):
    """The mirror does not keep the rows that a search must keep off."""


@dataclass(frozen=True, kw_only=True)
class FoldedPair(Pair):
    whole: Pair = field(repr=False)
    mirror: Mirror = field(repr=False)

    def apply_both(self, f: Array, g: Array, plus_f: Array, minus_g: Array) -> None:
        for part in _batches(self.whole, len(f)):
            images = self.whole.apply(PLUS, self.mirror.unfolded(np.hstack([f[part], g[part]])))
            plus_f[part], minus_g[part] = _halves(self.mirror, images)

    def folded_modes(self, modes: Modes) -> Modes:
        """A copy. Raises NotFoldable if the locked ones mix a multiplet's members with complex
        weights; of such guesses, some may be lost."""
        f, g = (np.empty((len(modes.omega), self.local_size)) for _ in "fg")
        for part in _batches(self.whole, len(f)):
            (f_kept, f_odd), (g_kept, g_odd) = (
                _halves(self.mirror, rows[part]) for rows in (modes.f, modes.g)
            )
            # A mode is cos α times a real one, plus sin α times that one's partner.
            sums = [tall.dots(f_kept, g_kept), tall.dots(f_odd, g_odd)]
            sums += [tall.dots(f_kept, f_odd) + tall.dots(g_kept, g_odd)]
            kept, odd, mixed = self.group.sum(sums)
            alpha = np.arctan2(mixed, kept - odd)[:, None] / 2
            f[part] = np.cos(alpha) * f_kept + np.sin(alpha) * g_odd
            g[part] = np.cos(alpha) * g_kept + np.sin(alpha) * f_odd
        overlaps = 4 * self.overlaps(f[: modes.locked], g[: modes.locked])
        if np.abs(overlaps - np.eye(modes.locked)).max(initial=0) > _BIORTHOGONAL:
            raise NotFoldable
        return Modes(f, g, modes.omega.copy(), modes.locked, modes.complete_below)

    def unfolded_modes(self, earlier: Modes, modes: Modes) -> Modes:
        """Those that were locked `earlier` come back as they were, whatever folding took off."""
        f, g = (np.zeros((len(modes.omega), self.whole.local_size)) for _ in "fg")
        for rows, halves in ((f, modes.f), (g, modes.g)):
            rows[:, : self.local_size] = halves
            for part in _batches(self.whole, len(rows)):
                rows[part] = self.mirror.unfolded(rows[part])
        places = list(modes.omega[: modes.locked])
        for row, omega in enumerate(earlier.omega):
            places[place := places.index(omega)] = None
            f[place], g[place] = earlier.f[row], earlier.g[row]
        return Modes(f, g, modes.omega.copy(), modes.locked, modes.complete_below)


@contextmanager
def folded_pair(pair: Pair, mirror: Mirror) -> Iterator[FoldedPair]:
    """Of a complex pair that commutes with the mirror. Raises NotFoldable."""
    size, deflated = pair.local_size // 2, None
    if pair.deflated:
        f, g = (_kept_span(pair, mirror, rows) for rows in pair.deflated[:2])
        deflated = Block(f, np.linalg.solve(pair.overlaps(g, f), g), 1)
    nullspace = _kept_span(pair, mirror, pair.nullspace)
    maps = (_on_half(mirror, partial(multiply, matrix)) for matrix in pair.matrices)
    with shell_pair(maps, size, pair.group.comm) as matrices:
        on_plus, on_minus = (_on_half(mirror, inverse) for inverse in pair.preconditioners)
        yield FoldedPair(
            pair.group,
            matrices,
            (on_plus, on_minus),
            nullspace,
            lambda seeds: _halves(mirror, pair.random(seeds))[0].copy(),
            pair.unknowns // 2,
            floor=pair.floor,
            corrector=partial(_correct, pair, mirror),
            deflated=deflated,
            whole=pair,
            mirror=mirror,
        )


def _correct(
    pair: Pair, mirror: Mirror, omega: Array, residuals: Sequence[Array], out: Sequence[Array]
) -> None:
    """Two modes at a time, one as the partner of its own (f, g), at the mean of their ω.

    Their residuals are scaled alike, since single precision lets a little of one into the other.
    """
    assert pair.corrector is not None
    r, s = residuals
    sizes = np.sqrt(pair.group.sum(tall.dots(r, r) + tall.dots(s, s)))[:, None] + 1e-300
    firsts = np.arange(0, len(omega), 2)
    for part in _batches(pair, len(firsts)):
        first = firsts[part]
        second = np.minimum(first + 1, len(omega) - 1)
        errors = [
            mirror.unfolded(np.hstack([own[first] / sizes[first], other[second] / sizes[second]]))
            for own, other in ((r, s), (s, r))
        ]
        steps = [np.empty_like(rows) for rows in errors]
        pair.corrector((omega[first] + omega[second]) / 2, errors, steps)
        for side in (PLUS, MINUS):
            own, other = _halves(mirror, steps[side])
            out[side][first], out[1 - side][second] = own * sizes[first], other * sizes[second]


def _on_half(mirror: Mirror, action: BlockMap) -> BlockMap:
    def apply(rows: Array, out: Array) -> None:
        whole = mirror.unfolded(np.hstack([rows, np.zeros_like(rows)]))
        action(whole, images := np.empty_like(whole))
        out[...] = _halves(mirror, images)[0]

    return apply


def _kept_span(pair: Pair, mirror: Mirror, rows: Array) -> Array:
    """Orthonormal real rows, for the half of some rows' span that the mirror leaves alone."""
    if not len(rows):
        return np.empty((0, pair.local_size // 2))
    kept = _halves(mirror, rows)[0]
    gram, gram_of_kept = pair.overlaps(rows, rows), pair.overlaps(kept, kept)

    def shares() -> tuple[Array, Array]:
        whiten = np.linalg.inv(np.linalg.cholesky(gram))
        values, mixes = np.linalg.eigh(whiten @ gram_of_kept @ whiten.T)
        return values, mixes.T @ whiten

    (values, mixes), half = pair.group.agreed(shares), len(rows) // 2
    if len(rows) % 2 or values[half - 1] > _KEPT or values[half] < 1 - _KEPT:
        raise NotFoldable
    return np.asarray((mixes[half:] / np.sqrt(values[half:, None])) @ kept)


def _halves(mirror: Mirror, rows: Array) -> list[Array]:
    return np.split(mirror.folded(rows), 2, axis=1)


def _batches(pair: Pair, count: int) -> Iterator[slice]:
    """Of rows that stay in cache; alike on all ranks."""
    step = max(1, 2**17 * pair.group.comm.size**2 // pair.unknowns)
    return (slice(start, start + step) for start in range(0, count, step))
