"""The searches that a tracer has made. Checkpoints hold them all, so a later job retraces its way
at no cost, and goes on within the last."""

from collections.abc import Callable
from copy import deepcopy

from ..eigen.progress import SearchState, Steps, relabelled
from ..planning.context import Context
from ..spaces.blocks import Field
from ..spaces.space import Space
from ..tasks.reporter import Status
from ..tasks.saved import Snapshot

_KEY = "traced"


class Log:
    """Of a team that is one group."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._searches: dict[str, tuple[Space, SearchState]] = {}
        saved = context.resumed
        self._earlier = saved.header.get(_KEY, {}) if saved and not saved.is_stale else {}

    def search(
        self, title: str, space: Space, steps: Callable[[SearchState], Steps[None]]
    ) -> SearchState:
        """Collective. The state in which the `steps` end; its rows are fields of the `space`.

        The `title` tells it from any other search that a later job might make in its place.
        """
        name = f"{len(self._searches)} {title}"
        progress = self._resumed(name)
        self._searches[name] = space, progress
        if not progress.numbers.get("is_done"):

            def finished() -> Steps[None]:
                yield from steps(progress)
                progress.numbers["is_done"] = True

            self._context.drive(relabelled(finished(), lambda step: Status(*step)), self._snapshot)
        return progress

    def _resumed(self, name: str) -> SearchState:
        context, saved = self._context, self._context.resumed
        if not (saved and name in self._earlier):
            return SearchState()
        keys, numbers = self._earlier[name]
        paths = [f"{_KEY}/{name}/{key}" for key in keys]
        stacks = saved.stacks(paths, context.team.comm, context.layout)
        blocks = {key: stacks[path].values for key, path in zip(keys, paths)}
        return SearchState({k: v.reshape(len(v), -1) for k, v in blocks.items()}, deepcopy(numbers))

    def _snapshot(self) -> Snapshot:
        fields = {
            f"{_KEY}/{name}/{key}": Field.of_rows(space, rows)
            for name, (space, progress) in self._searches.items()
            for key, rows in progress.rows.items()
        }
        entries = {name: [list(p.rows), p.numbers] for name, (_, p) in self._searches.items()}
        return Snapshot(fields, {_KEY: self._context.agreed(entries)})
