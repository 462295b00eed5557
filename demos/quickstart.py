"""Twelve robots go round a pillar and form a heart.   python demos/quickstart.py"""

import formation

scenario = formation.Scenario(
    title="Quick start",
    robots={"start": {"shape": "grid", "count": 12}},
    formations=[{"shape": "heart", "center": [9, 0]}],
    obstacles=[{"type": "cylinder", "center": [4.5, 0], "radius": 1.0}],
)
run = formation.simulate(scenario)
print(f"{run.summary.status} after {run.times[-1]:.1f} s")
print("the first robot ends at", run.positions[-1, 0].round(2))  # (time, robot, axis)

folder = run.save("out/quickstart")
print("wrote", run.animate(folder / "animation.gif"))
