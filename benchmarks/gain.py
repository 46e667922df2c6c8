"""The gain over release e4a851a: its time over ours, whole processes on two ranks, in turn.

usage: gain.py [--turns N] [NAME ...]     default: one turn of every case
"""

import argparse
import json
from statistics import median

from laboratory import DATA
from measure import released, run, unit_f

CASES = {
    name: (entry["case"], {})
    for file, kind in (("round.json", "round/"), ("states.json", "speed/"))
    for name, entry in json.loads((DATA / file).read_text()).items()
    if name.startswith(kind) and name != "speed/dysprosium-droplet"  # it is among the round ones
} | {"crystal-bands": ("tube-supersolid", {"bands__count": 21})}
BEYOND_THE_RELEASE = ("round/shell", "round/kelvin-waves")


def compare(name: str, turns: int, f: float) -> str:
    case, keys = CASES[name]
    before, now = [], []
    for _ in range(turns):
        if name not in BEYOND_THE_RELEASE:
            before.append(run(case, 2, source=released(), **keys).seconds)
        now.append(run(case, 2, **keys).seconds)
    ours = f"{median(now):.1f} | {median(now) / f:.0f}"
    if not before:
        return f"| {name} | | {ours} | |"
    return f"| {name} | {median(before):.1f} | {ours} | {median(before) / median(now):.2f} |"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--turns", type=int, default=1)
    parser.add_argument("names", nargs="*", help=", ".join(CASES))
    arguments = parser.parse_args()
    f = unit_f()
    print(f"F = {1e3 * f:.1f} ms\n")
    print("| case | e4a851a (s) | now (s) | now (F) | gain |\n" + "|---" * 5 + "|")
    for name in arguments.names or CASES:
        print(compare(name, arguments.turns, f), flush=True)
