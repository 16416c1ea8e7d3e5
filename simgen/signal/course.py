"""What the mean rise over time says about how a part was heated and seen."""

import numpy as np

from simgen.arrays import FloatArray


def heat_arrives_late(time: FloatArray, course: FloatArray) -> bool:
    """Whether the warming gathers speed, as behind a plate; a heated face warms fastest at once."""
    peak = int(np.argmax(course))
    if peak < 4 or course[peak] <= 0:
        return False
    half = int(np.argmax(course >= course[peak] / 2))
    early = time[: half + 1] <= 0.4 * time[half]
    if not early.any():
        return False
    steady = course[half] * time[: half + 1][early] / time[half]
    return bool(course[: half + 1][early].sum() < 0.6 * steady.sum())
