"""A plug-in: running this file registers a model, which scenarios can then name."""

import numpy as np

import dynamics


def boat(state: np.ndarray, command: np.ndarray) -> list[np.ndarray]:
    """d state/dt. Thrust works against quadratic drag."""
    _, _, heading, speed = state
    thrust, turn_rate = command
    drag = 0.3 * speed * abs(speed)
    return [speed * np.cos(heading), speed * np.sin(heading), turn_rate, thrust - drag]


dynamics.register(
    "boat",
    dynamics.NonlinearModel(
        boat,
        n_states=4,
        n_inputs=2,
        position=[0, 1],
        max_input=[1.0, 1.5],
        max_state=[None, None, None, 1.2],
        state_names=["x", "y", "heading", "speed"],
        input_names=["thrust", "turn_rate"],
    ),
)
