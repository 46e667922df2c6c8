"""What the file of a sweep and that of a map both say of their points as a whole."""

import re

import numpy as np

NOT_SUMMED = ("peak_memory", "peak_memory_per_rank", "working_ranks", "group_size")


def of_the_ranks(flops: list[int]) -> dict[str, int]:
    """The statistics that follow from each rank's flops."""
    return {
        "flops_busiest_rank": max(flops),
        "flops_mean_rank": sum(flops) // len(flops),
        "working_ranks": np.count_nonzero(flops),
    }


def failure_of(failures: list[str], count: int) -> str:
    return f"{len(failures)} of {count} points failed, first {failures[0]}" if failures else ""


def digest(warnings: list[tuple[str, str]]) -> list[str]:
    """One line per kind of warning, with the first point that has it."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for point, text in warnings:
        alike = kinds.setdefault(re.sub(r"[^a-z]", "", text.split(";")[-1]), [])
        if all(point != other for other, _ in alike):
            alike.append((point, text))
    return [
        f"at {point}" + (f" and {len(others)} more" if others else "") + f": {text}"
        for (point, text), *others in kinds.values()
    ]
