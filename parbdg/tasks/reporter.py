"""What a run says while it works. Only the first rank gets a reporter that speaks."""

import logging
from typing import NamedTuple


class Status(NamedTuple):
    task: str
    done: int
    total: int
    residual: float
    seconds_left: float | None = None  # of the tasks that are being dealt, where that is known


class Reporter:
    """Says nothing."""

    def progress(self, status: Status) -> None:
        pass

    def step(self, text: str) -> None:
        """Progress in words."""

    def notice(self, text: str) -> None:
        pass

    def warn(self, text: str) -> None:
        pass


class LogReporter(Reporter):
    """Speaks through the logger `parbdg`, whose warnings Python shows by default."""

    def notice(self, text: str) -> None:
        logging.getLogger("parbdg").info(text)

    def warn(self, text: str) -> None:
        logging.getLogger("parbdg").warning("parbdg: %s", text)
