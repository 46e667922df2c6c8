"""What a point of a branch and an event cost, against a point of a followed sweep of e4a851a.

usage: branches.py [NAME ...]     default: all. One rank; CPU seconds without the start-up.

The points are compared over a range without events, which the release can follow too. An event's
products are counted in the whole branch; its time would be lost in the scatter of a run's.
"""

import json
import resource
import sys

from laboratory import DATA
from measure import released, run

CASES = json.loads((DATA / "branches.json").read_text())
EVENTLESS = {  # the keys of such a range
    "branch/weak-link": {"start": 0.1, "stop": 1.7, "count": 17},
    "branch/double-well": {"start": -0.02, "stop": -0.2, "count": 10},
    "branch/collapse": {"start": -5, "stop": -6.5, "count": 4},
    "branch/stripe": {"start": 2.5, "stop": 3.3, "count": 5},
    "branch/double-vortex": {"start": 40, "stop": 60, "count": 5},
}


def cost(case: dict, sweep: dict, **options: object) -> tuple[float, float, int]:
    """CPU seconds, products and points."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    result = run(case | {"sweep": {"key": case["sweep"]["key"]} | sweep}, **options).result
    after, counts = resource.getrusage(resource.RUSAGE_CHILDREN), result.statistics
    seconds = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
    products = counts["operator_applications"] + counts["ground_state_products"]
    return seconds, products, len(result.points)


def per_point(case: dict, sweep: dict, more: dict, **options: object) -> tuple[float, float]:
    """Beyond the first, which has no state to start from."""
    whole = cost(case, sweep | more, **options)
    first = cost(case, {"values": [sweep["start"]]}, **options)
    return (whole[0] - first[0]) / (whole[2] - 1), (whole[1] - first[1]) / (whole[2] - 1)


def compare(name: str) -> str:
    case, eventless = CASES[name]["case"], EVENTLESS[name]
    old = per_point(case, eventless, {}, source=released(), solver__follow=True)
    new = per_point(case, eventless, {"arclength": True})
    counts = run(case, sweep__arclength=True).result.statistics
    event = counts["event_products"] / CASES[name].get("events", 1)
    ratios = (f"{ratio:.1f}" for ratio in (new[0] / old[0], new[1] / old[1], event / old[1]))
    return f"| {name} | {old[0]:.2f} | {old[1]:.0f} | {' | '.join(ratios)} |"


if __name__ == "__main__":
    print("| case | released: s | products | point: time | products | event: products |")
    print("|---" * 6 + "|")
    for name in sys.argv[1:] or EVENTLESS:
        print(compare(name), flush=True)
