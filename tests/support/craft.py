"""Robots from the literature, written as a user of the library would write them."""

import numpy as np

from dynamics import LinearModel, NonlinearModel

GRAVITY = 9.81
# A Crazyflie 2, by Förster, "System Identification of the Crazyflie 2.0 Nano Quadrocopter".
MASS, MOTOR_FORCE, INERTIA = 0.027, 0.15, np.array([1.4e-5, 1.4e-5, 2.17e-5])
MIXER = np.array([[-1, -1, 1, 1], [-1, 1, 1, -1], [-1, 1, -1, 1]]) * [[0.0325], [0.0325], [0.006]]
FLIGHT_LIMITS = [None, None, None, 2, 2, 2, 0.5, 0.5, None, 10, 10, 10]


def rigid_body(state, motors):
    velocity, (roll, pitch, yaw), rates = state[3:6], state[6:9], state[9:]
    (sr, sp, sy), (cr, cp, cy) = np.sin([roll, pitch, yaw]), np.cos([roll, pitch, yaw])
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


def crazyflie():
    limits = {"min_input": 0, "max_input": MOTOR_FORCE, "max_state": FLIGHT_LIMITS}
    return NonlinearModel(rigid_body, n_states=12, n_inputs=4, position=[0, 1, 2], **limits)


def crazyflie_at_hover():
    A = np.zeros((12, 12))
    A[[0, 1, 2, 6, 7, 8, 3, 4], [3, 4, 5, 9, 10, 11, 7, 6]] = [1] * 6 + [GRAVITY, -GRAVITY]
    B = np.vstack([np.zeros((5, 4)), np.full(4, 1 / MASS), np.zeros((3, 4)), (MIXER.T / INERTIA).T])
    share = MASS * GRAVITY / 4
    limits = {"min_input": -share, "max_input": MOTOR_FORCE - share, "max_state": FLIGHT_LIMITS}
    return LinearModel(A, B, continuous=True, position=[0, 1, 2], **limits)


def planar_quadrotor():
    def f(state, rotors):
        tilt, lift = state[2], (rotors[0] + rotors[1]) / 0.486
        spin = 0.25 / 0.00383 * (rotors[0] - rotors[1])
        return [*state[3:], -np.sin(tilt) * lift, np.cos(tilt) * lift - GRAVITY, spin]

    limits = {"min_input": 0, "max_input": 4.77, "max_state": [None, None, 0.6, 2, 2, 6]}
    return NonlinearModel(f, n_states=6, n_inputs=2, position=[0, 1], **limits)


def position_setpoint():
    A, B = np.kron([[0, 1], [-6.25, -3.5]], np.eye(3)), np.kron([[0], [6.25]], np.eye(3))
    return LinearModel(A, B, continuous=True, position=[0, 1, 2], max_input=20, max_state=2)


def satellite():
    """Clohessy and Wiltshire, "Terminal Guidance System for Satellite Rendezvous"."""
    n, A = 0.00113, np.eye(6, k=3)
    A[[3, 3, 4, 5], [0, 4, 3, 2]] = [3 * n * n, 2 * n, -2 * n, -n * n]
    return LinearModel(A, np.eye(6, 3, -3), continuous=True, position=[0, 1, 2], max_input=0.01)


def _planar(f, n_states, **limits):
    return NonlinearModel(f, n_states=n_states, n_inputs=2, position=[0, 1], **limits)


def _rolling(heading, speed):
    return speed * np.cos(heading), speed * np.sin(heading)


def forward_unicycle():
    return _planar(
        lambda x, u: [*_rolling(x[2], u[0]), u[1]], 3, min_input=[0, -2], max_input=[1, 2]
    )


def forward_car():
    def f(x, u):
        return [*_rolling(x[2], x[3]), x[3] / 0.33 * np.tan(u[1]), u[0]]

    speed = {"min_state": [None, None, None, 0], "max_state": [None, None, None, 2]}
    return _planar(f, 4, max_input=[2, 0.41], **speed)


def long_car():
    return _planar(
        lambda x, u: [*_rolling(x[2], u[0]), u[0] / 3 * np.tan(u[1])], 3, max_input=[4, 0.7]
    )


def ship():
    """Skjetne, Smogeli and Fossen, "A Nonlinear Ship Manoeuvering Model": no sideways thrust."""

    def f(x, thrust):
        yaw, surge, sway, rate = x[2:]
        (east, north), (left_north, left_west) = _rolling(yaw, surge), _rolling(yaw, sway)
        drag = 0.72 + 1.33 * np.abs(surge) + 5.87 * surge**2
        return [
            east - left_west,
            north + left_north,
            rate,
            (thrust[0] + 33.8 * sway * rate - drag * surge) / 25.8,
            -(25.8 * surge * rate + sway * (0.89 + 36.5 * np.abs(sway))) / 33.8,
            (thrust[1] - 8 * surge * sway - rate * (1.9 + 0.75 * np.abs(rate))) / 2.76,
        ]

    return _planar(f, 6, max_input=[2, 1.5], max_state=[None, None, None, 0.55, 0.2, 0.5])


def fixed_wing():
    def f(x, u):
        return [*_rolling(x[2], x[3]), GRAVITY / x[3] * np.tan(u[1]), u[0]]

    airspeed = {"min_state": [None, None, None, 12], "max_state": [None, None, None, 25]}
    return _planar(f, 4, max_input=[2, 0.6], **airspeed)
