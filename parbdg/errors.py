"""The failures that parbdg foresees. Each is raised on all ranks of a run together."""


class ParbdgError(Exception):
    """The base of parbdg's errors; `exit_status` is what the command line returns."""

    exit_status = 1


class InputError(ParbdgError, ValueError):
    """Bad input or set-up. Nothing was overwritten."""

    exit_status = 2


class ConvergenceError(ParbdgError):
    """No trustworthy answer. `result` holds what was reached, where there is anything."""

    exit_status = 3
    result: object = None


class Interrupted(ParbdgError):
    """The run stopped on time or on a signal. The same call resumes it."""

    exit_status = 75
