"""Divide a picture into the regions that the eye tells apart, and find the page among them.

Colours are RGBA, with red, green and blue multiplied by the opacity, so that all that is
transparent has one colour. A gradient is one region: only a step in colour is a boundary.
"""

import numpy as np
from scipy import ndimage, sparse
from scipy.spatial import KDTree

PAGE = 0
MAX_REGIONS = 3000
_STEP = 36.0
"""The least distance between colours that counts as a step, well above the noise of a JPEG."""
_FAINT_STEP = 6.0
_RAMP = 4.0
"""Where colour changes by more than this from pixel to pixel, it is an edge and not a gradient."""
_WIDEST_RAMP = 16
_PALETTE = 64
_SPECK = 0.005
"""Of the picture's size: whatever is smaller is dust."""
_NOISE = 8.0
"""In pixels, the blocks of a JPEG: a patch of this size needs twice the step to stand out."""
_FRINGE, _FRINGE_CONTRAST = 3.0, 0.6
"""A sliver of at most so many pixels, with so much less contrast to one side, belongs to it."""
_TOUCHES = 6
"""A pixel's length of a sliver touches three pixels on either side."""
_SMALL = 128
_MOST_OF_THE_BORDER = 0.55
_WHITE_BORDER = 0.25
"""A picture that is cropped tightly may leave its white page only this much of the border."""
_NEIGHBOURS = [(0, 1), (1, 0), (1, 1), (1, -1)]


