"""Where one rank's time goes, and how much it computes and sends."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from time import perf_counter

PHASES = ("ground_state", "modes", "response", "check", "checkpoints", "output")
ACTIVITIES = ("transforms", "transposes", "dense", "reductions", "io", "waiting", "other")


class Stopwatch:
    """Seconds per name, of blocks `with stopwatch(name)`. Only the innermost block is charged.

    A step enters some hundred blocks, so this is no generator.
    """

    def __init__(self) -> None:
        self._seconds: dict[str, float] = defaultdict(float)
        self._running = ["other"]  # from the outermost
        self._since = perf_counter()

    def __call__(self, name: str) -> "Stopwatch":
        self._next = name
        return self

    def __enter__(self) -> None:
        self._charge(self._running[-1])
        self._running.append(self._next)

    def __exit__(self, *_: object) -> None:
        self._charge(self._running.pop())

    def _charge(self, name: str) -> None:
        now = perf_counter()
        self._seconds[name] += now - self._since
        self._since = now

    def read(self) -> dict[str, float]:
        self._charge(self._running[-1])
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
