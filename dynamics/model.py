"""What every model offers, whatever its equations."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from dynamics import arguments, structure
from dynamics.arguments import Array, ModelError
from dynamics.description import Description
from dynamics.frames import Cruising, Holding
from dynamics.sampled import Sampled
from dynamics.structure import MotionLimits
from dynamics.trials import check_moves_and_stops


def _described(name: str) -> Any:
    """An attribute that the model's description holds."""
    return property(
        lambda model: getattr(model._description, name),
        lambda model, value: setattr(model._description, name, value),
    )


class Model(ABC):
    """One robot's dynamics and limits. Build a `LinearModel` or a `NonlinearModel`."""

    n_states = _described("n_states")
    n_inputs = _described("n_inputs")
    continuous = _described("continuous")
    position = _described("position")
    velocity = _described("velocity")
    heading = _described("heading")
    input_min = _described("input_min")
    input_max = _described("input_max")
    state_min = _described("state_min")
    state_max = _described("state_max")
    max_speed = _described("max_speed")
    rest_input = _described("rest_input")

    def __init__(
        self,
        *,
        n_states: int,
        n_inputs: int,
        position: Sequence[int],
        max_input: ArrayLike,
        min_input: ArrayLike | None,
        max_state: Any,
        min_state: Any,
        continuous: bool,
        velocity: Sequence[int] | None,
        heading: int | None,
        state_names: Sequence[str] | None,
        input_names: Sequence[str] | None,
    ) -> None:
        self._description = Description(
            n_states=n_states,
            n_inputs=n_inputs,
            position=position,
            max_input=max_input,
            min_input=min_input,
            max_state=max_state,
            min_state=min_state,
            continuous=continuous,
            velocity=velocity,
            heading=heading,
            state_names=state_names,
            input_names=input_names,
        )
        self._cruise: Array | None = None
        self._pending_limits: tuple[MotionLimits, ...] = ()

    def sampled(self, dt: float) -> Sampled:
        """This model with each input held for ``dt`` seconds."""
        dt = arguments.positive_number("dt", dt)
        description = self._resolved(dt)
        if description.restless and self._cruise is None:
            raise ModelError(description.restless)
        with np.errstate(all="ignore"):
            sampled = self._sample(description, dt)
            if self._cruise is not None:
                return Cruising(sampled, self._cruise)
            if description.rests_by_place:
                return Holding(sampled)
            if not sampled.is_linear and description.closed_form is None:
                check_moves_and_stops(sampled)
        return sampled

    def limited(
        self,
        *,
        max_velocity: ArrayLike | None = None,
        max_acceleration: ArrayLike | None = None,
        max_speed: float | None = None,
    ) -> Self:
        """A copy that also keeps these limits: per axis, and ``max_speed`` on the norm."""
        if max_velocity is None and max_acceleration is None and max_speed is None:
            return self
        velocity = acceleration = None
        if max_velocity is not None:
            velocity = arguments.positive("max_velocity", max_velocity, len(self.position))
        if max_acceleration is not None:
            acceleration = arguments.positive(
                "max_acceleration", max_acceleration, len(self.position)
            )
        if max_speed is not None:
            max_speed = arguments.positive_number("max_speed", max_speed, infinite=True)
        model = copy.copy(self)
        model._description = copy.copy(self._description)
        model._description.closed_form = None
        model._pending_limits += (MotionLimits(velocity, acceleration, max_speed),)
        # Which states of a discrete model are velocities shows only once dt is known.
        if self.continuous:
            model._description, model._pending_limits = model._resolved(1.0), ()
        return model

    @abstractmethod
    def _sample(self, description: Description, dt: float) -> Sampled: ...

    def _resolved(self, dt: float) -> Description:
        """With its velocity states found and the pending limits applied to them."""
        description = copy.copy(self._description)
        period = 1.0 if self.continuous else dt
        description.velocity = self.velocity or structure.find_velocity(description, period)
        for limits in self._pending_limits:
            structure.tighten(description, period, limits)
        return description


def cruising(model: Model, velocity: ArrayLike) -> Model:
    """A copy that is sampled in a frame which moves at ``velocity``, a scenario's cruise."""
    model = copy.copy(model)
    model._cruise = arguments.vector("cruise", velocity, len(model.position))
    return model
