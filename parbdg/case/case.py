"""A checked, immutable case, and messages that point to the line of what is wrong."""

import difflib
import io
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError
from ruamel.yaml import YAML

from ..errors import InputError
from .editing import as_spelt_in, assign, plain_copy
from .experiment import scope_of_keys
from .grammar import names_in
from .parameters import Parameters
from .problem import Problem, Sweep
from .resolve import resolve
from .schema import SECTIONS, Keys, Section
from .sizes import check_sizes
from .sweeps import SweepValues, checked_sweep, read_sweep
from .text import MAX_BYTES, Document, Key, decode, dotted, folded, split_key
from .values import KeyProblem

_UNSWEPT = ("solver.modes", "sweep", "output", "checkpoint", "parallel", "bands")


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
            try:
                self._keys = Keys.model_validate(self._data, context=scope)
            except ValidationError as invalid:
                raise _explain(invalid) from None
            if sweep := self._keys.sweep:
                self._build_sweep(sweep.key, read_sweep(sweep, scope), parameters)
            else:
                problem = resolve(self._keys, parameters, self._folder, self._locate, self.to_yaml)
                self._problem = replace(problem, along=self._along)
                check_sizes(self._problem, 1)

    def _build_sweep(self, key: str, values: SweepValues, parameters: Parameters) -> None:
        """Check the case at each value, so that bad input shows before any solve."""
        swept = as_spelt_in(self._data, _key(key))
        if dotted(swept).startswith(_UNSWEPT):
            raise KeyProblem("sweep.key", f"{key} cannot be swept; choose a physical number")
        if swept[0] == "parameters" and swept[-1] not in (self._keys.parameters or ()):
            raise KeyProblem("sweep.key", f"there is no {key}; add it under `parameters`")

        def checked(value: Any) -> Problem:
            try:
                point = self.replace({"sweep": None, key: value})._problem
            except InputError as error:
                raise KeyProblem("sweep", f"at {key} = {value}: {error}") from None
            if swept[0] == "parameters" and swept[-1] in point.unused_parameters:
                raise KeyProblem("sweep.key", f"no formula uses {key}")
            check_sizes(point, len(values.numbers))
            unused = tuple(name for name in point.unused_parameters if name in parameters.unused)
            return replace(point, unused_parameters=unused, is_point=True)

        points = list(map(checked, values.typed))
        # The points start from each other, so their fields are complex if those of any are.
        parts = max(point.model.parts for point in points)

        def as_point(problem: Problem) -> Problem:
            return replace(problem, model=replace(problem.model, parts=parts))

        def at(number: float) -> Problem:
            return as_point(checked(values.written(number)))

        points = list(map(as_point, points))
        assert self._keys.sweep is not None
        sweep = checked_sweep(self._keys.sweep, values, points, at)
        self._problem = replace(points[0], keys=self._keys, to_yaml=self.to_yaml, sweep=sweep)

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
        raise InputError(f"cannot read the case {path}: {error.strerror}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None


def parse_case(text: str, path: Path, settings: Sequence[str] = ()) -> Case:
    """The case in `text`, changed by settings of the form KEY=VALUE."""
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
    case._build(data)
    return case


def as_yaml(data: Any) -> str:
    def storable(value: Any) -> Any:
        if isinstance(value, dict):
            return {name: storable(entry) for name, entry in value.items()}
        if isinstance(value, list):
            return list(map(storable, value))
        return f"<Python function {getattr(value, '__name__', '')}>" if callable(value) else value

    writer, stream = YAML(typ="safe", pure=True), io.StringIO()
    writer.sort_base_mapping_type_on_output = False  # type: ignore[assignment]
    writer.width = 4096
    writer.dump(storable(data), stream)
    return stream.getvalue()


def _change(data: dict[str, Any], key: Key, value: Any) -> None:
    """A misspelt key is noticed even if it is to be removed."""
    section = SECTIONS.get(dotted(key[:-1])) if len(key) > 1 else Keys
    if value is None and section and key[-1] not in section.model_fields:
        raise KeyProblem(dotted(key), f"unknown key; {_suggestion(key)}")
    assign(data, key, plain_copy(value, key))


def _key(text: str) -> Key:
    if not (key := split_key(text)) or isinstance(key[0], int):
        raise KeyProblem("", f"{text!r} is not a key such as model.rabi or model.beta[0][1]")
    return key


def _explain(invalid: ValidationError) -> KeyProblem:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    error = min(invalid.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    key = dotted(error["loc"])
    if error["type"] == "extra_forbidden":
        return KeyProblem(key, f"unknown key; {_suggestion(error['loc'])}")
    if error["type"] == "missing":
        return KeyProblem(key, "is missing; add it")
    if error["type"] == "value_error":
        return KeyProblem(key, str(error["ctx"]["error"]))
    return KeyProblem(key, f"must be a section of `key: value` lines; {_suggestion((key, ''))}")


def _suggestion(key: Key) -> str:
    name = str(key[-1])
    siblings = list(SECTIONS.get(dotted(key[:-1]), Keys).model_fields)
    homes = [section for section, keys in SECTIONS.items() if name in keys.model_fields]
    if name.isdigit():
        return "is this a decimal comma? Write decimals with a point"
    if close := difflib.get_close_matches(name, siblings, 1, 0.75 if homes else 0.6):
        return f"did you mean {close[0]}?"
    if homes:
        return f"did you mean {homes[0]}.{name}? Indent it under `{homes[0]}:`"
    return f"the keys here are {', '.join(siblings)}"