def find_regions(pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pixel's region, from 1 up or ``PAGE``, and its colour without anti-aliasing."""
    pixels = _sharpened(pixels.astype(np.float32))
    contrast = float(
        np.linalg.norm(pixels.max(axis=0).max(axis=0) - pixels.min(axis=0).min(axis=0))
    )
    step = min(max(contrast / 4, _FAINT_STEP), _STEP)
    labels = _merged(_patches(pixels, step), pixels, step)
    if labels.max() >= MAX_REGIONS:
        raise ValueError(
            f"more than {MAX_REGIONS:,} patches of colour, as in a photograph. Reduce it to a few "
            "flat colours (posterize or threshold) in a picture editor."
        )
    ink = ~_page(labels, pixels, step)
    return (np.cumsum(ink) * ink)[labels], pixels


def _sharpened(pixels: np.ndarray) -> np.ndarray:
    """A pixel on the ramp between two colours takes one of them; a thin line is no ramp."""
    padded = np.pad(pixels, [(1, 1), (1, 1), (0, 0)], mode="edge")
    ramp = np.zeros(pixels.shape[:2], bool)
    for before, after in (
        (padded[:-2, 1:-1], padded[2:, 1:-1]),
        (padded[1:-1, :-2], padded[1:-1, 2:]),
    ):
        ramp |= np.einsum("ijk,ijk->ij", pixels - before, after - pixels) > _RAMP**2
    settled = np.pad(~ramp, 1)
    rows, columns = np.add(np.nonzero(ramp), 1)
    down, right = np.array(_NEIGHBOURS + [(-i, -j) for i, j in _NEIGHBOURS]).T
    for _ in range(_WIDEST_RAMP // 2):
        around = rows[:, None] + down, columns[:, None] + right
        apart = np.linalg.norm(padded[around] - padded[rows, columns, None], axis=2)
        apart[~settled[around]] = np.inf
        ready = np.isfinite(apart).any(axis=1)
        best, here = apart[ready].argmin(axis=1), (rows[ready], columns[ready])
        padded[here] = padded[here[0] + down[best], here[1] + right[best]]
        settled[here] = True
        rows, columns = rows[~ready], columns[~ready]
    return padded[1:-1, 1:-1]


def _patches(pixels: np.ndarray, step: float) -> np.ndarray:
    """Connected pixels that are nearest to the same colour of a small palette, from 0 up."""
    codes = np.ascontiguousarray(pixels.astype(np.uint8) & 0xFC).view(np.uint32)[..., 0]
    used, counts = np.unique(codes, return_counts=True)
    colors = used.view(np.uint8).reshape(-1, 4).astype(np.float32)
    palette: list[np.ndarray] = []
    while counts.any() and len(palette) < _PALETTE:
        palette.append(colors[counts.argmax()])
        counts[np.linalg.norm(colors - palette[-1], axis=1) < step] = 0
    entries = KDTree(palette).query(colors)[1][np.searchsorted(used, codes)]
    patches, total = np.zeros(codes.shape, np.int64), 0
    for entry in range(len(palette)):
        labels, count = ndimage.label(mask := entries == entry, np.ones((3, 3)))
        patches[mask] = labels[mask] + total - 1
        total += count
    return patches


def _merged(patches: np.ndarray, pixels: np.ndarray, step: float) -> np.ndarray:
    """Join each region to its most similar neighbour, if no step parts them or it is but noise.

    A large region waits for a smaller one to choose it. So the bands of a gradient join each other
    first, and a shape that fades into the page at one end is not swallowed from there.
    """
    first, second, steps = _borders(patches, pixels)
    lengths: np.ndarray = np.ones(len(steps))
    areas = np.bincount(patches.ravel())
    region, speck = np.arange(len(areas)), (_SPECK * max(patches.shape)) ** 2
    # In a small picture, every pixel is meant.
    noise, fringe = np.array([_NOISE, _FRINGE]) * min(max(patches.shape) / _SMALL, 1)
    while len(steps):
        count = len(areas)
        pairs, which = np.unique(first * count + second, return_inverse=True)
        first, second = np.divmod(pairs, count)
        steps, lengths = np.bincount(which, steps), np.bincount(which, lengths)
        order = np.lexsort([np.minimum(first, second), steps / lengths, first])
        best = order[np.unique(first[order], return_index=True)[1]]
        own, other = np.arange(count), second[best]
        willing = (areas <= areas[other]) | (other[other] == own)
        contrast = steps[best] / lengths[best]
        border, all_steps = np.bincount(first, lengths), np.bincount(first, steps)
        rest = (all_steps - steps[best]) / np.maximum(border - lengths[best], 1)
        is_fringe = (areas < fringe * border / _TOUCHES) & (contrast < _FRINGE_CONTRAST * rest)
        is_noise = contrast < step * (1 + noise / np.sqrt(areas))
        joins = (willing & is_noise) | is_fringe | (areas < speck)
        if not joins.any():
            break
        links = sparse.coo_array((np.ones(joins.sum()), (own[joins], other[joins])), (count, count))
        joined = sparse.csgraph.connected_components(links, directed=False)[1].astype(np.int64)
        region, areas = joined[region], np.bincount(joined, areas).astype(int)
        left = joined[first] != joined[second]
        first, second = joined[first[left]], joined[second[left]]
        steps, lengths = steps[left], lengths[left]
    return region[patches]


def _borders(patches: np.ndarray, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Wherever two patches touch, from either side: the one, the other, and the step in colour."""
    height, width = patches.shape
    found = []
    for down, right in _NEIGHBOURS:
        here = np.s_[: height - down, max(-right, 0) : width - max(right, 0)]
        there = np.s_[down:, max(right, 0) : width - max(-right, 0)]
        differ = patches[here] != patches[there]
        steps = np.linalg.norm(pixels[here][differ] - pixels[there][differ], axis=1)
        one, other = patches[here][differ], patches[there][differ]
        found += [(one, other, steps), (other, one, steps)]
    first, second, steps = map(np.concatenate, zip(*found, strict=True))
    return first, second, steps


def _page(labels: np.ndarray, pixels: np.ndarray, step: float) -> np.ndarray:
    """For each region, whether it is the page or a hole through which the page shows."""
    areas = np.bincount(flat := labels.ravel())
    colors = np.column_stack([np.bincount(flat, c) / areas for c in pixels.reshape(-1, 4).T])
    clear = colors[:, 3] < step / 2
    if clear.any() or len(areas) == 1:
        return clear
    places = np.indices(labels.shape).reshape(2, -1).T
    middles = np.column_stack([np.bincount(flat, axis) / areas for axis in places.T])
    border = np.concatenate([labels[0], labels[-1], labels[:, 0], labels[:, -1]])
    shares = np.bincount(border, minlength=len(areas)) / len(border)
    for region in np.argsort(-shares)[: min(4, np.count_nonzero(shares))]:
        # The page may be shaded, so each region is compared with the part of it that is near.
        own = places[flat == region][:: max(areas[region] // 500, 1)]
        near = own[KDTree(own).query(middles, min(9, len(own)))[1].reshape(len(areas), -1)]
        shade = np.median(pixels[near[..., 0], near[..., 1]], axis=1)
        shading = np.linalg.norm(pixels[*own.T].std(axis=0))
        alike = np.linalg.norm(colors - shade, axis=1) < step + shading
        alike[region] = True
        if shares[alike].sum() > _MOST_OF_THE_BORDER and not alike.all():
            return alike
    white = np.linalg.norm(colors - 255, axis=1) < step
    return white & (shares[white].sum() > _WHITE_BORDER)
