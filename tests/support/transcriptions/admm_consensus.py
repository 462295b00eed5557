"""Yang et al., IV-D. Every agent of the ring has two neighbours."""

import numpy as np

from support.known_problems import RING
from support.transcriptions.problems import (
    AGENTS,
    CONSENSUS,
    LAPLACIAN,
    LINKS,
    NEAR,
    SIZE,
    N,
    draws,
    gradients,
    prox,
    transcribes,
)


@transcribes("consensus-sequential", CONSENSUS, penalty=0.4)
def sequential(penalty):
    x, dual = np.zeros((2, N, SIZE))
    while True:
        for i in AGENTS:
            x[i] = prox(x[NEAR[i]].mean(0) - dual / (2 * penalty), 1 / (2 * penalty))[i]
        dual = dual + penalty * LAPLACIAN @ x
        yield x


@transcribes("consensus-admm", CONSENSUS, penalty=0.4)
@transcribes("consensus-inexact", CONSENSUS, penalty=0.4, tau=5.0)
def all_at_once(penalty, tau=None):
    x, dual = np.zeros((2, N, SIZE))
    while True:
        pull = 2 * penalty * np.array([sum((x[i] + x[j]) / 2 for j in NEAR[i]) for i in AGENTS])
        if tau:
            x = (pull - dual + tau * x - gradients(x)) / (4 * penalty + tau)
        else:
            x = prox((pull - dual) / (4 * penalty), 1 / (4 * penalty))
        dual = dual + penalty * LAPLACIAN @ x
        yield x


@transcribes("consensus-flexible", CONSENSUS, penalty=2.0, activation=0.6, seed=1)
def flexible(penalty, activation, seed, linearized=False):
    x, dual = np.zeros((2, N, SIZE))
    for awake in draws(activation, seed):
        centre = np.tile((x + dual / penalty).mean(0), (N, 1))
        if linearized:
            x[awake] = (centre - (dual + gradients(centre)) / penalty)[awake]
        else:
            x[awake] = prox(centre - dual / penalty, 1 / penalty)[awake]
        dual[awake] += penalty * (x - centre)[awake]
        yield x


@transcribes("consensus-flexible-linearized", CONSENSUS, penalty=4.0, activation=0.6, seed=1)
def flexible_linearized(**settings):
    return flexible(**settings, linearized=True)


@transcribes("consensus-edge", CONSENSUS, penalty=0.4, activation=0.5, seed=1)
def edge_by_edge(penalty, activation, seed):
    """Agents i and j share the copy z[i, j]; the draw of an edge is that of its lower end."""
    x, (z, dual) = np.zeros((N, SIZE)), np.zeros((2, N, N, SIZE))
    for drawn in draws(activation, seed, len(LINKS)):
        active = [edge for edge in RING if drawn[LINKS.index(tuple(sorted(edge)))]]
        working = sorted({i for edge in active for i in edge})
        x[working] = prox((z - dual / penalty).sum(1) / 2, 1 / (2 * penalty))[working]
        for i, j in active:
            z[i, j] = z[j, i] = (x[i] + x[j] + (dual[i, j] + dual[j, i]) / penalty) / 2
            dual[[i, j], [j, i]] += penalty * (x[[i, j]] - z[i, j])
        yield x


@transcribes("consensus-async", CONSENSUS, penalty=2.0, activation=0.5, seed=1, quorum=2, delay=3)
def partial_barrier(penalty, activation, seed, quorum, delay):
    (x, dual, centre), reported, age = np.zeros((3, N, SIZE)), np.zeros(N, bool), np.zeros(N)
    for drawn in draws(activation, seed):
        finished = drawn & ~reported
        x[finished] = prox(centre - dual / penalty, 1 / penalty)[finished]
        dual[finished] += penalty * (x - centre)[finished]
        reported = reported | finished
        if reported.sum() >= quorum and (age[~reported] < delay - 1).all():
            centre[reported] = (x + dual / penalty).mean(0)
            age, reported = np.where(reported, 0, age + 1), np.zeros(N, bool)
        yield x
