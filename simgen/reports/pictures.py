"""Boxes and outlines on the picture in which defects show best."""

from collections.abc import Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.ndimage import gaussian_filter

from simgen.arrays import BoolArray, FloatArray
from simgen.dataset.dataset import Dataset
from simgen.features.features import TERMS, features, on_part
from simgen.reports.drawing import FOUND, TRUTH, draw_box, draw_image, panels
from simgen.scoring.outcome import Outcome

ANOMALY = "The picture shows how far each pixel's curve stands out from the noise."
KEY = f"Labels are blue, and detections green with their score. {ANOMALY}"


def draw_anomaly(
    axes: Axes, tsr: FloatArray, time: FloatArray, title: str, bar: bool = False
) -> None:
    significance = 2 * np.sinh(features(tsr, time).images[1:TERMS].astype(np.float32))
    size = np.linalg.norm(gaussian_filter(significance, (0, 0.8, 0.8)), axis=0)
    image = np.where(on_part(tsr, time), size, np.nan)
    top = max(float(np.nanpercentile(image, 99.8)), 2.0)
    unit = "noise deviations" if bar else None
    draw_image(axes, image, title, unit, norm="asinh", vmin=0, vmax=top, cmap="magma")
    if colours := axes.images[-1].colorbar:
        ticks = [tick for tick in (0, 1, 2, 5, 10, 30, 100, 300, 1000) if tick <= top]
        colours.set_ticks(ticks, labels=[str(tick) for tick in ticks])
        colours.minorticks_off()


def draw_outline(axes: Axes, mask: BoolArray) -> None:
    rows, columns = mask.shape
    x, y = np.arange(-1, columns + 1) + 0.5, np.arange(-1, rows + 1) + 0.5
    limits = axes.axis()
    axes.contour(x, y, np.pad(mask, 1), [0.5], colors="white", linewidths=0.7)
    axes.axis(limits)


def gallery(dataset: Dataset, outcomes: Sequence[Outcome], threshold: float) -> Figure:
    figure, panel_axes = panels(len(outcomes), 4, 2.6)
    for axes, outcome in zip(panel_axes, outcomes, strict=True):
        sample = dataset[outcome.number]
        draw_anomaly(axes, sample.tsr, sample.tsr_time, f"case {outcome.number}")
        axes.set(xticks=[], yticks=[])
        for label in outcome.labels:
            draw_box(axes, _corners(label["bbox"]), TRUTH)
        for found in outcome.detections:
            if found["score"] >= threshold:
                draw_box(axes, _corners(found["bbox"]), FOUND, f"{found['score']:.2f}")
    return figure


def _corners(bbox: Iterable[float]) -> tuple[float, float, float, float]:
    x, y, width, height = bbox
    return x, y, x + width, y + height
