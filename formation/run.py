"""The record of a run, which can save, draw and export itself."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import viz
from formation.results.archive import read_archive
from formation.results.folder import ARCHIVE, PICTURES, picture_of, save_data
from formation.results.folder import DATA as DATA
from formation.results.record import GroupRecord, Record, StepTimes, Summary
from formation.results.scene import to_scene
from viz import Keyframes
from viz.api import notebook_html

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from formation.scenario import Scenario

__all__ = ["GroupRecord", "Keyframes", "Run", "StepTimes", "Summary", "load_run"]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Run(Record):
    """T samples of N robots in d axes. docs/files.md lists the arrays."""

    @cached_property
    def scenario(self) -> "Scenario":
        """The scenario that was flown. Unlike the rest of a run, this needs its plug-in models."""
        from formation.scenario import Scenario

        return Scenario(**self.scenario_keys)

    def scene(self) -> viz.Scene:
        """The run as `viz` draws it."""
        return to_scene(self)

    def save(self, folder: str | Path, *, pictures: bool = False) -> Path:
        """Write run.npz, trajectory.csv and summary.json, and on request the pictures.

        An earlier run in that folder is replaced. A file that no run wrote never is.
        """
        folder = Path(folder)
        save_data(self, folder)
        for name in PICTURES if pictures else ():
            with picture_of(self, folder / name) as draft:
                (self.plot if name.endswith(".png") else self.animate)(draft)
        return folder

    def animate(self, path: str | Path) -> Path:
        """Write a .gif, an .mp4 or an .html player."""
        return viz.animate(self.scene(), path)

    def plot(self, path: str | Path | None = None) -> "Figure":
        """Plot paths, formation error, clearance, inputs and residuals; save them if asked."""
        return viz.report(self.scene(), path)

    def _repr_html_(self) -> str:
        return notebook_html(self.scene())

    def __repr__(self) -> str:
        return f"<Run: {len(self.names)} robots, {self.times[-1]:g} s, {self.summary.status}>"


def load_run(path: str | Path) -> Run:
    """Open a saved run, given its folder or its run.npz."""
    path = Path(path)
    return Run(**vars(read_archive(path / ARCHIVE if path.is_dir() else path)))
