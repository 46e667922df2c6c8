"""The means of a state that tables and exports list: the user's, and our own that vary."""

import numpy as np

from .._types import Array
from ..storage.result import Result, point_of, small_datasets

_ZERO = 1e-7  # in the model's units; less is within the error of a state that does not flow


def means_of(result: Result, group: str, keeps_group: bool = False) -> dict[str, Array]:
    """By their headings, in the model's units. Ours are left out where they are zero throughout.

    group: `ground_state`, `sweep` or `map`, which decides the shape of each.
    keeps_group: whether the user's names have `observables/` before them.
    """
    means = {"angular_momentum": result.get(f"{group}/angular_momentum", 0.0)}
    if (current := result.get(f"{group}/current")) is not None:
        means |= {f"current_{x}": along for x, along in zip("xyz", np.moveaxis(current, -1, 0))}
    if (twist := result.get(f"{group}/twist")) is not None:
        state = result if group == "ground_state" else point_of(result, 0)
        axes = zip(np.flatnonzero(state["grid/periodic"]), np.moveaxis(twist, -1, 0))
        means |= {f"twist_{'xyz'[a]}": along for a, along in axes}
    means = {name: mean for name, mean in means.items() if np.any(np.abs(mean) > _ZERO)}
    if group != "ground_state" and f"{group}/norm" in result:  # older sweeps lack it
        atoms = result.get(f"{group}/units/atoms", result[f"{group}/norm"])
        means |= {"atoms": atoms} if "model/chemical_potential" in point_of(result, 0) else {}
    for path, mean in small_datasets(result).items():
        if path.startswith(f"{group}/observables/"):
            *_, name = path.split("/")
            means[f"observables/{name}" if keeps_group or name in means else name] = mean
    return {name: np.asarray(mean) for name, mean in means.items()}
