"""Moved to `simgen.display.drawing`."""

from simgen.display.drawing import FOUND, TRUTH, draw_box, draw_image, panels

__all__ = ["FOUND", "TRUTH", "draw_box", "draw_image", "panels"]
