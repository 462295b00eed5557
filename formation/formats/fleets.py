"""Crazyswarm fleet files, versions 1 and 2."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.formats.point_file import PointFile, number_list
from formation.formats.text import quoted

Fleet = list[tuple[str, list[float]]]


def is_fleet(document: dict[str, Any]) -> bool:
    """Whether it has a key that only Crazyswarm's fleet files have."""
    flat = "formations" not in document and bool(_flat_entries(document))
    return "crazyflies" in document or "robot_types" in document or flat


def _flat_entries(document: dict[str, Any]) -> dict[str, Any]:
    """An older layout of version 2 has the drones at the top level, among other tables."""
    return {
        name: entry
        for name, entry in document.items()
        if isinstance(entry, dict) and entry.keys() & {"initial_position", "uri"}
    }


def points_in_document(document: dict[str, Any], path: Path) -> PointFile:
    """The names and initial positions of the drones that fly."""
    if isinstance(document.get("crazyflies"), list):
        fleet = _version_1(document["crazyflies"], path)
    elif isinstance(document.get("robots"), dict):
        fleet = _version_2(document["robots"], document, f"{path}: robots.")
    elif entries := _flat_entries(document):
        fleet = _version_2(entries, document, f"{path}: ")
    else:
        raise FormationError(
            f"{path}: not a Crazyswarm fleet file, which has a list `crazyflies`, or names that "
            "each have an `initial_position`. Other points go in a CSV file, or in the scenario."
        )
    if not fleet:
        raise FormationError(f"{path}: no drone is enabled. Enable at least one.")
    names = [name for name, _ in fleet]
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise FormationError(
            f"{path}: {times} drones have the id {quoted(name)}. Give each its own."
        )
    return PointFile(np.array([position for _, position in fleet]), names)


def _version_1(entries: list[Any], path: Path) -> Fleet:
    fleet = []
    for index, entry in enumerate(entries):
        place = f"{path}: crazyflies[{index}]"
        if not isinstance(entry, dict) or type(entry.get("id")) not in (int, str):
            raise FormationError(
                f"{place} is {quoted(entry)}. It needs `id` and `initialPosition`."
            )
        position = number_list(entry.get("initialPosition"), (3,), f"{place}.initialPosition")
        fleet.append((str(entry["id"]), position))
    return fleet


def _version_2(entries: dict[str, Any], document: dict[str, Any], prefix: str) -> Fleet:
    types = document.get("robot_types")
    markers = [
        name
        for name, kind in (types.items() if isinstance(types, dict) else ())
        if isinstance(kind, dict) and str(kind.get("connection", "")).lower() == "none"
    ]
    fleet = []
    for name, entry in entries.items():
        place = f"{prefix}{name}"
        if not isinstance(entry, dict):
            raise FormationError(f"{place} is {quoted(entry)}. It needs `initial_position`.")
        enabled = entry.get("enabled", True)
        if enabled not in (True, False):
            raise FormationError(f"{place}.enabled is {quoted(enabled)}. Write true or false.")
        if enabled and entry.get("type") not in markers:
            position = number_list(entry.get("initial_position"), (3,), f"{place}.initial_position")
            fleet.append((name, position))
    return fleet
