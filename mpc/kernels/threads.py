"""Spreads a kernel over the cores, a few robots at a time.

Each thread has a share of the tasks, so that a robot's data stay in one core's cache, and then
helps with the others' shares. Unlike numba's own threading layers, this survives both ``fork`` and
callers in several threads, and never waits for a thread that has not started.
Results do not depend on the number of threads, since a task writes only its own robots' data.

    while claim(board, thread):
        for robot in claimed(board, thread): ...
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
_SPINS = 500_000
# The board has a row for each thread, long enough that no two share a cache line. It tells of the
# thread's share of the tasks, counted over all phases, and of what the thread has in hand.
_FIRST, _SIZE, _CLAIMED, _DONE, _PHASE, _HOLDS, _TASK, _ROBOTS, _PHASES = range(9)
_ROW = 24


def _address(context: Any, builder: Any, row: Any, arguments: Any) -> Any:
    return builder.gep(context.make_array(row)(context, builder, arguments[0]).data, [arguments[1]])


@intrinsic
def _read(_: Any, row: Any, column: Any) -> Any:
    """What another thread wrote before it advanced this counter is visible afterwards."""

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.load_atomic(_address(context, builder, row, arguments), "acquire", 8)

    return types.int64(row, types.int64), generate


@intrinsic
def _advance_if_still(_: Any, row: Any, column: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        following = builder.add(arguments[2], context.get_constant(types.int64, 1))
        address = _address(context, builder, row, arguments)
        outcome = builder.cmpxchg(address, arguments[2], following, "acq_rel", "acquire")
        return builder.extract_value(outcome, 1)

    return types.boolean(row, types.int64, types.int64), generate


@inline
def claim(board: np.ndarray, thread: int) -> bool:
    """Report the task in hand done, and take another if any. A phase waits for the last."""
    own = board[thread]
    while own[_HOLDS] >= 0:
        share = board[own[_HOLDS]]
        if _advance_if_still(share, _DONE, _read(share, _DONE)):
            own[_HOLDS] = -1
    for _ in range(_SPINS):
        if own[_PHASE] == own[_PHASES]:
            break
        done, left = True, False
        for offset in range(len(board)):
            owner = thread + offset - len(board) * (thread + offset >= len(board))
            share = board[owner]
            task, before = _read(share, _CLAIMED), own[_PHASE] * share[_SIZE]
            if task < before + share[_SIZE] and _advance_if_still(share, _CLAIMED, task):
                own[_HOLDS], own[_TASK] = owner, share[_FIRST] + task - before
                return True
            left |= task < own[_PHASES] * share[_SIZE]
            done &= _read(share, _DONE) >= before + share[_SIZE]
        if thread and not left:
            break
        if done:
            own[_PHASE] += 1
    return False


@inline
def claimed(board: np.ndarray, thread: int) -> range:
    first = board[thread, _TASK] * ROBOTS_PER_TASK
    return range(first, min(first + ROBOTS_PER_TASK, board[thread, _ROBOTS]))


@inline
def next_robot(i: int, flags: np.ndarray, wanted: bool) -> int:
    """The first after robot i whose flag is as wanted. The search ends a task's length ahead."""
    j, last = min(i + 1, len(flags) - 1), min(i + ROBOTS_PER_TASK, len(flags) - 1)
    while j < last and flags[j] != wanted:
        j += 1
    return j


@inline
def phase_of(board: np.ndarray, thread: int) -> int:
    return board[thread, _PHASE]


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


@functools.lru_cache(maxsize=32)
def _empty_board(robots: int, threads: int, phases: int) -> np.ndarray:
    board = np.zeros((threads, _ROW), np.int64)
    bounds = np.arange(threads + 1) * -(-robots // ROBOTS_PER_TASK) // threads
    board[:, _FIRST], board[:, _SIZE] = bounds[:-1], np.diff(bounds)
    board[:, [_HOLDS, _ROBOTS, _PHASES]] = -1, robots, phases
    return board


def spread(work: Callable[..., None], robots: int, *arguments: Any, phases: int = 1) -> None:
    """Run ``work(board, thread, *arguments)`` on several threads until all tasks are done."""
    board = _empty_board(robots, thread_count(robots), phases).copy()
    for thread in range(1, len(board)):
        _inbox(thread, os.getpid()).put((work, board, arguments))
    work(board, 0, *arguments)
    while board[0, _PHASE] < phases and not dry_run.is_active():
        time.sleep(0)  # a thread that holds a task may be waiting for this core
        work(board, 0, *arguments)
