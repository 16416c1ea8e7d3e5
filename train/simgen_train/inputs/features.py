"""The detector's input: one function for simulated and measured recordings alike.

The features change neither with the lamp's energy nor with the unit of time. Weights record the
version that they were trained on, so a released version must never change.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from simgen.arrays import BoolArray, FloatArray
from simgen.signal.bins import BINS
from simgen.signal.tsr import bins_of_tsr
from simgen_train.inputs.coefficients import (
    TERMS,
    Coefficients,
    arcsinh,
    mix,
    on_part,
    shrink,
    some_pixels,
)
from simgen_train.inputs.earlier_features import EARLIER_CHANNELS, EARLIER_CONTEXT, earlier_features
from simgen_train.inputs.filters import (
    FLOOR,
    block_means,
    less_surface,
    nearby_noise,
    noise_covariance,
    plain_images,
    roughness,
    whitener,
)

FeatureSet = Literal["full", "scaled", "raw"]
FeatureVersion = Literal[1, 2, 3, 4]

_SLOPE_BINS = [0, *range(1, BINS, 2)]  # between which slopes are taken
_DIM = 0.3  # of the rise in the brighter parts of the image
_USUAL_CONTRAST, _USUAL_TEXTURE = 0.003, 0.05  # in ln(rise), which is a share of the rise

NEWEST: FeatureVersion = 4
CHANNELS = EARLIER_CHANNELS | {NEWEST: TERMS + BINS + len(_SLOPE_BINS)}
CONTEXT = dict.fromkeys(EARLIER_CHANNELS, EARLIER_CONTEXT) | {NEWEST: 2 * TERMS + len(_SLOPE_BINS)}


@dataclass(frozen=True, eq=False)
class Features:
    """Attributes:
    images: float32 (channel, row, column); 0 off the part.
    context: float32, what holds for the whole recording: the sound curve's slopes, the noise, the
        spread of the slopes and the span of log time.
    """

    images: FloatArray
    context: FloatArray


def coefficients_for(
    version: FeatureVersion,
    tsr: FloatArray,
    time: FloatArray,
    bins: FloatArray | None,
    factor: int = 1,
) -> Coefficients:
    """Shrunk by `factor`, and with the bins only for a version that uses them."""
    small = shrink(bins, factor) if bins is not None and version == NEWEST else None
    return Coefficients.of(shrink(tsr, factor), time, small)


def features(
    fit: Coefficients, kind: FeatureSet = "full", version: FeatureVersion = NEWEST
) -> Features:
    """The plainer kinds, as in `plain_images`, show what the `full` features are worth.

    Those are the TSR in units of the noise, which shows faint defects; the bins, equalised, which
    shows a defect under stronger clutter; the slopes between bins, which keep a large defect whole;
    the first bin, which shows marks; and where the part is.
    """
    if version != NEWEST:
        return Features(*earlier_features(fit, kind, version))
    valid, logs = fit.valid, fit.log_bins()
    # A dim area may be background, so it has no say in what is usual. It is turned down as much
    # as the logarithm has raised its noise.
    light = _light(fit)
    lit, weight = light >= _DIM, (2 * light).clip(max=1)
    residual = less_surface(fit.images, lit, where=valid).astype(np.float32)
    rough, known = roughness(residual, valid)
    noise = noise_covariance(rough, known & lit)

    slopes = np.diff(logs[_SLOPE_BINS], axis=0)
    slopes -= np.median(some_pixels(slopes, lit), axis=1)[:, None, None]
    # As a standard deviation, even if defects fill two thirds of the part.
    spreads = 2.2 * np.quantile(np.abs(some_pixels(slopes, lit)), 0.35, axis=1) + FLOOR

    images = np.zeros((CHANNELS[NEWEST], *valid.shape), np.float32)
    if kind == "full":
        white, contrasts = whitener(noise), less_surface(logs, lit, where=valid)
        local_noise = nearby_noise(np.square(mix(white[1:], rough)).mean(axis=0), known)
        images[:] = [
            *mix(white[1:], residual) / (2 * local_noise),
            *_equalised(contrasts * weight, valid, lit) / 2,
            *slopes / (2 * spreads[:, None, None]).astype(np.float32) * weight,
            contrasts[0] / _USUAL_TEXTURE,
            valid,
        ]
        arcsinh(images)
    else:
        images[:TERMS] = plain_images(fit, residual, kind)
    context = np.r_[
        np.clip(2 * fit.slopes @ np.median(some_pixels(fit.images, lit), axis=1) + 1, -4, 4),
        np.log(np.r_[np.sqrt(np.diag(noise)), spreads] / _USUAL_CONTRAST) / 2,
        np.log(fit.time[-1] / fit.time[0]) / 2 - 2.5,
    ]
    return Features(images, context.astype(np.float32))


def _light(fit: Coefficients) -> FloatArray:
    """(row, column), from 0 to 1: the rise against that of the brighter parts of the image.

    At first or on average, whichever is more, since sound material soon falls behind a disbond.
    """
    levels = mix(np.array([fit.at_bins[0], fit.at_bins.mean(axis=0)]), fit.images)
    levels -= np.quantile(some_pixels(levels, fit.valid), 0.85, axis=1)[:, None, None]
    return np.exp(levels.max(axis=0).clip(-20, 0), dtype=np.float32) * fit.valid


def _equalised(contrasts: FloatArray, valid: BoolArray, lit: BoolArray) -> FloatArray:
    """Each course in time over its own spread in the image, or over its noise if that is larger.

    So a reflection or a step is turned down, and what has another course is not. Each image stays
    as like its bin as that allows (ZCA whitening).
    """
    blocks = block_means(contrasts, valid)
    samples = blocks[:, np.isfinite(blocks[0])].astype(np.float64)
    noise = noise_covariance(*roughness(contrasts, lit))
    powers, courses = np.linalg.eigh(samples @ samples.T / samples.shape[1] + noise / 4)
    return mix((courses / np.sqrt(powers.clip(FLOOR**2 / 4))) @ courses.T, contrasts)


TsrInputs = Literal["features", "tsr", "bins"]


def channels(inputs: TsrInputs, version: FeatureVersion) -> int:
    return {"features": CHANNELS[version], "tsr": TERMS, "bins": BINS}[inputs]


def image_of(
    tsr: FloatArray,
    time: FloatArray,
    bins: FloatArray | None,
    inputs: TsrInputs,
    version: FeatureVersion,
) -> FloatArray:
    """float32 (channel, row, column), with no NaN. Without `bins`, they follow from `tsr`."""
    if inputs == "features":
        return features(coefficients_for(version, tsr, time, bins), "full", version).images
    on_part(tsr, time)
    if inputs == "bins":
        return filled(bins_of_tsr(tsr, time) if bins is None else bins)
    return filled(tsr)


def filled(images: FloatArray) -> FloatArray:
    """float32, with each image's median in the pixels that are off the part."""
    known = np.isfinite(images)
    if known.all():
        return images.astype(np.float32)
    medians = [
        np.median(image[ok]) if ok.any() else 0 for image, ok in zip(images, known, strict=True)
    ]
    return np.where(known, images, np.array(medians)[:, None, None]).astype(np.float32)
