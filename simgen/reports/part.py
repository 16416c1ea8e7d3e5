"""The figures of a case's part: from above, and in section."""

import numpy as np
from matplotlib.figure import Figure

from simgen.case.case import Case
from simgen.case.drawing import draw_plan, draw_section, plan_bounds, section_lines
from simgen.display.drawing import panels


def plan_view(case: Case, sections: bool = True) -> Figure:
    """With `sections`, it marks the lines along which `section_views` cuts."""
    x0, y0, x1, y1 = plan_bounds(case)
    height = float(np.clip(7.5 * (y1 - y0) / (x1 - x0) + 0.7, 2.4, 6))
    figure = Figure((10, height), layout="compressed")
    draw_plan(figure.add_subplot(), case, section_lines(case) if sections else [])
    return figure


def section_views(case: Case) -> Figure:
    lines = section_lines(case)
    figure, axes = panels(len(lines), 1, 2.1)
    figure.set_figwidth(10)
    for ax, y_mm in zip(axes, lines, strict=True):
        draw_section(ax, case, y_mm)
    return figure
