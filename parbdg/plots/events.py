"""What happens along a sweep."""

from typing import NamedTuple

from ..storage.result import Result


class Event(NamedTuple):
    kind: str
    value: float
    error: float
    after: int  # the point before it


def events_of(result: Result) -> list[Event]:
    """Older results have none."""
    columns = (result.get(f"sweep/events/{name}", ()) for name in Event._fields)
    return [Event(*row) for row in zip(*columns)]


def failures_of(result: Result) -> list[tuple[float, str]]:
    """As marks."""
    return [(value, "failed") for value in result["sweep/values"][~result["sweep/converged"]]]
