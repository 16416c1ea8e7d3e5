"""The same case with more noise, as a worse camera or a less even plate would have shown it.

Noise is added to the significance images, where it is white, and carried over to the contrast
images, so that the two stay the views of one recording that they are in measured data.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import torch
from scipy import ndimage
from torch.nn.functional import interpolate

from simgen.arrays import FloatArray
from simgen.features.features import TERMS, Features, with_noise
from simgen_train.models.example import Example

_FADED_SHARE = 0.2
_MOTTLED_SHARE = 0.3
_FAINT = (1.2, 5.0)  # deviations of one pixel's noise
_BANK = 256


def noised(example: Example, rng: np.random.Generator) -> Example:
    """Usually a little, so that a case cannot be known by its own noise; at times so much that
    its plain defects become faint ones. The plainer kinds of features stay as they are."""
    if example.mixing is None:
        return replace(example, images=example.images.float())
    shown = Features(
        example.images.float().numpy(), example.context.numpy(), example.mixing.numpy()
    )
    shape = shown.images.shape[1:]
    level = max(0, rng.uniform(-0.2, 0.6))
    if rng.random() < _FADED_SHARE:
        level = max(level, _fading_level(shown.images, example.mask.numpy(), rng))
    noise = np.float32(level) * _white(shape, rng)
    if rng.random() < _MOTTLED_SHARE:
        noise += np.float32(np.hypot(1, level)) * _mottle(shape, rng)
    shown = with_noise(shown, noise, level)
    images, context = torch.from_numpy(shown.images), torch.from_numpy(shown.context)
    return replace(example, images=images, context=context)


def _fading_level(images: FloatArray, mask: np.ndarray, rng: np.random.Generator) -> float:
    """The noise in which the weakest of the plain defects is faint, but still there."""
    wanted = np.exp(rng.uniform(*np.log(_FAINT)))
    defects = np.unique(mask[mask > 0])
    means = [ndimage.mean(2 * np.sinh(image), mask, defects) for image in images[1:TERMS]]
    strengths = np.linalg.norm(means, axis=0)
    plain = strengths[strengths > wanted]
    return float(np.sqrt((plain.min() / wanted) ** 2 - 1)) if plain.size else 0.0


def _mottle(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """Faint clouds and streaks, as where a real plate's resin and thickness vary."""
    clouds = []
    for _ in range(3):
        cells = np.exp(rng.uniform(np.log(3), np.log(24), 2)).astype(int)
        coarse = torch.from_numpy(rng.standard_normal((1, 1, *cells), np.float32))
        clouds.append(interpolate(coarse, shape, mode="bicubic")[0, 0].numpy())
    mixture = rng.normal(0, rng.uniform(0.06, 0.26), (TERMS, len(clouds))).astype(np.float32)
    mixture[0] *= 2.5  # the surface adds its own to the first image
    return np.einsum("ic,cyx->iyx", mixture, clouds)


def _white(shape: tuple[int, ...], rng: np.random.Generator) -> FloatArray:
    """A window of stored random numbers costs a tenth of new ones."""
    if max(shape) > _BANK:
        return rng.standard_normal((TERMS, *shape), np.float32)
    y, x = rng.integers(_BANK, size=2)
    return _bank()[rng.permutation(2 * TERMS)[:TERMS], y : y + shape[0], x : x + shape[1]]


@cache
def _bank() -> FloatArray:
    return np.random.default_rng(0).standard_normal((2 * TERMS, 2 * _BANK, 2 * _BANK), np.float32)
