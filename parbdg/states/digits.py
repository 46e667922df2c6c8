"""A convergence as the progress bar shows it: by the digits that it has gained."""

import numpy as np

from ..tasks.reporter import Status


def status_in_digits(task: str, error: float, goal: float) -> Status:
    digits, reached = -np.log10([goal, error + 1e-99])
    return Status(task, int(np.clip(reached, 0, digits)), int(digits), error)
