"""Spreads a kernel over the cores, a few robots at a time.

Threads claim tasks from a shared board. Unlike numba's own threading layers, this survives both
``fork`` and callers in several threads, and never waits for a thread that has not started.
Results do not depend on the number of threads, since a task writes only its own robots' data.
"""

import functools
import os
import queue
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.core import types

from mpc.kernels import dry_run
from mpc.kernels.compiled import inline, intrinsic

ROBOTS_PER_TASK = 32
ROBOTS_PER_THREAD = 100
_SPINS = 200_000
# The counters lie a cache line apart.
_ROBOTS, _TASKS_PER_PHASE, _TASKS, _CLAIMED, _DONE, _TAKEN = 0, 1, 2, 8, 16, 24


@intrinsic
def _add_atomically(_: Any, board: Any, index: Any, amount: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(board)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", builder.gep(data, [arguments[1]]), arguments[2], "acq_rel")

    return types.int64(board, types.int64, types.int64), generate


@intrinsic
def _advance_if_still(_: Any, board: Any, index: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        data = context.make_array(board)(context, builder, arguments[0]).data
        following = builder.add(arguments[2], context.get_constant(types.int64, 1))
        address = builder.gep(data, [arguments[1]])
        outcome = builder.cmpxchg(address, arguments[2], following, "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(board, types.int64, types.int64), generate


@inline
def claim(board: np.ndarray, thread: int) -> tuple[int, int, int]:
    """The next task as (phase, first robot, end), or phase -1. A phase waits for the last."""
    per_phase = board[_TASKS_PER_PHASE]
    for _ in range(_SPINS):
        task = _add_atomically(board, _CLAIMED, 0)
        if task >= board[_TASKS]:
            break
        phase = task // per_phase
        ready = _add_atomically(board, _DONE, 0) >= phase * per_phase
        if ready and _advance_if_still(board, _CLAIMED, task):
            # Threads work inward from the two ends, so most robots stay in one core's cache.
            taken = _add_atomically(board, _TAKEN + 2 * phase + thread % 2, 1)
            first = (per_phase - 1 - taken if thread % 2 else taken) * ROBOTS_PER_TASK
            return phase, first, min(first + ROBOTS_PER_TASK, board[_ROBOTS])
    return -1, 0, 0


@inline
def claim_next(board: np.ndarray, thread: int) -> tuple[int, int, int]:
    """Report the task in hand done, and claim another."""
    _add_atomically(board, _DONE, 1)
    return claim(board, thread)


@functools.cache
def cores() -> int:
    if chosen := os.environ.get("FORMATION_THREADS"):
        if not chosen.strip().isdecimal():
            raise ValueError(f"FORMATION_THREADS is {chosen!r}; give a whole number, or unset it")
        return max(1, int(chosen))
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def thread_count(robots: int) -> int:
    return max(1, min(cores(), robots // ROBOTS_PER_THREAD))


@functools.cache
def _inbox(thread: int, process: int) -> queue.SimpleQueue:
    """A helper thread's queue. Threads do not survive a fork, so each process has its own."""
    inbox: queue.SimpleQueue = queue.SimpleQueue()

    def serve() -> None:
        while True:
            work, board, arguments = inbox.get()
            work(board, thread, *arguments)
            del work, board, arguments

    threading.Thread(target=serve, daemon=True, name=f"kernels-{thread}").start()
    return inbox


def spread(work: Callable[..., None], robots: int, *arguments: Any, phases: int = 1) -> None:
    """Run ``work(board, thread, *arguments)`` on several threads until all tasks are done."""
    board = np.zeros(_TAKEN + 2 * phases, np.int64)
    per_phase = -(-robots // ROBOTS_PER_TASK)
    board[_ROBOTS], board[_TASKS_PER_PHASE], board[_TASKS] = robots, per_phase, per_phase * phases
    for thread in range(1, thread_count(robots)):
        _inbox(thread, os.getpid()).put((work, board, arguments))
    work(board, 0, *arguments)
    while board[_DONE] < board[_TASKS] and not dry_run.is_active():
        time.sleep(0)
        if board[_CLAIMED] < board[_TASKS]:
            work(board, 0, *arguments)
