"""Read a scenario file, and change its keys from outside."""

import json
import tomllib
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

from formation.errors import FormationError
from formation.scenario.core import Scenario
from formation.scenario.keys.point_sets import SOURCES
from formation.scenario.messages import blamed_on, shown
from formation.scenario.table import plain

_LISTS_OF_TABLES = ("robots", "formations", "obstacles", "events")
_SHORT_FORMS = {"start": "points", "solver": "name"}
_SIZES = ("spacing", "width")
_DEEPEST = 8


def load_scenario(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read and validate a scenario in TOML, YAML or JSON, or a db-CBS problem.

    ``overrides`` replace keys before validation: ``{"formations.0.center": [1, 2]}``.
    """
    from formation.formats import dbcbs, fleets
    from formation.formats.documents import read_document
    from formation.formats.kinds import by_suffix

    path = Path(path)
    if (kind := by_suffix(path.suffix)) and kind.reader:
        raise FormationError(
            f"{path}: this is {kind.name}, not a scenario. Write a scenario with "
            f'file = "{path.name}" under [[formations]].'
        )
    keys = read_document(path)
    if fleets.is_fleet(keys):
        raise FormationError(
            f"{path}: this is a Crazyswarm fleet, not a scenario. Write a scenario with a "
            f'formation, and start = {{ file = "{path.name}" }} under [robots].'
        )
    notes: list[str] = []
    if dbcbs.is_problem(keys):
        keys, notes = dbcbs.to_scenario(keys, path)
    with blamed_on(str(path)):
        for key, value in (overrides or {}).items():
            with blamed_on(f"cannot set {shown(key)}"):
                keys = _with_value(keys, _parts(key), plain(value))
        try:
            scenario = Scenario._from_keys(keys, path.parent)
        except FormationError as error:
            # What a problem's robots were turned into may be why they do not fit.
            raise FormationError("\n".join([str(error), *notes])) from None
    scenario.notes[:0] = notes
    return scenario


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """``key.path=value`` strings as overrides. A value is TOML or JSON, or else plain text."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        key, equals, value = (part.strip() for part in setting.partition("="))
        if not (key and equals and value):
            raise FormationError(
                f"{shown(setting)} is not a setting; write key=value, such as solver.rounds=10"
            )
        overrides.pop(key, None)  # the last one given is applied last
        overrides[key] = _parse_value(value)
    return overrides


def _parse_value(text: str) -> Any:
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    with suppress(ValueError, RecursionError):
        return json.loads(text)
    with suppress(ValueError):
        return float(text)  # such as .5
    return {"True": True, "False": False}.get(text, text)


def _parts(key: str) -> list[str]:
    parts = str(key).replace("[", ".").replace("]", "").split(".")
    if not all(parts) or len(parts) > _DEEPEST:
        raise ValueError("this is not a key; write one such as formations.0.center")
    return parts


def _with_value(node: Any, parts: list[str], value: Any, name: str = "") -> Any:
    """A copy of ``node``, which its parent calls ``name``, with the value at the path."""
    if not parts:
        return value
    part, rest = parts[0], parts[1:]
    if part.removeprefix("-").isdecimal():
        if name in _LISTS_OF_TABLES and not isinstance(node, list):
            node = [] if node is None else [node]
        if not isinstance(node, list):
            raise ValueError(f"{name or 'the scenario'} is not a list; name a key, not {part}")
        if not -len(node) <= int(part) <= len(node):
            raise ValueError(f"{name} has {len(node)} entries, counted from 0; there is no {part}")
        items = [*node, None] if int(part) == len(node) else list(node)
        items[int(part)] = _with_value(items[int(part)], rest, value, f"{name}.{part}")
        return items
    if name in _LISTS_OF_TABLES and isinstance(node, list):
        return [_with_value(item, parts, value) for item in node or [None]]
    table = _as_table(node, name)
    if part in SOURCES and not rest and not name.startswith("solver"):
        replaced = set() if part in table else {*SOURCES, "sides", "rows", "filled"}
        table = {key: item for key, item in table.items() if key not in replaced}
    if part in _SIZES and not rest and value is not None and not name.startswith("solver"):
        table = {key: item for key, item in table.items() if key not in _SIZES}
    return {**table, part: _with_value(table.get(part), rest, value, part)}


def _as_table(node: Any, name: str) -> dict[str, Any]:
    if node is None or isinstance(node, dict):
        return node or {}
    if name in _SHORT_FORMS:
        return {_SHORT_FORMS[name]: node}
    raise ValueError(f"{name} is {shown(node)}, which has no keys; set {name} itself")
