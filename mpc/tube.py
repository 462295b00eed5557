"""The feedback that holds a robot to its plan, and how far disturbances can still push it off.

With error e between the true and the planned state, u = planned − K·(measured error) gives
e⁺ = (A − BK)e − BK·noise + gust. Gusts are bounded, so their worst case is a sum over the impulse
response. Noise is Gaussian, and is allowed for up to SIGMAS standard deviations.
"""

from typing import NamedTuple

import numpy as np

from mpc.kinds import Disturbances, Kind

SIGMAS = 5.0
# The share of each input's range that feedback may reserve, if a slow enough gain exists.
_MOST_RESERVED = 0.35


class Tube(NamedTuple):
    effort: float  # the weight on inputs that the gain is designed with
    position: float  # bound on the distance from the planned position
    speed: float
    states: np.ndarray  # bound on each state's error
    inputs: np.ndarray  # bound on each input's correction
    stray: float  # a measured position farther off than this is not explained by the disturbances


def feedback_gain(kind: Kind, A: np.ndarray, B: np.ndarray, effort: float, length: float) -> np.ndarray:
    """The first LQR gain along the matrices A and B, which have time on their third-last axis."""
    model = kind.model
    costs = np.full(model.n_states, 1e-3 * length**2)
    costs[list(model.position)] = 1.0
    costs[list(model.velocity or ())] = 0.2 * length / model.acceleration
    Q, R = np.diag(costs), np.diag(effort * (length / kind.input_range) ** 2)
    P, gain = 10 * Q, np.zeros(0)
    for k in reversed(range(A.shape[-3])):
        a, b = A[..., k, :, :], B[..., k, :, :]
        gain = np.linalg.solve(R + b.mT @ P @ b, b.mT @ P @ a)
        P = Q + a.mT @ P @ (a - b @ gain)
        P = (P + P.mT) / 2
    return gain


def resting_gain(kind: Kind, effort: float, length: float) -> tuple[np.ndarray, ...]:
    """A, B and the steady gain of the model linearised at rest."""
    model = kind.model
    A, B = model.linearize(model.rest_states(np.zeros(len(model.position))), model.rest_input)
    repeated = [np.broadcast_to(matrix, (200, *matrix.shape)) for matrix in (A, B)]
    return A, B, feedback_gain(kind, repeated[0], repeated[1], effort, length)


def _tube_for(kind: Kind, disturbances: Disturbances, effort: float, length: float) -> Tube:
    model = kind.model
    axes, place, pace = len(model.position), list(model.position), list(model.velocity or ())
    A, B, gain = resting_gain(kind, effort, length)
    deviation = np.zeros(model.n_states)
    deviation[place], deviation[pace] = disturbances.position, disturbances.velocity
    gust = model.push(np.zeros((axes, model.n_states)), disturbances.wind * np.eye(axes)).T
    response = [np.hstack([gust, -B @ gain * deviation])]
    # A nonlinear model at rest may have errors that no feedback removes; it replans from those.
    for _ in range(round((30 if model.is_linear else 3) / model.dt) + 20):
        response.append((A - B @ gain) @ response[-1])
    responses = np.array(response)

    def bound(outputs: np.ndarray, direct: float = 0.0) -> float:
        gusts, noise = np.split(outputs @ responses, [axes], axis=2)
        variance = np.linalg.norm((noise @ noise.mT).sum(axis=0), 2) + direct**2
        return float(np.linalg.norm(gusts, 2, axis=(1, 2)).sum() + SIGMAS * np.sqrt(variance))

    each = np.eye(model.n_states)
    position = bound(each[place])
    return Tube(
        effort=effort,
        position=position,
        speed=bound(each[pace]) if pace else 0.0,
        states=np.array([bound(state[None]) for state in each]),
        inputs=np.array([bound(k[None], float(np.linalg.norm(k * deviation))) for k in gain]),
        stray=position + (SIGMAS + 1) * disturbances.position + 0.1 * length,
    )


def design_tube(kind: Kind, disturbances: Disturbances, length: float) -> Tube:
    """The narrowest tube whose feedback leaves most of each input to the plan."""
    model = kind.model
    if not any(disturbances):
        return Tube(0.05, 0.0, 0.0, np.zeros(model.n_states), np.zeros(model.n_inputs), 0.1 * length)
    tubes = [_tube_for(kind, disturbances, effort, length) for effort in np.logspace(-2, 3, 11)]
    reserved = np.array([(tube.inputs / kind.input_range).max() for tube in tubes])
    modest = reserved <= max(_MOST_RESERVED, 1.1 * reserved.min())
    return min((t for t, ok in zip(tubes, modest, strict=True) if ok), key=lambda t: t.position)
