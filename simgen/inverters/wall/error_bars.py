"""What the 1-D model leaves out of a thin spot's standard deviation: the sideways flow."""

from dataclasses import replace

from simgen.findings import Indication
from simgen.inverters import regions
from simgen.inverters.error_model import ErrorModel

# `narrow` counts the sideways flow, `coarse` a spot of few pixels, and `departure` a wrong case.
THICKNESS_ERROR = ErrorModel(noise=1, narrow=0.043, coarse=0.33, departure=14)

_WIDE = 3  # an outline's width over its thickness, from which the echo is that of a flat wall


def with_model_error(found: Indication, pixel_mm: float, departure: float) -> Indication:
    """`pixel_mm` is as in an isotropic wall, or 0 if unknown; `departure` is the sound areas'."""
    if found.mask is None or not found.depth_mm or found.depth_mm_sd is None:
        return found
    width_px = regions.width_px(found.mask)
    narrow = _WIDE * found.depth_mm / (width_px * pixel_mm) if pixel_mm else 0.0
    noise = found.depth_mm_sd / found.depth_mm
    relative = THICKNESS_ERROR(
        noise=noise, narrow=narrow**2, coarse=1 / width_px, departure=departure**2
    )
    bounds = {"depth_mm": "upper"} if narrow > 1 else {}
    return replace(found, depth_mm_sd=found.depth_mm * relative, bounds=bounds)
