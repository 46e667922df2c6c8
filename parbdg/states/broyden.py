"""Broyden's method for a cell's lengths, as a value: it names each trial, and is told its outcome.

The misfits are the stresses, dE/d ln(length), and only a minimum of the energy will do.
"""

from dataclasses import dataclass, field

import numpy as np

from .._types import Array

_LONGEST_STRIDE = 1.08  # the most that one step may multiply a length by
_ROUNDING = 1e-9  # of a stress, relative to μ
_MOST_TRIALS = 60
_PROBE = 0.01  # the relative change that gives the first slopes
_FLAT = 1e-3  # of the largest slope
_RISE = 1e-9  # of μ; a smaller change of the energy may be rounding
_LEAST_STRIDE, _LARGEST_VALUE = 1.001, 1e15  # beyond which the search is given up
# A stress that has kept to one power of the length, this closely for this many steps, has no zero.
_SAME_POWER, _STEPS_OF_A_POWER = 0.03, 3


@dataclass
class Broyden:
    """Plain data, and alike on all ranks."""

    tolerance: float  # of the misfits, relative to μ
    values: list[float]  # of the nearest trial
    misfits: list[float] = field(default_factory=list)  # there; none before the first trial
    scale: float = 1.0  # of μ
    energy: float = np.inf  # of the nearest trial
    slopes: list[list[float]] = field(default_factory=list)  # of the misfits; a row per unknown
    stride: float = np.inf  # a limit, after a trial that found no state, or a higher one
    trials: int = 0
    powers: list[float] = field(default_factory=list)  # of the stress, while the cell has grown

    @property
    def is_met(self) -> bool:
        return bool(self.misfits and self._is_small.all())

    @property
    def is_endless(self) -> bool:
        """Whether the energy would go on falling however far the cell grew."""
        last = self.powers[-_STEPS_OF_A_POWER:]
        return len(last) == _STEPS_OF_A_POWER and bool(np.ptp(last) < _SAME_POWER)

    def next_trial(self) -> Array | None:
        """The values to try, or None at the end."""
        x, known = np.array(self.values), len(self.slopes)
        is_lost = self.stride < _LEAST_STRIDE or x.max() > _LARGEST_VALUE or self.is_endless
        if is_lost or self.is_met or self.trials >= _MOST_TRIALS:
            return None
        if not self.misfits:
            return x
        if known < len(x):
            return np.asarray(x * (1 + _PROBE * np.eye(len(x))[known]))
        return x + self._step()

    def tell(
        self, tried: Array, misfits: Array | None, mu: float = 0.0, energy: float = 0.0
    ) -> bool:
        """`misfits` is None if no state was found. Says whether `tried` is now the nearest."""
        x, known = np.array(self.values), len(self.slopes)
        step = tried - x
        if self.misfits and known < len(x):
            change = 0 * x if misfits is None else misfits - self.misfits
            self.slopes.append((change / step[known]).tolist())
            return False
        self.trials += bool(self.misfits)
        # The stress vanishes in a melted crystal too, so a long step must not go uphill.
        is_uphill = np.abs(step / x).max() > _PROBE and energy > self.energy + _RISE * self.scale
        if misfits is None or is_uphill:
            self.stride = 1 + float(min(np.abs(step / x).max(), self._stride - 1)) / 4
            return False
        if self.misfits:
            weighted, surprise = step / (x + x.max() * _PROBE) ** 2, misfits - self.misfits
            surprise -= step @ self.slopes
            update = np.outer(weighted, surprise) / (weighted @ step + 1e-300)
            self.slopes = (self.slopes + update).tolist()
            self._note_power(tried / x, misfits)
        else:
            self.scale = 1 + mu
        self.values, self.misfits, self.energy = tried.tolist(), misfits.tolist(), energy
        self.stride = 2 * self.stride - 1
        return True

    @property
    def _stride(self) -> float:
        return min(_LONGEST_STRIDE, self.stride)

    @property
    def _is_small(self) -> Array:
        return np.asarray(np.abs(self.misfits) <= self.scale * max(_ROUNDING, self.tolerance))

    def _step(self) -> Array:
        """Newton's, but downhill, and within the stride."""
        x, slopes = np.array(self.values), np.transpose(self.slopes)
        sizes, step = np.abs(slopes * x).max(axis=1), np.zeros(len(x))
        # A length that the energy does not depend on, as along stripes, stays as it is.
        moves = ~(self._is_small & (sizes < _FLAT * sizes.max()))
        curvature = _curving_upward(slopes[np.ix_(moves, moves)] * x[moves]) / x[moves]
        step[moves] = -np.linalg.lstsq(curvature, np.array(self.misfits)[moves], 1e-14)[0]
        return np.asarray(step / max(np.abs(step / x).max() / (self._stride - 1), 1))

    def _note_power(self, growth: Array, misfits: Array) -> None:
        a = int(np.argmin(misfits))
        if max(self.misfits[a], misfits[a]) < 0 and growth[a] ** 2 > _LONGEST_STRIDE:
            self.powers.append(float(np.log(misfits[a] / self.misfits[a]) / np.log(growth[a])))
        else:
            self.powers = []


def _curving_upward(curvature: Array) -> Array:
    """With the sizes of its eigenvalues, and a floor that keeps a free direction from running."""
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    sizes = np.abs(values).clip(_FLAT / 10 * np.abs(values).max() + 1e-12)
    return np.asarray(vectors * sizes @ vectors.T)
