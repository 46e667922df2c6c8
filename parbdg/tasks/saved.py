"""What a solve has reached, in a form that does not depend on the ranks.

A checkpoint is such a value in a file. Guesses for another solve are one in memory.
"""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

from mpi4py import MPI

from .._types import Points
from ..parallel.group import Group
from ..spaces.axes import Axis, axis_from
from ..spaces.blocks import Blocks, Field, Source
from ..spaces.layout import Layout, can_split
from ..spaces.space import Space


@dataclass(frozen=True)
class Snapshot:
    """In the ranks' own blocks. Of each field, exactly one group gives its copy."""

    fields: dict[str, Field] = field(default_factory=dict)
    header: dict[str, Any] = field(default_factory=dict)  # for JSON, and alike on all ranks

    def __or__(self, other: "Snapshot") -> "Snapshot":
        return Snapshot(self.fields | other.fields, self.header | other.header)

    def packed(self, comm: MPI.Comm) -> tuple[dict[str, Any], dict[str, Field]]:
        """Collective. The whole header, and this rank's fields."""
        ours = {name: plain_axes(stack.space.axes) for name, stack in self.fields.items()}
        spaces = {name: axes for theirs in comm.allgather(ours) for name, axes in theirs.items()}
        return self.header | {"fields": spaces}, self.fields

    def kept(self, comm: MPI.Comm) -> "Saved":
        header, fields = self.packed(comm)
        return Saved(header, Blocks.of(fields))


@dataclass(frozen=True)
class Saved:
    """Methods that give arrays are collective."""

    header: dict[str, Any]
    source: Source
    is_stale: bool = False  # of another request, so that its modes are mere guesses

    @cached_property
    def axes(self) -> dict[str, tuple[Axis, ...]]:
        """Of each field."""
        return {name: axes_from(plain) for name, plain in sorted(self.header["fields"].items())}

    def points(self, name: str) -> Points:
        return tuple(axis.points for axis in self.axes[name])

    def fits(self, name: str, layout: Layout) -> bool:
        """Whether the field is there, with enough points for the ranks to share."""
        return name in self.axes and can_split(Space(layout, self.axes[name]).shape, layout.ranks)

    def stack(self, name: str, comm: MPI.Comm, layout: Layout) -> Field | None:
        """(count, C, *local_shape), or None if it is not there. Each group may ask for another."""
        return self.stacks([name] if name in self.axes else [], comm, layout).get(name)

    def stacks(
        self, names: Sequence[str], comm: MPI.Comm, layout: Layout | None
    ) -> dict[str, Field]:
        """Several at once; none on a rank without a `layout`.

        A field with too few points for the ranks to share is interpolated to enough.
        """
        if not layout:
            self.source.read(comm, {})
            return {}
        alone = Layout(Group(MPI.COMM_SELF), (1,) * len(layout.ranks))
        spaces = {n: Space(layout if self.fits(n, layout) else alone, self.axes[n]) for n in names}
        found = self.source.read(comm, {name: space.block for name, space in spaces.items()})
        with closing(alone):
            fields = {name: Field(space, found[name]) for name, space in spaces.items()}
            return {name: _shared(field, layout) for name, field in fields.items()}

    def state(self, name: str, comm: MPI.Comm, layout: Layout) -> Field | None:
        stack = self.stack(name, comm, layout)
        return Field(stack.space, stack.values[0]) if stack else None


class Origin(Enum):
    """Where guesses come from, which says how far their state can be trusted."""

    RESULT = auto()  # a file that the case names
    LAST_POINT = auto()  # of a sweep
    BRANCH = auto()  # the very state that is wanted, be it a minimum or not
    ROUGH = auto()  # the same problem on another grid, before its starts were compared
    OTHER_GRID = auto()  # the same problem; its starts were compared, and its counts of modes hold


class Guesses(NamedTuple):
    """A start for a solve: the fields `state` and `phi_hat`, and modes; any may be lacking."""

    saved: Saved
    origin: Origin

    @property
    def same_problem(self) -> bool:
        return self.origin is Origin.OTHER_GRID


def _shared(field: Field, layout: Layout) -> Field:
    """This rank's block of a field that it may hold whole, on as many points as `layout` needs."""
    if field.space.layout is layout:
        return field
    axes, ranks = list(field.space.axes), (1, *layout.ranks, 1)
    for a in range(len(axes)):
        while axes[a].size < max(ranks[a : a + 2]):
            axes[a] = replace(axes[a], points=axes[a].points // 2 * 2 + 2)
    whole, space = Space(field.space.layout, tuple(axes)), Space(layout, tuple(axes))
    return Field(space, field.on(whole)[(..., *space.block)].copy())


def plain_axes(axes: tuple[Axis, ...]) -> list[Any]:
    return [axis.plain() for axis in axes]


def axes_from(plain: Sequence[Sequence[Any]]) -> tuple[Axis, ...]:
    return tuple(map(axis_from, plain))
