"""From the bytes of a case file, however it was saved, to plain data with line numbers."""

import codecs
import re
from itertools import pairwise
from typing import Any

from ruamel.yaml import YAML, events
from ruamel.yaml.error import MarkedYAMLError, YAMLError

from ..errors import InputError
from .grammar import plain_name

MAX_BYTES = 256 * 1024
MAX_DEPTH = 12
MAX_VALUES = 20_000  # counted with every alias expanded

Key = tuple[str | int, ...]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_COLON = re.compile(r"(?:\s|#.*\n)*:")
_SPACES = str.maketrans(
    {"\u00a0": " ", "\u2009": " ", "\u202f": " ", "\u200b": "", "\ufeff": "", "\x1a": ""}
)


def decode(raw: bytes) -> str:
    if len(raw) > MAX_BYTES:
        raise ValueError(f"a case file may have at most {MAX_BYTES // 1024} KiB; is this one?")
    marked = [encoding for mark, encoding in _MARKS if raw.startswith(mark)]
    if not marked and b"\0" in raw[:2]:
        marked = ["utf-16-be" if raw[0] == 0 else "utf-16-le"]
    for encoding in marked[:1] or ["utf-8", "cp1252"]:
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    if marked:
        raise ValueError("this is not a text file; save the case as UTF-8")
    return raw.decode("latin-1")


def _tidy(text: str) -> str:
    """Undo what editors and word processors do to YAML, keeping the line numbers."""
    lines = re.split(r"\r*\n|\r", text.translate(_SPACES))
    indents = (len(found[1]) for line in lines if (found := re.match(r"( +)[^\s#]", line)))
    tab = min(indents, default=2)  # a tab among spaces stands for one level
    text = "\n".join(line.expandtabs(tab).rstrip() for line in lines) + "\n"
    text = re.sub(r"(?m)^```\w*$", "", text)  # the fence of a case that was pasted from a page
    if re.match(r"(?:\s|//.*\n)*\{", text):
        text = re.sub(r"(?m)^( *)//", r"\1#", text)  # how editors write a comment in JSON
    text = re.sub(r"(?<=[\s\[,])[“„]([^“”\n]*)[”“]", r'"\1"', text)
    text = re.sub(r"(?<=[\s\[,])‘([^‘’\n]*)’", r"'\1'", text)
    # Comments may hold anything, such as a legacy code page's control characters.
    return re.sub(r"(?m)(?<!\S)#.*", lambda m: re.sub("[\0-\x1f\x7f-\x9f]", "?", m[0]), text)


