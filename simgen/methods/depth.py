"""From the timing of a contrast to millimetres, which takes the diffusivity."""

import math

from simgen.case.specimen import Specimen


def depth_mm(diffusion_s: float, specimen: Specimen) -> float | None:
    """The depth at which the sum of thickness / √diffusivity over the layers is √`diffusion_s`.

    It goes no deeper than the rear face, and is None below a layer of unknown thickness.
    """
    left, depth = math.sqrt(diffusion_s), 0.0
    for layer in specimen.layers:
        speed = 1e3 * math.sqrt(layer.material.diffusivity_z)  # mm/√s
        if layer.thickness_mm is None:
            return depth + left * speed if layer is specimen.layers[-1] else None
        if left * speed <= layer.thickness_mm:
            return depth + left * speed
        left, depth = left - layer.thickness_mm / speed, depth + layer.thickness_mm
    return depth
