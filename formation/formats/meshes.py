"""OBJ, STL and PLY: a surface, or a cloud of points, from which any number are taken evenly."""

import io
import re
import warnings
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from formation.errors import FormationError
from formation.formats.point_file import Figure, PointFile
from formation.formats.spreading import spread
from formation.formats.surfaces import Surface
from formation.formats.text import MAX_BINARY_BYTES, read_bytes, read_text

MAX_ELEMENTS = 2_000_000
_CELLS_PER_POINT = 8
_STL_HEADER, _STL_TRIANGLE = 84, 50


def read_mesh(path: Path) -> Figure:
    kind = path.suffix.lower()[1:]
    data = read_bytes(path, MAX_BINARY_BYTES)
    if _stated_size(data, kind) > MAX_ELEMENTS:
        raise FormationError(
            f"{path}: more than the limit of {MAX_ELEMENTS:,} faces or points. Decimate it first."
        )
    data = _content(path, data, kind)
    try:
        if kind == "ply":
            _check_complete(data)
        parts = _parts(data, kind)
        if not all((np.abs(part.vertices) < 1e100).all() for part in parts):
            raise ValueError("it has coordinates that are not finite. Export it again.")
        if meshes := [part for part in parts if len(getattr(part, "faces", ()))]:
            return _surface(meshes)
        return _cloud(parts)
    except ValueError as error:
        raise FormationError(f"{path}: {error}") from None


def _content(path: Path, data: bytes, kind: str) -> bytes:
    """The bytes; those of a text as plain UTF-8, however it was saved."""
    triangles = int.from_bytes(data[_STL_HEADER - 4 : _STL_HEADER], "little")
    size = _STL_HEADER + _STL_TRIANGLE * triangles
    if kind == "stl" and b"\0" in data[:1000] and size <= len(data) < size + 1000:
        return data[:size]  # some programs add a few bytes
    if kind == "ply" and b"format binary" in data[:1000]:
        return data
    try:
        text = read_text(path, MAX_BINARY_BYTES)
    except FormationError:
        raise FormationError(f"{path}: damaged, or not {kind.upper()}. Export it again.") from None
    text = re.sub(r"(?m)^[ \t]+|#.*", "", text).replace("\t", " ")
    return re.sub(r" *\n\s*", "\n", text.strip()).encode() + b"\n"


def _stated_size(data: bytes, kind: str) -> int:
    """How many triangles or points there are, as far as can be told without parsing."""
    if kind == "ply":
        header = data.partition(b"end_header")[0]
        return max(
            map(int, re.findall(rb"element +(?:vertex|face) +(\d{1,30})", header)), default=0
        )
    if kind == "obj":
        return max(data.count(b"\nv "), data.count(b"\nf "))
    return data.count(b"endfacet") or len(data) // _STL_TRIANGLE


def _check_complete(ply: bytes) -> None:
    """trimesh would take a text that was cut short for a smaller mesh."""
    header, _, body = ply.partition(b"end_header\n")
    stated = sum(map(int, re.findall(rb"(?m)^element +\w+ +(\d{1,30})", header)))
    if b"format ascii" in header and (found := body.count(b"\n")) < stated:
        raise ValueError(f"damaged: it ends after {found:,} of {stated:,} rows. Export it again.")


def _parts(data: bytes, kind: str) -> list[Any]:
    try:
        with warnings.catch_warnings(action="ignore"):
            # From memory and without materials, so that no other file is opened.
            scene = trimesh.load_scene(io.BytesIO(data), kind, process=False, skip_materials=True)
        parts = [part for part in scene.geometry.values() if len(part.vertices)]
        for part in parts:
            if np.max(getattr(part, "faces", 0), initial=0) >= len(part.vertices):
                raise ValueError("a face names a vertex that is not there")
    except Exception as error:  # trimesh meets a damaged file with errors of every type
        raise ValueError(
            f"damaged, or not {kind.upper()} ({error or type(error).__name__}). Export it again."
        ) from None
    if not parts or any(np.shape(part.vertices)[1:] != (3,) for part in parts):
        raise ValueError("it holds no triangles, nor points in space. Export it again as a mesh.")
    return parts


def _surface(meshes: list[Any]) -> Figure:
    triangles = np.vstack([mesh.triangles for mesh in meshes])
    colors = [_corner_colors(mesh) for mesh in meshes]
    painted = [each for each in colors if each is not None]
    surface = Surface(triangles, np.vstack(painted) if len(painted) == len(meshes) else None)
    return Figure(surface.sample, 3)


def _corner_colors(mesh: Any) -> np.ndarray | None:
    """(triangle, corner, channel), if vertices or faces have colours."""
    if mesh.visual.kind == "vertex":
        return mesh.visual.vertex_colors[mesh.faces, :3]
    if mesh.visual.kind == "face":
        return mesh.visual.face_colors[:, None, :3].repeat(3, axis=1)
    return None


def _cloud(parts: list[Any]) -> Figure:
    points = np.vstack([part.vertices for part in parts])
    distinct = np.sort(np.unique(points, axis=0, return_index=True)[1])
    colors = np.vstack([np.reshape(getattr(part, "colors", ()), (-1, 4)) for part in parts])
    has_colors = len(colors) == len(points) and colors[:, :3].any()
    whole = PointFile(points[distinct], colors=colors[distinct, :3] if has_colors else None)
    return Figure(partial(_thinned, whole), 3, whole=whole)


def _thinned(cloud: PointFile, count: int) -> PointFile:
    # One point of each small cell is enough to choose from, and where a scan is dense it then
    # draws no more robots than elsewhere.
    offsets = cloud.points - cloud.points.min(axis=0)
    cell, some = offsets.max(), np.zeros(1, int)
    enough = min(_CELLS_PER_POINT * count, len(offsets) // 2)
    while len(some) < max(enough, count) and (cell := cell / 1.5) > 1e-6 * offsets.max():
        codes = (offsets / cell).astype(np.int64) @ [1, 2**21, 2**42]
        some = np.unique(codes, return_index=True)[1]
    if len(some) < 4 * count:
        some = np.arange(len(offsets))
    chosen = np.sort(some[spread(cloud.points[some], count, fixed=np.empty((0, 3)))])
    colors = None if cloud.colors is None else cloud.colors[chosen]
    return PointFile(cloud.points[chosen], colors=colors)
