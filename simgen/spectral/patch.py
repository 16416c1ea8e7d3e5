"""A periodic piece of the plane around one defect."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft

from simgen.arrays import ComplexArray, FloatArray

# Odd, so that every mode has a gradient, and with small factors, so that transforms are quick.
SIDES = (15, 21, 25, 27, 33, 35, 45, 49, 55, 63, 75, 81, 99, 105, 125)


@dataclass(frozen=True)
class Patch:
    """Square cells `cell` metres wide; the first has its centre at `origin`, x + iy."""

    origin: complex
    cell: float
    shape: tuple[int, int]

    @cached_property
    def x(self) -> FloatArray:
        return self.origin.real + self.cell * np.arange(self.shape[1])

    @cached_property
    def y(self) -> FloatArray:
        return self.origin.imag + self.cell * np.arange(self.shape[0])

    @cached_property
    def waves(self) -> tuple[FloatArray, FloatArray]:
        """(mode,) kx and ky in 1/m, over the half of the modes that a real field needs."""
        kx, ky = np.meshgrid(fft.rfftfreq(self.shape[1]), fft.fftfreq(self.shape[0]))
        return 2 * np.pi / self.cell * kx.ravel(), 2 * np.pi / self.cell * ky.ravel()

    @cached_property
    def multiplicity(self) -> FloatArray:
        """(mode,) 2 where a mode also stands for its mirror image."""
        return np.where(self.waves[0] > 0, 2.0, 1.0)

    def modes(self, fields: FloatArray) -> ComplexArray:
        """(..., row, column) to (..., mode), keeping sums of squares."""
        return fft.rfft2(fields, norm="ortho").reshape(*fields.shape[:-2], -1)

    def fields(self, modes: ComplexArray) -> FloatArray:
        """The inverse of `modes`."""
        planes = modes.reshape(*modes.shape[:-1], self.shape[0], -1)
        return fft.irfft2(planes, self.shape, norm="ortho")


def side_for(cells: float) -> int:
    """The least side of a patch that holds so many cells, or else the largest."""
    return next((side for side in SIDES if side >= cells), SIDES[-1])
