"""Progress and warnings on standard error: a bar on a terminal, plain lines in a log."""

import os
import shutil
import sys
from math import isfinite
from time import monotonic
from typing import Any, TextIO

from ..tasks.reporter import Reporter, Status

_BAR_AFTER, _LINE_AFTER, _LINES_EVERY = 0.5, 1.0, 5.0  # seconds


class Console(Reporter):
    def __init__(self, quiet: bool) -> None:
        self._quiet, self._started = quiet, monotonic()
        self._terminal = sys.stderr.isatty() or "PARBDG_TERMINAL" in os.environ
        self._next = self._started + (_BAR_AFTER if self._terminal else _LINE_AFTER)
        self._bar: Any = None

    def progress(self, status: Status) -> None:
        if self._quiet or (now := monotonic()) < self._next:
            return
        elapsed, details = now - self._started, _details(status)
        self._next = now + (0.1 if self._terminal else max(_LINES_EVERY, elapsed / 20))
        if not self._terminal:
            count = f"{status.done}/{status.total}"
            self._say(f"[{elapsed:6.1f} s] {status.task}: {', '.join([count, *details])}")
            return
        if self._bar is None:
            from tqdm import tqdm

            layout = "{desc} |{bar:20}| {n}/{total}{postfix} [{elapsed}]"
            width, height = shutil.get_terminal_size()  # has a fallback, unlike tqdm's own
            self._bar = tqdm(total=1, bar_format=layout, leave=False, ncols=width - 1, nrows=height)
        self._bar.desc, self._bar.n, self._bar.total = status[:3]
        self._bar.set_postfix_str(", ".join(details))

    def step(self, text: str) -> None:
        if not self._quiet:
            self._say(text)

    def notice(self, text: str) -> None:
        self._say(f"parbdg: {text}")

    def warn(self, text: str) -> None:
        self._say(f"parbdg: warning: {text}")

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _say(self, line: str) -> None:
        if self._bar is not None:
            self._bar.clear()
        say(line)


def say(line: str) -> None:
    """On standard error. A log that can take no more is no reason to give up a run."""
    try:
        print(line, file=sys.stderr, flush=True)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """Drop what waits in it, and all that follows; or Python would fail on it as it exits."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _details(status: Status) -> list[str]:
    details = [f"residual {status.residual:.0e}"] if isfinite(status.residual) else []
    if (left := status.seconds_left) is not None and isfinite(left):
        details.append(f"about {_rounded(left)} left")
    return details


def _rounded(seconds: float) -> str:
    if seconds < 100:
        return f"{max(seconds, 1):.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:.1f} h"
