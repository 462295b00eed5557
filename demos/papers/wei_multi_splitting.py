"""Section II of Wei, "Parallel Multi-splitting Proximal Method for Star Networks": four agents
with scalar quadratic costs. The paper does not give the costs; these are ours."""

import warnings

import numpy as np

import mpc

CURVATURES, CENTRES = np.array([15.0, 16.0, 18.0, 19.0]), np.array([1.0, 4.0, -2.0, 7.0])
ANSWER = CURVATURES @ CENTRES / CURVATURES.sum()


def run(method: str, step_size: float) -> mpc.Solution:
    costs = [mpc.Quadratic(a, -a * centre) for a, centre in zip(CURVATURES, CENTRES, strict=True)]
    problem = mpc.ConsensusProblem(costs, size=1, edges=[(0, 1), (0, 2), (0, 3)])
    with warnings.catch_warnings(action="ignore", category=mpc.ConvergenceWarning):
        return mpc.solve(problem, method, step_size=step_size, reference=[ANSWER], rounds=5000)


if __name__ == "__main__":
    from figures import panels, plot_errors

    with panels("multi-splitting", "Multi-splitting on a star", 3) as axes:
        for panel, size in zip(axes, (0.05, 0.1), strict=False):
            runs = {name: run(name, size) for name in ("multi-splitting", "dgd", "extra")}
            plot_errors(panel, f"Step size {size}", runs)
        runs = {f"step size {c}": run("multi-splitting", c) for c in (0.001, 0.01, 0.1, 1, 10)}
        plot_errors(axes[2], "Multi-splitting at any step size", runs)
