"""Made-up runs with every layer, for drawing without a simulator."""

import numpy as np

from viz import Keyframes, Obstacle, Scene


def staged_scene(robots=5, dimension=2, samples=60, offset=0.0, **changes):
    """Robots leave a grid on curved paths and settle into a disc, or a sphere in space."""
    index = np.arange(robots)
    side = int(np.ceil(np.sqrt(robots)))
    turn, share = index * np.pi * (3 - np.sqrt(5)), (index + 0.5) / robots
    start = np.c_[index // side, index % side] - (side - 1) / 2
    if dimension == 2:
        goal = 0.7 * side * np.sqrt(share)[:, None] * np.c_[np.cos(turn), np.sin(turn)]
        goal[:, 0] += 0.8 * side + 2
    else:
        start = np.c_[start, np.zeros(robots)]
        height = 1 - 2 * share
        ring = np.sqrt(1 - height**2)
        goal = 0.4 * side * np.c_[ring * np.cos(turn), ring * np.sin(turn), height + 1.6]
    goal = goal[np.argsort(goal[:, 0])]
    goal = goal[np.lexsort((goal[:, 1], index // side))]

    times = 0.1 * np.arange(samples)
    phase = np.clip(np.arange(samples + 10) / max(0.9 * (samples - 1), 1), 0, 1)
    eased = (phase**2 * (3 - 2 * phase))[:, None, None]
    swerve = 0.15 * np.roll(goal - start, 1, axis=1)
    path = start + eased * (goal - start) + np.sin(np.pi * eased) * swerve
    positions = path[:samples]
    steps = np.arange(0, samples, 1 + samples * robots // 100_000)
    plans = [(path[step + 1 : step + 11] - path[step]).swapaxes(0, 1) for step in steps]
    along = np.c_[index[:-1], index[1:]][index[1:] % side != 0]
    error = np.linalg.norm(positions - goal, axis=2).mean(axis=1)
    keys = {
        "times": times,
        "positions": positions + offset,
        "radii": np.full(robots, 0.15),
        "names": [f"r{i}" for i in index],
        "inputs": 100 * np.diff(path, 2, axis=0)[:samples],
        "input_names": ["ax", "ay", "az"][:dimension],
        "slots": Keyframes([0], [goal + offset]),
        "edges": Keyframes([0], [np.r_[along, np.c_[index[:-side], index[side:]]]]),
        "plans": Keyframes(steps, np.array(plans, np.float32)),
        "formation_error": error,
        "clearance": 0.4 + 0.3 * np.cos(times),
        "residuals": 1e-3 * error + 1e-6,
        "tolerance": 0.05,
        "title": "Grid to disc" if dimension == 2 else "Take-off into a sphere",
        "status": "arrived",
    }
    return Scene(**keys | changes)


def obstacles(dimension):
    """One of each kind; the ball moves and the polygon is not convex."""
    return [
        Obstacle("box", center=[2, -2.5, 0.5][:dimension], size=[1.5, 0.8, 1][:dimension]),
        Obstacle("ball", [-2, 2, 2][:dimension], radius=0.5, velocity=[0.3, 0, 0][:dimension]),
        Obstacle("cylinder", center=[-1, -2], radius=0.4),
        Obstacle("polygon", points=[[2, 2], [2, 3], [2.4, 3], [2.4, 2.4], [3.5, 2.4], [3.5, 2]]),
    ]


HOSTILE = [
    "$x^$",
    "</script><script>window.hacked=1</script>",
    "🚁 無人機",
    "_a\n\0\ud800",
    "<!--${a}",
]


def _late_joiner():
    scene = staged_scene(5, 3, 8)
    scene.positions[:4, 2] = scene.slots.values[0][1] = np.nan
    scene.positions[:, 4] = scene.inputs[:, :, 2] = np.nan
    return scene


AWKWARD = {
    "one sample": lambda: staged_scene(5, 3, 1),
    "one robot": lambda: staged_scene(1, 2, 8, clearance=np.full(8, np.inf)),
    "bare": lambda: Scene(np.zeros(1), np.zeros((1, 1, 3)), np.array([0.15])),
    "far away": lambda: staged_scene(5, 3, 8, offset=500_000.0),
    "hostile text": lambda: staged_scene(
        5, 2, 8, names=HOSTILE, title=" ".join(HOSTILE), status="$\\a$", input_names=HOSTILE[::3]
    ),
    "late joiner": _late_joiner,
    "empty layers": lambda: staged_scene(
        samples=8,
        slots=Keyframes([], []),
        plans=Keyframes(np.empty(0, int), np.empty((0, 5, 4, 2))),
        edges=Keyframes([3], [np.empty((0, 2))]),
        formation_error=np.zeros(8),
        residuals=np.full(8, np.nan),
        colors=np.zeros((5, 3), np.uint8),
    ),
    "huge scenery": lambda: staged_scene(
        5,
        3,
        8,
        workspace=([-1e9, -np.inf, 0], [1e9, np.inf, np.inf]),
        obstacles=[*obstacles(3), Obstacle("box", [0, 9, 0], [1e6, 1, 1e6], velocity=[0, 1, 0])],
    ),
    "ten thousand": lambda: staged_scene(10_000, 2, 3),
}
