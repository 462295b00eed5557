"""The top level of a scenario's keys, and their JSON Schema."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any, ClassVar, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.keys.control import (
    NetworkKeys,
    NoiseKeys,
    SolverKeys,
    WeightsKeys,
)
from formation.scenario.keys.formations import FormationsKeys
from formation.scenario.keys.robots import RobotsKeys
from formation.scenario.keys.world import Obstacle, WorkspaceKeys
from formation.scenario.messages import shown
from formation.scenario.table import KeyFault, Table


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
    ground: f.Number | None = None
    cruise: f.Point | None = None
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
