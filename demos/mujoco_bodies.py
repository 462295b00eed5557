"""The controller drives rigid bodies in MuJoCo, without a display.

    python demos/mujoco_bodies.py [FILM.gif|.mp4|.html]

Eight pucks swap places among pillars. The controller takes them for ideal double integrators of
1 kg. In MuJoCo their masses are off by up to a fifth, they are damped, their motors lag, and
time moves in steps fifty times finer. MuJoCo's own collision detection counts the contacts.
"""

import argparse
import sys
from pathlib import Path
from typing import NamedTuple

import numpy as np

import formation
import viz

try:
    import mujoco
except ImportError:
    print("This demo needs MuJoCo: pip install 'formation-control[mujoco]'", file=sys.stderr)
    sys.exit(2)

COUNT, RADIUS = 8, 0.2
PILLARS, PILLAR_RADIUS = [[0.9, 1.3], [-1.5, 0.5], [0.5, -1.5]], 0.3
ASSUMED_MASS, MASSES = 1.0, np.linspace(0.8, 1.2, COUNT)  # kg
DAMPING, MOTOR_LAG, PHYSICS_STEP = 0.2, 0.05, 0.002  # N s/m, s, s
MOST_SECONDS = 40

CIRCLE = {"shape": "circle", "count": COUNT, "spacing": 2.5}
SCENARIO = formation.Scenario(
    robots={"start": CIRCLE, "radius": RADIUS},
    formations=[{**CIRCLE, "heading": np.pi, "assign": "in_order", "hold": 1}],
    obstacles=[{"type": "cylinder", "center": at, "radius": PILLAR_RADIUS} for at in PILLARS],
    # What the model misses, declared as a gust: plans then keep a margin for it.
    noise={"wind": 0.2},
)


class Outcome(NamedTuple):
    arrived: bool
    contacts: int  # summed over physics steps
    scene: viz.Scene


def build_world(starts: np.ndarray) -> mujoco.MjModel:
    """Each puck slides along x and y, so qpos, qvel and ctrl all reshape to (robot, axis)."""
    solids, motors = "", ""
    for x, y in PILLARS:
        solids += f'<geom type="cylinder" pos="{x} {y} 0" size="{PILLAR_RADIUS} 0.5"/>'
    for robot, mass in enumerate(MASSES):
        solids += f'<body><geom type="sphere" size="{RADIUS}" mass="{mass}"/>'
        for axis, direction in enumerate(("1 0 0", "0 1 0")):
            joint = f"slide_{robot}_{axis}"
            solids += f'<joint name="{joint}" type="slide" axis="{direction}" damping="{DAMPING}"/>'
            motors += f'<general joint="{joint}" dyntype="filter" dynprm="{MOTOR_LAG}"/>'
        solids += "</body>"
    world = mujoco.MjModel.from_xml_string(
        f'<mujoco><option timestep="{PHYSICS_STEP}"/>'
        f"<worldbody>{solids}</worldbody><actuator>{motors}</actuator></mujoco>"
    )
    world.body_pos[1:, :2] = starts
    return world


def fly() -> Outcome:
    controller = formation.Controller(SCENARIO)
    starts = controller.start_states[:, :2]
    world = build_world(starts)
    data = mujoco.MjData(world)
    times, positions, plans, contacts = [], [], [], 0

    while not controller.arrived and data.time < MOST_SECONDS:
        position = starts + data.qpos.reshape(-1, 2)
        accelerations = controller.step(np.hstack([position, data.qvel.reshape(-1, 2)]))
        times.append(data.time)
        positions.append(position)
        plans.append(controller.plans[:, 1:] - position[:, None])

        data.ctrl[:] = ASSUMED_MASS * accelerations.ravel()
        for _ in range(round(SCENARIO.dt / PHYSICS_STEP)):
            mujoco.mj_step(world, data)
            contacts += data.ncon

    scene = viz.Scene(
        np.array(times),
        np.array(positions),
        radii=np.full(COUNT, RADIUS),
        slots=viz.Keyframes([0], [controller.slots]),
        plans=viz.Keyframes(range(len(plans)), plans),
        formation_error=np.linalg.norm(positions - controller.slots, axis=2).max(axis=1),
        tolerance=SCENARIO.tolerance,
        obstacles=[viz.Obstacle("cylinder", at, radius=PILLAR_RADIUS) for at in PILLARS],
        title="Bodies in MuJoCo",
    )
    return Outcome(controller.arrived, contacts, scene)


def main() -> int:
    parser = argparse.ArgumentParser(description="Drive rigid bodies in MuJoCo, and draw them.")
    parser.add_argument("film", nargs="?", type=Path, default="out/mujoco/animation.gif")
    film = parser.parse_args().film
    arrived, contacts, scene = fly()
    verdict = "arrived" if arrived else "did not arrive"
    print(f"{COUNT} bodies {verdict} in {scene.times[-1]:.1f} s, with {contacts} contacts")
    try:
        film.parent.mkdir(parents=True, exist_ok=True)
        print("wrote", viz.animate(scene, film))
    except (ValueError, OSError) as error:
        parser.error(str(error))
    return 0 if arrived and not contacts else 1


if __name__ == "__main__":
    sys.exit(main())
