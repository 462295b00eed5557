"""The named shapes, each for any count. Their size and position are set by the caller."""

from collections.abc import Callable

import numpy as np

from formation.nearby import pairs_within
from formation.scenario import strokes

_BLOCK_ARROW = np.array([[5, 0], [1, 4], [1, 1.5], [-5, 1.5], [-5, -1.5], [1, -1.5], [1, -4]])


def _polar(radius: float | np.ndarray, angle: np.ndarray) -> np.ndarray:
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def _turns(count: int) -> np.ndarray:
    return 2 * np.pi * np.arange(count) / count


def line(count: int) -> np.ndarray:
    return np.column_stack([np.arange(count, dtype=float), np.zeros(count)])


def circle(count: int) -> np.ndarray:
    return _polar(1.0, _turns(count))


def polygon(count: int, sides: int | None = None) -> np.ndarray:
    """A regular polygon. Unless it has fewer sides than points, every point is a corner."""
    if sides is None or sides >= count:
        return circle(count)
    return strokes.sample(strokes.sides(circle(sides)), count)


def arrow(count: int) -> np.ndarray:
    """Pointing along x: a chevron, which gains a shaft, and becomes an outline for many."""
    if count >= 30:
        return _block_arrow(count)
    wing = (count - 1) // 2 if count <= 5 else (count + 1) // 4
    back = np.arange(1.0, wing + 1)
    wings = np.column_stack([-back.repeat(2), np.outer(back, [1, -1]).ravel()])
    shaft = -line(count - 1 - 2 * wing) * np.sqrt(2) - [2, 0]
    return np.vstack([[0, 0], wings, shaft])


def _block_arrow(count: int) -> np.ndarray:
    """The upper half and its mirror image. The tail takes an odd share if the count is even."""
    upper, tail = strokes.sides(_BLOCK_ARROW)[:3], _BLOCK_ARROW[3:5]
    fair = count * strokes.length(tail) / sum(map(strokes.length, strokes.sides(_BLOCK_ARROW)))
    gaps = 2 * round((fair - count % 2) / 2) + count % 2
    half = strokes.sample(upper, (count - gaps) // 2 + 1)
    return np.vstack([half, strokes.along(tail, np.arange(1, gaps) / gaps), half[:0:-1] * [1, -1]])


def grid(count: int, rows: int | None = None) -> np.ndarray:
    """Row by row; without ``rows``, a full rectangle if one at most twice as wide as high exists.

    With ``rows``, the later ones are a point short if the count does not divide.
    """
    if rows is not None:
        column, row = np.divmod(np.arange(count), rows)
        return np.column_stack([column, row])[np.argsort(row, kind="stable")].astype(float)
    square = int(np.ceil(np.sqrt(count)))
    widths = range(square, int(np.sqrt(2 * count)) + 1)
    width = next((width for width in widths if count % width == 0), square)
    row, column = np.divmod(np.arange(count), width)
    column[row == count // width] += (width - count % width) // 2
    return np.column_stack([column, row]).astype(float)


def _star_corners() -> np.ndarray:
    return _polar(np.tile([1.0, 0.45], 5), np.pi / 2 + _turns(10))


def star(count: int) -> np.ndarray:
    """Five points, one of them up. Too few for the outline make rays around a hub."""
    if count >= 10:
        return strokes.sample(strokes.sides(_star_corners()), count)
    hub = np.zeros((int(count > 3), 2))
    return np.vstack([hub, _polar(1.0, np.pi / 2 + _turns(count - len(hub)))])


def heart(count: int) -> np.ndarray:
    """A square on its corner with two half discs, from the tip round to the tip."""
    lobe = _polar(np.sqrt(0.5), np.linspace(-np.pi / 4, 3 * np.pi / 4, 200)) + 0.5
    outline = np.vstack([[0, -1], lobe, lobe[-2::-1] * [-1, 1], [0, -1]])
    return strokes.along(outline, np.arange(count) / count)


def spiral(count: int) -> np.ndarray:
    """An Archimedean spiral whose arms lie a little over two gaps apart."""
    growth = 2.2 / (2 * np.pi)
    first = np.pi / 2
    last = np.sqrt(first**2 + 2 * count / growth)
    angle = np.linspace(first, last, 20 * count + 100)
    return strokes.along(_polar(growth * angle, angle), np.linspace(0, 1, count))


def scatter(count: int, rng: np.random.Generator, dimension: int = 2) -> np.ndarray:
    """Uniform in a square or cube, but never nearer than 1: darts that land too near are lost."""
    side = (2.5 * count) ** (1 / dimension)
    points = np.empty((0, dimension))
    while len(points) < count:
        points = np.vstack([points, rng.uniform(0, side, (count, dimension))])
        points = np.delete(points, pairs_within(points, 1.0)[:, 1], axis=0)
        side *= 1.002  # so that even an unlucky throw ends
    return points[:count]


def sphere(count: int) -> np.ndarray:
    """A Fibonacci lattice, from the bottom up."""
    height = (2 * np.arange(count) + 1) / count - 1
    golden_angle = np.pi * (3 - np.sqrt(5))
    return np.column_stack(
        [_polar(np.sqrt(1 - height**2), golden_angle * np.arange(count)), height]
    )


def cube(count: int) -> np.ndarray:
    """The smallest cubic lattice that holds the count, taken corners, edges and faces first."""
    side = int(np.ceil(np.cbrt(count) - 1e-9))
    lattice = np.indices((side,) * 3).reshape(3, -1).T[:, ::-1] - (side - 1) / 2
    outer_faces = (np.abs(lattice) == (side - 1) / 2).sum(axis=1)
    order = np.lexsort([-(lattice**2).sum(axis=1), -outer_faces])
    return lattice[np.sort(order[:count])]


def helix(count: int) -> np.ndarray:
    """Upright, and about as high as it is wide or higher."""
    per_turn = max(6.0, 2 * np.sqrt(count))
    turns = np.arange(count) / per_turn
    return np.column_stack([_polar(per_turn / (2 * np.pi), 2 * np.pi * turns), 2.5 * turns])


_FIXED: dict[str, Callable[[int], np.ndarray]] = {
    shape.__name__: shape
    for shape in (line, circle, polygon, arrow, grid, star, heart, spiral, sphere, cube, helix)
}
SCATTERED = {"random": 2, "cloud": 3}
SHAPES = (*_FIXED, *SCATTERED)
HOME = "home"
SPATIAL = ("sphere", "cube", "helix", "cloud")
FILLABLE = ("circle", "polygon", "arrow", "star", "heart")


def draw(
    name: str,
    count: int,
    *,
    seed: tuple[int, ...],
    sides: int | None,
    rows: int | None,
    filled: bool,
) -> np.ndarray:
    """``count`` distinct points in the named shape."""
    if filled:
        outlines = {
            "circle": circle(90),
            "polygon": circle(sides or 6),
            "arrow": _BLOCK_ARROW,
            "star": _star_corners(),
            "heart": heart(90),
        }
        return strokes.fill(outlines[name], count)
    if name in SCATTERED:
        return scatter(count, np.random.default_rng(seed), SCATTERED[name])
    if name == "grid":
        return grid(count, rows)
    return polygon(count, sides) if name == "polygon" else _FIXED[name](count)
