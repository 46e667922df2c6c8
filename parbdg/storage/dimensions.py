"""The names and coordinates of each dataset's axes, for HDF5's dimension scales and xarray."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import Any, NamedTuple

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
    field = " ".join(["component", *(name for name in "xyz" if name in own)])
    sizes, axes = dict(own), {}
    for path, shape in shapes.items():
        if path not in COORDINATES:
            usual, names = _usual(path, field), []
            for a, size in enumerate(shape):
                name = usual[a] if a < len(usual) else ""
                if not name or sizes.setdefault(name, size) != size:
                    sizes[name := f"{path.replace('/', '_')}_{a}"] = size
                names.append(name)
            axes[path] = tuple(names)
    return Layout(axes, {name: size for name, size in sizes.items() if name not in own})


@lru_cache(maxsize=1024)  # the points of a sweep have the same paths
def _usual(path: str, field: str) -> tuple[str, ...]:
    for patterns, names in _AXES.items():
        if any(fnmatchcase(path, pattern) for pattern in patterns.split()):
            return tuple(names.replace("field", field).split())
    group, _, name = path.partition("/")
    if group not in ("sweep", "map"):
        return ()
    values = ["values"] if group == "sweep" else ["values_1", "values_2"]
    if name in _OF_MODES:
        return (*values, "column" if group == "sweep" else "mode")
    return (*values, *_usual(name if "/" in name else f"ground_state/{name}", field))


def datasets_of(group: h5py.Group) -> dict[str, h5py.Dataset]:
    """Those of one result, by their paths."""
    return {path: h5py.Dataset(item, readonly=True) for path, item in _datasets(group.id)}


def _datasets(group: h5py.h5g.GroupID, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """As HDF5's own handles, which open several times as fast as h5py's objects."""
    for name in group:
        item, path = h5py.h5o.open(group, name), prefix + name.decode()
        if isinstance(item, h5py.h5g.GroupID):
            if path not in POINTS:
                yield from _datasets(item, f"{path}/")
        elif prefix or not h5py.h5ds.is_scale(item):  # those in the top group were only added
            yield path, item


def attach_scales(group: h5py.Group) -> None:
    """To one result. All are in its top group, since netCDF looks for them only upward."""
    datasets = dict(_datasets(group.id))
    layout = layout_of({path: item.shape for path, item in datasets.items()})
    scales = {}
    for name, size in layout.counted.items():
        scales[name] = group.create_dataset(name, data=np.arange(size)).id
    for path, name in COORDINATES.items():
        if path not in datasets:
            continue
        # Readers name an axis after any path to its scale, so a link needs the same name.
        if path.endswith(f"/{name}"):
            group.id.links.create_hard(name.encode(), group.id, path.encode())
            scales[name] = datasets[path]
        else:
            scales[name] = group.create_dataset(name, data=group[path][()]).id
            layout.axes[path] = (name,)
    for name, scale in scales.items():
        h5py.h5ds.set_scale(scale, name.encode())
    for path, names in layout.axes.items():
        for a, name in enumerate(names):
            h5py.h5ds.attach_scale(datasets[path], scales[name], a)
            h5py.h5ds.set_label(datasets[path], a, name.encode())
