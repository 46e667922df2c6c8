"""The names and coordinates of each dataset's axes, for HDF5's dimension scales and xarray."""

from collections.abc import Mapping
from fnmatch import fnmatchcase
from typing import NamedTuple

import h5py
import numpy as np

Shapes = Mapping[str, tuple[int, ...]]  # by the datasets' paths
POINTS = "sweep/points", "map/points"  # groups that hold results of their own

# Datasets that are coordinates, with the name of their axis. Any other axis counts from 0.
COORDINATES = {f"grid/{name}": name for name in "xyz"}
COORDINATES |= {"sweep/values": "values", "map/values_1": "values_1", "map/values_2": "values_2"}
COORDINATES |= {"structure_factor/k": "wave_number", "structure_factor/omega": "bragg_omega"}
COORDINATES |= {"response/omega": "probe_omega"} | {f"thermal/cuts/{x}": f"cut_{x}" for x in "xyz"}
# The first pattern that fits a path counts. `field` stands for the components and the grid's axes.
_AXES = {
    "ground_state/phi thermal/density": "field",
    "u v": "mode field",
    **{f"thermal/cuts/along_{x}": f"component cut_{x}" for x in "xyz"},
    "modes/only_m": "only_m",
    "omega omega_error residual frequency_hz modes/*": "mode axis",
    "ground_state/mu ground_state/populations ground_state/widths": "component axis",
    "ground_state/well_depth ground_state/winding thermal/*": "component",
    "ground_state/twist bands/axes bands/fastest_q": "free_axis",
    "ground_state/cell ground_state/superfluid_fraction*": "periodic_axis",
    "ground_state/parity ground_state/current checks/* grid/* structure_factor/direction": "axis",
    "ground_state/vortices": "vortex vortex_entry",
    "ground_state/candidates/*": "candidate",
    "zero_modes/*": "null_vector field",
    "symmetry_modes/*": "symmetry_mode field",
    "anomalous/*": "anomalous_mode field",
    "unstable/*": "unstable_mode field",
    "bands/q bands/entries": "wave_vector free_axis",
    "bands/sound_speed*": "free_axis sound",
    "bands/*": "wave_vector band field",
    "structure_factor/weight": "mode wave_number",
    "structure_factor/anomalous_weight": "anomalous_mode wave_number",
    "structure_factor/frequency_hz": "bragg_omega",
    "structure_factor/*": "wave_number bragg_omega",
    "response/frequency_hz": "probe_omega",
    "response/*": "probe probe_omega",
    "model/beta": "component other_component",
    "model/trap": "component axis",
    "units/confinement_hz": "component frozen_axis",
    "model/fractions": "group",
    "model/masses model/lhy model/dipolar/strength": "component",
    "model/velocity": "axis",
    "sweep/events/*": "event",
}
_OF_MODES = "omega", "omega_error", "frequency_hz", "mode", "branch"  # in a sweep or a map


class Layout(NamedTuple):
    axes: dict[str, tuple[str, ...]]  # per dataset that is no coordinate
    counted: dict[str, int]  # the sizes of the axes that have no dataset as their coordinate


def layout_of(shapes: Shapes) -> Layout:
    """An axis that the table lacks, or that has another size there, is named after its dataset."""
    own = {name: shapes[path][0] for path, name in COORDINATES.items() if path in shapes}
    sizes, axes = dict(own), {}
    for path, shape in shapes.items():
        if path not in COORDINATES:
            usual, names = _usual(path, [name for name in "xyz" if name in own]), []
            for a, size in enumerate(shape):
                name = usual[a] if a < len(usual) else ""
                if not name or sizes.setdefault(name, size) != size:
                    sizes[name := f"{path.replace('/', '_')}_{a}"] = size
                names.append(name)
            axes[path] = tuple(names)
    return Layout(axes, {name: size for name, size in sizes.items() if name not in own})


def _usual(path: str, grid: list[str]) -> list[str]:
    for patterns, names in _AXES.items():
        if any(fnmatchcase(path, pattern) for pattern in patterns.split()):
            return names.replace("field", " ".join(["component", *grid])).split()
    group, _, name = path.partition("/")
    if group not in ("sweep", "map"):
        return []
    values = ["values"] if group == "sweep" else ["values_1", "values_2"]
    if name in _OF_MODES:
        return [*values, "column" if group == "sweep" else "mode"]
    return [*values, *_usual(name if "/" in name else f"ground_state/{name}", grid)]


def is_added_scale(path: str, item: h5py.Dataset) -> bool:
    """Whether it is there only as a dimension scale."""
    return "/" not in path and bool(h5py.h5ds.is_scale(item.id))


def datasets_of(group: h5py.Group, prefix: str = "") -> dict[str, h5py.Dataset]:
    """Those of one result, by their paths."""
    found: dict[str, h5py.Dataset] = {}
    for name in group:
        item, path = group[name], prefix + name
        if not isinstance(item, h5py.Group):
            found |= {} if is_added_scale(path, item) else {path: item}
        elif path not in POINTS:
            found |= datasets_of(item, f"{path}/")
    return found


def attach_scales(group: h5py.Group) -> None:
    """To one result. All are in its top group, since netCDF looks for them only upward."""
    datasets = datasets_of(group)
    layout = layout_of({path: item.shape for path, item in datasets.items()})
    scales = {
        name: group.create_dataset(name, data=np.arange(n)) for name, n in layout.counted.items()
    }
    for path, name in COORDINATES.items():
        if path in datasets:
            # Readers name an axis after any path to its scale, so a link needs the same name.
            is_alike = path.endswith(f"/{name}")
            group[name] = datasets[path] if is_alike else datasets[path][()]
            scales[name] = group[name]
            if not is_alike:
                layout.axes[path] = (name,)
    for name, scale in scales.items():
        scale.make_scale(name)
    for path, names in layout.axes.items():
        for a, name in enumerate(names):
            h5py.h5ds.attach_scale(datasets[path].id, scales[name].id, a)
            h5py.h5ds.set_label(datasets[path].id, a, name.encode())
