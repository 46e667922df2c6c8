"""A stored result. docs/result-file.md describes the file."""

import io
import os
import weakref
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any, BinaryIO

import h5py
import numpy as np

from .._types import Array
from ..errors import InputError
from .reading import as_text, open_versioned


class _Source:
    """An open stream, so that a result stays readable when a later run replaces its file."""

    def __init__(self, stream: BinaryIO, name: str) -> None:
        self._stream, self.name = stream, name
        weakref.finalize(self, stream.close)

    def open(self) -> AbstractContextManager[h5py.File]:
        return open_versioned(self._stream, self.name, "result")


class Fields:
    """An array of fields that is read on demand: `u[i]`, `u[i, j, :, 64]`, `np.asarray(u)`."""

    def __init__(self, source: _Source, name: str, shape: tuple[int, ...]) -> None:
        self._source, self._name, self.shape = source, name, shape

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Array:
        np.broadcast_to(0.0, self.shape)[index]  # a wrong index is an IndexError, and not damage
        with self._source.open() as file:
            try:
                return np.asarray(file[self._name][index])
            except (TypeError, ValueError):  # an index that NumPy has and HDF5 lacks
                return np.asarray(file[self._name][()][index])

    def __iter__(self) -> Iterator[Array]:
        return (self[i] for i in range(len(self)))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self[...], dtype)


class Result:
    """What `solve` and `load` return. docs/python.md lists the attributes."""

    def __init__(self, source: _Source, group: str = "/") -> None:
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
            self._data: dict[str, Any] = {}
            self._collect(node, "")
            self.sweep_key = self.sweep_unit = ""
            if "sweep" in node:
                attributes = node["sweep"].attrs
                self.sweep_key = as_text(attributes["key"])
                self.sweep_unit = as_text(attributes["unit"])
            self._check()

    def _collect(self, node: h5py.Group, prefix: str) -> None:
        for name in node:
            item, path = node[name], prefix + name
            if isinstance(item, h5py.Group):
                if path != "sweep/points":
                    self._collect(item, path + "/")
            elif name in ("u", "v", "f", "phi", "phi_hat", "outline"):
                self._data[path] = Fields(self._source, item.name, item.shape)
            elif item.size > 10**8:
                raise ValueError(f"{path} is too large")
            else:
                value = item[()]
                is_text = item.dtype.kind == "S"
                self._data[path] = np.char.decode(value)[()] if is_text else value

    def _check(self) -> None:
        needed = ["sweep/values", "sweep/omega", "sweep/branch", "sweep/mode", "sweep/converged"]
        if not self.sweep_key:
            per_mode = [f"modes/{name}" for name in MODE_COLUMNS] + ["omega", "residual"]
            needed = ["ground_state/phi", "ground_state/energy", "ground_state/mu", "grid/x"]
            if len({len(self._data[name]) for name in per_mode}) > 1:
                raise ValueError("its tables differ in length")
        for name in needed:
            self._data[name]

    def __getitem__(self, path: str) -> Any:
        """Any dataset of the file, such as `result["ground_state/populations"]`."""
        return self._data[path.strip("/")]

    def get(self, path: str, default: Any = None) -> Any:
        return self._data.get(path.strip("/"), default)

    def __contains__(self, path: str) -> bool:
        return path.strip("/") in self._data

    def _need(self, path: str) -> Any:
        if path not in self._data:
            why = "run it with output.amplitudes: true"
            why = "it is a sweep, so take it from one of its `points`" if self.sweep_key else why
            raise InputError(f"{self._source.name} has no {path}: {why}")
        return self._data[path]

    @property
    def omega(self) -> Array:
        """(M,), ascending; for a sweep (S, M), with one branch per column."""
        return self["sweep/omega" if self.sweep_key else "omega"]

    @property
    def residual(self) -> Array:
        return self._need("residual")

    @property
    def omega_error(self) -> Array | None:
        return self._data.get("omega_error")

    @property
    def frequency_hz(self) -> Array | None:
        return self._data.get("sweep/frequency_hz" if self.sweep_key else "frequency_hz")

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
        """The result of each point of a sweep."""
        count = len(self._data.get("sweep/values", ()))
        return [Result(self._source, point_group(index)) for index in range(count)]

    def __repr__(self) -> str:
        state = "converged" if self.converged else "NOT converged"
        return f"<parbdg.Result of {self._source.name}: {self.omega.shape[-1]} modes, {state}>"


MODE_COLUMNS = ("multiplicity", "parity", "character", "in_phase", "angular_momentum", "name")


def point_group(index: int) -> str:
    return f"/sweep/points/{index:04d}"


def load(path: str | os.PathLike[str]) -> Result:
    """Open a result file. Fields are read when they are asked for. Needs no MPI."""
    try:
        stream = Path(path).open("rb")  # noqa: SIM115 - the result owns it
    except OSError as error:
        raise InputError(f"cannot read the result {path}: {error.strerror}") from None
    return Result(_Source(stream, str(path)))


def load_image(image: bytes) -> Result:
    return Result(_Source(io.BytesIO(image), "the result in memory"))


def small_datasets(result: Result) -> dict[str, Any]:
    """All but the fields, by their paths."""
    return {path: value for path, value in result._data.items() if not isinstance(value, Fields)}
