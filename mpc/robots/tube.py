"""The feedback that holds a robot to its plan, and how far disturbances can still push it off.

A Kalman filter estimates the error e between the true and the planned state, and the input is
the planned one less K times that estimate. Gusts are bounded, so their worst case is a sum over
this loop's impulse response. Noise is Gaussian, and is allowed for up to SIGMAS deviations.
"""

import math
from typing import NamedTuple

import numpy as np

from mpc.robots.kinds import Disturbances, Kind

SIGMAS = 5.0


class Tube(NamedTuple):
    effort: float  # the weight on inputs that the gain is designed with; 0 if it is left open
    trust: np.ndarray  # the filter's gain: how much of a measurement's surprise is believed
    position: float  # bound on the distance from the planned position
    speed: float
    states: np.ndarray  # bound on each state's error
    inputs: np.ndarray  # bound on each input's correction
    stray: float  # a measured position farther off than this is not explained by the disturbances


def feedback_gains(
    kind: Kind, A: np.ndarray, B: np.ndarray, effort: float, length: float
) -> np.ndarray:
    """The LQR gains along the matrices A and B, which have time on their third-last axis."""
    model = kind.model
    costs = 1e-3 * (length / kind.state_sizes) ** 2
    costs[list(model.position)] = 1.0
    costs[list(model.velocity or ())] = 0.2 * length / model.acceleration
    Q, R = np.diag(costs), np.diag(effort * (length / kind.input_range) ** 2)
    P, gains = 10 * Q, np.empty_like(B.mT)
    for k in reversed(range(A.shape[-3])):
        a, b = A[..., k, :, :], B[..., k, :, :]
        gain = gains[..., k, :, :] = np.linalg.solve(R + b.mT @ P @ b, b.mT @ P @ a)
        P = Q + a.mT @ P @ (a - b @ gain)
        P = (P + P.mT) / 2
    return gains


def resting_gain(kind: Kind, effort: float, length: float) -> tuple[np.ndarray, ...]:
    """A, B and the steady gain of the model linearised at rest."""
    A, B = kind.at_rest
    repeated = [np.broadcast_to(matrix, (200, *matrix.shape)) for matrix in (A, B)]
    return A, B, feedback_gains(kind, repeated[0], repeated[1], effort, length)[0]


def tolerant_effort(kind: Kind, length: float) -> float:
    """The least weight on inputs whose feedback would survive a stronger plant, two steps late."""
    for effort in np.logspace(-1.5, 2, 15):
        A, B, gain = resting_gain(kind, effort, length)
        n, m = B.shape
        late = np.zeros((n + 2 * m, n + 2 * m))
        late[:n, :n], late[:n, n : n + m] = A, 1.15 * B
        late[n : n + m, n + m :], late[n + m :, :n] = np.eye(m), -gain
        if np.abs(np.linalg.eigvals(late)).max() <= 1 + 1e-9:
            break
    return float(effort)


def _filter_gain(A: np.ndarray, gust: np.ndarray, deviation: np.ndarray) -> np.ndarray:
    """The steady Kalman gain, with enough doubt in the model that every measurement counts."""
    each, sensing = np.eye(len(A)), np.diag(deviation**2)
    process = gust @ gust.T + 0.01 * sensing + 1e-10 * each
    covariance, gain = sensing, each
    for _ in range(200):
        covariance = A @ covariance @ A.T + process
        gain = covariance @ np.linalg.inv(covariance + sensing)
        covariance = (each - gain) @ covariance @ (each - gain).T + gain @ sensing @ gain.T
    return gain


def _tube_for(kind: Kind, disturbances: Disturbances, effort: float, length: float) -> Tube:
    model = kind.model
    axes, place, pace = len(model.position), list(model.position), list(model.velocity or ())
    A, B, gain = resting_gain(kind, effort, length)
    deviation, each = np.zeros(model.n_states), np.eye(model.n_states)
    deviation[place], deviation[pace] = disturbances.position, disturbances.velocity
    gust = model.push(np.zeros((axes, model.n_states)), np.eye(axes)).T
    expected = max(disturbances.wind, 0.03 * model.acceleration)
    # An input that holds a robot at its measured place passes on the noise of that measurement.
    holding = model.description.translation[model.plant.n_states :]
    leak = B[:, : len(holding)] @ holding * disturbances.position
    pushes = np.hstack([expected * gust, leak])
    trust = _filter_gain(A, pushes, deviation) if model.is_linear else each
    # Under latency the state is a prediction, which learns of a gust only when it has acted.
    late = kind.latency * disturbances.wind
    gust = (
        np.linalg.matrix_power(A, math.ceil(kind.latency / model.dt - 1e-9))
        @ gust
        * disturbances.wind
    )

    # The loop's state is the error, and the part of it that the estimate misses.
    loop = np.block([[A - B @ gain, B @ gain], [0 * A, (each - trust) @ A]])
    response = [np.block([[gust, 0 * A], [(each - trust) @ gust, -trust * deviation]])]
    response.append(loop @ response[0])
    response[1][:, np.add(axes, place)] += np.vstack([leak, (each - trust) @ leak])
    # A nonlinear model at rest may have errors that no feedback removes; it replans from those.
    for _ in range(round((30 if model.is_linear else 3) / model.dt) + 19):
        response.append(loop @ response[-1])
    responses = np.array(response)

    def bound(outputs: np.ndarray) -> float:
        gusts, noise = np.split(outputs @ responses, [axes], axis=2)
        variance = np.linalg.norm((noise @ noise.mT).sum(axis=0), 2)
        return float(np.linalg.norm(gusts, 2, axis=(1, 2)).sum() + SIGMAS * np.sqrt(variance))

    errors = np.hstack([each, 0 * A])
    position = bound(errors[place]) + kind.latency * (late / 2 + SIGMAS * disturbances.velocity)
    return Tube(
        effort=effort,
        trust=trust,
        position=position,
        speed=bound(errors[pace]) + late if pace else 0.0,
        states=np.array([bound(state[None]) for state in errors])
        + late * np.isin(np.arange(len(A)), pace),
        inputs=np.array([bound(np.append(k, -k)[None]) for k in gain]),
        stray=position + (SIGMAS + 1) * disturbances.position + 0.1 * length,
    )


def design_tube(kind: Kind, disturbances: Disturbances, length: float) -> Tube:
    """The best trade between a narrow tube and feedback that leaves the inputs to the plan."""
    model = kind.model
    if not any(disturbances):
        states, inputs = np.zeros(model.n_states), np.zeros(model.n_inputs)
        return Tube(0.0, np.eye(model.n_states), 0.0, 0.0, states, inputs, 0.1 * length)
    tubes = [_tube_for(kind, disturbances, effort, length) for effort in np.logspace(-1.5, 3, 10)]

    def price(tube: Tube) -> float:
        reserved = float((tube.inputs / kind.input_range).max())
        return tube.position / (0.1 * length) + reserved / max(1 - reserved, 1e-3)

    return min(tubes, key=price)


# The most by which a wary robot grows its radius, as a share of the length scale.
WARY_ROOM = 0.3
