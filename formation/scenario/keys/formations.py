"""The keys of a formation."""

from itertools import combinations, pairwise
from typing import Annotated, ClassVar, Self

from pydantic import BeforeValidator, model_validator

from formation.scenario import fields as f
from formation.scenario import limits
from formation.scenario.keys.point_sets import PointSet
from formation.scenario.table import KeyFault, Table

# The keys that move a shape, and the pairs of them that make sense together.
_TRAVEL = ("path", "together", "motion", "velocity", "leader")
_COMPATIBLE = (("path", "together"), ("path", "leader"))
# Seconds between keyframes, below which they count as simultaneous.
_LEAST_GAP = 1e-6


class Keyframe(Table):
    """The shape's pose at some time after it has formed. What is left out stays as it was."""

    synonyms: ClassVar = {
        "t": "time",
        **dict.fromkeys(("position", "centre"), "center"),
        **dict.fromkeys(("angle", "rotation", "yaw"), "heading"),
        **dict.fromkeys(("size", "spacing", "width"), "scale"),
    }

    time: f.NonNegative
    center: f.Point | None = None
    heading: f.Number | None = None
    scale: f.Positive | None = None


def _keyframes(value: object) -> list[object]:
    given = value if f.is_list(value) else [value]
    return f.list_of(lambda table: table, given, "keyframe", limits.WAYPOINTS)


class FormationsKeys(PointSet):
    """A formation to fly into."""

    assign: Annotated[str, f.one_of("optimal", "in_order")] = "optimal"
    hold: f.NonNegative = 0.0
    path: f.Waypoints | None = None
    speed: f.Positive | None = None
    turn: f.Flag = False
    together: f.Flag = False
    velocity: f.Point | None = None
    motion: (
        Annotated[
            list[Keyframe],
            BeforeValidator(_keyframes, json_schema_input_type=Keyframe | list[Keyframe]),
        ]
        | None
    ) = None
    leader: f.Name | None = None
    facing: f.Numbers | None = None
    label: f.Text | None = None

    @property
    def travel(self) -> list[str]:
        """Those of its keys that move the shape."""
        return [
            key
            for key in _TRAVEL
            if (value := getattr(self, key)) is not None and value is not False
        ]

    @model_validator(mode="after")
    def _check_travel(self) -> Self:
        given = self.travel
        for first, second in combinations(given, 2):
            if (first, second) not in _COMPATIBLE:
                raise KeyFault(
                    second,
                    f"{first} and {second} both say how the shape moves; remove one of them, or "
                    "give each a formation of its own",
                )
        for key, other in (("speed", "together"), ("turn", "leader")):
            if getattr(self, key) and not {"path", other} & set(given):
                raise KeyFault(
                    key, f"{getattr(self, key)} needs a path, or {other}; add one or remove {key}"
                )
        if self.leader is not None and self.center is not None:
            raise KeyFault(
                "center", "a shape with a leader is wherever that is; remove one of them"
            )
        if given and isinstance(self.center, str):
            what = "follow a path" if given[0] == "path" else f"be used with {given[0]}"
            raise KeyFault("center", f"{self.center!r} cannot {what}; remove one of them")
        if self.facing is not None and any(self.velocity or ()):
            raise KeyFault(
                "facing", "it is the heading to stop at, but velocity never stops; remove one"
            )
        return self

    @model_validator(mode="after")
    def _check_motion(self) -> Self:
        frames = self.motion or []
        for index, (before, frame) in enumerate(pairwise(frames), 1):
            if frame.time < before.time + _LEAST_GAP:
                raise KeyFault(
                    f"motion.{index}.time",
                    f"{frame.time:g} s does not come after the {before.time:g} s before it; "
                    "give the keyframes in order, each at a later time",
                )
        if frames and frames[-1].time < _LEAST_GAP:
            raise KeyFault("motion", "it ends at the time 0; add a keyframe at a later time")
        for key in ("center", "heading") if frames and frames[0].time == 0 else ():
            first, own = getattr(frames[0], key), getattr(self, key)
            if key in self.model_fields_set and first is not None and first != own:
                raise KeyFault(
                    f"motion.0.{key}",
                    f"{first} at the time 0 is not the formation's {key}, {own}; remove one of "
                    "them, or give the keyframe a later time",
                )
        return self
