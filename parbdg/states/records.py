"""How the phases of the search for a state save what they have reached, and take it up again."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._types import Array
from ..planning.context import Context
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot


def take_up(context: Context, name: str) -> Any:
    """Collective. The checkpoint's plain data of this name, or None.

    Only the first to ask gets it: a phase may recur in one solve, but was interrupted only once.
    """
    return context.agreed(context.resumed.header.pop(name, None)) if context.resumed else None


def resumed_state(context: Context, name: str) -> Field | None:
    """Collective. The checkpoint's field of this name, in the context's box."""
    field = context.read(context.resumed, name)
    return field and Field(context.space(field.space.points, field.space.parities), field.values)


def resumed_on(context: Context, name: str, space: Space) -> Array | None:
    """Collective. The checkpoint's field of this name, if it was saved on this space."""
    saved = context.resumed
    if not saved or name not in saved.axes:
        return None
    is_alike = all(
        (old.points, old.parity) == (new.points, new.parity)
        and np.isclose(old.half_width, new.half_width, 1e-12, 0)
        for old, new in zip(saved.axes[name], space.axes)
    )
    field = context.read(saved, name) if is_alike else None
    return field.values if field else None


class Record:
    """Fields on one space and plain numbers, for work that every group does alike.

    They begin as the checkpoint has them, and are in every later one until `close`.
    """

    def __init__(self, context: Context, name: str, space: Space) -> None:
        self._context, self._name, self._space = context, name, space
        saved = take_up(context, name) or {"fields": [], "numbers": {}}
        found = {key: resumed_on(context, f"{name}/{key}", space) for key in saved["fields"]}
        self.fields = {key: values for key, values in found.items() if values is not None}
        self.numbers: dict[str, Any] = saved["numbers"] if len(self.fields) == len(found) else {}
        context.keep(name, self._snapshot())

    def drive(self, steps: Iterator[Status]) -> None:
        """Collective. Each step must bring the fields and the numbers up to date."""
        self._context.drive(steps, self._snapshot)
        self._context.keep(self._name, self._snapshot())

    def once(self, task: str, work: Callable[[], None], done: int = 0) -> None:
        """Collective. Drive one step."""

        def steps() -> Iterator[Status]:
            work()
            yield Status(task, done, done + 1, 0.0)

        self.drive(steps())

    def close(self) -> None:
        self._context.keep(self._name, None)

    def _snapshot(self) -> Snapshot:
        """The first group's, as the others may be a step behind."""
        name, context = self._name, self._context
        fields = {f"{name}/{key}": Field(self._space, v) for key, v in self.fields.items()}
        plain = context.agreed({"fields": list(self.fields), "numbers": self.numbers})
        return Snapshot({} if context.team.index else fields, {name: plain})
