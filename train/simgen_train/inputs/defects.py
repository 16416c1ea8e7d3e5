"""More defects for a solved case, from a closed form and without another solve.

A network soon knows the few defects of each case by heart. These are new at every turn, and lie in
the case's own noise and clutter. Each is the first echo from a thermal resistance in a half-space,
blurred as heat spreads sideways. That holds for weak defects, and for deep ones while their echo
grows; the strong ones come from the finite elements.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage
from scipy.special import erfcx

from simgen.arrays import BoolArray, FloatArray
from simgen.features.coefficients import Coefficients
from simgen_train.inputs.patterns import between

_SIZE_PX = (4.0, 64.0)
_DIFFUSION = (0.006, 1.2)  # depth² / diffusivity, as a share of the record
_RESISTANCE = (0.015, 3.0)  # as a share of that of the material above it
_COOL_SHARE = 0.15  # to first order, an insert that stores heat has the opposite echo
_LEAST_SEEN = 0.6  # of a defect's area
_GAP_PX = 2  # to any other defect
_TIMES, _DELAYS = 14, 48


@dataclass(frozen=True, eq=False)
class AddedDefect:
    """Attributes:
    window: the rows and columns that it changes.
    inside: (row, column) of the window, its pixels.
    change: (term, row, column) of the window, to be added to the coefficients.
    """

    window: tuple[slice, slice]
    inside: BoolArray
    change: FloatArray

    @property
    def box(self) -> tuple[int, int, int, int]:
        y, x = (
            at + side.start for at, side in zip(self.inside.nonzero(), self.window, strict=True)
        )
        return x.min(), y.min(), x.max() + 1, y.max() + 1


def random_defect(
    fit: Coefficients, part: BoolArray, taken: BoolArray, rng: np.random.Generator
) -> AddedDefect | None:
    """None if the place that was drawn is mostly off the `part`, or too near what is `taken`."""
    size = between(*_SIZE_PX, rng)
    diffusion_s = max(between(*_DIFFUSION, rng) * fit.time[-1], 2 * fit.time[0])
    resistance = between(*_RESISTANCE, rng)
    time = np.geomspace(fit.time[0], fit.time[-1], _TIMES)
    # In pixels, along y and x: fibres conduct better one way. The optics blur a little too.
    depth = size * between(0.02, 0.3, rng) * np.exp(rng.normal(0, 0.2, 2))
    blur = np.sqrt(np.outer(time / diffusion_s, depth**2) + rng.uniform(0.3, 0.9) ** 2)

    centre = rng.uniform(0, part.shape)
    reach = 0.9 * size + min(2 * blur.max(), 16)
    rows, columns = window = tuple(
        slice(max(int(at - reach), 0), min(int(at + reach) + 1, side))
        for at, side in zip(centre, part.shape, strict=True)
    )
    y, x = (at + 0.5 - middle for at, middle in zip(np.ogrid[window], centre, strict=True))
    share, area = _shape(y.astype(np.float32), x.astype(np.float32), size, rng)
    inside = (share >= 0.5) & part[window]
    near = ndimage.maximum_filter(inside, 2 * _GAP_PX + 1)
    if inside.sum() < _LEAST_SEEN * area or taken[window][near].any():
        return None

    course = echo(fit.time, np.exp(fit.at_frames @ fit.typical()), time, diffusion_s, resistance)
    if rng.random() < _COOL_SHARE:
        course = 1 / (1 + course) - 1
    down, across = (_blurring(side, blur[:, axis]) for axis, side in enumerate(share.shape))
    contrast = course.astype(np.float32)[:, None, None] * (down @ share @ across)
    between_times = [np.interp(np.log(fit.time), np.log(time), one) for one in np.eye(_TIMES)]
    to_terms = (between_times @ fit.at_frames).T / len(fit.time)
    change = np.tensordot(to_terms.astype(np.float32), np.log1p(contrast), 1) * part[window]
    return AddedDefect((rows, columns), inside, change)


def echo(
    frames_s: FloatArray, sound: FloatArray, time: FloatArray, diffusion_s: float, resistance: float
) -> FloatArray:
    """A wide defect's contrast at `time`, as a share of the rise that is `sound` at `frames_s`.

    In the Laplace domain it is the sound rise times 2 exp(-2 q d) / (1 + 2 / (resistance q d)),
    with q² = s / diffusivity, whatever the heating. So it is a convolution, with a kernel whose
    integral is known in closed form.
    """
    slope = np.log(sound[2] / sound[0]) / np.log(frames_s[2] / frames_s[0])
    power = 1 + np.clip(slope, -0.5, 0.5)  # of the integral, before the first frame
    steps = np.diff(frames_s) * (sound[1:] + sound[:-1]) / 2
    integral = sound[0] * frames_s[0] / power + np.r_[0, np.cumsum(steps)]
    delays = time[:, None] * np.sin(np.linspace(1e-2, np.pi / 2, _DELAYS)) ** 2
    earlier = (time[:, None] - delays).clip(0)
    summed = np.interp(earlier, frames_s, integral) * np.minimum(earlier / frames_s[0], 1) ** power
    u = np.sqrt(diffusion_s / delays)
    kernel = 2 * np.exp(-(u**2)) * erfcx(u + 2 / (resistance * u))
    contrast = (np.diff(kernel) * -np.diff(summed) / np.diff(delays)).sum(axis=1)
    return np.asarray(contrast / np.interp(time, frames_s, sound)).clip(-0.5, 2)


def _shape(
    y: FloatArray, x: FloatArray, size: float, rng: np.random.Generator
) -> tuple[FloatArray, float]:
    """The share of each pixel that an ellipse, a rectangle or a blob covers; and about its area."""
    turn = rng.integers(2) * np.pi / 2 if rng.random() < 0.4 else rng.uniform(0, np.pi)
    stretch = math.sqrt(between(1, 3, rng)) if rng.random() < 0.6 else 1.0
    u = (x * math.cos(turn) + y * math.sin(turn)) / stretch
    v = (y * math.cos(turn) - x * math.sin(turn)) * stretch
    half, kind = size / 2, rng.integers(3)
    if kind == 0:
        distance = np.maximum(np.abs(u), np.abs(v)) - half * math.sqrt(math.pi) / 2
    else:
        angle, lobes = np.arctan2(v, u), range(2, 5 if kind == 1 else 2)
        waves = (rng.uniform(0, 0.3) / n * np.cos(n * angle + rng.uniform(0, 7)) for n in lobes)
        distance = np.hypot(u, v) - half * (1 + sum(waves))
    return np.clip(0.5 - distance, 0, 1).astype(np.float32), np.pi * half**2


def _blurring(pixels: int, widths: FloatArray) -> FloatArray:
    """(width, pixel, pixel), a Gaussian's matrix for each standard deviation."""
    at = np.arange(pixels)
    weights = np.exp(-0.5 * np.minimum(at / widths[:, None], 6) ** 2)
    total = np.maximum(2 * weights.sum(axis=1) - 1, np.sqrt(2 * np.pi) * widths)
    return (weights / total[:, None]).astype(np.float32).take(np.abs(at[:, None] - at), axis=1)
