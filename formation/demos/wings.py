"""A small aeroplane in level flight, which turns by banking and stalls below 12 m/s."""

import numpy as np

import dynamics


def level_flight(state: np.ndarray, command: np.ndarray) -> list[np.ndarray]:
    """d state/dt."""
    _, _, heading, airspeed = state
    push, bank = command
    turn_rate = 9.81 * np.tan(bank) / airspeed
    return [airspeed * np.cos(heading), airspeed * np.sin(heading), turn_rate, push]


dynamics.register(
    "fixed_wing",
    dynamics.NonlinearModel(
        level_flight,
        n_states=4,
        n_inputs=2,
        position=[0, 1],
        max_input=[2, 0.6],
        min_state=[None, None, None, 12],
        max_state=[None, None, None, 25],
        state_names=["x", "y", "heading", "airspeed"],
        input_names=["push", "bank"],
    ),
)
