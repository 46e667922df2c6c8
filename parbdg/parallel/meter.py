"""Where one rank's time goes, and how much it computes and sends."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

PHASES = ("ground_state", "modes", "response", "check", "checkpoints", "output")
ACTIVITIES = ("transforms", "transposes", "dense", "reductions", "io", "waiting", "other")


class Stopwatch:
    """Seconds per name. While blocks are nested, only the innermost is charged."""

    def __init__(self) -> None:
        self._seconds: dict[str, float] = defaultdict(float)
        self._running = "other"
        self._since = perf_counter()

    def _switch(self, name: str) -> str:
        now, previous = perf_counter(), self._running
        self._seconds[previous] += now - self._since
        self._running, self._since = name, now
        return previous

    @contextmanager
    def __call__(self, name: str) -> Iterator[None]:
        outer = self._switch(name)
        try:
            yield
        finally:
            self._switch(outer)

    def read(self) -> dict[str, float]:
        self._switch(self._running)
        return dict(self._seconds)


class Meter:
    """Time by phase of the run and by kind of activity, and counts of events."""

    def __init__(self) -> None:
        self.phase = Stopwatch()
        self.activity = Stopwatch()
        self.counts: Counter[str] = Counter()
        self.in_eigensolver: Counter[str] = Counter()

    @contextmanager
    def eigensolver(self) -> Iterator[None]:
        """The phase of the modes, whose counts are also kept apart."""
        before = self.counts.copy()
        with self.phase("modes"):
            yield
        self.in_eigensolver += self.counts - before
