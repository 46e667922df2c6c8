"""Broyden's method for the settings, as a value: it names each trial, and is told its outcome."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._types import Array
from .settings import Setting

_MOST_TRIALS = 60
_PROBE = 0.01  # the relative change that gives the first slopes
_FLAT = 1e-3  # of the largest slope
_RISE = 1e-9  # of μ; a smaller change of the energy may be rounding
_LEAST_STRIDE, _LARGEST_VALUE = 1.001, 1e15  # beyond which the search is given up
# A stress that has kept to one power of the length, this closely for this many steps, has no zero.
_SAME_POWER, _STEPS_OF_A_POWER = 0.03, 3


@dataclass
class Broyden:
    """All but `settings` is plain data, and alike on all ranks."""

    settings: list[Setting]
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
    def plain(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "settings"}

    @property
    def is_met(self) -> bool:
        return self._is_close and bool(self._is_open.any())

    @property
    def is_endless(self) -> bool:
        """Whether the energy would go on falling however far the cell grew."""
        last = self.powers[-_STEPS_OF_A_POWER:]
        return len(last) == _STEPS_OF_A_POWER and bool(np.ptp(last) < _SAME_POWER)

    def next_trial(self) -> Array | None:
        """The values to try, or None at the end."""
        x, known = np.array(self.values), len(self.slopes)
        is_lost = self.stride < _LEAST_STRIDE or x.max() > _LARGEST_VALUE or self.is_endless
        if is_lost or self._is_close or self.trials >= _MOST_TRIALS:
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
        is_downhill = self._each("is_minimised").all()
        is_uphill = np.abs(step / x).max() > _PROBE and energy > self.energy + _RISE * self.scale
        if misfits is None or (is_downhill and is_uphill):
            self.stride = 1 + float(min(np.abs(step / x).max(), self._strides.max() - 1)) / 4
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
        if is_downhill:
            self.stride = 2 * self.stride - 1
        return True

    def _each(self, name: str) -> Array:
        return np.array([getattr(setting, name) for setting in self.settings])

    @property
    def _strides(self) -> Array:
        return np.minimum(self._each("stride"), self.stride)

    @property
    def _is_open(self) -> Array:
        return np.asarray((self.values > self._each("floor")) | np.less(self.misfits, 0))

    @property
    def _is_small(self) -> Array:
        enough = self.scale * self._each("rounding").clip(self.tolerance)
        return np.asarray(np.abs(self.misfits) <= enough)

    @property
    def _is_close(self) -> bool:
        return bool(self.misfits and self._is_small[self._is_open].all())

    def _step(self) -> Array:
        """Newton's, downhill where the energy is minimised, and within the strides."""
        x, slopes, strides = np.array(self.values), np.transpose(self.slopes), self._strides
        is_minimised, sizes = self._each("is_minimised"), np.abs(slopes * x).max(axis=1)
        # A length that the energy does not depend on, as along stripes, stays as it is.
        is_idle = is_minimised & self._is_small & (sizes < _FLAT * sizes.max())
        is_open = self._is_open & ~is_idle
        if (is_minimised := is_minimised & is_open).any():
            block, lengths = np.ix_(is_minimised, is_minimised), x[is_minimised]
            slopes[block] = _curving_upward(slopes[block] * lengths) / lengths
        least = np.where(is_minimised, -np.inf, x * (1 / strides**3 - 1) * is_open)
        step = _within_bounds(slopes, np.array(self.misfits), least, is_open)
        growth = np.where(is_minimised, np.abs(step), step) / x / (strides - 1)
        return np.asarray(step / max(growth.max(), 1))

    def _note_power(self, growth: Array, misfits: Array) -> None:
        a = int(np.argmin(misfits * self._each("is_minimised")))
        setting, before = self.settings[a], self.misfits[a]
        is_pulled = setting.is_minimised and max(before, misfits[a]) < 0
        if is_pulled and growth[a] ** 2 > setting.stride:
            self.powers.append(float(np.log(misfits[a] / before) / np.log(growth[a])))
        else:
            self.powers = []


def _within_bounds(slopes: Array, misfits: Array, least: Array, is_free: Array) -> Array:
    """Newton's step, with the entries that would fall below `least` held there."""
    step = np.where(is_free, 0, least)
    while is_free.any():
        rest = misfits + slopes[:, ~is_free] @ step[~is_free]
        step[is_free] = -np.linalg.lstsq(slopes[np.ix_(is_free, is_free)], rest[is_free], 1e-14)[0]
        if np.all(step >= least):
            break
        is_free, step = is_free & (step > least), np.maximum(step, least)
    return step


def _curving_upward(curvature: Array) -> Array:
    """With the sizes of its eigenvalues, and a floor that keeps a free direction from running."""
    values, vectors = np.linalg.eigh((curvature + curvature.T) / 2)
    sizes = np.abs(values).clip(_FLAT / 10 * np.abs(values).max() + 1e-12)
    return np.asarray(vectors * sizes @ vectors.T)
