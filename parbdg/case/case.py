"""A checked, immutable case, and messages that point to the line of what is wrong."""

import io
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from itertools import product
from math import prod
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError
from ruamel.yaml import YAML

from ..errors import InputError
from .editing import as_spelt_in, assign, plain_copy, with_leaves
from .experiment import scope_of_keys
from .formula import Scope
from .grammar import names_in
from .in_memory import GivenArray, Stored
from .maps import ONLY_OF_ONE, check_map, map_of
from .parameters import Parameters
from .problem import Problem, Sweep
from .resolve import resolve
from .schema import SECTIONS, Keys, Section, SweepKeys
from .sizes import check_sizes
from .suggestions import explain, suggestion
from .sweeps import SweepValues, checked_sweep, read_sweep
from .text import MAX_BYTES, Document, Key, decode, dotted, folded, split_key
from .values import KeyProblem

_UNSWEPT = ("solver.modes", "sweep", "output", "checkpoint", "parallel", "bands")
_LONGEST_LIST = 17  # of constants, one per component; a longer array is a field


class Case:
    """A case, from a dict laid out like a case file. Bad input raises `InputError`.

    Files that the case reads are relative to `folder`.
    """

    def __init__(self, data: Mapping[str, Any], folder: str | os.PathLike[str] = ".") -> None:
        self._name, self._folder = "case", Path(folder).absolute()
        self._places: dict[Key, str] = {}
        self._build(data)

    @classmethod
    def read(cls, path: str | os.PathLike[str]) -> "Case":
        """The case in a YAML or JSON file."""
        return parse_case(read_case_text(Path(path)), Path(path))

    def replace(self, changes: Mapping[str, Any]) -> "Case":
        """A new case with dotted keys changed, as by --set; None removes a key."""
        changed, data = copy(self), plain_copy(self._data)
        with self._reporting():
            for key, value in changes.items():
                _change(data, as_spelt_in(data, _key(key)), value)
        changed._build(data)
        return changed

    def to_dict(self) -> dict[str, Any]:
        """The case with its defaults filled in."""
        names = set(map(folded, self._keys.parameters or ()))
        sections = plain_copy(_as_dict(self._keys, self._data, names))
        if self._map_keys:
            listed = map(_as_dict, self._map_keys, self._data["sweep"], [names] * 2)
            sections["sweep"] = [plain_copy(keys | dict.fromkeys(ONLY_OF_ONE)) for keys in listed]
        sections = with_leaves(sections, lambda v: v.values if isinstance(v, GivenArray) else v)
        return {name: keys for name, keys in sections.items() if keys}

    def to_yaml(self) -> str:
        return as_yaml(self.to_dict())

    def __repr__(self) -> str:
        return f"Case({self.to_dict()!r})"

    def _build(self, data: Any) -> None:
        with self._reporting():
            if not isinstance(data, Mapping):
                raise KeyProblem("", "a case is made of sections such as `model:` and `grid:`")
            self._data = plain_copy(data)
            parameters = Parameters(self._data.get("parameters", {}), "experiment" in self._data)
            scope = scope_of_keys(self._data.get("experiment"), parameters)
            is_map = isinstance(listed := self._data.get("sweep"), list)
            if is_map and len(listed) != 2:
                why = f"a list of sweeps is a map, and needs two; this has {len(listed)}"
                raise KeyProblem("sweep", why)
            others = {k: v for k, v in self._data.items() if not (is_map and k == "sweep")}
            self._keys: Keys = _validated(Keys, others, scope)
            self._map_keys: list[SweepKeys] = [
                _validated(SweepKeys, listed[n], scope, ("sweep", n)) for n in range(2 * is_map)
            ]
            if is_map:
                self._build_map(scope, parameters)
            elif sweep := self._keys.sweep:
                self._build_sweep(sweep, read_sweep(sweep, scope), parameters)
            else:
                problem = resolve(self._keys, parameters, self._folder, self._locate, self.to_yaml)
                self._problem = replace(problem, along=self._along)
                check_sizes(self._problem, 1)

    def _build_sweep(self, keys: SweepKeys, values: SweepValues, parameters: Parameters) -> None:
        """Check the case at each value, so that bad input shows before any solve."""
        swept, count = {"sweep.key": keys.key}, len(values.numbers)
        points = [self._point(swept, [value], count, parameters) for value in values.typed]
        parts = max(point.model.parts for point in points)

        def at(number: float) -> Problem:
            return _as_point(self._point(swept, [values.written(number)], count, parameters), parts)

        points = [_as_point(point, parts) for point in points]
        sweep = checked_sweep(keys, values, points, at)
        self._problem = replace(points[0], keys=self._keys, to_yaml=self.to_yaml, sweep=sweep)

    def _build_map(self, scope: Scope, parameters: Parameters) -> None:
        sweeps, values = self._map_keys, []
        for number, keys in enumerate(sweeps):
            try:
                values.append(read_sweep(keys, scope))
            except KeyProblem as wrong:
                key = wrong.key.replace("sweep", f"sweep[{number}]", 1)
                raise KeyProblem(key, wrong.problem) from None
        count = prod(len(each.numbers) for each in values)
        check_map(self._keys, sweeps, [as_spelt_in(self._data, _key(s.key)) for s in sweeps], count)
        swept = {f"sweep[{number}].key": keys.key for number, keys in enumerate(sweeps)}
        pairs = product(*(each.typed for each in values))
        points = [self._point(swept, pair, count, parameters) for pair in pairs]
        if self._keys.solver.follow:
            parts = max(point.model.parts for point in points)
            points = [_as_point(point, parts) for point in points]
        chart = map_of(sweeps, values, points)
        self._problem = replace(points[0], keys=self._keys, to_yaml=self.to_yaml, map=chart)

    def _point(
        self, swept: dict[str, str], values: Sequence[Any], count: int, parameters: Parameters
    ) -> Problem:
        """One of `count`. `swept` has the keys for the values, by where the case names them."""
        names = {}
        for place, key in swept.items():
            parts = as_spelt_in(self._data, _key(key))
            if dotted(parts).startswith(_UNSWEPT):
                raise KeyProblem(place, f"{key} cannot be swept; choose a physical number")
            if parts[0] == "parameters":
                names[place] = parts[-1]
                if parts[-1] not in (self._keys.parameters or ()):
                    raise KeyProblem(place, f"there is no {key}; add it under `parameters`")
        changes = dict(zip(swept.values(), values))
        try:
            point = self.replace({"sweep": None, **changes})._problem
        except InputError as error:
            where = ", ".join(f"{key} = {value}" for key, value in changes.items())
            raise KeyProblem("sweep", f"at {where}: {error}") from None
        for place, name in names.items():
            if name in point.unused_parameters:
                raise KeyProblem(place, f"no formula uses {swept[place]}")
        check_sizes(point, count)
        unused = tuple(name for name in point.unused_parameters if name in parameters.unused)
        return replace(point, unused_parameters=unused)

    def _along(self, key: str, other: Any) -> Sweep:
        own: Any = self.to_dict()
        try:
            for part in as_spelt_in(own, _key(key)):
                own = own[part]
        except (LookupError, TypeError):
            raise InputError(f"{self._locate('state.event')}: this case has no {key}") from None
        sweep = self.replace({"sweep": {"key": key, "values": [other, own]}})._problem.sweep
        assert sweep is not None
        return sweep

    def _locate(self, key: str) -> str:
        """`file:line: key`, with the line of the nearest enclosing key that has one."""
        parts = split_key(key)
        known = [parts[:n] for n in range(len(parts), 0, -1) if parts[:n] in self._places]
        place = self._places[known[0]] if known else self._name
        return f"{place}: {key}" if key else place

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except KeyProblem as wrong:
            raise InputError(f"{self._locate(wrong.key)}: {wrong.problem}") from None


