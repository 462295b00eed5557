"""A Crazyflie 2 as a rigid body with four motors.

The figures are from Förster, "System Identification of the Crazyflie 2.0 Nano Quadrocopter".
"""

import numpy as np

import dynamics

GRAVITY, MASS, INERTIA = 9.81, 0.027, np.array([1.4e-5, 1.4e-5, 2.17e-5])
# From the motors' forces to the torques about x, y and z.
MIXER = np.array([[-1, -1, 1, 1], [-1, 1, 1, -1], [-1, 1, -1, 1]]) * [[0.0325], [0.0325], [0.006]]


def rigid_body(state: np.ndarray, motors: np.ndarray) -> np.ndarray:
    """d state/dt, for forces in newtons."""
    velocity, angles, rates = state[3:6], state[6:9], state[9:]
    (sr, sp, sy), (cr, cp, cy) = np.sin(angles), np.cos(angles)
    up = np.array([cr * sp * cy + sr * sy, cr * sp * sy - sr * cy, cr * cp])
    across = rates[1] * sr + rates[2] * cr
    return np.concatenate(
        [
            velocity,
            up * np.sum(motors) / MASS - [0, 0, GRAVITY],
            [rates[0] + across * sp / cp, rates[1] * cr - rates[2] * sr, across / cp],
            (MIXER @ motors - np.cross(rates, INERTIA * rates)) / INERTIA,
        ]
    )


crazyflie = dynamics.NonlinearModel(
    rigid_body,
    n_states=12,
    n_inputs=4,
    position=[0, 1, 2],
    min_input=0,
    max_input=0.15,
    max_state=[None, None, None, 2, 2, 2, 0.5, 0.5, None, 10, 10, 10],
    state_names=["x", "y", "z", "vx", "vy", "vz", "roll", "pitch", "yaw", "p", "q", "r"],
    input_names=["motor_1", "motor_2", "motor_3", "motor_4"],
)
dynamics.register("crazyflie", crazyflie)
