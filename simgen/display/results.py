"""The maps, indications and fitted curves of a method."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes

from simgen.arrays import BoolArray, FloatArray
from simgen.display.drawing import FOUND, draw_box, draw_image, draw_outline

_UNITS = {"resistance": "m²K/W", "diffusivity": "m²/s"}


def map_label(name: str) -> str:
    """With its unit, if the name does not carry one."""
    unit = _UNITS.get(name.removesuffix("_sd"))
    return f"{name} ({unit})" if unit else name


def draw_map(axes: Axes, maps: Mapping[str, FloatArray]) -> None:
    """The first of them that is an image and holds an estimate."""
    for name, image in maps.items():
        if np.ndim(image) == 2 and np.isfinite(image).any():
            axes.set_facecolor("0.6")
            draw_image(axes, np.asarray(image, float), "", map_label(name), cmap="viridis")
            return


def draw_indications(axes: Axes, found: Sequence[tuple[Sequence[float], BoolArray | None]]) -> None:
    """Each box and outline, numbered. With no image beneath, the axes are set to hold them."""
    if not axes.images:
        corners = [mask.shape[::-1] if mask is not None else box[2:] for box, mask in found]
        width, height = np.max([(1, 1), *corners], axis=0)
        axes.set(xlim=(0, width), ylim=(height, 0), aspect="equal", facecolor="0.3")
    for number, (box, mask) in enumerate(found, 1):
        draw_box(axes, box, FOUND, str(number))
        if mask is not None:
            draw_outline(axes, mask)
    axes.set(xlabel="x (px)", ylabel="y (px)")


def draw_fit(
    axes: Axes,
    label: str,
    x: FloatArray,
    measured: FloatArray,
    model: FloatArray,
    x_label: str,
    y_label: str,
) -> None:
    axes.plot(x, measured, ".", label="measured")
    axes.plot(x, model, label="model")
    axes.set_title(label, fontsize=10, parse_math=False)
    axes.set_xlabel(x_label, parse_math=False)
    axes.set_ylabel(y_label, parse_math=False)
    axes.legend(fontsize=8)
