"""From the pixels of a cropped recording back to those of the input."""

from dataclasses import replace
from typing import Any

import numpy as np

from simgen.findings import Findings, Indication
from simgen.recording import Recording
from simgen.signal.rise import Rise


def origin_of(recording: Recording) -> tuple[int, int]:
    """x and y of its first pixel in the input, which it may be a crop of."""
    return recording.origin if isinstance(recording, Rise) else (0, 0)


def pixel_name(recording: Recording, row: int, column: int) -> str:
    """Counted in the input, as the maps are."""
    x, y = origin_of(recording)
    return f"row {row + y}, column {column + x}"


def in_input_pixels(findings: Findings, rise: Rise) -> Findings:
    """Boxes, masks and maps as they lie in the input, with no estimate outside the crop."""
    shape, (x, y) = rise.frames.shape[1:], rise.origin
    whole_shape = rise.input_shape or shape
    if whole_shape == shape:
        return findings

    def placed(image: Any) -> Any:
        if image is None or image.shape[-2:] != shape:
            return image
        blank = np.nan if image.dtype.kind == "f" else 0
        whole = np.full((*image.shape[:-2], *whole_shape), blank, image.dtype)
        whole[..., y : y + shape[0], x : x + shape[1]] = image
        return whole

    def moved(found: Indication) -> Indication:
        x0, y0, x1, y1 = found.box
        return replace(found, box=(x0 + x, y0 + y, x1 + x, y1 + y), mask=placed(found.mask))

    return replace(
        findings,
        indications=tuple(map(moved, findings.indications)),
        unexplained=tuple(map(moved, findings.unexplained)),
        maps={name: placed(image) for name, image in findings.maps.items()},
    )
