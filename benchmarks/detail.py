"""What obstacles of many small parts cost: round polygons, and maps of fine cells."""

import time

import numpy as np

import formation
from benchmarks import scenarios
from benchmarks.report import Section, Target, table
from formation.formats.maps import to_rows

ROBOTS, STEPS, CELL, PILLAR, ROOM = 20, 60, 0.05, 3.0, 6.0
METHOD = f"""\
{ROBOTS} robots squeeze past a pillar {2 * PILLAR:g} m wide, given in several ways. In the \
buildings, which have
slanted rooms of {ROOM:g} m, they set off for the far corner. Cells are {100 * CELL:g} cm. Set-up \
is processor time
from the keys to the first inputs; a step is the median of the next {STEPS}."""
_STARTS = 0.5 * np.argwhere(np.ones((ROBOTS // 5, 5))) - [5.5, 1.1]


def _map(blocked: np.ndarray, corner: float) -> scenarios.Keys:
    return {"type": "map", "cells": to_rows(blocked), "resolution": CELL, "origin": [corner] * 2}


def _centres(side: float, corner: float) -> np.ndarray:
    """x + iy of each cell."""
    along = corner + CELL * (np.arange(round(side / CELL)) + 0.5)
    return along + 1j * along[:, None]


def _building(rooms: int) -> tuple[scenarios.Keys, np.ndarray]:
    """The map, and the way from the starts' room to the last."""
    slant, corner = np.exp(0.1j), -1.5 * ROOM
    local = (_centres(rooms * ROOM, corner) - (-4.75 - 0.1j)) / slant + (1 + 1j) * ROOM / 2
    x, y = local.real % ROOM, local.imag % ROOM
    doors = (np.abs(x - ROOM / 2) < 0.6) | (np.abs(y - ROOM / 2) < 0.6)
    way = (1 + 1j) * slant * ROOM * round(0.85 * (rooms - 2))
    return _map((np.minimum(x, y) < 0.15) & ~doors, corner), np.array([way.real, way.imag])


def _seconds(obstacle: scenarios.Keys, way: np.ndarray) -> tuple[float, float]:
    started, steps = time.process_time(), []
    scenario = formation.Scenario(
        robots={"start": _STARTS},
        formations=[{"points": _STARTS + way, "assign": "in_order"}],
        obstacles=[obstacle],
    )
    controller, model = formation.Controller(scenario), scenario.roster.groups[0].model
    states, plant = controller.start_states, model.sampled(scenario.dt)
    for _ in range(STEPS + 1):
        inputs = controller.step(states)
        steps.append(time.process_time() - started)
        states, started = plant.step(states, inputs), time.process_time()
    return steps[0], float(np.median(steps[1:]))


def measure(quick: bool) -> Section:
    angles, past = np.linspace(0, 2 * np.pi, 1000, endpoint=False), np.array([10.0, 0.0])
    corners = PILLAR * np.column_stack([np.cos(angles), np.sin(angles)])
    cases = {
        "a cylinder": ({"type": "cylinder", "center": [0, 0], "radius": PILLAR}, past),
        "a polygon of 1,000 corners": ({"type": "polygon", "points": corners}, past),
        "a map of 320 × 320 cells": (_map(np.abs(_centres(16, -8)) < PILLAR, -8), past),
    }
    for rooms in (8,) if quick else (8, 25):
        cells = round(rooms * ROOM / CELL)
        cases[f"a building of {cells:,} × {cells:,} cells"] = _building(rooms)
    _seconds(*cases["a cylinder"])  # loads the kernels
    seconds = {name: _seconds(*case) for name, case in cases.items()}
    plain = seconds["a cylinder"][1]
    rows = [(name, setup, 1000 * step, step / plain) for name, (setup, step) in seconds.items()]
    worst = Target(
        "detailed obstacles: step over a cylinder's", max(row[3] for row in rows), at_most=3
    )
    return Section(
        [METHOD, table("obstacle | set-up, s | step, ms | over the cylinder's", rows)], [worst]
    )
