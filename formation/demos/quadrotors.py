"""A Crazyflie 2 as a rigid body with four motors.

The figures are from Förster, "System Identification of the Crazyflie 2.0 Nano Quadrocopter".
"""

import numpy as np

import dynamics

GRAVITY, MASS, ARM, DRAG = 9.81, 0.027, 0.0325, 0.006
# About an axis in the plane of the motors, and about the vertical one.
FLAT_INERTIA, UPRIGHT_INERTIA = 1.4e-5, 2.17e-5


def rigid_body(state: np.ndarray, motors: np.ndarray) -> list[np.ndarray]:
    """d state/dt, for forces in newtons."""
    _, _, _, vx, vy, vz, roll, pitch, yaw, p, q, r = state
    one, two, three, four = motors
    (sr, cr), (sp, cp), (sy, cy) = ((np.sin(angle), np.cos(angle)) for angle in (roll, pitch, yaw))
    lift, across = (one + two + three + four) / MASS, q * sr + r * cr
    gyroscopic = (UPRIGHT_INERTIA - FLAT_INERTIA) * r
    return [
        *(vx, vy, vz),
        lift * (cr * sp * cy + sr * sy),
        lift * (cr * sp * sy - sr * cy),
        lift * cr * cp - GRAVITY,
        *(p + across * sp / cp, q * cr - r * sr, across / cp),
        (ARM * (three + four - one - two) - gyroscopic * q) / FLAT_INERTIA,
        (ARM * (two + three - one - four) + gyroscopic * p) / FLAT_INERTIA,
        DRAG * (two + four - one - three) / UPRIGHT_INERTIA,
    ]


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
