"""The keys of a group of robots."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar

from pydantic import BeforeValidator

from formation.scenario import fields as f
from formation.scenario.keys.point_sets import PointSet
from formation.scenario.messages import shown
from formation.scenario.table import Table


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
    turning_radius: f.Positive | None = None
    max_turn_rate: f.Positive | None = None
    reverse: f.Flag = True
    latency: f.NonNegative = 0.0
