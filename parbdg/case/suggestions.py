"""Plain words for a key that is unknown, missing or of the wrong form."""

import difflib

from pydantic import ValidationError

from .schema import SECTIONS, Keys
from .text import Key, dotted
from .values import KeyProblem


def explain(invalid: ValidationError, within: Key = ()) -> KeyProblem:
    # A misspelt key also shows as a missing one; the misspelling is the cause.
    error = min(invalid.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
    place = (*within, *error["loc"])
    key = dotted(place)
    if error["type"] == "extra_forbidden":
        return KeyProblem(key, f"unknown key; {suggestion(place)}")
    if error["type"] == "missing":
        return KeyProblem(key, "is missing; add it")
    if error["type"] == "value_error":
        return KeyProblem(key, str(error["ctx"]["error"]))
    return KeyProblem(key, f"must be a section of `key: value` lines; {suggestion((*place, ''))}")


def suggestion(key: Key) -> str:
    name = str(key[-1])
    section = [part for part in key[:-1] if isinstance(part, str)]  # a map numbers its sweeps
    siblings = list(SECTIONS.get(".".join(section), Keys).model_fields)
    homes = [section for section, keys in SECTIONS.items() if name in keys.model_fields]
    if name.isdigit():
        return "is this a decimal comma? Write decimals with a point"
    if close := difflib.get_close_matches(name, siblings, 1, 0.75 if homes else 0.6):
        return f"did you mean {close[0]}?"
    if homes:
        return f"did you mean {homes[0]}.{name}? Indent it under `{homes[0]}:`"
    return f"the keys here are {', '.join(siblings)}"
