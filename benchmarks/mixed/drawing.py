"""A scenario for each seed. Robots start left of x = 2, pass obstacles, and form about x = 9."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.mixed.dice import Dice
from benchmarks.mixed.robots import Truth, kind
from benchmarks.scenarios import Keys

# The map that is read from a file, the lowest row first: two rooms, with two doors between them.
ROOMS = ["." * 9 + cell + "." * 12 for cell in "@@..@@@.@@@@@@@@"]
_FLAT = ("line", "arrow", "circle", "polygon", "grid", "star", "heart", "spiral", "random")
_SPATIAL = ("sphere", "cube", "helix", "cloud")


class Case(NamedTuple):
    keys: Keys
    truths: list[Truth]  # of each group


def _point_set(dice: Dice, center: list[float], count: int, folder: Path, level: bool) -> Keys:
    """Of ``count`` points if it lists them. A ``level`` one lies flat at its centre's height."""
    upright = len(center) == 3 and not level
    zigzag = [[0.9 * i, 0.9 * (i % 2)] for i in range(count)]
    keys = dice.one_of(
        *[{"shape": dice.one_of(*_FLAT, *_SPATIAL * upright)}] * 6,
        {"shape": "grid", "rows": 2},
        {"shape": "polygon", "sides": dice.one_of(3, 4)},
        {"shape": dice.one_of("circle", "arrow"), "filled": True},
        dice.one_of({"text": dice.one_of("L", "T", "V")}, {"file": folder / f"{count}.csv"}),
        dice.one_of({"points": zigzag}, {"variants": [zigzag[:-1] or zigzag, zigzag]}),
    )
    if "file" in keys:
        keys["file"].write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in zigzag))
        keys["file"] = str(keys["file"])
    keys |= dice.one_of(*[{"spacing": dice.between(0.9, 1.5)}] * 5, {"width": dice.between(3, 5)})
    keys |= dice.some(0.2, heading=dice.between(-3, 3), colors="#ff8800")
    keys |= dice.perhaps(0.15 * (upright and keys.get("shape") in _FLAT), plane="xz")
    if count == 1:  # which has neither
        keys = {key: value for key, value in keys.items() if key not in ("rows", "width")}
    return keys | {"center": center}


def _travel(dice: Dice, center: list[float], leader: str) -> Keys:
    """The keys that move a formation, or leave its place open."""
    axes = len(center)
    onward = np.add(center, [dice.between(-1, 2), dice.one_of(-3, 3), 0][:axes]).tolist()
    turned = {"time": 4, "center": onward, "heading": dice.between(-2, 2), "scale": 1.3}
    pace = dice.some(0.4, speed=dice.between(0.5, 0.9), turn=True)
    return dice.one_of(
        *({},) * 7,
        {"together": True},
        {"path": [center, onward]} | pace | dice.perhaps(0.25, together=True),
        {"path": [[0, -2.5, 3][:axes], [5, -2, 3][:axes]], "leader": leader, "center": None} | pace,
        {"motion": [turned]},
        {"velocity": [dice.between(-0.4, 0.4), 0.3, 0][:axes], "hold": 2},
        {"center": dice.one_of("free", "agreed")},
    )


def _formations(
    dice: Dice, groups: list[Keys], names: list[str], spare: int, folder: Path
) -> list[Keys]:
    """``spare`` robots may fail, so a formation that lists its points leaves them out."""
    axes = len(groups[0]["start"]["center"])
    center = [9, dice.between(-1, 3), 3][:axes]
    keys = _point_set(dice, center, len(names) - spare, folder, level=False)
    keys |= dice.some(0.15, assign="in_order", hold=dice.between(0, 1), label="first")
    keys |= dice.perhaps(0.08, count=max(len(names) - 1, 1))
    keys |= dice.perhaps(0.3 * any("headings" in g for g in groups), facing=dice.between(-3, 3))
    keys |= _travel(dice, center, dice.one_of(*names))
    if "velocity" in keys:
        keys.pop("facing", None)
    keys = {key: value for key, value in keys.items() if value is not None}
    again = {"shape": "circle", "spacing": 1.2, "center": center}
    return [keys, *dice.one_of(*[[]] * 10, [{"shape": "home"}], [again])]


def _obstacle(dice: Dice, axes: int) -> Keys:
    x, y = place = [dice.between(3, 4.5), dice.between(-3, 4)]
    middle = [x, y, dice.between(1, 3)][:axes]
    grid = {"type": "map", "resolution": 0.5, "origin": [x, y, dice.one_of(0, 0.7)]}
    notched = np.add(place, [[0, 0], [-0.6, -0.8], [0.5, 0], [-0.6, 0.8]]).tolist()
    return dice.one_of(
        {"type": "cylinder", "center": place, "radius": dice.between(0.2, 0.8)},
        {"type": "ball", "center": middle, "radius": dice.between(0.2, 0.8)},
        {"type": "box", "center": middle, "size": dice.between(0.3, 1.2)},
        {"type": "polygon", "points": notched},
        grid | {"cells": ["@.", "@@"]},
    )


def _rooms(folder: Path) -> Keys:
    path, size = folder / "rooms.map", f"height {len(ROOMS)}\nwidth {len(ROOMS[0])}"
    path.write_text("\n".join(["type octile", size, "map", *ROOMS]))
    return {"type": "map", "file": str(path), "resolution": 1, "origin": [-5.5, -6.5, 0]}


