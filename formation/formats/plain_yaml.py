"""Build plain values from YAML's events, within limits.

PyYAML's own loaders read ``1e-3`` as text and ``010`` as eight, keep the last of two equal
keys, and bound neither nesting nor aliases.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from formation.formats.text import quoted

MAX_ALIASED_VALUES = 1_000_000

_INTEGER = re.compile(r"[-+]?[0-9][0-9_]*")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9][0-9_]*(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(["", "~", "null"]),
    **dict.fromkeys(["true", "yes", "on"], True),
    **dict.fromkeys(["false", "no", "off"], False),
    **{word: float(word.replace(".", "")) for word in (".inf", "+.inf", "-.inf", ".nan")},
}
_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")
}


def parse_yaml(text: str, max_depth: int) -> Any:
    """The one document in ``text``. Raises ValueError, naming the line."""
    try:
        events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
        builder = _Builder(iter(events))
        document = None
        for event in builder.events:
            if isinstance(event, yaml.NodeEvent):
                value = builder.build(event, max_depth)
                if document is not None and value is not None:
                    raise _fault(event, "a second document begins. Keep one in each file")
                document = document if value is None else value
        return document
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabs = "\t" in "".join(text.split("\n")[line : line + 1])
        remedy = ". Indent with spaces, not tabs" if tabs else ""
        raise ValueError(f"line {line + 1}: {error.problem}{remedy}") from None
    except yaml.YAMLError as error:
        raise ValueError(" ".join(str(error).split())) from None


class _Builder:
    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = 0
        self.aliased = 0

    def build(self, event: Any, depth_left: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth_left < 0:
            raise _fault(event, "nested too many levels deep")
        if event.tag not in _TAGS:
            raise _fault(event, f"the tag {quoted(event.tag)} is not read. Write plain values")
        before = self.values
        self.values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = _scalar(event)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.build(item, depth_left - 1) for item in self._children()]
        else:
            value = self._mapping(depth_left - 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.values - before
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self.events), yaml.CollectionEndEvent):
            yield event

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise _fault(event, f"the alias {quoted(event.anchor)} is not defined before its use")
        value, size = self.anchors[event.anchor]
        self.values += size
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            raise _fault(event, f"aliases expand to more than {MAX_ALIASED_VALUES:,} values")
        return value

    def _mapping(self, depth_left: int) -> dict[str, Any]:
        table: dict[str, Any] = {}
        for key in self._children():
            if not isinstance(key, yaml.ScalarEvent):
                raise _fault(key, "a key must be a plain name")
            if key.value in table:
                raise _fault(key, f"the key {quoted(key.value)} is given twice. Keep one")
            table[key.value] = self.build(next(self.events), depth_left)
            if key.value == "<<":
                bases = table["<<"] if isinstance(table["<<"], list) else [table["<<"]]
                if not all(isinstance(base, dict) for base in bases):
                    raise _fault(key, "`<<` merges tables only")
                table["<<"] = {k: v for base in reversed(bases) for k, v in base.items()}
        return table.pop("<<", {}) | table


def _scalar(event: Any) -> Any:
    text = event.value
    if event.style or (event.tag or "").endswith("str"):
        return text
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    if _FLOAT.fullmatch(text):
        return float(text.replace("_", ""))
    return _WORDS.get(text.lower(), text)


def _fault(event: Any, problem: str) -> ValueError:
    return ValueError(f"line {event.start_mark.line + 1}: {problem}")
