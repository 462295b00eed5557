"""Seeded scenarios that mix every key: none may crash or touch, and nearly all must arrive."""

import warnings
from collections import Counter

import numpy as np
from scipy.spatial.distance import pdist

import formation
from benchmarks.processes import on_all_cores
from benchmarks.report import Section, Target, table
from benchmarks.scenarios import Keys

METHOD = """\
Up to eight robots in one or two groups, of any built-in model, fly one or two formations. Each of
the other keys is drawn by chance: latency, cruise, the ground, obstacles and maps, every way for a
formation to move, events, noise, lost messages and weights. One that is refused is not valid."""
_ANYWHERE = ("double_integrator", "double_integrator_drag", "single_integrator", "quadrotor")
_RADIUS = 0.15


class _Dice:
    def __init__(self, seed: int) -> None:
        self.random = np.random.default_rng(seed)

    def between(self, low: float, high: float) -> float:
        return round(float(self.random.uniform(low, high)), 2)

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def chance(self, probability: float) -> bool:
        return bool(self.random.random() < probability)

    def perhaps(self, probability: float, **keys) -> Keys:
        return keys if self.chance(probability) else {}


def _group(dice: _Dice, center: list[float], steers: bool) -> Keys:
    model = dice.one_of(*_ANYWHERE, *_ANYWHERE[:1] * 3, *("unicycle", "car") * 2 * steers)
    start = {"shape": "line", "count": dice.one_of(3, 3, 4), "spacing": 1.5, "center": center}
    keys = {"start": start, "model": model} | dice.perhaps(0.2, latency=dice.between(0, 0.3))
    if model in ("unicycle", "car"):
        keys |= dice.perhaps(0.3, reverse=False) | {"headings": dice.between(-3, 3)}
    if model == "car":
        keys["turning_radius"] = dice.between(0.3, 0.8)
    return keys


def _formation(dice: _Dice, center: list[float], steers: bool) -> Keys:
    shape = dice.one_of({"shape": "circle"}, {"shape": "arrow"}, {"shape": "grid", "rows": 2})
    keys = (
        shape | dice.one_of({"spacing": 1.2}, {"spacing": 1.6}, {"width": 6}) | {"center": center}
    )
    onward = np.add(center, [3, 4, 0][: len(center)]).tolist()
    turned = {"time": 6, "center": onward, "heading": dice.between(-2, 2), "scale": 1.3}
    drift = [dice.between(-0.4, 0.4), 0.3, 0][: len(center)]
    keys |= dice.one_of(
        *({},) * 4,
        {"together": True},
        {"path": [center, onward], "turn": dice.chance(0.5)},
        {"path": [[0, -4, 2][: len(center)], [12, -6, 2][: len(center)]], "leader": "0"},
        {"motion": [turned]},
        {"velocity": drift, "hold": 2},
        {"center": dice.one_of("free", "agreed")},
    )
    if "leader" in keys:
        del keys["center"]
    return keys | dice.perhaps(0.2, colors="#ff8800") | dice.perhaps(0.3 * steers, facing=1.0)


def _obstacle(dice: _Dice, axes: int) -> Keys:
    place = [dice.between(4.5, 5.5), dice.between(-2, 2)]
    return dice.one_of(
        {"type": "cylinder", "center": place, "radius": dice.between(0.2, 0.8)},
        {"type": "box", "center": [*place, 1][:axes], "size": dice.between(0.3, 1.2)},
        {"type": "map", "cells": ["#.", "##"], "resolution": 0.5, "origin": place},
    )


def scenario(seed: int) -> Keys:
    dice = _Dice(seed)
    axes, cruises = dice.one_of(2, 2, 3), dice.chance(0.1)
    steers = axes == 2 and not cruises
    groups = [_group(dice, [0, 3 * row, 0][:axes], steers) for row in range(dice.one_of(1, 1, 2))]
    steers = any("headings" in group for group in groups)
    formations = [_formation(dice, [12, dice.between(-2, 2), 2][:axes], steers)]
    keys = {"seed": seed, "robots": groups, "formations": formations}
    if dice.chance(0.2):
        formations.append({"shape": "home"})
    elif dice.chance(0.15):
        keys["events"] = [{"time": dice.between(0, 3), "fail": "1"}]
    if cruises:
        keys["cruise"] = [dice.between(0.2, 0.8), 0, 0][:axes]
    else:
        keys |= dice.perhaps(0.4, obstacles=[_obstacle(dice, axes)])
    keys |= dice.perhaps(0.5 * (axes == 3), ground=0)
    keys |= dice.perhaps(0.15, noise={"position": 0.002, "wind": 0.03}, tolerance=0.1)
    keys |= dice.perhaps(0.1, network={"loss": dice.between(0, 0.3)})
    weights = {"input_rate": dice.between(0, 10), "states": {"x": dice.between(0.5, 2)}}
    return keys | dice.perhaps(0.2, weights=weights)


def outcome(seed: int) -> tuple[str, str]:
    """A run's status, or ``refused``; and the reason."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            run = formation.simulate(formation.Scenario(**scenario(seed)))
        except formation.FormationError as error:
            return "refused", str(error)
    if min(pdist(positions).min() for positions in run.positions) < 2 * _RADIUS - 1e-7:
        return "unsafe", "two robots touched at a sample"
    return run.summary.status, run.summary.reason


def measure(quick: bool) -> Section:
    outcomes = on_all_cores(outcome, [(seed,) for seed in range(10 if quick else 2000)])
    counts = Counter(status for status, _ in outcomes)
    others = [(seed, *each) for seed, each in enumerate(outcomes) if each[0] != "arrived"]
    arrived = 100 * counts["arrived"] / (len(outcomes) - counts["refused"])
    return Section(
        [
            METHOD,
            table("outcome | scenarios", counts.items()),
            table("seed | outcome | why", others),
        ],
        [
            Target("mixed scenarios that arrive, %", arrived, at_least=99.5),
            Target("mixed scenarios that are unsafe", counts["unsafe"], at_most=0),
        ],
    )
