"""The robots' colours through a run: each formation's own, faded into while it forms."""

from dataclasses import dataclass

import numpy as np

from formation.mission.core import Mission
from formation.run import Keyframes
from formation.scenario import Scenario
from formation.scenario.roster import NO_COLOR
from formation.scenario.stage import Stage

# Seconds for a change of colour that needs no flying.
_SHORTEST_FADE = 1.0


@dataclass
class _Fade:
    stage: Stage
    colors: np.ndarray | None
    begins: int
    formed: int | None = None


class Lights:
    """Where a formation gives a robot no colour, it shows its own, or else keeps the last."""

    def __init__(self, scenario: Scenario) -> None:
        self._roster, self._dt = scenario.roster, scenario.dt
        # To the eye, a formation stands before its robots have settled within the tolerance.
        self._formed_within = np.maximum(scenario.roster.radii, scenario.tolerance)
        self._fades: list[_Fade] = []
        self._serial = -1

    def note(self, step: int, mission: Mission) -> None:
        fade = self._fades[-1] if self._fades else None
        forming = fade is not None and fade.stage is mission.stage and fade.formed is None
        if mission.lineup.serial != self._serial:
            self._serial, colors = mission.lineup.serial, self._colors(mission)
            if fade and forming:
                fade.colors = colors
            elif fade is None or not _same(colors, fade.colors):
                self._fades.append(_Fade(mission.stage, colors, step))
            elif fade.formed is None:
                fade.formed = step
        elif fade and forming and (mission.errors <= self._formed_within).all():
            fade.formed = step

    def _colors(self, mission: Mission) -> np.ndarray | None:
        lineup, colors = mission.lineup, self._roster.colors
        if colors is None and self._fades:
            colors = self._fades[-1].colors
        if (of_slots := mission.stage.slot_colors(lineup.slot_count)) is not None:
            colors = self._or_uncolored(colors).copy()
            colors[lineup.placed] = of_slots[lineup.slot_of[lineup.placed]]
        return colors

    def _or_uncolored(self, colors: np.ndarray | None) -> np.ndarray:
        plain = np.full((len(self._roster.names), 3), NO_COLOR, np.uint8)
        return plain if colors is None else colors

    def finish(self, last_step: int) -> tuple[np.ndarray | None, Keyframes | None]:
        """The colours at the end, and keyframes to blend between if they ever change."""
        fades = [fade for fade in self._fades if fade.begins < max(last_step, 1)]
        if not fades or fades[-1].colors is None:
            return self._roster.colors, None
        shown = self._or_uncolored(
            fades[0].colors if self._roster.colors is None else self._roster.colors
        )
        frames = {}
        for fade, following in zip(fades, [*(f.begins for f in fades[1:]), last_step], strict=True):
            if not _same(colors := self._or_uncolored(fade.colors), shown):
                least = min(round(_SHORTEST_FADE / self._dt), (following - fade.begins + 1) // 2)
                ends = min(max(fade.formed or following, fade.begins + least), following)
                frames[fade.begins], frames[ends], shown = shown, colors, colors
        if len(frames) < 2:
            return shown, None
        return shown, Keyframes(np.array(list(frames)), np.array(list(frames.values())))


def _same(colors: np.ndarray | None, others: np.ndarray | None) -> bool:
    return colors is others if colors is None or others is None else bool((colors == others).all())
