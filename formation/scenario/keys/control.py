"""The keys that set up the controller: its network, solver, weights and noise."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator, model_validator

from formation.graphs import GRAPHS
from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.messages import shown
from formation.scenario.table import KeyFault, Table
from mpc.solvers.catalogue import as_listed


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

    @field_validator("name")
    @classmethod
    def _in_any_case(cls, name: str) -> str:
        return as_listed(name)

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


def _by_column(check: Callable[[Any], float]) -> Any:
    def table(value: Any) -> dict[str, float]:
        if not isinstance(value, Mapping):
            raise ValueError(f"{shown(value)} is not a table; give one such as {{ vx = 2.0 }}")
        weights = {}
        for name, weight in value.items():
            try:
                weights[f.name(name)] = check(weight)
            except ValueError as error:
                raise KeyFault(name, str(error)) from None
        return weights

    return f.kind(table, {"type": "object", "additionalProperties": f.NUMBER})


class WeightsKeys(Table):
    """Multipliers on the tuned weights, and weights that replace those of single columns."""

    goal: f.Positive = 1.0
    formation: f.NonNegative = 1.0
    input: f.Positive = 1.0
    input_rate: f.NonNegative = 1.0
    states: Annotated[dict[str, float], _by_column(partial(f.number, low=0))] = Field(
        default_factory=dict
    )
    inputs: Annotated[dict[str, float], _by_column(f.positive)] = Field(default_factory=dict)


class NoiseKeys(Table):
    """Standard deviations of measurement, and the bound on a gust's acceleration."""

    position: f.NonNegative = 0.0
    velocity: f.NonNegative = 0.0
    wind: f.NonNegative = 0.0
