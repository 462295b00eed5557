"""Kernels of the control step index arrays in their own way, and must agree with numpy."""

import numpy as np
import pytest

from mpc.kernels.pipelines import KERNEL, jit


def shuffle(source, target, order):
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            row, plane = source[i, j], target[i]
            for k in range(len(row)):
                plane[j, order[k]] = row[k]
            target[i, j, 0] = source[i][j, 1:][1]
    target[1, 2] = source[0, 0, 1]
    return source[1].size, source[1].shape, source[1, 2].strides


def compiled(**options):
    function = type(shuffle)(shuffle.__code__, {"__name__": "mpc.sample"})
    return jit(function, KERNEL | options)


@pytest.mark.parametrize(
    ("source_type", "target_type", "step"),
    [(float, float, 1), (np.int32, bool, 1), (int, float, 2)],
)
def test_entries_and_views_are_numpys(source_type, target_type, step):
    source = np.random.default_rng(0).integers(-2, 3, (2, 3, 4 * step)).astype(source_type)
    source, order = source[..., ::step], np.array([2, 0, 3, 1], np.int32)
    ours, numpys = np.zeros((2, 2, 3, 4), target_type)
    assert compiled()(source, ours, order) == shuffle(source, numpys, order)
    np.testing.assert_array_equal(ours, numpys)


def test_bounds_are_checked_on_request():
    with pytest.raises(IndexError):
        compiled(boundscheck=True)(np.ones((2, 3, 4)), np.ones((2, 3, 4)), np.array([0, 1, 2, 4]))