def _crossing(dice: Dice, axes: int) -> Keys:
    """An obstacle that crosses the robots' way or their slots, at up to a third of their speed."""
    side = dice.one_of(-1, 1)
    keys = {"center": [dice.between(3, 10), 1 + side * dice.between(3, 5), 3][:axes]}
    keys["velocity"] = [dice.between(-0.2, 0.2), -side * dice.between(0.3, 0.65), 0][:axes]
    size = dice.between(0.2, 0.6)
    return keys | dice.one_of({"type": "ball", "radius": size}, {"type": "box", "size": 2 * size})


def _world(dice: Dice, axes: int, cruises: bool, drifts: bool, folder: Path) -> Keys:
    """A fleet that cruises, or a formation that ``drifts``, would go through walls all round it."""
    obstacles = [_obstacle(dice, axes) for _ in range(dice.one_of(0, 0, 0, 1, 1, 3))]
    if not cruises and dice.chance(0.05) and not drifts:
        obstacles = [_rooms(folder)]
    if dice.chance(0.12):
        obstacles.append(_crossing(dice, axes))
    low, high = [-5, -dice.between(4.5, 7), -1], [dice.between(13, 15), dice.between(7, 9), 7]
    keys = dice.perhaps(0.2 * (not drifts), workspace={"min": low[:axes], "max": high[:axes]})
    keys |= {"cruise": [dice.between(0.2, 0.5), 0, 0][:axes]} if cruises else {}
    return keys | ({"obstacles": obstacles} if obstacles else {})


def _events(dice: Dice, axes: int, names: list[str]) -> list[Keys]:
    fail = {"time": dice.between(0, 8), "fail": dice.one_of(*names)}
    join = {"time": dice.between(0, 8), "join": [dice.between(0, 2), -4, 0][:axes]}
    join |= dice.perhaps(0.5, name="late")
    return [event for event in (fail, join) if dice.chance(0.12)]


def _control(dice: Dice, truths: list[Truth]) -> Keys:
    """``truths`` are those of each robot."""
    noise = {"position": 0.002} | dice.some(0.6, velocity=0.003, wind=dice.between(0.01, 0.05))
    keys = dice.perhaps(0.12, noise=noise, tolerance=0.1)
    # Some share of what the fleet could spend along one axis.
    full = sum(float(np.ptp(truth.inputs, axis=0).max()) / 2 for truth in truths)
    keys |= dice.perhaps(0.04, budget=round(dice.between(0.4, 1) * full, 2))
    graph = dice.one_of("path", "ring", "star", "complete")
    network = dice.some(0.05, graph=graph, loss=dice.between(0, 0.3), delay=dice.one_of(1, 2))
    network |= dice.some(0.03, activation=dice.between(0.6, 1), range=dice.between(6, 10))
    name = dice.one_of(*["tripd-async"] * 4, "admm", "tripd-scalar")
    solver = dice.some(0.04, name=name, horizon=dice.one_of(15, 30), rounds=dice.one_of(10, 50))
    weights = dice.some(0.06, **{k: dice.between(0.5, 2) for k in ("goal", "formation", "input")})
    weights |= dice.some(0.08, input_rate=dice.between(0, 10), states={"x": dice.between(0.5, 2)})
    tables = {"network": network, "solver": solver, "weights": weights}
    keys |= dice.some(0.05, title="Mixed", duration=300)
    return keys | {name: table for name, table in tables.items() if table}


def draw(seed: int, folder: Path) -> Case:
    """The files that the scenario names are written to ``folder``."""
    dice = Dice(seed, "fleet")
    axes, cruises, dt = dice.one_of(2, 2, 3), dice.chance(0.08), dice.one_of(0.1, 0.1, 0.15, 0.2)
    keys = {"seed": seed, "dt": dt} | dice.perhaps(0.5 * (axes == 3), ground=0)
    counts = dice.one_of([2], [3], [4], [5], [6], [1, 3], [2, 2], [3, 3], [4, 2])
    groups, truths, names = [], [], []
    for row, count in enumerate(counts):
        own = Dice(seed, f"group {row}")
        group, truth = kind(own, axes, dt, cruises)
        start = _point_set(own, [-1, 4 * row, 0][:axes], count, folder, level="ground" in keys)
        group["start"] = start | {"count": count}
        group |= own.perhaps(0.1, names=[f"{'ab'[row]}{i}" for i in range(count)])
        names += group.get("names") or [str(len(names) + i) for i in range(count)]
        groups.append(group)
        truths.append(truth)
    events = _events(Dice(seed, "events"), axes, names)
    spare = sum("fail" in event for event in events)
    keys["formations"] = _formations(Dice(seed, "formations"), groups, names, spare, folder)
    keys |= {"robots": groups} | ({"events": events} if events else {})
    drifts = "velocity" in keys["formations"][0]
    keys |= _world(Dice(seed, "world"), axes, cruises, drifts, folder)
    of_each = [truth for truth, count in zip(truths, counts, strict=True) for _ in range(count)]
    keys |= _control(Dice(seed, "control"), of_each)
    column = {"double_integrator": "ax", "unicycle": "omega", "car": "a"}.get(str(group["model"]))
    if column and dice.chance(0.1):
        keys.setdefault("weights", {})["inputs"] = {column: dice.between(0.02, 0.5)}
    return Case(keys, truths)
