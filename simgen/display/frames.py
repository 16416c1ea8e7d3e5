"""A frame of a recording, and its course in time."""

import math
import warnings

import numpy as np
from matplotlib.axes import Axes

from simgen.arrays import FloatArray
from simgen.display.drawing import axes_or_new, draw_image

_SAMPLED_SIDE = 32  # pixels each way that make a curve, which keeps a large recording quick


def plot_frame(
    ax: Axes | None, frames: FloatArray, time: FloatArray, unit: str, time_s: float | None
) -> Axes:
    if time_s is None:
        heated = time[time > 0]
        time_s = math.sqrt(heated[0] * heated[-1]) if heated.size else time[-1]
    axes, shown = axes_or_new(ax), int(np.abs(time - time_s).argmin())
    draw_image(axes, frames[shown], f"at {time[shown]:.3g} s", unit)
    axes.set(xlabel="x (px)", ylabel="y (px)")
    return axes


def draw_course(axes: Axes, frames: FloatArray, time: FloatArray, unit: str) -> None:
    down, across = (math.ceil(side / _SAMPLED_SIDE) for side in frames.shape[1:])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # frames all NaN
        axes.plot(time, np.nanmedian(frames[:, ::down, ::across], axis=(1, 2)))
    axes.set_xlabel("time (s)")
    axes.set_ylabel(unit, parse_math=False)
    axes.set_title("the median pixel", fontsize=10)
    axes.grid(alpha=0.3)
