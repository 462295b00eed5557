"""Read TOML, YAML and JSON into plain dictionaries, lists, numbers and strings."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from formation.errors import FormationError
from formation.formats.text import SAVE_AS_UTF8, UNREADABLE, line_of, quoted, read_text

MAX_DEPTH = 32
SUFFIXES = {".toml": "TOML", ".yaml": "YAML", ".yml": "YAML", ".json": "JSON"}
TOO_DEEP = f"nested more than {MAX_DEPTH} levels deep"

# The TOML parser needs quadratic memory for a dotted key, so long ones never reach it.
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+"""
_LONG_KEY = re.compile(rf"(?:^|[\[{{,])(?:{_KEY_PART}\.){{{MAX_DEPTH}}}", re.MULTILINE)


def read_document(path: str | Path) -> dict[str, Any]:
    """The keys of a TOML, YAML or JSON file. Reading never runs code or opens another file."""
    path = Path(path)
    text = read_text(path)
    language = SUFFIXES.get(path.suffix.lower()) or _guess_language(text)
    try:
        document = _parse(text, language)
        _check_values(document)
    except RecursionError:
        raise FormationError(f"{path}: {TOO_DEEP}.") from None
    except ValueError as error:
        raise FormationError(f"{path}: not valid {language}: {error}{_hint(text)}") from None
    if not document:
        raise FormationError(f"{path}: the file is empty. It needs keys, such as `robots`.")
    if not isinstance(document, dict):
        raise FormationError(
            f"{path}: expected keys and values in TOML, YAML or JSON, but found {quoted(document)}."
        )
    return document


def _parse(text: str, language: str) -> Any:
    if not text.strip():
        return None
    if language == "YAML":
        from formation.formats.plain_yaml import parse_yaml

        return parse_yaml(text, MAX_DEPTH)
    if language == "JSON":
        return json.loads(text, object_pairs_hook=_without_duplicates)
    if found := _LONG_KEY.search(text):
        raise ValueError(f"line {line_of(text, found.end())}: {TOO_DEEP}")
    return tomllib.loads(text + "\n")  # so that an error on the last line has a line number


def _guess_language(text: str) -> str:
    if text.lstrip().startswith("{"):
        return "JSON"
    return "TOML" if re.search(r"^[ \t]*(\[|[\w.]+[ \t]*=)", text, re.MULTILINE) else "YAML"


def _without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    table = dict(pairs)
    if len(table) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {quoted(key)} is given twice. Keep one")
    return table


def _check_values(document: Any) -> None:
    level = [document]
    for _ in range(MAX_DEPTH + 1):
        for node in level:
            for text in node if isinstance(node, dict) else (node,):
                if isinstance(text, str) and UNREADABLE in text:
                    raise ValueError(f"{quoted(text)} {SAVE_AS_UTF8}")
        level = [
            child
            for node in level
            if isinstance(node, dict | list)
            for child in (node.values() if isinstance(node, dict) else node)
        ]
    if level:
        raise ValueError(TOO_DEEP)


def _hint(text: str) -> str:
    """Point at what word processors put in place of quotes, minus signs and spaces."""
    if found := re.search("^[^#\n]*?([“”‘’−–\u00a0])", text, re.MULTILINE):
        line = line_of(text, found.start(1))
        return f". Line {line} has the typographic character {found.group(1)!r}: retype it."
    return "."
