"""The built-in linear models, each from per-axis limits on velocity and acceleration."""

import numpy as np

from dynamics.arguments import AXES, Array
from dynamics.figures import ClosedForm
from dynamics.linear import LinearModel
from dynamics.model import Model

DRAG_TIME = 5.0  # s
RAMP_TIME = 0.25  # s for the triple integrator to reach its full acceleration
GRAVITY = 9.81  # m/s²
ATTITUDE_LAG = 0.15  # s
MAX_TILT = 0.5  # rad; beyond it the quadrotor is not near hover


class _BuiltIn(LinearModel):
    def with_figures(self, figures: ClosedForm, max_speed: float) -> Model:
        self._description.closed_form, self.max_speed = figures, max_speed
        return self


def single_integrator(velocity: Array, acceleration: Array, max_speed: float) -> Model:
    """p' = u. The box of inputs shrinks until its corners keep ``max_speed``."""
    velocity = velocity * min(1.0, max_speed / _norm(velocity))
    return _chain([velocity]).with_figures(ClosedForm(velocity), np.inf)


def double_integrator(velocity: Array, acceleration: Array, max_speed: float) -> Model:
    """p' = v, v' = u."""
    figures = ClosedForm(velocity, _least(acceleration), 0.0, _norm(acceleration))
    return _chain([velocity, acceleration]).with_figures(figures, max_speed)


def double_integrator_drag(velocity: Array, acceleration: Array, max_speed: float) -> Model:
    """p' = v, v' = u − v / t_d: the robot of Latafat, Freris and Patrinos."""
    speeds = np.minimum(velocity, acceleration * DRAG_TIME)
    # Drag adds to the input when braking; counting on the input alone errs on the safe side.
    figures = ClosedForm(
        speeds, _least(acceleration), 0.0, _norm(acceleration + velocity / DRAG_TIME)
    )
    return _chain([velocity, acceleration], 1 / DRAG_TIME).with_figures(figures, max_speed)


def triple_integrator(velocity: Array, acceleration: Array, max_speed: float) -> Model:
    """p' = v, v' = a, a' = u."""
    figures = ClosedForm(velocity, _least(acceleration), RAMP_TIME, _norm(acceleration))
    model = _chain([velocity, acceleration, acceleration / RAMP_TIME])
    return model.with_figures(figures, max_speed)


def quadrotor(velocity: Array, acceleration: Array, max_speed: float) -> Model:
    """Near hover: vx' = g pitch, vy' = −g roll, vz' = thrust − g; the angles lag their commands."""
    axes = len(velocity)
    roll, pitch = 2 * axes, 2 * axes + 1
    acceleration = np.minimum(acceleration, GRAVITY * np.array([MAX_TILT, MAX_TILT, 1.0])[:axes])
    A, B = np.zeros((2 * axes + 2, 2 * axes + 2)), np.zeros((2 * axes + 2, axes))
    A[:axes, axes:roll] = np.eye(axes)
    A[axes, pitch], A[axes + 1, roll] = GRAVITY, -GRAVITY
    A[roll:, roll:] = -np.eye(2) / ATTITUDE_LAG
    B[roll:, :2] = np.eye(2) / ATTITUDE_LAG
    if axes == 3:
        B[axes + 2, 2] = 1.0
    hover = np.array([0.0, 0.0, GRAVITY])[:axes]
    room = np.r_[acceleration[1] / GRAVITY, acceleration[0] / GRAVITY, acceleration[2:]]
    model = _BuiltIn(
        A,
        B,
        continuous=True,
        position=range(axes),
        velocity=range(axes, 2 * axes),
        rest_input=hover,
        min_input=hover - room,
        max_input=hover + room,
        # The angles need no limits of their own: they never pass their commands.
        max_state=np.r_[np.full(axes, np.inf), velocity, np.inf, np.inf],
        state_names=[*_names(["", "v"], axes), "roll", "pitch"],
        input_names=["roll_command", "pitch_command", "thrust"][:axes],
    )
    # Levelling out takes the opposite command for τ ln 2, and as long again to make up for it.
    lag = 2 * np.log(2) * ATTITUDE_LAG
    figures = ClosedForm(velocity, _least(acceleration), float(lag), _norm(acceleration))
    return model.with_figures(figures, max_speed)


def _chain(limits: list[Array], drag: float = 0.0) -> _BuiltIn:
    """Integrators in series, given the limit on each derivative of the position."""
    order, axes = len(limits), len(limits[0])
    one_axis = np.eye(order, k=1)
    one_axis[-1, -1] -= drag
    prefixes = ["", "v", "a", "j"]
    return _BuiltIn(
        np.kron(one_axis, np.eye(axes)),
        np.eye(order * axes)[:, -axes:],
        continuous=True,
        position=range(axes),
        velocity=range(axes, 2 * axes) if order > 1 else None,
        max_input=limits[-1],
        max_state=np.concatenate([np.full(axes, np.inf), *limits[:-1]]),
        state_names=_names(prefixes[:order], axes),
        input_names=_names([prefixes[order]], axes),
    )


def _names(prefixes: list[str], axes: int) -> list[str]:
    return [prefix + axis for prefix in prefixes for axis in AXES[:axes]]


def _norm(limits: Array) -> float:
    return float(np.linalg.norm(limits))


def _least(limits: Array) -> float:
    return float(limits.min())
