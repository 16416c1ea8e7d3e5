"""What the 1-D model leaves out of a gap's standard deviations, above all the sideways flow."""

from dataclasses import replace

import numpy as np

from simgen.findings import Indication
from simgen.inverters import regions
from simgen.inverters.error_model import ErrorModel
from simgen.inverters.front_face import FrontFace
from simgen.spectral.plies import PlyStack

# The terms: `vague` is the noise squared, for a posterior that is far from normal; `coarse` and
# `blurred` count a gap of few pixels; `narrow` and `bypass` count the sideways flow.
DEPTH_ERROR = ErrorModel(
    noise=1.7,
    always=0.0059,
    vague=28,
    blurred=6.9,
    narrow=0.087,
    coarse=0.087,
    misfit=2.5,
    departure=1.7,
)
RESISTANCE_ERROR = ErrorModel(
    noise=2.3, always=0.0045, vague=11, bypass=0.22, coarse=1.8, departure=0.39, no_depth=5.8
)

_NO_GAP = 0.4  # a misfit from which the curve is that of something else, such as water or metal
_NARROW = 8  # width over depth at which the depth has a quarter of the bias of a very narrow gap
_WIDE = 6  # sideways diffusion lengths, from which the resistance is within 20 %


def with_model_error(
    found: Indication, misfit: float, face: FrontFace, plies: PlyStack
) -> Indication:
    """`misfit` is the share of the contrast that the fit leaves, beyond the noise.

    Without the size of a pixel, the sideways flow stays out. What no gap explains gets no values.
    """
    assert found.mask is not None
    if misfit > _NO_GAP:
        return Indication(found.box, found.score, found.mask)
    width_px = regions.width_px(found.mask)
    terms = {"coarse": 1 / width_px**2, "misfit": misfit, "departure": face.sound_departure}
    terms |= {"narrow": 0.0, "bypass": 0.0, "no_depth": float(found.depth_mm is None)}
    if found.depth_mm and face.curves.pixel_mm:
        depth, width = 1e-3 * found.depth_mm, 1e-3 * width_px * face.curves.pixel_mm
        terms["narrow"] = 1 / (1 + (plies.width_in_depths(width, depth) / _NARROW) ** 2) ** 2
        # While heat crosses the cover and the gap, it spreads this far sideways.
        crossing = plies.delay(depth) * (1 + (found.resistance or np.inf) / plies.resistance(depth))
        diffusivity = np.sqrt(plies.lateral_diffusivity(depth).prod())
        spread = np.sqrt(diffusivity * min(crossing, face.curves.time[-1]))
        terms["bypass"] = float(_WIDE * spread / width) ** 3
    if found.depth_mm and found.depth_mm_sd is not None:
        noise = found.depth_mm_sd / found.depth_mm
        relative = DEPTH_ERROR(noise=noise, vague=noise**2, blurred=noise / width_px, **terms)
        found = replace(found, depth_mm_sd=found.depth_mm * relative)
    if found.resistance and found.resistance_sd is not None:
        noise = found.resistance_sd / found.resistance
        relative = RESISTANCE_ERROR(noise=noise, vague=noise**2, **terms)
        bounds = {"resistance": "lower"} if terms["bypass"] > 1 else {}
        found = replace(found, resistance_sd=found.resistance * relative, bounds=bounds)
    return found
