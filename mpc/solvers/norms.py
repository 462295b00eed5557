"""The sizes of matrices, from which methods take their default steps."""

from typing import Any

import numpy as np
from scipy import sparse


def spectral_norm(matrix: Any) -> float:
    """The largest singular value of a dense or sparse matrix."""
    if not sparse.issparse(matrix):
        return float(np.linalg.norm(matrix, 2)) if matrix.size else 0.0
    if min(matrix.shape) < 100 or not matrix.count_nonzero():
        return spectral_norm(matrix.toarray())
    from scipy.sparse.linalg import svds

    start = np.cos(np.arange(min(matrix.shape)))
    return float(svds(matrix, 1, tol=1e-4, v0=start, return_singular_vectors=False)[0])


def row_weight(matrix: Any) -> float:
    """The mean squared length of the rows that are not zero, or 1 if there are none."""
    squares = np.asarray(matrix.multiply(matrix).sum(axis=1)).ravel()
    return float(squares[squares > 0].mean()) if squares.any() else 1.0
