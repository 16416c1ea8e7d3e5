"""The compact model's input: one function for simulated and measured recordings alike.

Monomial TSR coefficients are nearly collinear, and change with the energy and the unit of time.
The features do neither. Six images say how far each pixel stands out from the noise, which finds
defects. Six give the course of its contrast in time, which tells their depth.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial import Legendre, Polynomial, legendre
from scipy.ndimage import uniform_filter

from simgen.arrays import BoolArray, FloatArray
from simgen.errors import InputError
from simgen.features.whitening import noise_covariance, roughness, whitener
from simgen.signal.surface import robust_surface

TERMS = 6
CHANNELS = 2 * TERMS
CONTEXT = 2 * TERMS + 2

FeatureSet = Literal["full", "scaled", "raw"]

_MOMENTS = np.linspace(-0.9, 0.98, TERMS)  # in log time, -1 at the first frame and 1 at the last


@dataclass(frozen=True, eq=False)
class Features:
    """Attributes:
    images: float16 (CHANNELS, row, column); 0 on sound material and off the part.
    context: float32 (CONTEXT,), what holds for the whole recording: the sound curve's slopes,
        the noise, the size of the contrast and the span of log time.
    mixing: (TERMS, TERMS) from significance to contrast; None for the plainer kinds.
    """

    images: FloatArray
    context: FloatArray
    mixing: FloatArray | None = None


def features(tsr: FloatArray, time: FloatArray, kind: FeatureSet = "full") -> Features:
    """Of TSR coefficients (6, row, column), fitted at `time` in seconds; NaN is off the part.

    The plainer kinds show what the features are worth: `scaled` divides each orthonormal
    coefficient by its own spread, and `raw` standardises the coefficients as they are stored.
    """
    valid = on_part(tsr, time)
    to_orthonormal, to_values, to_slopes = _bases(time)
    monomial = np.where(valid, tsr, 0).astype(np.float64)
    orthonormal = _mix(to_orthonormal, monomial)
    residual = (orthonormal - robust_surface(orthonormal, valid)) * valid
    rough, known = roughness(residual, valid)
    covariance = noise_covariance(rough, known)

    # Less its mean over time, the contrast is free of the surface's texture.
    to_contrast = to_values - to_values.mean(axis=0)
    contrast = _mix(to_contrast, residual)
    noise = np.sqrt(np.trace(to_contrast @ covariance @ to_contrast.T) / TERMS)
    strength = np.abs(uniform_filter(contrast, (1, 3, 3))).max(axis=0)
    scale = max(np.quantile(strength[valid], 0.995) / 3, noise)

    if kind == "full":
        white = whitener(covariance)
        significance = _mix(white, residual) / _local_noise(_mix(white[1:], rough), known)
        images = np.arcsinh(np.concatenate([significance / 2, contrast / scale], dtype=np.float32))
        mixing = (to_contrast @ np.linalg.inv(white) / scale).astype(np.float32)
    else:
        mixing = None
        images = np.zeros((CHANNELS, *valid.shape), np.float32)
        images[:TERMS] = _plain(residual if kind == "scaled" else monomial, valid, kind) * valid

    sound = np.median(orthonormal[:, valid][:, :: -(-valid.sum() // 1024)], axis=1)
    context = np.r_[
        np.clip(2 * to_slopes @ sound + 1, -4, 4),
        np.log(np.sqrt(np.diag(covariance)) / scale) / 2,
        np.log(scale / 0.01) / 2,
        np.log(time[-1] / time[0]) / 2 - 2.5,
    ]
    return Features(images.astype(np.float16), context.astype(np.float32), mixing)


def with_noise(shown: Features, noise: FloatArray, level: float) -> Features:
    """Nearly the features of the same recording with `noise` (TERMS, row, column) added.

    That is in units of the recording's own noise, and `level` is the deviation of its white part.
    """
    assert shown.mixing is not None
    grown = float(np.hypot(1, level))
    rescaled = max(1, grown * float(np.linalg.norm(shown.mixing)) / TERMS**0.5)
    values, noise = np.sinh(shown.images, dtype=np.float32), noise * (shown.images[0] != 0)
    values[:TERMS] = (values[:TERMS] + noise / 2) / grown
    values[TERMS:] = (values[TERMS:] + np.einsum("ij,jyx->iyx", shown.mixing, noise)) / rescaled
    context = shown.context.copy()
    context[TERMS : 2 * TERMS] += np.log(grown / rescaled) / 2
    context[2 * TERMS] += np.log(rescaled) / 2
    return Features(np.arcsinh(values), context, shown.mixing * (grown / rescaled))


def on_part(tsr: FloatArray, time: FloatArray) -> BoolArray:
    """The pixels that have a fit. Refuses coefficients that the detector cannot use."""
    if tsr.ndim != 3 or len(tsr) != TERMS:
        raise InputError(f"the detector needs TSR of degree 5, (6, row, column), not {tsr.shape}")
    if np.unique(time).size < TERMS or time[0] <= 0:
        raise InputError(f"the detector needs at least {TERMS} frames after the start of heating")
    valid = np.isfinite(tsr).all(axis=0)
    if not valid.any():
        raise InputError("no pixel of the recording has a temperature rise to fit")
    return np.asarray(valid)


def _bases(time: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """From monomials to polynomials that are orthonormal over the frames' log times; and from
    those to the values and the log-log slopes at `_MOMENTS`."""
    log_time = np.log(np.asarray(time, np.float64))
    first, last = log_time[0], log_time[-1]
    to_legendre = np.zeros((TERMS, TERMS))
    for power in range(TERMS):
        converted = Polynomial.basis(power).convert([first, last], Legendre).coef
        to_legendre[: len(converted), power] = converted
    at_frames = legendre.legvander((2 * log_time - first - last) / (last - first), TERMS - 1)
    triangle = np.linalg.qr(at_frames / np.sqrt(len(time)), mode="r")
    triangle *= np.sign(np.diag(triangle))[:, None]
    back = np.linalg.inv(triangle)
    values = legendre.legvander(_MOMENTS, TERMS - 1) @ back
    slopes = legendre.legvander(_MOMENTS, TERMS - 2) @ legendre.legder(back) * 2 / (last - first)
    return triangle @ to_legendre, values, slopes


def _local_noise(rough: FloatArray, known: BoolArray) -> FloatArray:
    """(row, column), near 1. Noise is larger, relative to the rise, where the lamp is dim."""
    if not known.any():
        return np.ones(known.shape)
    log_power = np.log(np.square(rough).mean(axis=0) + 0.1)
    return np.exp(np.clip(robust_surface(log_power[None], known, degree=2)[0] / 2, -0.5, 3))


def _plain(images: FloatArray, valid: BoolArray, kind: FeatureSet) -> FloatArray:
    values = images[:, valid][:, :, None]
    if kind == "raw":
        return (images - values.mean(1, keepdims=True)) / (values.std(1, keepdims=True) + 1e-12)
    return np.arcsinh(images / (3 * np.median(np.abs(values), axis=1, keepdims=True) + 1e-12))


def _mix(matrix: FloatArray, images: FloatArray) -> FloatArray:
    return np.tensordot(matrix, images, axes=1)
