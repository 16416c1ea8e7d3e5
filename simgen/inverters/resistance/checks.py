"""What the recording could not tell about its gaps."""

from collections.abc import Sequence

import numpy as np

from simgen.arrays import FloatArray
from simgen.case.case import Case
from simgen.findings import Indication
from simgen.inverters import regions
from simgen.inverters.binned_curves import BinnedCurves

_WHOLE_REACH = 0.85  # of the thickness; a deeper gap looks like the rear face anyway
_NOISE_LIMITED = 0.75  # of the reach that the time alone allows
_NOTABLE_SHARE = 0.02  # of the flagged pixels; so many lie on the rims of any gap
_WIDE = 6  # sideways diffusion lengths, from which the resistance is within 20 %


def about_the_reach(by_time_mm: float, reach_mm: float, case: Case) -> list[str]:
    """`by_time_mm` is as deep as the heat gets; noise may leave `reach_mm` short of that."""
    whole = case.specimen.thickness_mm
    if reach_mm >= _WHOLE_REACH * whole:
        return []
    cause = "short" if reach_mm > _NOISE_LIMITED * by_time_mm else "short or too noisy"
    return [f"the recording is too {cause} to see below {reach_mm:.3g} mm of the {whole:g} mm"]


def about_the_pixels(flagged: FloatArray) -> list[str]:
    """`flagged` is (pixel, 4): depth and resistance, each with its deviation."""
    return [
        f"{share:.0%} of the flagged pixels have no {name}: the signal is too noisy, or "
        "the value lies at the edge of what the recording's times can tell"
        for name, column in (("depth", 0), ("resistance", 2))
        if flagged.size and (share := np.isnan(flagged[:, column]).mean()) > _NOTABLE_SHARE
    ]


def about_the_widths(
    indications: Sequence[Indication], case: Case, curves: BinnedCurves
) -> list[str]:
    narrow = [str(i) for i, found in enumerate(indications, 1) if _is_narrow(found, case, curves)]
    if not narrow:
        return []
    return [
        f"heat flows sideways around indication {', '.join(narrow)}: the true resistance is "
        "probably 20 % or more above the estimate, which its deviation does not include"
    ]


def _is_narrow(found: Indication, case: Case, curves: BinnedCurves) -> bool:
    """Whether heat spreads over much of a defect in the time that it takes to cross it."""
    if found.mask is None or not (found.depth_mm and curves.pixel_mm):
        return False
    material, depth = case.specimen.layers[0].material, found.depth_mm * 1e-3
    crossing = depth * material.capacity * (depth / material.k[2] + (found.resistance or np.inf))
    sideways = np.sqrt(material.k[0] * material.k[1]) / material.capacity
    spread = np.sqrt(sideways * min(crossing, curves.time[-1]))
    return bool(regions.width_px(found.mask) * curves.pixel_mm * 1e-3 < _WIDE * spread)
