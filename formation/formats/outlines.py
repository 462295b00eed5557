"""Spread points evenly along polylines."""

import numpy as np

# Evenly spaced points on the two sides of a right angle are 0.71 steps apart at worst.
_CROWDED = 0.7
_CANDIDATES_PER_POINT = 24


def sample_outlines(outlines: list[np.ndarray], count: int) -> np.ndarray:
    """``count`` points, equally far apart along the outlines, and apart where outlines meet."""
    from scipy.spatial import cKDTree

    if not all((np.abs(outline) < 1e100).all() for outline in outlines):
        raise ValueError("the drawing has coordinates that are not finite. Save it again.")
    travelled = [
        np.concatenate([[0], np.linalg.norm(np.diff(outline, axis=0), axis=1).cumsum()])
        for outline in outlines
    ]
    step = sum(along[-1] for along in travelled) / count
    if step == 0:
        raise ValueError("the drawing's outlines have no length. Draw a line or a shape.")
    points = _along(outlines, travelled, count)
    if count == 1 or cKDTree(points).query(points, 2)[0][:, 1].min() >= _CROWDED * step:
        return points
    return _keep_apart(_along(outlines, travelled, _CANDIDATES_PER_POINT * count), count, step)


def _along(outlines: list[np.ndarray], travelled: list[np.ndarray], count: int) -> np.ndarray:
    lengths = np.array([along[-1] for along in travelled])
    fair = count * lengths / lengths.sum()
    shares = fair.astype(int)
    shares[np.argsort(shares - fair, kind="stable")[: count - shares.sum()]] += 1
    points = []
    for outline, along, share in zip(outlines, travelled, shares, strict=True):
        is_open = np.linalg.norm(outline[-1] - outline[0]) > 1e-6 * along[-1]
        stops = np.linspace(0, along[-1], share, endpoint=bool(is_open))
        points.append(np.column_stack([np.interp(stops, along, axis) for axis in outline.T]))
    return np.concatenate(points)


def _keep_apart(candidates: np.ndarray, count: int, step: float) -> np.ndarray:
    """Walk the candidates, keeping those a gap from all kept so far; bisect on the widest gap."""
    from scipy.spatial import cKDTree

    tree = cKDTree(candidates)

    def walk(gap: float) -> list[int]:
        free = np.ones(len(candidates), bool)
        kept = [0]
        while True:
            free[tree.query_ball_point(candidates[kept[-1]], gap)] = False
            ahead = kept[-1] + int(free[kept[-1] :].argmax())
            if not free[ahead]:
                return kept
            kept.append(ahead)

    low, high, best = 0.0, 2 * step, None
    for _ in range(12):
        gap = (low + high) / 2
        kept = walk(gap)
        if len(kept) >= count:
            low, best = gap, kept
        else:
            high = gap
    if best is None:
        raise ValueError("the drawing's outlines lie on top of one another. Remove the copies.")
    return candidates[best][np.linspace(0, len(best), count, endpoint=False).astype(int)]
