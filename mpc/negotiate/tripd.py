"""Distributed TriPD with matrix steps on a staged problem. The round is in tripd_round.py."""

from dataclasses import dataclass, field

import numpy as np

from mpc.kernels.buffers import Buffers
from mpc.kernels.threads import spread, thread_count
from mpc.negotiate import exact_step
from mpc.negotiate.iterates import Iterates, Negotiation, Tuning
from mpc.negotiate.step_schedule import restated, stretches
from mpc.negotiate.tripd_round import play
from mpc.network.base import Network
from mpc.network.broadcast import LocalFleetNetwork
from mpc.staged.problem import Outcome, StagedProblem
from mpc.staged.riccati import Shape, any_shape, unrolled_shape

# By the last round, the tolerance has grown by this many times itself. A plan of more stages than
# these eases less: it converges slowly, and what it commits to in hard braking cannot be undone.
_EASING, _SHORT_PLAN = 20.0, 20
# From this many robots on, it is this many times looser for a plan whose end moves by the problem's
# length. Fewer have time to spare, and in a tight swap the haste would cost them a few percent.
_HURRIED, _RELATIVE = 250, 10.0
# After the first stretch of rounds, σ is scaled by these on a bound that binds, and on any other.
_BINDING, _SLACK = 30.0, 0.1


def _gains_by_unrolling(robots: int, states: int) -> bool:
    """A round of its own takes seconds to compile: more for more states, to gain less."""
    return robots >= 2 * max(states, 4) ** 2


def _retune(task: Negotiation, state: Iterates, steps: np.ndarray) -> Negotiation:
    """Go on from the same iterates with these κ, and with σ chosen by which bounds bind now."""
    agents, rows, ratio = task.agents, task.rows, steps / task.rows.step
    state.held[:] *= ratio
    state.outbox[:] = restated(state.outbox, state.w, ratio)
    state.inbox[:] = rows.shared.repeat(np.diff(task.start)) * restated(state.inbox, state.w, ratio)
    state.sending[:] = True

    y, z, sigma = (part.reshape(agents.lower.shape) for part in (state.y, state.z, state.sigma))
    binds = (y + z < agents.lower) | (y + z > agents.upper)
    chosen = agents.step[:, None] * np.where(binds, _BINDING, _SLACK)
    y *= sigma / np.where(sigma > 0, chosen, 1.0)
    sigma[:] = chosen * (sigma > 0)
    state.factorised[:] = False
    return task._replace(rows=rows._replace(step=steps))


@dataclass
class TriPD:
    """Converges for all positive steps, since each agent's Γ⁻¹ is chosen above its LᵀΣL.

    An agent whose round changed less than ``tolerance`` (relative to the problem's length) rests
    until a message disturbs it. The tolerance eases from round to round, since what is left then
    is mostly at the horizon's far end, and is negotiated again before it is flown. In a large fleet
    of linear models, it also eases with the size of the change. ``robots`` counts the whole fleet,
    so that every shard does alike. With ``asynchronous``, the network says who wakes in each round.
    """

    tolerance: float = 3e-2
    asynchronous: bool = False
    robots: int = 1
    _buffers: Buffers = field(default_factory=Buffers, repr=False)
    _shape: Shape | None = field(default=None, repr=False)
    _last_w: np.ndarray = field(default_factory=lambda: np.zeros(0), repr=False)

    def negotiate(self, problem: StagedProblem, network: Network, rounds: int) -> Outcome:
        count, links, dynamics = len(problem.ids), problem.links, problem.dynamics
        if self._shape is None:
            own = _gains_by_unrolling(self.robots, dynamics.A.shape[-1])
            self._shape = (unrolled_shape if own else any_shape)(dynamics, problem.axes)
        state = self._state(problem, rounds)
        tolerance = self.tolerance * problem.length
        ease = min(_SHORT_PLAN / dynamics.B.shape[1], 1.0) ** 4
        hurried = self.robots >= _HURRIED and dynamics.constant
        tuning = Tuning(
            price=problem.price,
            tolerance=tolerance,
            easing=ease * _EASING * tolerance / rounds,
            relative=ease * _RELATIVE * self.tolerance * hurried,
            breach=exact_step.BREACH,
        )
        task = Negotiation(dynamics, problem.agents, problem.rows, links.other, links.start, tuning)
        # With the whole fleet here, the rounds need not return to Python.
        in_place = isinstance(network, LocalFleetNetwork) and problem.ids[-1] == count - 1
        if not in_place:
            spread(play, count, 0, task, state, self._shape)
        for numbers, steps in stretches(problem.rows, rounds):
            if numbers.start > 1:
                task = _retune(task, state, steps)
            if in_place:
                first = 2 * numbers.start - 1 if numbers.start > 1 else 0
                phases = 2 * numbers.stop - 1 - first
                spread(play, count, first, task, state, self._shape, phases=phases)
            else:
                self._exchange(problem, network, numbers, task, state)
        if in_place:
            network.traffic.count(*(state.deliveries @ state.mail).tolist())
            rounds = int(state.busy.sum())
        self._last_w = state.w
        osqp_solves = exact_step.solve_exactly(problem, task, state, self._buffers)
        stages = state.z.reshape(problem.agents.gradient.shape)
        return Outcome(stages, float(state.residual.max()), rounds, osqp_solves)

    def _exchange(
        self,
        problem: StagedProblem,
        network: Network,
        numbers: range,
        task: Negotiation,
        state: Iterates,
    ) -> None:
        """Play these rounds with every message sent through the network."""
        count = len(problem.ids)
        channel = network.open(problem.links)
        owners = np.repeat(np.arange(count), np.diff(problem.rows.first_link))
        for number in numbers:
            # Where an agent cannot know that its last message arrived, it repeats it.
            sending = state.sending if network.reliable else state.awake
            arrived = channel.exchange(state.outbox, state.inbox, state.talks & sending[owners])
            state.notified[owners[arrived]] = True
            if self.asynchronous:
                state.awake[:] = network.awake(problem.ids)
            spread(play, count, 2 * number, task, state, self._shape)

    def _state(self, problem: StagedProblem, rounds: int) -> Iterates:
        get, (count, horizon, width) = self._buffers.get, problem.agents.gradient.shape
        rows, links = len(problem.rows.stage), len(problem.links.other)
        threads, size = thread_count(count), horizon * width
        return Iterates(
            z=get("z", count, size),
            sigma=get("sigma", count, size),
            y=get("y", count, size),
            gains=get("gains", count, size * problem.dynamics.B.shape[-1]),
            w=np.empty(rows),
            last_w=self._last_w,
            held=get("held", rows),
            yielding=get("yielding", rows),
            outbox=get("outbox", rows),
            inbox=get("inbox", rows),
            talks=get("talks", links, dtype=bool),
            sending=get("sending", count, dtype=bool),
            destination=get("destination", rows, 2, dtype=np.int32),
            mail=get("mail", count, 2, dtype=np.int64),
            awake=np.ones(count, bool),
            notified=get("notified", count, dtype=bool),
            factorised=get("factorised", count, dtype=bool),
            settled=get("settled", count, dtype=bool),
            breached=get("breached", count, dtype=bool),
            stride=get("stride", count),
            residual=get("residual", count),
            deliveries=get("deliveries", count, dtype=np.int64),
            busy=np.zeros(rounds + 1, bool),
            force=get("force", threads, size + width + 16),
            blocks=get("blocks", threads, horizon * problem.axes**2 + 16),
        )
