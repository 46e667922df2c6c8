"""A stored result. docs/result-file.md describes the file."""

import io
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._types import Array
from ..errors import InputError
from .dimensions import datasets_of
from .notebook import as_html, as_xarray, counted
from .reading import as_text
from .saving import save
from .sources import Fields, Source

_FIELDS = "u", "v", "f", "phi", "phi_hat", "outline"
INTERNAL = "series", "outline", "station"  # of a point's own file
_MODE_COLUMNS = "multiplicity", "parity", "character", "in_phase", "angular_momentum", "name"
_IN_MEMORY = "the result in memory"  # as messages name it


class Result:
    """What `solve` and `load` return. docs/python.md lists the attributes."""

    def __init__(self, source: Source, group: str = "/") -> None:
        self._source, self._group = source, group
        with source.open() as file:
            node = file[group]
            self.case: str = as_text(node.attrs["case"])
            self.converged = bool(node.attrs["converged"])
            self.ranks = int(node.attrs["ranks"])
            self.failure: str = as_text(node.attrs["failure"])
            self.warnings: list[str] = as_text(node.attrs["warnings"]).splitlines()
            self.statistics: dict[str, Any] = {
                name: value.item() for name, value in node["statistics"].attrs.items()
            }
            self._data = {path: self._read(path, item) for path, item in datasets_of(node).items()}
            self.sweep_key = self.sweep_unit = ""
            if "sweep" in node:
                attributes = node["sweep"].attrs
                self.sweep_key = as_text(attributes["key"])
                self.sweep_unit = as_text(attributes["unit"])
            self.map_keys: tuple[str, ...] = ()
            self.map_units: tuple[str, ...] = ()
            if "map" in node:
                attributes = node["map"].attrs
                self.map_keys = tuple(as_text(attributes[f"key_{n}"]) for n in (1, 2))
                self.map_units = tuple(as_text(attributes[f"unit_{n}"]) for n in (1, 2))
                start = node["map/points/bytes"].id.get_offset()
                self._bounds = (start + np.append(0, node["map/points/ends"][()])).tolist()
            self._series = "sweep/" if self.sweep_key else "map/" if self.map_keys else ""
            self._check()

    def _read(self, path: str, item: h5py.Dataset) -> Any:
        is_field = path.rpartition("/")[2] in _FIELDS and "/observables/" not in path
        if is_field or path == "thermal/density":
            return Fields(self._source, item.name, item.shape)
        if item.size > 10**8:
            raise ValueError(f"{path} is too large")
        return np.char.decode(item[()])[()] if item.dtype.kind == "S" else item[()]

    @contextmanager
    def _opened(self) -> Iterator[h5py.Group]:
        with self._source.open() as file:
            yield file[self._group]

    def _check(self) -> None:
        needed = ["sweep/values", "sweep/omega", "sweep/branch", "sweep/mode", "sweep/converged"]
        if self.map_keys:
            needed = [f"map/{name}" for name in ("values_1", "values_2", "omega", "converged")]
        elif not self.sweep_key:
            per_mode = [f"modes/{name}" for name in _MODE_COLUMNS] + ["omega", "residual"]
            needed = ["ground_state/phi", "ground_state/energy", "ground_state/mu", "grid/x"]
            if len({len(self._data[name]) for name in per_mode}) > 1:
                raise ValueError("its tables differ in length")
        if missing := [name for name in needed if name not in self._data]:
            raise KeyError(missing[0])

    def __getitem__(self, path: str) -> Any:
        """Any dataset of the file, such as `result["ground_state/populations"]`."""
        return self._data[path.strip("/")]

    def get(self, path: str, default: Any = None) -> Any:
        return self._data.get(path.strip("/"), default)

    def __contains__(self, path: str) -> bool:
        return path.strip("/") in self._data

    def keys(self) -> list[str]:
        """The paths of all datasets."""
        return [path for path in self._data if path not in INTERNAL]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a result file, in place of any file of that name."""
        save(self._source, self._group, Path(path).expanduser())

    def to_xarray(self) -> Any:
        """All datasets as an `xarray.Dataset`, with the fields in memory."""
        return as_xarray(self)

    def _need(self, path: str) -> Any:
        if path not in self._data:
            why = "run it with output.amplitudes: true"
            if self._series:
                why = f"it is a {self._series[:-1]}, so take it from one of its `points`"
            raise InputError(f"{self._source.name} has no {path}: {why}")
        return self._data[path]

    @property
    def omega(self) -> Array:
        """(M,), ascending; for a sweep (S, M), with one branch per column; for a map (S₁, S₂, M).

        Where the points have bands and no other modes, (Q, M) of those stand for M.
        """
        return self._of_modes("omega")

    def _of_modes(self, name: str) -> Any:
        values = self._data.get(self._series + name)
        if self._series and not self[f"{self._series}omega"].size:
            return self._data.get(f"{self._series}bands/{name}", values)
        return values

    @property
    def residual(self) -> Array:
        return self._need("residual")

    @property
    def omega_error(self) -> Array | None:
        return self._of_modes("omega_error")

    @property
    def frequency_hz(self) -> Array | None:
        return self._of_modes("frequency_hz")

    @property
    def energy(self) -> float:
        return float(self._need("ground_state/energy"))

    @property
    def mu(self) -> Array:
        return self._need("ground_state/mu")

    @property
    def phi(self) -> Array:
        return self._need("ground_state/phi")[...]

    @property
    def u(self) -> Fields:
        return self._need("u")

    @property
    def v(self) -> Fields:
        return self._need("v")

    @property
    def grid(self) -> tuple[Array, ...]:
        """The coordinates along each axis."""
        return tuple(self[f"grid/{name}"] for name in "xyz" if f"grid/{name}" in self)

    @property
    def sweep_values(self) -> Array | None:
        return self._data.get("sweep/values")

    @property
    def points(self) -> list["Result"]:
        """The result of each point of a sweep; or of a map, where the second key runs fastest."""
        return [point_of(self, index) for index in range(count_points(self))]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        held = counted(self.get("bands/omega", self.omega).shape[-1:], "mode")
        if self._series:
            held = f"{counted(self[self._series + 'converged'].shape, 'point')}, {held}"
        origin = f"of {self._source.name}".replace(f"of {_IN_MEMORY}", "in memory")
        return f"<parbdg.Result {origin}: {held}, {state}>"

    def _repr_html_(self) -> str:
        return as_html(self)


def point_group(index: int) -> str:
    return f"/sweep/points/{index:04d}"


def count_points(result: Result) -> int:
    return int(result[f"{result._series}converged"].size) if result._series else 0


def point_of(result: Result, index: int) -> Result:
    """One of `points`, without opening the others."""
    if result.sweep_key:
        return Result(result._source, point_group(index))
    start, end = result._bounds[index : index + 2]
    name = f"point {index + 1} of {result._source.name}"
    return Result(result._source.part(start, end - start, name))


def load(path: str | os.PathLike[str]) -> Result:
    """Open a result file. Fields are read when they are asked for. Needs no MPI."""
    try:
        stream = Path(path).open("rb")  # noqa: SIM115 - the result owns it
    except OSError as error:
        raise InputError(f"cannot read the result {path}: {error.strerror}") from None
    return Result(Source(stream, str(path)))


def load_image(image: bytes) -> Result:
    return Result(Source(io.BytesIO(image), _IN_MEMORY))


def small_datasets(result: Result) -> dict[str, Any]:
    """All but the fields, by their paths."""
    return {path: value for path, value in result._data.items() if not isinstance(value, Fields)}


def momentum_symbol(result: Result, default: str = "l") -> str:
    """Of the modes' angular momenta. Older results have none, and called all of them l."""
    return next(filter(None, result.get("modes/angular_momentum_symbol", ())), default)
