"""The strokes that all figures share."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import LogLocator, NullFormatter

from simgen.arrays import BoolArray, FloatArray

TRUTH, FOUND = "#00e5ff", "#7CFC00"


def axes_or_new(axes: Axes | None) -> Axes:
    """New axes come from pyplot, so that a notebook or `plt.show()` shows them."""
    if axes is not None:
        return axes
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def panels(count: int, columns: int = 3, height: float = 2.8) -> tuple[Figure, list[Axes]]:
    """A figure as wide as the page at most, with `count` axes."""
    columns = max(1, min(columns, count))
    rows = max(1, math.ceil(count / columns))
    figure = Figure((min(10, 5 * columns), height * rows), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, i + 1) for i in range(count)]


def plain_log_ticks(axis: Axis) -> None:
    """Ordinary numbers on a logarithmic axis, whose own labels collide over a short range."""
    if axis.get_scale() == "log":
        low, high = axis.get_view_interval()
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 300 * low else (1,)))
        axis.set_major_formatter("{x:g}")
        axis.set_minor_formatter(NullFormatter())


def draw_image(axes: Axes, image: FloatArray, title: str, unit: str | None, **options: Any) -> None:
    """An image in pixel coordinates, with a colour bar in `unit` unless that is None.

    Outliers do not set the colour range. `options` go to `imshow`.
    """
    finite = image[np.isfinite(image)]
    low, high = np.percentile(finite, [0.2, 99.8]) if finite.size else (0, 1)
    rows, columns = image.shape
    style: dict[str, Any] = {"cmap": "inferno", "vmin": low, "vmax": high}
    style |= {"extent": (0, columns, rows, 0), "interpolation": "nearest", **options}
    shown = axes.imshow(image, **style)
    axes.set_title(title, fontsize=10, parse_math=False)
    axes.tick_params(labelsize=8)
    if unit is not None:
        bar = axes.figure.colorbar(shown, ax=axes, shrink=0.8, pad=0.02)
        bar.set_label(unit, fontsize=8, parse_math=False)
        bar.ax.tick_params(labelsize=8)


def draw_significance(axes: Axes, image: FloatArray, title: str, bar: bool = False) -> None:
    """An image in standard deviations of the noise, on a scale for faint and strong spots."""
    top = max(float(np.nanpercentile(image, 99.8)), 2.0)
    unit = "standard deviations of the noise" if bar else None
    draw_image(axes, image, title, unit, norm="asinh", vmin=0, vmax=top, cmap="magma")
    if colours := axes.images[-1].colorbar:
        ticks = [tick for tick in (0, 1, 2, 5, 10, 30, 100, 300, 1000) if tick <= top]
        colours.set_ticks(ticks, labels=[str(tick) for tick in ticks])
        colours.minorticks_off()


def draw_outline(axes: Axes, mask: BoolArray, colour: str = "white") -> None:
    if not mask.any():
        return
    rows, columns = mask.shape
    x, y = np.arange(-1, columns + 1) + 0.5, np.arange(-1, rows + 1) + 0.5
    limits = axes.axis()
    axes.contour(x, y, np.pad(mask, 1), [0.5], colors=colour, linewidths=0.7)
    axes.axis(limits)


def draw_box(axes: Axes, box: Iterable[float], colour: str, label: str = "") -> None:
    x0, y0, x1, y1 = box
    axes.add_patch(Rectangle((x0, y0), x1 - x0, y1 - y0, fill=False, ec=colour, lw=1.2, zorder=3))
    if label:
        axes.text(x0, y0, label, color=colour, size=8, va="bottom", parse_math=False, clip_on=True)
