"""The picture at the top of the README: a raw frame, and what the shipped detector finds in it."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

import simgen
import simgen_train

EARLY_S, LATE_S = 0.2, 3.5  # before any defect shows, and when the stiffeners have begun to
FOUND, TRUE = "#7CFC00", "#00e5ff"


def readme_picture(recording: simgen.Recording) -> Figure:
    """`recording` is a simulated one, whose case gives the true outlines."""
    case = simgen.load_case(recording.case)
    findings = simgen_train.detect(recording, material="cfrp")
    frame = recording.frames[np.searchsorted(recording.time, EARLY_S)]
    rise = simgen.prepare(recording)
    early, late = rise.frames[np.searchsorted(rise.time, [EARLY_S, LATE_S])]
    x0, y0, x1, y1 = view = case.camera.view_mm

    figure = Figure((11, 4.1), dpi=110, layout="constrained")
    left, right = figure.subplots(1, 2, sharey=True)
    ratio = late / early
    low, middle = np.nanpercentile(ratio, [3, 50])  # the plain skin gets the middle colour
    show(left, frame, view, "temperature (°C)", cmap="inferno")
    unit = f"rise at {LATE_S:g} s over that at {EARLY_S:g} s"
    show(right, ratio, view, unit, cmap="magma", vmin=low, vmax=2 * middle - low)
    left.set(title=f"What the camera sees, {EARLY_S:g} s after the flash", ylabel="y (mm)")
    right.set(title="What the detector finds")

    marks = {}
    for outline in shapely.get_parts(case.defect_outlines()):
        (marks["true defect"],) = right.plot(*outline.exterior.xy, color=TRUE, lw=1, ls="--")
    pixel_mm = np.divide((x1 - x0, y1 - y0), case.camera.pixels)
    for found in findings.indications:
        near, far = np.reshape(found.box, (2, 2)) * pixel_mm + (x0, y0)
        box = Rectangle(near, *(far - near), fill=False, ec=FOUND, lw=1.8, zorder=3)
        marks["detection, with its score"] = right.add_patch(box)
        plate = {"fc": FOUND, "ec": FOUND, "pad": 1}
        right.text(*near, f"{found.score:.2f}", size=9, va="bottom", bbox=plate)
    style = {"facecolor": "0.15", "labelcolor": "white", "fontsize": 8, "borderaxespad": 0.1}
    right.legend(marks.values(), marks, loc="lower center", ncols=2, **style)
    return figure


def show(axes: Axes, image: np.ndarray, view: tuple[float, ...], unit: str, **style: Any) -> None:
    x0, y0, x1, y1 = view
    drawn = axes.imshow(image, extent=(x0, x1, y1, y0), **style)
    axes.set(facecolor="#101828", xlabel="x (mm)")
    axes.figure.colorbar(drawn, label=unit, shrink=0.85, pad=0.02)
