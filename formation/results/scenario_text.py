"""Write a scenario's keys as a file that people will go on to edit."""

import json
from pathlib import Path
from typing import Any

from formation.errors import FormationError
from formation.formats.documents import SUFFIXES


def scenario_text(keys: dict[str, Any], notes: list[str], path: Path) -> str:
    """The text in the language that the path's suffix names, with the notes as comments."""
    language = SUFFIXES.get(path.suffix.lower())
    if language is None:
        raise FormationError(f"{path}: end the name with one of {', '.join(SUFFIXES)}.")
    if language == "JSON":
        return json.dumps(keys, indent=2) + "\n"
    comments = "".join(f"# {note}\n" for note in notes)
    if language == "YAML":
        import yaml

        return comments + yaml.safe_dump(keys, sort_keys=False, default_flow_style=None)
    return (comments + "".join(_toml_tables(*item) for item in keys.items())).lstrip()


def _toml_tables(name: str, tables: dict[str, Any] | list[dict[str, Any]]) -> str:
    # TOML writers put each coordinate on a line of its own; here a point stays together.
    header, tables = (
        (f"[{name}]", [tables]) if isinstance(tables, dict) else (f"[[{name}]]", tables)
    )
    return "".join(
        f"\n{header}\n" + "".join(f"{key} = {_toml_value(value)}\n" for key, value in table.items())
        for table in tables
    )


def _toml_value(value: Any) -> str:
    if isinstance(value, list) and isinstance(value[0], list):
        return "[\n" + "".join(f"    {json.dumps(point)},\n" for point in value) + "]"
    return json.dumps(value)