class Document:
    """Nested dicts and lists whose scalars are still text, and the line of each key."""

    def __init__(self, text: str, name: str, within: Key = ()) -> None:
        """`within` is the key that the text is the value of."""
        self.name, self.lines = name, dict[Key, int]()
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self.data: Any = None
        self._text = _tidy(text)
        try:
            self._events = YAML(typ="safe", pure=True).parse(self._text)
            for event in self._events:
                if isinstance(event, events.NodeEvent):
                    value = self._read(event, within)
                    if self.data is not None and value is not None:
                        raise self._error(event, (), "a second document starts here; keep one")
                    self.data = self.data if value is None else value
        except MarkedYAMLError as error:
            line = min(error.problem_mark.line + 1, self._text.count("\n"))
            begun = f" (begun on line {error.context_mark.line + 1})" if error.context_mark else ""
            raise InputError(
                f"{name}:{line}: not valid YAML: {error.problem}{begun}. Check the indentation, "
                "the brackets, and the space after each colon."
            ) from None
        except InputError:
            raise
        except (YAMLError, AssertionError, ValueError, OverflowError):
            raise InputError(f"{name}: this is not YAML text; is it a case file?") from None

    def _error(self, event: events.Event, key: Key, problem: str) -> InputError:
        where = f"{dotted(key)}: " if key else ""
        return InputError(f"{self.name}:{event.start_mark.line + 1}: {where}{problem}")

    def _read(self, event: Any, key: Key) -> Any:
        """The value that begins with this event, within the limits on depth and size."""
        self.lines.setdefault(key, event.start_mark.line + 1)
        before = self._values
        self._values += 1
        if len(key) > MAX_DEPTH:
            raise self._error(event, key[:2], f"nested more than {MAX_DEPTH} levels deep")
        if (tag := getattr(event, "tag", None)) and not tag.startswith("tag:yaml.org,2002:"):
            raise self._error(event, key, f"YAML takes {tag!r} for a tag; remove the !")
        if isinstance(event, events.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, key, f"the alias *{event.anchor} has no anchor before it")
            value, size = self._anchors[event.anchor]
            self._values += size
        elif isinstance(event, events.ScalarEvent):
            is_null = not event.style and event.value.lower() in ("", "~", "null")
            value = None if is_null else event.value
            if event.anchor and not event.value:
                raise self._error(event, key, f"&{event.anchor} is an anchor with no value")
        elif isinstance(event, events.SequenceStartEvent):
            value = self._read_list(event, key)
        else:
            value = self._read_mapping(key)
        if self._values > MAX_VALUES:
            raise self._error(event, key, f"more than {MAX_VALUES} values, counting aliases")
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - before
        return value

    def _read_list(self, start: events.Event, key: Key) -> list[Any]:
        items: list[Any] = []
        scalars = []
        while not isinstance(event := next(self._events), events.SequenceEndEvent):
            items.append(self._read(event, (*key, len(items))))
            scalars += [event] if isinstance(event, events.ScalarEvent) else []
        if key != ("grid", "points") and (glued := self._decimal_comma(scalars)):
            problem = f"{glued!r} looks like a decimal comma; write decimals with a point, "
            raise self._error(start, key, problem + "and a space after each comma of a list")
        return items

    def _decimal_comma(self, scalars: list[Any]) -> str | None:
        """YAML reads [0,2, 0,8] as four numbers, and [1,05] as two."""
        pairs = [
            (a, self._text[a.end_mark.index : b.start_mark.index], b) for a, b in pairwise(scalars)
        ]
        has_spaces = any(gap != "," for _, gap, _ in pairs)
        for a, gap, b in pairs:
            before = re.search(r"(?<![\w.])\d+$", a.value)
            after = re.match(r"\d+(?![\d.])", b.value)
            is_glued = gap == "," and not a.style and not b.style
            if is_glued and before and after and (has_spaces or re.match(r"0\d", after[0])):
                return f"{before[0]},{after[0]}"
        return None

    def _read_mapping(self, key: Key) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        lines: dict[str, int] = {}
        while not isinstance(event := next(self._events), events.MappingEndEvent):
            if not isinstance(event, events.ScalarEvent):
                raise self._error(event, key, "a key must be a plain name")
            if not _COLON.match(self._text, event.end_mark.index):
                raise self._error(
                    event,
                    (*key, *list(entries)[-1:]),
                    f"{event.value[:40]!r} is not `key: value`. Is this a decimal comma or a "
                    "thousands separator? Write decimals with a point, put a formula with commas "
                    "in quotes, and a space after each colon",
                )
            name = plain_key(event.value, key)
            if line := lines.get(folded(name)):
                problem = f"given twice, first on line {line}; keep one"
                raise self._error(event, (*key, name), problem)
            lines[folded(name)] = self.lines[(*key, name)] = event.start_mark.line + 1
            entries[name] = self._read(next(self._events), (*key, name))
        return entries


def plain_key(name: str, within: Key = ()) -> str:
    """In lower case, but for the user's own names: H and h may mean different things."""
    name = re.sub(r"(?<=\w)[- ](?=\w)", "_", name.strip())
    return name if within in (("parameters",), ("output", "observables")) else name.lower()


def folded(name: str) -> str:
    """Two keys are the same if this is."""
    return plain_name(name).lower()


def dotted(key: Key) -> str:
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in key)[1:]


def split_key(text: str) -> Key:
    """`model.beta[0][1]`, `model.beta[0, 1]` and `model.beta.0.1` are the same key."""
    key: Key = ()
    for part in filter(None, map(str.strip, re.split(r"[.\[\],]", text))):
        key += (int(part) if re.fullmatch("[0-9]{1,9}", part) else plain_key(part, key),)
    return key
