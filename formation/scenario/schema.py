"""Every key of a scenario, with its type and default. docs/scenario.md explains them."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from formation.graphs import GRAPHS
from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.messages import shown
from formation.scenario.shapes import FILLABLE, SHAPES
from formation.scenario.table import KeyFault, Table

SOURCES = ("points", "shape", "text", "file", "variants")
FLOATING = ("free", "agreed")
OBSTACLE_KEYS = {
    "box": ("center", "size"),
    "ball": ("center", "radius"),
    "cylinder": ("center", "radius"),
    "polygon": ("points",),
}


def _center(value: Any) -> list[float] | str:
    if isinstance(value, str) and value not in FLOATING:
        raise ValueError(f'{shown(value)} is not a centre; give a point, "free" or "agreed"')
    return value if isinstance(value, str) else f.point(value)


def _model(value: Any) -> Any:
    if isinstance(value, str):
        return f.name(value)
    if isinstance(value, Mapping):
        return ModelTable.model_validate(value)
    import dynamics

    if not isinstance(value, dynamics.Model):
        raise ValueError(
            f"{shown(value)} is not a model; give a name, a table with A, B, position and "
            "max_input, or a dynamics.Model"
        )
    return value


def _link(value: Any) -> list[int | str]:
    if not f.is_list(value) or len(value) != 2:
        raise ValueError(f"{shown(value)} is not a pair; give two robots, by name or index")
    return [f.name(end) if isinstance(end, str) else f.whole(end, 0, 10**9) for end in value]


def _graph(value: Any) -> str | list[list[int | str]]:
    if hasattr(value, "edges"):  # a networkx graph
        value = list(value.edges())
    if not f.is_list(value):
        return f.choice(value, GRAPHS)
    return f.list_of(_link, value, "pair", 10 * limits.ROBOTS) if len(value) else []


def _seed(value: Any) -> int:
    return f.whole(value, 0, 2**64)


def _version(value: Any) -> int:
    if f.number(value) != 1:
        raise ValueError(f"{shown(value)} is not known to this release; upgrade, or give 1")
    return 1


def as_tables(value: Any, most: int, least: int = 0) -> list[Any]:
    """One table may stand for a list of one."""
    tables = list(value) if f.is_list(value) else [value]
    if len(tables) > most:
        raise ValueError(f"there are {len(tables):,}; the limit is {most:,}")
    if len(tables) < least:
        raise ValueError("the list is empty; give at least one table")
    return tables


def _several(table: Any, most: int, least: int = 0) -> BeforeValidator:
    return BeforeValidator(
        partial(as_tables, most=most, least=least), json_schema_input_type=table | list[table]
    )


class PointSet(Table):
    """Points from a list, a shape, a text or a file."""

    synonyms: ClassVar = {
        **dict.fromkeys(("n", "number", "size"), "count"),
        **dict.fromkeys(("radius", "scale", "distance"), "spacing"),
        **dict.fromkeys(("angle", "rotation", "yaw"), "heading"),
        **dict.fromkeys(("goals", "slots", "positions"), "points"),
        "type": "shape",
    }

    points: f.Points | None = None
    shape: Annotated[str, f.one_of(*SHAPES)] | None = None
    text: f.Text | None = None
    file: f.FileName | None = None
    variants: f.Variants | None = None
    count: Annotated[int, f.whole_between(1, limits.ROBOTS)] | None = None
    spacing: f.Positive | None = None
    center: (
        Annotated[list[float] | str, f.kind(_center, {"anyOf": [f.POINT, {"enum": [*FLOATING]}]})]
        | None
    ) = None
    heading: f.Number = 0.0
    plane: Annotated[str, f.one_of("xy", "xz")] = "xy"
    sides: Annotated[int, f.whole_between(3, limits.POLYGON_CORNERS)] | None = None
    filled: f.Flag = False
    colors: f.Colors | None = None

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"points": value} if f.is_list(value) else value

    @model_validator(mode="after")
    def _check_source(self) -> Self:
        given = [key for key in SOURCES if getattr(self, key) is not None]
        if len(given) != 1:
            found = f"{' and '.join(given)} are given together" if given else "there are no points"
            raise ValueError(f"{found}; give exactly one of points, shape, text, file")
        if self.sides is not None and self.shape != "polygon":
            raise KeyFault("sides", f'{self.sides} needs shape = "polygon"; set that or remove it')
        if self.filled and self.shape not in FILLABLE:
            raise KeyFault("filled", f"only these can be filled: {', '.join(FILLABLE)}; remove it")
        return self


class ModelTable(Table):
    """A linear model: x⁺ = A x + B u + drift, or its continuous form."""

    A: f.Matrix
    B: f.Matrix
    position: f.Indices
    max_input: f.Bounds
    continuous: f.Flag = False
    min_input: f.Bounds = None
    max_state: f.Bounds = None
    min_state: f.Bounds = None
    rest_input: f.Numbers | None = None
    drift: f.Numbers | None = None
    velocity: f.Indices | None = None
    state_names: f.Names | None = None
    input_names: f.Names | None = None


class RobotsKeys(Table):
    """Robots of one kind."""

    synonyms: ClassVar = {
        **dict.fromkeys(("count", "n", "number"), "start.count"),
        **dict.fromkeys(("dynamics", "type"), "model"),
        "positions": "start",
    }

    start: Annotated[
        PointSet, BeforeValidator(PointSet.expand, json_schema_input_type=PointSet | f.Points)
    ]
    names: f.Names | None = None
    headings: f.Numbers = 0.0
    model: Annotated[
        Any,
        BeforeValidator(_model, json_schema_input_type=str | ModelTable),
    ] = "double_integrator"
    radius: f.Positive = 0.15
    downwash: Annotated[float, f.between(1, 100)] = 1.0
    max_velocity: f.PerAxis | None = None
    max_acceleration: f.PerAxis | None = None
    max_speed: f.Positive | None = None


class FormationsKeys(PointSet):
    """A formation to fly into."""

    assign: Annotated[str, f.one_of("optimal", "in_order")] = "optimal"
    hold: f.NonNegative = 0.0
    path: f.Waypoints | None = None
    speed: f.Positive | None = None
    turn: f.Flag = False
    label: f.Text | None = None

    @model_validator(mode="after")
    def _check_path(self) -> Self:
        for key in ("speed", "turn"):
            if getattr(self, key) and self.path is None:
                raise KeyFault(key, f"{getattr(self, key)} needs a path; add one or remove {key}")
        if self.path is not None and isinstance(self.center, str):
            raise KeyFault("center", f"{self.center!r} cannot follow a path; remove one of them")
        return self


class WorkspaceKeys(Table):
    """Bounds on robot centres."""

    min: f.Point
    max: f.Point

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if any(low >= high for low, high in zip(self.min, self.max, strict=False)):
            raise ValueError(
                f"min {self.min} is not below max {self.max} on every axis; widen the workspace"
            )
        return self


class Obstacle(Table):
    """A box or ball, or an upright cylinder or polygon of unbounded height."""

    synonyms: ClassVar = {"shape": "type", "position": "center", "vertices": "points"}

    type: Annotated[str, f.one_of(*OBSTACLE_KEYS)]
    center: f.Point | None = None
    size: f.PerAxis | None = None
    radius: f.Positive | None = None
    points: (
        Annotated[np.ndarray, f.kind(partial(f.points, most=limits.POLYGON_CORNERS), f.POINTS)]
        | None
    ) = None
    velocity: f.Point | None = None

    @model_validator(mode="after")
    def _check_keys_of_type(self) -> Self:
        needed = OBSTACLE_KEYS[self.type]
        for key in ("center", "size", "radius", "points"):
            if (getattr(self, key) is None) == (key in needed):
                remedy = "add" if key in needed else "remove"
                raise KeyFault(key, f"a {self.type} takes {' and '.join(needed)}; {remedy} {key}")
        return self


class NetworkKeys(Table):
    """Who holds formation with whom, and how good the radio is."""

    graph: Annotated[
        str | list[list[int | str]],
        f.kind(
            _graph,
            {"anyOf": [{"enum": [*GRAPHS]}, f.array(f.array(f.NAME, minItems=2, maxItems=2))]},
        ),
    ] = "nearest"
    loss: f.Chance = 0.0
    delay: Annotated[int, f.whole_between(0, limits.DELAY)] = 0
    activation: Annotated[float, f.between(0.001, 1)] = 1.0
    range: f.Positive | None = None


class SolverKeys(Table):
    """The method. Any other key is one of the method's own settings."""

    model_config = ConfigDict(extra="allow")

    name: f.Name = "tripd"
    horizon: Annotated[int, f.whole_between(1, limits.HORIZON)] | None = None
    rounds: Annotated[int, f.whole_between(1, limits.ROUNDS)] = 30

    @classmethod
    def expand(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_settings(self) -> Self:
        for key, value in self.settings.items():
            try:
                f.one_or_list(_setting, value)
            except ValueError as error:
                raise KeyFault(key, str(error)) from None
        return self

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


def _setting(value: Any) -> Any:
    return value if isinstance(value, str | bool) else f.number(value, -1e300, 1e300)


class WeightsKeys(Table):
    """Multipliers on the tuned weights."""

    goal: f.Positive = 1.0
    formation: f.NonNegative = 1.0
    input: f.Positive = 1.0


class NoiseKeys(Table):
    """Standard deviations of measurement, and the bound on a gust's acceleration."""

    position: f.NonNegative = 0.0
    velocity: f.NonNegative = 0.0
    wind: f.NonNegative = 0.0


class EventsKeys(Table):
    """A robot fails or joins."""

    time: f.NonNegative
    fail: f.Name | None = None
    join: f.Point | None = None
    name: f.Name | None = None

    @model_validator(mode="after")
    def _check_action(self) -> Self:
        if (self.fail is None) == (self.join is None):
            raise ValueError('give exactly one of fail = "name" and join = [x, y]')
        if self.name is not None and self.join is None:
            raise KeyFault("name", f"{self.name!r} names a robot that joins; remove it")
        return self


class ScenarioKeys(Table):
    """A fleet of robots, and the formations it is to fly."""

    model_config = ConfigDict(title="formation-control scenario")
    synonyms: ClassVar = {"agents": "robots", "goals": "formations", "name": "title"}

    version: Annotated[int, f.kind(_version, {"const": 1})] = 1
    title: f.Text | None = None
    dt: Annotated[float, f.between(1e-4, 100)] = 0.1
    duration: f.Positive | None = None
    tolerance: f.Positive = 0.05
    seed: Annotated[int, f.kind(_seed, {"type": "integer", "minimum": 0})] = 0
    budget: f.Positive | None = None
    robots: Annotated[list[RobotsKeys], _several(RobotsKeys, limits.GROUPS, 1)]
    formations: Annotated[list[FormationsKeys], _several(FormationsKeys, limits.FORMATIONS, 1)]
    workspace: WorkspaceKeys | None = None
    obstacles: Annotated[list[Obstacle], _several(Obstacle, limits.OBSTACLES)] = Field(
        default_factory=list
    )
    events: Annotated[list[EventsKeys], _several(EventsKeys, limits.EVENTS)] = Field(
        default_factory=list
    )
    network: NetworkKeys = Field(default_factory=NetworkKeys)
    solver: Annotated[
        SolverKeys, BeforeValidator(SolverKeys.expand, json_schema_input_type=SolverKeys | str)
    ] = Field(default_factory=SolverKeys)
    weights: WeightsKeys = Field(default_factory=WeightsKeys)
    noise: NoiseKeys = Field(default_factory=NoiseKeys)

    @classmethod
    def expand(cls, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: item for key, item in value.items() if key != "$schema"}
        return value


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a scenario file, for editors."""
    schema = ScenarioKeys.model_json_schema()
    schema["properties"]["$schema"] = {"type": "string"}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema}
