"""A solved model: temperatures at any time, on the nodes or on the camera's pixels."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.interpolate import CubicSpline

from simgen.arrays import FloatArray
from simgen.fem.mesh import Mesh, shares


@dataclass(frozen=True)
class Solution:
    """The rise in kelvin, as a sum of fields times functions of time.

    Attributes:
        weights: from times to (time, field).
        faces: the camera's face of each field, (field, y, x).
        fields: (field, node), where they were kept.
        error: the estimated error of the time integration, relative to the rise.
    """

    mesh: Mesh
    pixels: tuple[int, int]
    weights: Callable[[FloatArray], FloatArray]
    faces: FloatArray
    fields: FloatArray | None
    error: float

    @cached_property
    def images(self) -> FloatArray:
        """The faces as float32 (field, row, column); a pixel is the mean over its area."""
        sides = (self.mesh.x[-1], self.mesh.y[-1])
        return self.images_on(
            *(np.linspace(0, a, n + 1) for a, n in zip(sides, self.pixels, strict=True))
        )

    def images_on(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """On the cells between any rising grid lines. What lies off the part counts as 0."""
        across, down = _pixel_means(self.mesh.x, x), _pixel_means(self.mesh.y, y)
        return down @ (self.faces.astype(np.float32, copy=False) @ across.T)

    def rise(self, times: FloatArray, images: FloatArray | None = None) -> FloatArray:
        """float32 (time, row, column), from this solution's images or a filtered copy of them."""
        weights = self.weights(times).astype(np.float32)
        return np.tensordot(weights, self.images if images is None else images, 1)

    def inside(self, times: FloatArray) -> FloatArray:
        """(time, z, y, x) on the nodes."""
        assert self.fields is not None
        weights = self.weights(times).astype(self.fields.dtype)
        return (weights @ self.fields).reshape(len(times), *self.mesh.shape)


def _pixel_means(nodes: FloatArray, borders: FloatArray) -> FloatArray:
    """(pixel, node). A node's value is the mean over its share, so a spline through the running
    integral gives pixel means that keep the energy and stay smooth where cells are large."""
    edges = shares(nodes)
    running = np.tril(np.ones((len(edges), len(nodes))), -1) * np.diff(edges)
    means = np.diff(CubicSpline(edges, running)(borders.clip(0, nodes[-1])), axis=0)
    means /= np.diff(borders)[:, None]
    return np.where(np.abs(means) > 1e-10, means, 0).astype(np.float32)  # denormals are slow
