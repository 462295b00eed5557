"""A scenario: its keys validated, and its robots and formations worked out once."""

import copy
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

import dynamics
from formation.errors import FormationError
from formation.poses.pace import Pace
from formation.scenario import ground, limits, models, named_robots, obstacles, stage
from formation.scenario.free_space import FreeSpace
from formation.scenario.keys.formations import FormationsKeys
from formation.scenario.keys.world import Obstacle
from formation.scenario.messages import blamed_on, shown_point
from formation.scenario.pointsets import Setting, Source
from formation.scenario.roster import build_roster
from formation.scenario.schema import ScenarioKeys, as_tables
from formation.scenario.shapes import HOME
from formation.scenario.stage import Stage

_STARTS, _SLOTS = 0, 1  # separate streams of random numbers


class Scenario:
    """A fleet, its world, and the formations it is to fly. The keys are those of a scenario file.

    Anything that cannot be used raises `FormationError`, naming the key, value and remedy.
    ``roster`` lists the robots, ``stages`` the formations, and ``notes`` what a user should know.
    """

    def __init__(self, /, **keys: Any) -> None:
        self._build(keys, Path())

    @classmethod
    def _from_keys(cls, keys: dict[str, Any], folder: str | Path) -> Self:
        """A scenario whose file names are relative to ``folder``."""
        scenario = cls.__new__(cls)
        scenario._build(keys, Path(folder))
        return scenario

    def _build(self, given: dict[str, Any], folder: Path) -> None:
        self._keys = keys = ScenarioKeys.parse(given)
        self._folder = folder
        self.version, self.title, self.seed = keys.version, keys.title, keys.seed
        self.dt, self.duration, self.tolerance = keys.dt, keys.duration, keys.tolerance
        self.solver, self.weights, self.noise = keys.solver, keys.weights, keys.noise
        self.workspace, self.budget = keys.workspace, keys.budget
        self.ground, self.cruise = keys.ground, keys.cruise

        several = isinstance(given["robots"], list | tuple)
        places = [f"robots.{i}" if several else "robots" for i in range(len(keys.robots))]
        self._starts = [
            Source(group.start, f"{places[i]}.start", folder, (_STARTS, i))
            for i, group in enumerate(keys.robots)
        ]
        shapes = [
            Source(formation, f"formations.{i}", folder, (_SLOTS, i))
            for i, formation in enumerate(keys.formations)
        ]
        keys.obstacles[:] = obstacles.inlined(keys.obstacles, folder)
        self.dimension = self._find_dimension(places, shapes)

        self._set_obstacles(self._completed(keys.obstacles))
        self._build_fleet(places)
        self.stages = [self._stage(*pair) for pair in zip(keys.formations, shapes, strict=True)]
        if self._sizes[-1] != self._sizes[0]:
            with blamed_on(f"after the events, with {self._sizes[-1]} robots"):
                self.stages[-1].check(self._sizes[-1], self.workspace, self._still)
            if self.ground is not None:
                ground.check_slots(self.ground, self.stages[-1], self._sizes[-1])
        self._check_steps()
        notes = [source.notes for source in self._starts] + [s.notes() for s in self.stages]
        if self.ground is None:
            notes.append(ground.floor_notes(self.roster, self.stages))
        self.notes = list(dict.fromkeys(note for some in notes for note in some))

    def _find_dimension(self, places: list[str], shapes: list[Source]) -> int:
        keys, claims = self._keys, []
        for group, source, place in zip(keys.robots, self._starts, places, strict=True):
            claims += source.dimensions() + models.dimensions(group, place)
        for formation, source in zip(keys.formations, shapes, strict=True):
            claims += stage.dimensions(formation, source)
        for index, obstacle in enumerate(keys.obstacles):
            claims += obstacles.dimensions(obstacle, f"obstacles.{index}")
        points = {f"workspace.{end}": point for end, point in keys.workspace or ()}
        points |= {f"events.{i}.join": e.join for i, e in enumerate(keys.events) if e.join}
        points |= {"cruise": keys.cruise} if keys.cruise else {}
        claims += [(f"{key} {shown_point(point)}", len(point)) for key, point in points.items()]
        claims += [] if keys.ground is None else [("ground", 3)]
        _check_one_dimension(claims)
        return claims[0][1] if claims else 2

    def _build_fleet(self, places: list[str]) -> None:
        keys = self._keys
        groups = [
            models.build_group(group, place, self.dimension, self.dt, self.cruise)
            for group, place in zip(keys.robots, places, strict=True)
        ]
        self._setting = Setting(
            self.dimension,
            separation=2 * max(group.radius for group in groups),
            downwash=max(group.downwash for group in groups),
            seed=self.seed,
        )
        # At the start, an obstacle that moves is in the way too.
        space = FreeSpace(self.workspace, self.ground, dict(enumerate(self.obstacles)))
        self.roster, starts = build_roster(
            keys.robots, self._starts, groups, keys.events, replace(self._setting, space=space)
        )
        starts.check_apart()
        starts.check_inside(self.workspace)
        starts.check_clear(self._still)
        if self.ground is not None:
            ceiling = self.workspace.max[2] if self.workspace else np.inf
            ground.check_starts(self.ground, self.roster, ceiling)
        self.events = named_robots.resolve_events(keys.events, self.roster)
        self._sizes = named_robots.fleet_sizes(self.events, self.roster)
        joiners = sum(event.join is not None for event in self.events)
        self.network = named_robots.resolve_network(keys.network, self.roster, joiners)

    @cached_property
    def _pace(self) -> Pace:
        sampled = [group.model.sampled(self.dt) for group in self.roster.groups]
        return Pace.of(sampled, self._setting.separation)

    def _stage(self, keys: FormationsKeys, source: Source) -> Stage:
        if keys.center == "free" and self.weights.formation == 0:
            raise FormationError(
                f'{source.place}.center: a "free" shape is formed by its edges alone, but '
                "weights.formation is 0; raise that, or give a center"
            )
        if keys.shape == HOME and "assign" not in keys.model_fields_set:
            keys = keys.model_copy(update={"assign": "in_order"})
        source.as_slots(self.roster.starts)
        source.check_colors(len(self.roster.names))
        made = Stage(keys, source, self._setting_for(keys), self.roster, self._pace)
        made.check(self._sizes[0], self.workspace, self._still)
        if self.ground is not None:
            ground.check_slots(self.ground, made, self._sizes[0])
        return made

    def _setting_for(self, keys: FormationsKeys) -> Setting:
        if isinstance(keys.center, str):  # nobody knows yet where the shape will form
            return self._setting
        space = FreeSpace(
            self.workspace,
            self.ground,
            self._still,
            radii=self.roster.radii,
            downwash=self.roster.downwash,
            in_order=keys.assign == "in_order",
        )
        return replace(self._setting, space=space)

    def _check_steps(self) -> None:
        """Refuse a run that is bound to take more steps than the limit."""
        seconds = {"duration": self.duration or 0.0}
        seconds |= {f"events.{i}.time": event.time for i, event in enumerate(self._keys.events)}
        if self.duration is None:
            seconds["formations (their holds and distances)"] = self._travel_time()
        for key, time in seconds.items():
            if time / self.dt > limits.STEPS * (1 + 1e-9):
                raise FormationError(
                    f"{key}: {time:.6g} s is {time / self.dt:,.0f} steps of {self.dt:g} s; the "
                    f"limit is {limits.STEPS:,} steps, so set a shorter duration or a longer dt"
                )

    def _travel_time(self) -> float:
        here, seconds = self.roster.starts.mean(axis=0), 0.0
        for one in self.stages:
            seconds += np.abs(one.center - here).max() / self._pace.speed + one.seconds + one.hold
            here = one.last_center
        return seconds

    def _completed(self, given: list[Obstacle]) -> list[Obstacle]:
        return [
            obstacles.completed(obstacle, self.dimension, f"obstacles.{index}")
            for index, obstacle in enumerate(given)
        ]

    def _check_fits(self, claims: list[tuple[str, int]]) -> None:
        _check_one_dimension([("the scenario", self.dimension), *claims])

    def _make_stage(self, /, **keys: Any) -> Stage:
        """A further formation for this fleet, validated like those of the file."""
        formation = FormationsKeys.parse(keys, "formation")
        source = Source(formation, "formation", self._folder, (_SLOTS, len(self.stages)))
        self._check_fits(stage.dimensions(formation, source))
        return self._stage(formation, source)

    def _make_obstacles(self, tables: Any) -> list[Obstacle]:
        """Other obstacles for this world, validated like those of the file."""
        with blamed_on("obstacles"):
            tables = as_tables(tables, limits.OBSTACLES)
        made = [Obstacle.parse(table, f"obstacles.{i}") for i, table in enumerate(tables)]
        for index, obstacle in enumerate(made):
            self._check_fits(obstacles.dimensions(obstacle, f"obstacles.{index}"))
        return self._completed(obstacles.inlined(made, self._folder))

    def _with_obstacles(self, tables: Any) -> Self:
        """A copy in which later formations are checked against these obstacles instead."""
        other = copy.copy(self)
        other._set_obstacles(self._make_obstacles(tables))
        return other

    def _set_obstacles(self, made: list[Obstacle]) -> None:
        self.obstacles = made
        self._still = {i: o for i, o in enumerate(made) if o.velocity is None}

    def to_dict(self) -> dict[str, Any]:
        """Keys that JSON can hold and that name no file, from which the same scenario is built."""
        keys = self._keys.keys_given()
        for table, source, group in zip(
            keys["robots"], self._starts, self.roster.groups, strict=True
        ):
            table["start"] = source.inlined([len(table.get("names", []))])
            if source.names:
                table.setdefault("names", list(source.names))
            if isinstance(table.get("model"), dynamics.Model):
                table.update(models.as_keys(table["model"], group, self.dt))
        sizes = sorted(set(self._sizes) - {0})
        keys["formations"] = [one.source.inlined(sizes) for one in self.stages]
        return {"version": self.version, **keys}

    def __repr__(self) -> str:
        labels = [one.label for one in self.stages]
        return f"<Scenario: {len(self.roster.names)} robots in {self.dimension}D, to form {labels}>"


def _check_one_dimension(claims: list[tuple[str, int]]) -> None:
    said = {dimension: who for who, dimension in reversed(claims)}
    for dimension in said.keys() - {2, 3}:
        raise FormationError(f"{said[dimension]} has {dimension} numbers; give one for each axis")
    if len(said) > 1:
        raise FormationError(
            f"mixed dimensions: {said[2]} is planar, but {said[3]} is spatial; give every point "
            "three coordinates or every point two (a center with three lifts flat points)"
        )