def _validated(section: type[Section], data: Any, scope: Scope, within: Key = ()) -> Any:
    try:
        return section.model_validate(data, context=scope)
    except ValidationError as invalid:
        raise explain(invalid, within) from None


def _as_point(problem: Problem, parts: int) -> Problem:
    """Points that start from each other have complex fields if any of them has."""
    return replace(problem, model=replace(problem.model, parts=parts), is_point=True)


def _as_dict(keys: Section, typed: dict[str, Any], parameters: set[str]) -> dict[str, Any]:
    """The checked values; but what names a parameter stays as it was typed, to follow it."""
    found = {}
    for name, value in keys:
        if isinstance(value, Section):
            value = _as_dict(value, typed.get(name, {}), parameters)
        elif name in typed and name != "parameters" and _names(typed[name]) & parameters:
            value = typed[name]
        found[name] = value
    return found


def _names(value: Any) -> set[str]:
    if isinstance(value, list):
        return set().union(*map(_names, value))
    return names_in(value) if isinstance(value, str) else set()


def unwrap(case: Case) -> Problem:
    """The one door from the public class to the rest of the program."""
    return case._problem


def read_case_text(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return decode(stream.read(MAX_BYTES + 1))
    except OSError as error:
        if str(path).count("\n") > 1:
            raise InputError("this is a case's text, but a path is needed; save it first") from None
        raise InputError(f"cannot read the case {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_case(
    text: str, path: Path, settings: Sequence[str] = (), output: Callable[[Any], str] | None = None
) -> Case:
    """The case in `text`, changed by settings of the form KEY=VALUE.

    `output` gives its output.path, from the one that it has or None.
    """
    document = Document(text, str(path))
    case = Case.__new__(Case)
    case._name, case._folder = str(path), path.absolute().parent
    case._places = {key: f"{path}:{line}" for key, line in document.lines.items()}
    with case._reporting():
        data = plain_copy({} if document.data is None else document.data)
        for setting in settings:
            name, equals, value = setting.partition("=")
            if not equals or not split_key(name):
                raise InputError(
                    f"--set {setting}: write KEY=VALUE, as in --set solver.modes=10, or KEY=null"
                )
            key = as_spelt_in(data, _key(name))
            case._places = {k: place for k, place in case._places.items() if k[: len(key)] != key}
            case._places[key] = "--set"
            if isinstance(data, dict):
                _change(data, key, Document(value, "--set", key).data)
        if output and isinstance(data, dict):
            section, entry = key = as_spelt_in(data, _key("output.path"))
            if isinstance(keys := data.get(section) or {}, dict):
                _change(data, key, output(keys.get(entry)))
    case._build(data)
    return case


def as_yaml(data: Any) -> str:
    def storable(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            is_list = value.size <= _LONGEST_LIST and value.ndim == 1 and np.isrealobj(value)
            return value.tolist() if is_list else repr(GivenArray(value))
        if isinstance(value, Stored):
            return repr(value)
        return f"<Python function {getattr(value, '__name__', '')}>" if callable(value) else value

    writer, stream = YAML(typ="safe", pure=True), io.StringIO()
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.width = 4096
    writer.dump(with_leaves(data, storable), stream)
    return stream.getvalue()


def _change(data: dict[str, Any], key: Key, value: Any) -> None:
    """A misspelt key is noticed even if it is to be removed."""
    section = SECTIONS.get(dotted(key[:-1])) if len(key) > 1 else Keys
    if value is None and section and key[-1] not in section.model_fields:
        raise KeyProblem(dotted(key), f"unknown key; {suggestion(key)}")
    assign(data, key, plain_copy(value, key))


def _key(text: str) -> Key:
    if not (key := split_key(text)) or isinstance(key[0], int):
        raise KeyProblem("", f"{text!r} is not a key such as model.rabi or model.beta[0][1]")
    return key
