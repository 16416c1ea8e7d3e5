"""The smooth part of an image: the lamp's pattern, without the defects."""

import numpy as np

from simgen.arrays import BoolArray, FloatArray

_NODES = 40
_ROUNDS = 5


def robust_surface(images: FloatArray, valid: BoolArray, degree: int = 3) -> FloatArray:
    """A polynomial surface through each of `images` (image, row, column), blind to outliers.

    The images share their outliers, since a defect shows in all of them. The fit starts flat, so
    that a large defect is an outlier from the first round.
    """
    rows, columns = valid.shape
    stride = (slice(None, None, -(-rows // _NODES)), slice(None, None, -(-columns // _NODES)))
    if valid[stride].sum() < _NODES:
        stride = (slice(None), slice(None))
    along_y, along_x = (
        np.polynomial.legendre.legvander(np.linspace(-1, 1, n), degree) for n in valid.shape
    )
    i, j = np.nonzero(np.add.outer(range(degree + 1), range(degree + 1)) <= degree)
    y, x = np.nonzero(valid[stride])
    terms = along_y[stride[0]][y][:, i] * along_x[stride[1]][x][:, j]
    values = images[:, *stride][:, y, x].T
    level = np.median(values, axis=0)
    residual = values - level
    damping = 1e-6 * len(values) * np.diag(i + j + 1e-6)
    for _ in range(_ROUNDS):
        spread = np.median(np.abs(residual), axis=0) + 1e-12
        distance = np.square(residual / spread).sum(axis=1)
        weighted = terms.T / (1 + np.square(distance / (2.5 * np.quantile(distance, 0.4) + 1e-12)))
        fit = np.linalg.solve(weighted @ terms + damping, weighted @ (values - level))
        residual = values - level - terms @ fit
    coefficients = np.zeros((len(images), degree + 1, degree + 1))
    coefficients[:, i, j] = fit.T
    coefficients[:, 0, 0] += level
    return along_y @ coefficients @ along_x.T
