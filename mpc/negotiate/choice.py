"""From a solver's name and settings to the object that negotiates each control step."""

from typing import Any

from mpc.solvers.catalogue import (
    STAGED,
    build,
    check_fleet,
    entry,
    unknown,
)
from mpc.staged.problem import Negotiator


def staged_solver(name: str, settings: dict[str, Any], robots: int = 1) -> Negotiator:
    """The named solver. Only those that use OSQP import it."""
    known = ("tolerance", "local") if name in ("tripd", "tripd-async") else ("tolerance",)
    for key in settings.keys() - known:
        raise unknown(f"{name} setting", key, ("name", "horizon", "rounds", *known))
    chosen = {key: value for key, value in settings.items() if key != "local"}
    tolerance = chosen.get("tolerance", 0.5)
    if (
        isinstance(tolerance, bool)
        or not isinstance(tolerance, int | float)
        or not 0 < tolerance < 1
    ):
        raise ValueError(f"tolerance is {tolerance!r}; give a number between 0 and 1, such as 1e-4")
    local = settings.get("local", "riccati")
    if local not in ("riccati", "osqp"):
        raise unknown("local step", local, ("riccati", "osqp"))

    if name == "centralized":
        from mpc.negotiate.centralized import Centralized

        return Centralized(**chosen)
    if name in ("admm", "tripd-osqp") or local == "osqp":
        from mpc.negotiate.local_qp import ADMM, TriPDWithOSQP

        method = ADMM if name == "admm" else TriPDWithOSQP
        return method(asynchronous=name == "tripd-async", **chosen)
    from mpc.negotiate.tripd import TriPD

    return TriPD(asynchronous=name == "tripd-async", robots=robots, **chosen)


def closed_loop(name: str, settings: dict[str, Any], robots: int) -> Negotiator:
    """The object that negotiates each control step of a fleet with the named method."""
    check_fleet(name, robots)
    if name in STAGED:
        return staged_solver(name, settings, robots)
    from mpc.negotiate.control_step import Adapter

    return Adapter(build(name, settings), entry(name).form)
