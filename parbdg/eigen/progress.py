"""Searches that go in short steps, and the value from which one can be taken up again."""

from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._types import Array

S = TypeVar("S")
T = TypeVar("T")
U = TypeVar("U")


class Step(NamedTuple):
    task: str
    done: int
    total: int
    residual: float


Steps = Generator[Step, None, T]


@dataclass
class SearchState:
    """A search updates this in place. It is valid at each step, and after the last.

    `rows` are (count, local size), and never empty. `numbers` suit JSON, and are alike on all ranks
    of the group. Neither depends on how many ranks there are.
    """

    rows: dict[str, Array] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)

    def hold(self, **blocks: Array | None) -> None:
        """Keep these rows under their names, with no copy; None forgets them."""
        for name, rows in blocks.items():
            if rows is not None and len(rows):
                self.rows[name] = rows
            else:
                self.rows.pop(name, None)

    def held(self, name: str, local_size: int) -> Array:
        return self.rows.get(name, np.empty((0, local_size)))


def run(steps: Generator[Any, None, T]) -> T:
    """Take all the steps at once, and return the search's result."""
    while True:
        try:
            next(steps)
        except StopIteration as end:
            result: T = end.value
            return result


def relabelled(steps: Generator[S, None, T], label: Callable[[S], U]) -> Generator[U, None, T]:
    """The same search, which yields `label(step)` for each of its steps."""
    with closing(steps):
        while True:
            try:
                step = next(steps)
            except StopIteration as end:
                result: T = end.value
                return result
            yield label(step)
