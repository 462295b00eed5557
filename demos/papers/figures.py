"""What the scripts beside this one share: a row of panels, saved under out/papers/."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

import mpc


@contextmanager
def panels(name: str, title: str, count: int) -> Iterator[Any]:
    """Yield the axes; then save the figure, in the folder named on the command line if any."""
    figure = Figure(figsize=(4.6 * count, 4.4), dpi=120, layout="constrained")
    figure.suptitle(title, weight="bold")
    yield figure.subplots(1, count)
    path = Path(sys.argv[1] if len(sys.argv) > 1 else "out/papers", f"{name}.png")
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
    print(f"Saved {path}")


def plot_errors(
    axes: Any, title: str, solutions: dict[str, mpc.Solution], by_messages: bool = False
) -> None:
    """Draw each solution's error, and print how it ended."""
    print(title)
    for label, solution in solutions.items():
        error, messages, _ = solution.history
        progress = messages if by_messages else range(1, len(error) + 1)
        axes.semilogy(progress, error.clip(1e-14, 1e6), label=label, linewidth=1.3)
        print(
            f"  {label:34} error {error[-1]:.1e} after {solution.rounds:,} rounds "
            f"and {solution.messages:,} messages"
        )
    axes.set(title=title, xlabel="messages" if by_messages else "rounds", ylabel="error")
    axes.ticklabel_format(axis="x", scilimits=(0, 4))
    axes.grid(alpha=0.3)
    axes.legend(fontsize=7)
