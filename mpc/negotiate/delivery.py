"""The network of a fleet held in one shard, compiled: a message is copied to its link's far end."""

from mpc.kernels.compiled import inline
from mpc.negotiate.iterates import Iterates, Negotiation, row_span


@inline
def address(i: int, task: Negotiation, state: Iterates) -> None:
    """Find the far end of each of the agent's rows, once for all rounds."""
    rows, other, start = task.rows, task.other, task.start
    messages = numbers = 0
    for link in range(rows.first_link[i], rows.first_link[i + 1]):
        j, far, first, end = other[link], -1, start[link], start[link + 1]
        if state.talks[link]:
            for back in range(rows.first_link[j], rows.first_link[j + 1]):
                far = start[back] if (other[back] == i) & state.talks[back] else far
        for r in range(first, end):
            state.destination[r, 0], state.destination[r, 1] = (
                j if far >= 0 else -1,
                far + r - first,
            )
        messages, numbers = messages + (far >= 0), numbers + (far >= 0) * (end - first)
    state.mail[i, 0], state.mail[i, 1] = messages, numbers


@inline
def deliver(i: int, task: Negotiation, state: Iterates) -> None:
    first, end = row_span(task, i)
    for r in range(first, end):
        if state.destination[r, 0] >= 0:
            # A needless write would take the cache line away from the other cores.
            if not state.notified[state.destination[r, 0]]:
                state.notified[state.destination[r, 0]] = True
            state.inbox[state.destination[r, 1]] = state.outbox[r]
    state.deliveries[i] += 1
