"""The baseline of a recording with no cold frame, from the case's own curve.

`prepare` guesses it from a power law, which a lamp's afterglow or an early echo can put off by more
than the whole last rise. An inverter knows the layers and the waveform, and so can do better.
"""

import numpy as np

from simgen.arrays import FloatArray
from simgen.inverters.noise_covariance import model_covariance, whitener

GUESS_ERROR = 0.1  # of the last rise: what is granted to a guess, or to its correction
_WORST_MISFIT = 0.015  # relative; a curve that is explained worse is not that of the sound part


def baseline_correction(curve: FloatArray, sound: FloatArray, time: FloatArray) -> float:
    """What to take off a measured (bin,) `curve`; 0 if the guess is near, or cannot be bettered."""
    # Such a recording also has an uncertain time 0, whose error goes as the slope. What that
    # leaves falls as the square of the time.
    terms = np.c_[np.ones_like(sound), sound, np.gradient(sound, time)]
    terms = terms / np.abs(terms).max(axis=0)
    covariance = model_covariance(terms[:, 1], time, _WORST_MISFIT)
    whiten = whitener(covariance + np.diag((terms[:, 1] * (time[0] / time) ** 2) ** 2))
    factors = np.linalg.lstsq(whiten.T @ terms, whiten.T @ curve)[0]
    offset, model = factors[0], factors[1] * terms[:, 1]
    if factors[1] <= 0 or abs(offset) < GUESS_ERROR * model[-1]:
        return 0.0
    misfit = np.abs(curve - terms @ factors) / np.maximum(model, 0.05 * model.max())
    return float(offset) if np.quantile(misfit, 0.75) < _WORST_MISFIT else 0.0
