"""Replays the ranks' logs with a core for each, and finds the chain of work that ends last."""

from collections import defaultdict, deque
from math import ceil, log2
from typing import NamedTuple

LATENCY, BANDWIDTH = 2e-6, 2e9  # assumed: seconds per message, and bytes per second and rank

Stack = tuple[tuple[str, str, int], ...]  # file, function and line, from the innermost


class Event(NamedTuple):
    """A line of log.c. The rank worked for `seconds`, and then made the call."""

    kind: str  # work; send, receive; or a collective: all, exchange, spread, collect
    name: str = ""
    seconds: float = 0.0
    stack: Stack = ()
    members: int = 0  # a key
    size: int = 1
    other: int = -1  # the root or the partner
    volume: float = 0.0  # bytes


class Link(NamedTuple):
    """A rank's work up to an event, or the event's time in the network, and what it waited for."""

    end: float
    event: Event | None = None
    is_network: bool = False
    before: "Link | None" = None

    def then(self, seconds: float, event: Event, is_network: bool = False) -> "Link":
        return Link(self.end + seconds, event, is_network, self)

    @property
    def seconds(self) -> float:
        return self.end - self.before.end


def critical_path(logs: list[list[Event]]) -> list[Link]:
    """From the start to the end of the rank that ends last."""
    reached, left = [Link(0.0)] * len(logs), [deque(log) for log in logs]
    free = deque(range(len(logs)))
    waiting, under_way, listening = defaultdict(dict), defaultdict(deque), set()
    while free:
        rank = free.popleft()
        while left[rank]:
            event = left[rank][0]
            if event.kind == "receive" and not under_way[event.other, rank]:
                listening.add((event.other, rank))
                break
            reached[rank] = reached[rank].then(left[rank].popleft().seconds, event)
            if event.kind == "receive":
                reached[rank] = _latest(reached[rank], under_way[event.other, rank].popleft())
            elif event.kind == "send":
                flight = LATENCY + event.volume / BANDWIDTH
                under_way[rank, event.other].append(reached[rank].then(flight, event, True))
                if (rank, event.other) in listening:
                    listening.remove((rank, event.other))
                    free.append(event.other)
            elif event.kind != "work":
                waiting[event.members][rank] = event
                if len(waiting[event.members]) == event.size:
                    calls = waiting.pop(event.members)
                    _meet(calls, reached)
                    free.extend(calls)
                break
    if any(left) or waiting:
        raise ValueError("the logs do not match: the run made an MPI call that log.c lacks")
    path = [_latest(*reached)]
    while path[-1].before:
        path.append(path[-1].before)
    return path[-2::-1]


def _latest(*links: Link) -> Link:
    return max(links, key=lambda link: link.end)


def _meet(calls: dict[int, Event], reached: list[Link]) -> None:
    """A collective delays only the ranks that need its data, and only until that has come."""
    call, volumes = next(iter(calls.values())), [event.volume for event in calls.values()]
    givers = [call.other] if call.kind == "spread" else calls
    takers = [call.other] if call.kind == "collect" else calls
    messages = call.size - 1 if call.kind == "exchange" else 2 * ceil(log2(call.size))
    volume = sum(volumes) if call.kind == "collect" else max(volumes)
    last = _latest(*(reached[rank] for rank in givers))
    end = last.then(messages * LATENCY + volume / BANDWIDTH, last.event, True)
    for rank in takers:
        reached[rank] = _latest(reached[rank], end)
