"""Steady motion: the state and input at which a model rests, or holds a velocity."""

import numpy as np

from dynamics.arguments import Array, ModelError
from dynamics.calculus import differences
from dynamics.description import Description
from dynamics.structure import probes

STEADY = 1e-9
_NEWTON_STEPS, _SCATTERED_STARTS = 40, 8


def _settle(model: Description, start: Array, free: list[int], wanted: Array) -> Array | None:
    """Newton's method on the ``free`` entries of a state and input, within the limits."""
    n, point = model.n_states, start.copy()
    low, high = np.r_[model.state_min, model.input_min], np.r_[model.state_max, model.input_max]
    # Steps are least in relation to the ranges, so that units do not matter.
    size = np.where(np.isfinite(high - low), (high - low) / 2, 1.0)[free]
    for _ in range(_NEWTON_STEPS):
        point[free] = point[free].clip(low[free], high[free])
        misfit = model.rate(point[:n], point[n:]) - wanted
        if np.abs(misfit).max() < 1e-3 * STEADY * (1 + np.abs(wanted).max()):
            return point
        slopes = np.hstack(differences(model.rate, point[:n], point[n:]))[:, free] * size
        if not np.isfinite(slopes.sum() + misfit.sum()):
            return None
        step = np.linalg.lstsq(slopes, misfit, rcond=1e-9)[0]
        point[free] -= size * step / max(1.0, np.abs(step).max())
    return point if np.abs(misfit).max() < STEADY else None


def steady(model: Description, wanted: Array, guess: Array, free: list[int]) -> Array | None:
    """A state and input whose rates are ``wanted``, from the ``guess`` or else from elsewhere."""
    scattered = np.hstack(probes(model, _SCATTERED_STARTS))
    for start in (guess, *np.where(np.isin(np.arange(len(guess)), free), scattered, guess)):
        if (point := _settle(model, start, free, wanted)) is not None:
            return point
    return None


def find_rest(model: Description, state_given: bool, input_given: bool) -> None:
    """Fill in what was not given of ``rest_state`` and ``rest_input``, if the model can rest."""
    n, still = model.n_states, np.zeros(model.n_states)
    inputs = [] if input_given else list(range(n, n + model.n_inputs))
    guesses = [model.rest_input] if input_given else model.rest_input_guesses()
    starts = [np.r_[model.rest_state, guess] for guess in guesses]
    found = [_settle(model, start, inputs, still) for start in starts if inputs]
    if not state_given and all(point is None for point in found):
        # States such as a motor's thrust may have to leave zero as well.
        found = [_settle(model, start, model.internal + inputs, still) for start in starts]
    points = [point for point in found if point is not None]
    if points:
        best = next((point for point in points if model.has_room(point[n:]).all()), points[0])
        model.rest_state, model.rest_input = best[:n], best[n:]


def holds_at(model: Description, state: Array) -> bool:
    """Whether some input within the limits keeps this state still."""
    inputs = list(range(model.n_states, model.n_states + model.n_inputs))
    return _settle(model, np.r_[state, model.rest_input], inputs, 0 * state) is not None


def find_cruise(model: Description, velocity: Array, period: float) -> tuple[Array, Array]:
    """The state, at the origin, and the input that hold ``velocity``."""
    n, guess = model.n_states, np.r_[model.rest_state, model.rest_input]
    if model.velocity is not None:
        guess[list(model.velocity)] = velocity
    if model.heading is not None:
        guess[model.heading] = np.arctan2(velocity[1], velocity[0])
    wanted = model.translation @ velocity * period
    with np.errstate(all="ignore"):
        point = steady(model, wanted, guess, model.internal + list(range(n, len(guess))))
        if point is None or np.linalg.norm(velocity) >= model.max_speed:
            raise ModelError(
                f"the model cannot hold the cruise {velocity.tolist()}: no state and input within "
                "its limits keep that velocity. Change cruise, or widen the limits"
            )
        later = point[:n] + model.translation @ velocity * 100
        if np.abs(model.rate(later, point[n:]) - wanted).max() > 1e3 * STEADY:
            raise ModelError(
                "the model cannot cruise: the input that holds its velocity depends on where it "
                "is. Remove cruise, and move the formation with velocity or path"
            )
    return point[:n], point[n:]
