"""What the values show that the file does not say."""

import numpy as np

from simgen.arrays import FloatArray
from simgen.signal.probes import spread_indices


def guess_unit(frames: FloatArray, whole_numbers: bool) -> tuple[str, str]:
    """The likely unit of values that come without one, and a note."""
    _, rows, columns = frames.shape
    sample = frames[spread_indices(len(frames), 5), :: rows // 64 + 1, :: columns // 64 + 1]
    sample = sample[np.isfinite(sample)]
    typical = float(np.median(sample)) if sample.size else 0.0
    hint = "read.unit= sets it"
    if whole_numbers or typical > 2000 or (np.ptp(sample) if sample.size else 0) > 5000:
        unit = "counts"
        for scale in (0.04, 0.01):
            if 263 < typical * scale < 353:
                hint = f"if they are scaled kelvin, give read.scale={scale} read.unit=K"
    else:
        unit = "K" if 250 < typical < 400 else "°C"
    return unit, f"the file names no unit, so the values are taken as {unit}; {hint}"
