"""A model at one control period: all that the controller, simulator and exporters use."""

from functools import cached_property

from dynamics.discrete import Discrete
from dynamics.figures import Figures


class Sampled(Discrete):
    """Its equations, and the figures that follow from them."""

    @property
    def cruise_speed(self) -> float:
        """A finite speed that it can hold along its slowest axis, in m/s."""
        return self._figures.cruise_speed

    @property
    def top_speed(self) -> float:
        """Bound on the norm of its velocity with every axis at cruise, in m/s."""
        return self._figures.top_speed

    @property
    def braking_time(self) -> float:
        """Seconds from `cruise_speed` to full rest; 0 if it can stop at once."""
        return self._figures.braking_time

    @property
    def acceleration(self) -> float:
        """Usable acceleration along its weakest axis, in m/s²."""
        return self._figures.acceleration

    @property
    def bend(self) -> float:
        """Bound on the distance, at any fraction of a step, from path to chord, in metres."""
        return self._figures.bend

    @cached_property
    def _figures(self) -> Figures:
        if self.description.closed_form is not None:
            return self.description.closed_form.at(self.dt, self.max_speed)
        from dynamics.estimation import estimate  # imports SciPy

        return estimate(self)
