"""Keys that refer to robots: the events and the graph."""

import numpy as np

from formation.errors import FormationError
from formation.graphs import check_size, components
from formation.scenario.keys.control import NetworkKeys
from formation.scenario.messages import blamed_on, shown
from formation.scenario.roster import Roster
from formation.scenario.schema import EventsKeys


def resolve_events(events: list[EventsKeys], roster: Roster) -> list[EventsKeys]:
    """The events in time order, each ``join`` with the name its robot has in the roster."""
    joiners = sum(event.join is not None for event in events)
    joiner_names = iter(roster.names[len(roster.names) - joiners :])
    resolved, failed = [], set()
    for index, event in sorted(enumerate(events), key=lambda item: item[1].time):
        if event.fail is None:
            resolved.append(event.model_copy(update={"name": next(joiner_names)}))
            continue
        with blamed_on(f"events.{index}.fail"):
            joins = roster.join_times[roster.index(event.fail)]
            if event.fail in failed:
                raise ValueError(f"{event.fail!r} has already failed; remove this event")
            if joins and event.time <= joins:
                raise ValueError(f"{event.fail!r} joins only at {joins:g} s; let it fail later")
        failed.add(event.fail)
        resolved.append(event)
    return resolved


def fleet_sizes(events: list[EventsKeys], roster: Roster) -> list[int]:
    """How many robots are available at first, and after each of the resolved events."""
    changes = [-1 if event.fail else int(event.time > 0) for event in events]
    return np.cumsum([(roster.join_times == 0).sum(), *changes]).tolist()


def resolve_network(network: NetworkKeys, roster: Roster, joiners: int) -> NetworkKeys:
    """The network, with a listed graph as pairs of indices."""
    if network.range is not None and network.range < 2 * roster.radii.max():
        raise FormationError(
            f"network.range: {network.range:g} m is less than the robots' separation, "
            f"{2 * roster.radii.max():g} m, so no message would arrive; raise it"
        )
    with blamed_on("network.graph"):
        check_size(network.graph, len(roster.names))
        if isinstance(network.graph, str):
            return network
        known: dict[int | str, int] = {name: index for index, name in enumerate(roster.names)}
        known.update({index: index for index in range(len(roster.names))})
        pairs = [_indices(pair, known, roster) for pair in network.graph]
        # Robots that join need not be listed: they are linked to the nearest slot's robot.
        (apart,) = np.nonzero(components(len(roster.names), pairs)[: len(roster.names) - joiners])
        if len(apart):
            raise ValueError(
                f"the graph is not connected: no links lead from {roster.names[0]!r} to "
                f"{shown([roster.names[robot] for robot in apart])}; add a pair that joins them"
            )
    return network.model_copy(update={"graph": pairs})


def _indices(pair: list[int | str], known: dict[int | str, int], roster: Roster) -> list[int]:
    for end in pair:
        if isinstance(end, int) and end not in known:
            raise ValueError(
                f"{pair} names robot {end}, but indices run from 0 to {len(roster.names) - 1}; "
                "use one of those, or a name in quotes"
            )
    first, second = (known[end] if end in known else roster.index(str(end)) for end in pair)
    if first == second:
        raise ValueError(f"{pair} links a robot to itself; remove the pair")
    return [first, second]
