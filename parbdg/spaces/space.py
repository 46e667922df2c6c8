"""A space of distributed real fields: the whole grid, or one sector of it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from math import prod
from typing import cast

import numpy as np

from .._types import Array, Parities, Points
from ..parallel.group import Group
from ..parallel.noise import noise
from . import maps
from .axes import AngleAxis, Axis, RadialAxis, in_sector
from .axes.radial import times_sign_of_m
from .layout import Layout, can_split
from .maps import AxisMap

# Values per rank that are transformed at once: few enough to stay in cache on a single rank,
# and more with each further rank, as a batch costs a round of messages.
_BATCH_ALONE, _LARGEST_BATCH = 2**17, 2**20


@dataclass(frozen=True)
class Space:
    """Fields are arrays (..., *local_shape) of stored values; see `Axis`."""

    layout: Layout
    axes: tuple[Axis, ...]

    def wave_maps(self, dtype: type = float) -> tuple[Sequence[AxisMap], Sequence[AxisMap]]:
        """For `forward` and `backward`: to the waves of all axes, and back."""
        there, back = zip(*(axis.wave_maps(dtype) for axis in self.axes))
        return there, back

    def with_parities(self, parities: Parities) -> "Space":
        return Space(self.layout, in_sector(self.axes, parities))

    @property
    def is_round(self) -> bool:
        """Whether the radius and the angle stand in for x and y. One rank then holds a field."""
        return isinstance(self.axes[0], RadialAxis)

    @property
    def radial(self) -> RadialAxis:
        return cast(RadialAxis, self.axes[0])

    @property
    def angle(self) -> AngleAxis:
        return cast(AngleAxis, self.axes[1])

    @property
    def m(self) -> int:
        """|m| of a round space's sector, and else 0."""
        return self.radial.m if self.is_round else 0

    @property
    def is_chiral(self) -> bool:
        return self.is_round and self.angle.is_chiral

    @property
    def group(self) -> Group:
        return self.layout.group

    @property
    def points(self) -> Points:
        return tuple(axis.points for axis in self.axes)

    @property
    def name(self) -> str:
        return self.name_of(self.axes)

    @staticmethod
    def name_of(axes: tuple[Axis, ...]) -> str:
        counts = [str(axis.points) for axis in axes]
        if isinstance(axes[0], RadialAxis):
            counts[:2] = [f"{axes[0].size} radial"]
        return "×".join(counts)

    @property
    def title(self) -> str:
        """Of its sector, to be added to a line of progress."""
        signs = "".join("·+-"[parity] for parity in self.parities[2 * self.is_round :])
        if self.is_round:
            return f", m = {self.m} {signs.strip('·')}".rstrip()
        return f", sector {signs}" if any(self.parities) else ""

    @property
    def parities(self) -> Parities:
        return tuple(axis.parity for axis in self.axes)

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(axis.size for axis in self.axes)

    @cached_property
    def block(self) -> tuple[slice, ...]:
        return self.layout.block(self.shape)

    @cached_property
    def local_shape(self) -> tuple[int, ...]:
        return tuple(part.stop - part.start for part in self.block)

    @property
    def unknowns(self) -> int:
        return prod(int(axis.free.sum()) for axis in self.axes)

    @property
    def is_bloch(self) -> bool:
        """Whether its fields are complex, and stand for Bloch waves."""
        return any(axis.q is not None for axis in self.axes)

    @property
    def bloch_energy(self) -> float:
        return sum((axis.q or 0) ** 2 for axis in self.axes) / 2

    def without_bloch_waves(self) -> "Space":
        return Space(self.layout, tuple(replace(axis, q=None) for axis in self.axes))

    def local(self, profiles: Sequence[Array]) -> tuple[Array, ...]:
        """This rank's part of one array per axis, shaped to broadcast against a field."""
        return np.ix_(*(profile[part] for profile, part in zip(profiles, self.block)))

    def transposed(self, profiles: Sequence[Array]) -> tuple[Array, ...]:
        """The same in the transposed layout."""
        block = self.layout.transposed_block(self.shape)
        return np.ix_(*(profile[part] for profile, part in zip(profiles, block)))

    @property
    def coordinates(self) -> tuple[Array, ...]:
        return self.local([axis.x for axis in self.axes])

    @property
    def wave_numbers(self) -> tuple[Array, ...]:
        """|k| of this rank's waves, in the transposed layout."""
        return self.transposed([axis.k for axis in self.axes])

    @property
    def weight(self) -> Array:
        """The volume that each stored point stands for."""
        return reduce(np.multiply, self.local([axis.weight for axis in self.axes]))

    @property
    def free(self) -> Array:
        """1 where a stored point is an unknown, 0 where an odd function must vanish."""
        return reduce(np.multiply, self.local([1.0 * axis.free for axis in self.axes]))

    def random(self, components: int, seeds: range) -> Array:
        """Random members of the space, (seeds, components, *local_shape)."""
        local = np.ix_(range(components), *(range(part.start, part.stop) for part in self.block))
        indices = np.ravel_multi_index(local, (components, *self.shape))
        return noise(indices, seeds).reshape(len(seeds), *indices.shape) * self.free

    def batches(self, count: int, fields_each: int) -> Iterator[slice]:
        """Slices of `count` vectors, alike on all ranks, to be transformed one after another."""
        ranks = self.group.comm.size
        values = min(_BATCH_ALONE * ranks, _LARGEST_BATCH)
        step = max(1, values * ranks // (fields_each * prod(self.shape)))
        return (slice(start, min(start + step, count)) for start in range(0, count, step))

    def add_kinetic(self, fields: Array, out: Array) -> None:
        """Add -½Δ of the fields. A sum over the axes needs no trip to Fourier space and back."""
        batch, total = self._flat(fields), self._flat(out)
        transform = self.layout.transform
        if self.is_round:  # the radial axis has the angle's part too
            for a in (0, *range(2, len(self.axes))):
                total += self._map(self.axes[a].kinetic(transform), batch, a)
            return
        parts = [axis.kinetic(transform) for axis in self.axes]
        is_short = transform == "matrix" or (transform == "auto" and self.shape[0] <= maps.SHORT)
        if not (self.layout.is_thin_slab and is_short):
            self._kinetic_up_to(parts, batch, total)
            return
        # Across a few slabs, a matrix saves the transposes.
        ours, first = self.block[0], np.asarray(self.axes[0].kinetic("matrix"))
        with self.layout.other_slabs(self.shape[0], batch) as others:
            for a, axis_map in enumerate([first[ours, ours], *parts[1:]]):
                total += self._map(axis_map, batch, a)
        for part, slab in others:
            total += self._map(first[ours, part], slab, 0)

    def _kinetic_up_to(self, parts: list[AxisMap], batch: Array, total: Array | None) -> Array:
        a = len(parts) - 1
        term = self._map(parts[a], batch, a)
        total = term if total is None else np.add(total, term, out=total)
        if a and self.layout.ranks[a - 1] == 1:
            return self._kinetic_up_to(parts[:a], batch, total)
        if a:
            turned = self.layout.gather_axis(a - 1, self.shape[a - 1], batch)
            earlier = self._kinetic_up_to(parts[:a], turned, None)
            total += self.layout.scatter_axis(a - 1, self.shape[a], earlier)
        return total

    def forward(self, axis_maps: Sequence[AxisMap], fields: Array) -> Array:
        """Apply one map per axis. The result is a flat batch in the transposed layout."""
        batch = self._flat(fields)
        for a in reversed(range(len(self.axes))):
            if a < len(self.axes) - 1:
                batch = self.layout.gather_axis(a, self.shape[a], batch)
            batch = self._map(axis_maps[a], batch, a)
        return batch

    def backward(self, axis_maps: Sequence[AxisMap], batch: Array, shape: Points = ()) -> Array:
        """Apply one map per axis on the way back from the transposed layout, of a given `shape`."""
        for a, axis_map in enumerate(axis_maps):
            batch = self._map(axis_map, batch, a)
            if a < len(self.axes) - 1:
                batch = self.layout.scatter_axis(a, (shape or self.shape)[a + 1], batch)
        return batch

    def mapped(self, axis_maps: Sequence[AxisMap], fields: Array, target: "Space") -> Array:
        """Apply one map per axis that leads into `target`, with no transpose that none needs.
        Among ranks, an axis grows only on the way back, so that fewer values travel."""
        last, result = len(self.axes) - 1, self._flat(fields)
        first = next((a for a, axis_map in enumerate(axis_maps) if axis_map is not None), last)
        is_split = self.group.comm.size > 1 and can_split(self.shape, self.layout.ranks)
        waits = [is_split and n < m for n, m in zip(self.shape, target.shape)]
        for a in range(last, first - 1, -1):
            if a < last:
                result = self.layout.gather_axis(a, self.shape[a], result)
            result = result if waits[a] else self._map(axis_maps[a], result, a)
        for a in range(first, last + 1):
            result = self._map(axis_maps[a], result, a) if waits[a] else result
            if a < last:
                size = (self if waits[a + 1] else target).shape[a + 1]
                result = target.layout.scatter_axis(a, size, result)
        return result.reshape(*fields.shape[: -len(self.axes)], *target.local_shape)

    def resample(self, fields: Array, target: "Space") -> Array:
        """Collective. Fields (..., *local_shape) as stored values of `target`, in this layout."""
        axis_maps = [axis.resampling(other) for axis, other in zip(self.axes, target.axes)]
        return self.mapped(axis_maps, fields, target)

    def derivative(self, a: int, fields: Array) -> Array:
        """∂/∂x_a, which has the opposite parity in that axis. On a disc, ∂_r and ∂_θ/r."""
        if self.is_round and a == 1:
            return self._turned(fields) / self.coordinates[0]
        axis_maps = [axis.derivative() if b == a else None for b, axis in enumerate(self.axes)]
        return self.mapped(axis_maps, fields, self)

    def _turned(self, fields: Array) -> Array:
        """∂_θ. Unless the state is chiral, that is in the other harmonic, and but for its sign."""
        if not self.is_chiral:
            return self.m * fields
        windings = np.reshape(self.radial.roundness.windings, (-1, *[1] * len(self.axes)))
        batch = fields.reshape(-1, len(windings), *self.shape)
        momentum = windings * batch + (self.m * times_sign_of_m(batch) if self.m else 0)
        real, imaginary = momentum[0::2], momentum[1::2]
        return np.stack([-imaginary, real], axis=1).reshape(fields.shape)

    def contract(self, matrices: Sequence[Array], fields: Array) -> Array:
        """Sum fields against a few rows (k_a, size) per axis; every rank gets (..., k_0, …)."""
        batch = self._flat(fields)
        for a, (matrix, part) in enumerate(zip(matrices, self.block)):
            batch = self._map(np.ascontiguousarray(matrix[:, part]), batch, a)
        return self.group.sum(batch).reshape(*fields.shape[: -len(self.axes)], *batch.shape[1:])

    def marginals(self, fields: Array, a: int) -> Array:
        """The sum of the fields over each plane across axis a, on all ranks."""
        batch, sums = self._flat(fields), np.zeros(self.shape[a])
        sums[self.block[a]] = batch.sum(axis=tuple(b for b in range(batch.ndim) if b != a + 1))
        return self.group.sum(sums)

    def lower_envelopes(self, field: Array) -> list[Array]:
        """Per axis, the least value of a scalar field on each plane across it, on all ranks."""
        envelopes = [np.full(size, np.inf) for size in self.shape]
        for a, (envelope, part) in enumerate(zip(envelopes, self.block)):
            envelope[part] = field.min(axis=tuple(b for b in range(field.ndim) if b != a))
        return np.split(self.group.min(np.concatenate(envelopes)), np.cumsum(self.shape)[:-1])

    def waves(self, fields: Array, only_tail: bool) -> Iterator[tuple[int, Array]]:
        """From the last axis to the first, a flat batch of its waves, or of the highest."""
        batch = self._flat(fields)
        for a in reversed(range(len(self.axes))):
            if a < len(self.axes) - 1:
                batch = self.layout.gather_axis(a, self.shape[a], batch)
            yield a, self._map(self.axes[a].spectrum(only_tail), batch, a)

    def spectra(self, fields: Array) -> list[Array]:
        """Per axis, the fields' squared norm in each wave."""
        found = []
        for a, waves in self.waves(fields, only_tail=False):
            lines = waves.reshape(-1, waves.shape[a + 1], prod(waves.shape[a + 2 :]))
            found.append(np.einsum("ijk,ijk->j", lines, lines))
        return self.group.sum_each(*found[::-1])

    def _flat(self, fields: Array) -> Array:
        return fields.reshape(-1, *self.local_shape)

    def _map(self, axis_map: AxisMap, batch: Array, a: int) -> Array:
        meter = self.group.meter
        if callable(axis_map):
            meter.counts["flops"] += int(5 * batch.size * np.log2(batch.shape[a + 1]))
        elif axis_map is not None:
            meter.counts["flops"] += 2 * batch.size * len(axis_map)
        with meter.activity("transforms"):
            return maps.apply(axis_map, batch, a + 1)
