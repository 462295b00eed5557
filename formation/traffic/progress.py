"""Whether robots are getting anywhere, judged from their positions alone."""

import math

import numpy as np

# Ground is new if it is this many robots' lengths from where the robot has been.
_NEW = 1.5


class ProgressMonitor:
    """Progress is coming nearer the slot than ever, or reaching ground that is new to the robot.

    The second matters where a way leads away from the slot, as in a maze.
    """

    def __init__(self, robots: int, length: float) -> None:
        self._length, self._nearest = length, np.full(robots, np.inf)
        self._trodden: dict[int, list[list[float]]] = {}

    def forget(self, robots: np.ndarray) -> None:
        self._nearest[robots] = np.inf

    def made(self, robots: np.ndarray, positions: np.ndarray, errors: np.ndarray) -> np.ndarray:
        """Which of ``robots`` made some since they were last looked at."""
        nearest, errors = self._nearest[robots], errors[robots]
        made = errors < nearest - np.minimum(self._length, 0.05 * nearest.clip(max=1e9))
        self._nearest[robots[made]] = errors[made]
        for robot in robots[made].tolist() if self._trodden else ():
            self._trodden.pop(robot, None)
        others = np.flatnonzero(~made)
        for index, here in zip(others.tolist(), positions[robots[others]].tolist(), strict=True):
            trodden = self._trodden.setdefault(int(robots[index]), [here])
            if all(math.dist(here, there) > _NEW * self._length for there in reversed(trodden)):
                trodden.append(here)
                made[index] = True
        return made
