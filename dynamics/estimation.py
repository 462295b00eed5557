"""The figures of a model that has no closed form for them."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from dynamics.arguments import Array, ModelError
from dynamics.discrete import Discrete
from dynamics.figures import Figures
from dynamics.manoeuvres import Manoeuvres
from dynamics.structure import admissible, probes
from dynamics.trials import directions

LONGEST_BRAKING = 2000  # steps
SAMPLING_MARGIN = 1.25  # samples can miss the worst case
FRACTIONS = np.linspace(0, 1, 17)[1:-1]


class _Cruise(NamedTuple):
    """Along one direction."""

    speed: float
    point: Array  # the internal state and input that hold it
    limited: bool


def estimate(sampled: Discrete, stopping_time: float) -> Figures:
    manoeuvres = Manoeuvres(sampled)
    ways = directions(sampled)
    must_turn = len(ways) < len(sampled.position)
    symmetric = sampled.is_linear and np.allclose(manoeuvres.low, -manoeuvres.high)
    signs = [1] if symmetric else [1, -1]
    ways = np.vstack([sign * ways for sign in signs])
    cruises = [_cruise(sampled, manoeuvres, way, stopping_time) for way in ways]
    speeds = np.array([one.speed for one in cruises]).reshape(len(signs), -1)
    per_axis = speeds.max(axis=0)
    # A vehicle that turns to where it goes is not held back by a slow reverse.
    cruise = float((per_axis if must_turn else speeds).min())

    steps = 0
    for way in ways[speeds.ravel() >= cruise]:
        needed = manoeuvres.braking_steps(way, cruise, steps, LONGEST_BRAKING)
        if needed is None or cruise < 1e-9:
            raise ModelError(
                f"the model cannot both set off along {way.round(3).tolist()} and come to rest "
                f"again within {LONGEST_BRAKING} steps. Every plan ends at rest, so its limits "
                "must let it push and brake that way: widen them, or raise dt"
            )
        steps = needed
    braking_time = steps * sampled.dt

    if sampled.velocity is not None:  # one that must turn first may then be as fast on any axis
        per_axis = np.pad(per_axis, (0, len(sampled.position) - len(per_axis)), "maximum")
    with np.errstate(all="ignore"):
        low, high = _envelope(sampled, np.array([one.point for one in cruises]), stopping_time)
        bend = _bend(sampled, low, high)
    return Figures(
        cruise_speed=cruise,
        top_speed=min(float(np.linalg.norm(per_axis)), sampled.max_speed),
        braking_time=braking_time,
        acceleration=cruise / (braking_time or sampled.dt),
        bend=bend,
        speed_is_limited=any(one.limited for one in cruises if one.speed == cruise),
    )


def _cruise(sampled: Discrete, manoeuvres: Manoeuvres, way: Array, stopping_time: float) -> _Cruise:
    most, point = manoeuvres.cruise(way)
    if most <= 0:
        return _Cruise(0.0, point, True)
    speed = fastest = min(most, sampled.max_speed)
    if sampled.max_speed > most and not manoeuvres.is_state_limited(point):
        steps = max(round(stopping_time / sampled.dt), sampled.n_states)
        speed = manoeuvres.cruise(way, steps)[0] or speed
    limited = speed > 0.95 * fastest
    point = point / most
    if not sampled.is_linear and not _holds(sampled, manoeuvres, way * speed, point * speed):
        # Drag that grows faster than the speed does not show at rest.
        slow, fast = 0.0, speed
        for _ in range(10):
            middle = (slow + fast) / 2
            holds = _holds(sampled, manoeuvres, way * middle, point * middle)
            slow, fast = (middle, fast) if holds else (slow, middle)
        speed, limited = slow or speed, True
    return _Cruise(speed, point * speed, limited)


def _holds(sampled: Discrete, manoeuvres: Manoeuvres, velocity: Array, guess: Array) -> bool:
    """Whether some state and input within the limits keep the true model at ``velocity``."""
    model = sampled.description
    n = len(model.internal)
    wanted = model.translation @ velocity

    def misfit(deviation: Array) -> Array:
        state, point = model.rest_state.copy(), manoeuvres.rest + deviation
        state[model.internal] = point[:n]
        rate = model.rate(state, point[n:]) / (1.0 if model.continuous else sampled.dt)
        return np.nan_to_num(rate - wanted, nan=1e6, posinf=1e6, neginf=-1e6)

    bounds = manoeuvres.low, manoeuvres.high
    guess = np.clip(guess, *bounds)
    tolerance = 1e-4 * np.linalg.norm(velocity)
    if np.abs(misfit(guess)).max() < tolerance:
        return True
    return bool(
        np.abs(least_squares(misfit, guess, bounds=bounds, max_nfev=30).fun).max() < tolerance
    )


def _envelope(sampled: Discrete, cruises: Array, seconds: float) -> tuple[Array, Array]:
    """A box of states and inputs: the limits, or where there are none, what it is seen to reach."""
    model = sampled.description
    rest, internal = model.rest_state, model.internal
    reach = np.zeros(sampled.n_states)
    reach[internal] = 1.5 * np.abs(cruises[:, : len(internal)]).max(axis=0)
    levels = np.array([sampled.input_min, sampled.rest_input, sampled.input_max])
    choices = np.random.default_rng(0).integers(3, size=(64, sampled.n_inputs))
    inputs = np.take_along_axis(levels, choices, axis=0)
    states = np.tile(rest, (len(inputs), 1))
    for _ in range(max(1, round(seconds / sampled.dt))):
        states = sampled.step(states, inputs)
        reach = np.fmax(reach, np.fmax.reduce(np.abs(states - rest), axis=0, initial=0))
        within = (states >= sampled.state_min) & (states <= sampled.state_max)
        flying = within[:, internal].all(axis=1)
        states, inputs = states[flying], inputs[flying]
        if not flying.any():
            break
    if sampled.velocity is not None:
        velocity = list(sampled.velocity)
        reach[velocity] = min(reach[velocity].max(), sampled.max_speed)
    if sampled.heading is not None:
        reach[sampled.heading] = np.pi
    low = np.where(np.isfinite(sampled.state_min), sampled.state_min, rest - reach)
    high = np.where(np.isfinite(sampled.state_max), sampled.state_max, rest + reach)
    return np.r_[low, sampled.input_min], np.r_[high, sampled.input_max]


def _bend(sampled: Discrete, low: Array, high: Array) -> float:
    n = sampled.n_states

    def offsets(points: Array) -> Array:
        """From the chord to the path, shaped (fraction, point, axis)."""
        states, inputs = points[:, :n], points[:, n:]
        start, end = states[:, sampled.position], sampled.step(states, inputs)[:, sampled.position]
        chord = start + FRACTIONS[:, None, None] * (end - start)
        return sampled.between(states, inputs, FRACTIONS[:, None]) - chord

    if sampled.is_linear:
        # Offsets are affine, so each coordinate's worst case over the box is exact.
        centre = (low + high) / 2
        middle = offsets(centre[None])
        swing = np.abs(offsets(centre + np.diag(high - centre)) - middle).sum(axis=1)
        # The peak may fall between two fractions.
        worst = 1.01 * np.linalg.norm(np.abs(middle[:, 0]) + swing, axis=-1).max()
    else:
        shares = np.random.default_rng(0).uniform(-1, 2, (256, len(low))).clip(0, 1)
        if sampled.heading is not None:
            shares[:, sampled.heading] = np.linspace(0, 1, len(shares))
        points = np.vstack([low + shares * (high - low), np.hstack(probes(sampled.description))])
        points[:, n:] = admissible(sampled.description, sampled.step, points[:, :n], points[:, n:])
        worst = SAMPLING_MARGIN * np.nanmax(np.linalg.norm(offsets(points), axis=-1))
    return float(worst) if worst > 1e-12 else 0.0
