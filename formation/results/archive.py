"""run.npz: a whole run as arrays and one JSON record, without pickles."""

import json
import zipfile
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from formation.errors import FormationError
from formation.results.record import GroupRecord, Record, StepTimes, Summary, to_plain
from formation.results.writing import write_whole
from viz import Keyframes

# Format 2 added all of the optional arrays but the colours, and more keys to the summary.
FORMAT_VERSION = 2

# Each letter is a size that must agree wherever it appears.
_SHAPES = {
    "times": "T",
    "states": "TNn",
    "inputs": "TNm",
    "positions": "TNd",
    "group_of": "N",
    "radii": "N",
    "downwash": "N",
    "failed_at": "N",
    "formation_error": "T",
    "clearance": "T",
    "residuals": "T",
}
_OPTIONAL_SHAPES = {"colors": "N3", "shape_error": "T", "distance_to_go": "T", "leader": "T"}
_LIGHT_SHAPES = {"lights_steps": "L", "lights_values": "LN3"}
_KEYFRAME_SHAPES = {
    "slots_steps": "S",
    "slots_values": "SNd",
    "plans_steps": "K",
    "plans_values": "KNPd",
    "edges_steps": "G",
    "edges_counts": "G",
    "edges_pairs": "E2",
}


def write_archive(run: Record, path: Path) -> None:
    record = {
        "scenario": run.scenario_keys,
        "names": list(run.names),
        "groups": [asdict(group) for group in run.groups],
        "summary": asdict(run.summary),
    }
    arrays: dict[str, Any] = {
        name: array
        for name in _SHAPES | _OPTIONAL_SHAPES
        if (array := getattr(run, name)) is not None
    }
    for name, frames in (("slots", run.slots), ("plans", run.plans), ("lights", run.lights)):
        if frames is not None:
            arrays[f"{name}_steps"] = np.asarray(frames.steps, int)
            arrays[f"{name}_values"] = frames.values
    pairs = [np.asarray(pairs, np.int32).reshape(-1, 2) for _, pairs in run.edges]
    arrays |= {
        "edges_steps": np.array([step for step, _ in run.edges], int),
        "edges_counts": np.array([len(some) for some in pairs], int),
        "edges_pairs": np.concatenate([np.empty((0, 2), np.int32), *pairs]),
        "format_version": FORMAT_VERSION,
        "record": np.frombuffer(json.dumps(record, default=to_plain).encode(), np.uint8),
    }
    with write_whole(path) as file:
        np.savez(file, **arrays)


def read_archive(path: Path) -> Record:
    if not path.is_file():
        raise FormationError(
            f"{path}: no saved run here. Name a folder that `formation run` wrote."
        )
    try:
        _check_expansion(path)
        with np.load(path, allow_pickle=False) as archive:
            version = int(archive["format_version"])
            if version > FORMAT_VERSION:
                raise FormationError(
                    f"{path}: saved in format {version}, but this version reads up to format "
                    f"{FORMAT_VERSION}. Upgrade formation-control."
                )
            return _build(dict(archive))
    except FormationError:
        raise
    except Exception as error:  # damage shows as errors of zipfile, zlib, NumPy and json alike
        raise FormationError(
            f"{path}: damaged, or not a saved run ({type(error).__name__}: {error}). "
            "Run the scenario again."
        ) from None


def _check_expansion(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    if size > max(2**28, 50 * path.stat().st_size):
        raise ValueError(f"it expands to {size:,} bytes")


def _build(arrays: dict[str, np.ndarray]) -> Record:
    record = json.loads(arrays["record"].tobytes())
    names = [str(name) for name in record["names"]]
    _check_shapes(arrays, len(names))
    groups = [_group(keys) for keys in record["groups"]]
    for name, count in (("group_of", len(groups)), ("edges_pairs", len(names))):
        if not np.isin(arrays[name], np.arange(count)).all():
            raise ValueError(f"{name} refers to something that is not there")
    if not np.isin(arrays.get("leader", -1), np.arange(-1, len(names))).all():
        raise ValueError("leader refers to something that is not there")
    lights = None
    if "lights_steps" in arrays:
        lights = Keyframes(steps := arrays["lights_steps"], arrays["lights_values"])
        if not (len(steps) and np.isin(steps, np.arange(len(arrays["times"]))).all()):
            raise ValueError("lights_steps refers to something that is not there")
    summary = record["summary"] | {"step_ms": StepTimes(**record["summary"]["step_ms"])}
    pairs = np.split(arrays["edges_pairs"], arrays["edges_counts"].cumsum())[:-1]
    optional: dict[str, Any] = {name: arrays.get(name) for name in _OPTIONAL_SHAPES}
    return Record(
        scenario_keys=dict(record["scenario"]),
        names=names,
        groups=groups,
        lights=lights,
        slots=Keyframes(arrays["slots_steps"], arrays["slots_values"]),
        plans=Keyframes(arrays["plans_steps"], arrays["plans_values"]),
        edges=list(zip(arrays["edges_steps"].tolist(), pairs, strict=True)),
        summary=Summary(**summary),
        **{name: arrays[name] for name in _SHAPES},
        **optional,
    )


def _group(keys: dict[str, Any]) -> GroupRecord:
    limits = {name: np.array(keys[name], float) for name in ("max_velocity", "max_acceleration")}
    keys.update(limits)
    return GroupRecord(**keys)


def _check_shapes(arrays: dict[str, np.ndarray], robots: int) -> None:
    sizes = {"N": robots, "2": 2, "3": 3}
    given = {k: v for k, v in (_OPTIONAL_SHAPES | _LIGHT_SHAPES).items() if k in arrays}
    for name, letters in (_SHAPES | _KEYFRAME_SHAPES | given).items():
        array = arrays[name]
        if array.shape == (0,):  # no keyframes at all
            letters = letters[0]
        wanted = tuple(map(sizes.setdefault, letters, array.shape))
        if array.ndim != len(letters) or array.shape != wanted or array.dtype.kind not in "fiu":
            raise ValueError(f"{name} holds {array.dtype} in the shape {array.shape}")
    if not (sizes["T"] and robots and sizes["d"] in (2, 3)):
        raise ValueError(f"positions has the shape {arrays['positions'].shape}")
