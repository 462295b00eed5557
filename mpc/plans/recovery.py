"""A new plan for a robot that has strayed from its old one."""

import numpy as np

from mpc.problem.terminal_constraint import rest_residual
from mpc.robots.fleet import Fleet
from mpc.robots.kinds import Kind


def rolled_out(
    fleet: Fleet, gains: np.ndarray, kind: Kind, plans: np.ndarray, jumps: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Plans that start from their new first states and steer back to the old, and to rest."""
    model, axes = kind.model, fleet.axes
    gain = gains[: model.n_inputs, : model.n_states].copy()
    gain[:, :axes] *= model.is_linear
    # After a jump there is no sense in going back: the old plan is carried along.
    far = np.linalg.norm(jumps, axis=1, keepdims=True) > fleet.scales.length
    plans[:, 1:, :axes] += (jumps * far)[:, None]
    old, inputs = fleet.unpack(kind, plans)
    states = old.copy()
    for k in range(fleet.horizon):
        correction = (states[:, k] - old[:, k])[:, kind.order] @ gain.T
        inputs[:, k + 1] = np.clip(inputs[:, k + 1] - correction, model.input_min, model.input_max)
        states[:, k + 1] = model.step(states[:, k], inputs[:, k + 1])
    residual = np.zeros((len(plans), fleet.n_states))
    residual[:, : model.n_states] = rest_residual(kind, states[:, -1])
    return fleet.pack(kind, states, inputs), residual
