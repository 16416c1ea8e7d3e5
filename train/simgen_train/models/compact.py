"""`model=compact`: what it is shown in training, and its optimisers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import torch
from scipy import ndimage

from simgen.arrays import FloatArray, IntArray
from simgen.datasets.sample import Sample
from simgen_train.inputs.augmentation import augment, channels_last, misread, noised, superposed
from simgen_train.inputs.coefficients import Coefficients, factors, mix
from simgen_train.inputs.example import RECOGNISED, Answer, Example
from simgen_train.inputs.features import coefficients_for, features
from simgen_train.inputs.filters import less_surface, noise_covariance, roughness, whitener
from simgen_train.models.compact_network import KINDS, CompactNetwork
from simgen_train.models.compact_search import search
from simgen_train.models.optimising import Muon, rise_and_fall
from simgen_train.models.settings import CompactSettings

# A defect's signal-to-noise ratio times the root of its pixels. Below this nothing shows, and its
# label would only teach the network to guess.
_LEAST_EVIDENCE = 1.5
_MISREAD_SHARE = 0.15
_SUPERPOSED_SHARE = 0.7  # of which a third have defects that meet, and stay single
_WITHOUT_BINS_SHARE = 0.08  # as for a user who has the TSR alone
_HALVED_SHARE, _LEAST_TO_HALVE_PX = 0.12, 96  # shown as a small camera would see it
_LOCAL = 0.25  # of the image: structure or clutter up to this size is to be recognised
_EDGE_PX = 5  # around a defect, where its blurred edge would pass for noise


@dataclass(frozen=True, eq=False)
class ScaledCase:
    """A case at one scale of the pyramid. `noise` is as `noised` takes it, if it needs more."""

    fit: Coefficients
    noise: tuple[FloatArray, FloatArray] | None
    boxes: FloatArray
    mask: IntArray
    timing: FloatArray
    kinds: list[int]

    @property
    def nbytes(self) -> int:
        return sum(getattr(each, "nbytes", 0) for each in (*vars(self.fit).values(), self.mask))


@dataclass(frozen=True)
class CompactExamples:
    """An `ExampleMaker`."""

    settings: CompactSettings
    images_per_case: ClassVar[int] = 1

    def examples(self, sample: Sample, once: bool = False) -> list[ScaledCase]:
        fitted = sample.mask[np.isfinite(sample.tsr[0])]
        pixels = np.bincount(fitted, minlength=len(sample.boxes) + 1)[1:]
        hidden = sample.snr * np.sqrt(pixels) < _LEAST_EVIDENCE
        boxes = np.where(hidden[:, None], 0, sample.boxes.reshape(-1, 4))
        mask = np.where(np.r_[False, hidden][sample.mask], 0, sample.mask).astype(np.int16)
        with np.errstate(divide="ignore", invalid="ignore"):
            timing = np.where(hidden, np.nan, np.log(sample.diffusion_s / sample.tsr_time[-1]))
        for other in (*sample.structure.values(), *sample.clutter.values()):
            if other.mean() < _LOCAL:
                mask[other & (sample.mask == 0)] = RECOGNISED
        kinds = [KINDS.index(kind) if kind in KINDS else -1 for kind in sample.kind]
        levels, scales = [], factors(mask.shape)
        if min(mask.shape) >= _LEAST_TO_HALVE_PX * scales[-1]:
            scales.append(2 * scales[-1])
        for factor in scales:
            fit = coefficients_for(
                self.settings.feature_version, sample.tsr, sample.tsr_time, sample.bins, factor
            )
            small = _centres(mask, factor, fit.valid.shape)
            kept = replace(fit, images=fit.images.astype(np.float32))
            noise = None if once else _noise(fit, small)
            levels.append(ScaledCase(kept, noise, boxes / factor, small, timing, kinds))
        return levels

    def draw(self, examples: list[ScaledCase], image: int, rng: np.random.Generator) -> Example:
        usual = len(factors(examples[0].mask.shape))
        level = examples[-1 if rng.random() < _HALVED_SHARE else rng.integers(usual)]
        fit, timing = (
            noised(level.fit, *level.noise, rng) if level.noise else level.fit,
            level.timing,
        )
        if rng.random() < _MISREAD_SHARE:
            fit, timing = misread(fit, rng), timing * np.nan
        if rng.random() < _WITHOUT_BINS_SHARE:
            fit = replace(fit, unfitted=None)
        shown = features(fit, self.settings.features, self.settings.feature_version)
        return Example(
            images=channels_last(torch.from_numpy(shown.images).bfloat16()),
            context=torch.from_numpy(shown.context),
            boxes=torch.tensor(level.boxes, dtype=torch.float32),
            mask=torch.tensor(level.mask),
            timing=torch.tensor(timing, dtype=torch.float32),
            kinds=torch.tensor(level.kinds, dtype=torch.long),
        )

    def varied(
        self, example: Example, rng: np.random.Generator, others: Sequence[Example] = ()
    ) -> Example:
        example = augment(example, rng)
        if others and rng.random() < _SUPERPOSED_SHARE:
            return superposed(example, augment(others[int(rng.integers(len(others)))], rng), rng)
        return example


def _centres(image: np.ndarray, factor: int, shape: tuple[int, ...]) -> np.ndarray:
    """The middle pixel of each block."""
    padded = np.pad(image, (0, factor), mode="edge")
    return padded[factor // 2 :: factor, factor // 2 :: factor][: shape[0], : shape[1]]


def _noise(fit: Coefficients, mask: IntArray) -> tuple[FloatArray, FloatArray]:
    """What turns white noise into the case's own, and how far each defect stands out from that."""
    residual = less_surface(fit.images, fit.valid)
    rough, known = roughness(residual, fit.valid)
    sound = known & ~ndimage.maximum_filter(mask > 0, 2 * _EDGE_PX + 1)
    white = whitener(noise_covariance(rough, sound if sound.sum() > known.sum() / 10 else known))
    defects = np.unique(mask[mask > 0])
    means = [ndimage.mean(image, mask, defects) for image in mix(white[1:], residual)]
    return np.linalg.inv(white), np.linalg.norm(means, axis=0)


class CompactModel:
    """An `Architecture`."""

    def __init__(self, settings: CompactSettings) -> None:
        self.settings, self.maker = settings, CompactExamples(settings)
        self.network = CompactNetwork(settings.feature_version)

    def initialise(self) -> None:
        """It starts from its random weights."""

    def optimisers(self) -> list[torch.optim.Optimizer]:
        """Muon for the hidden layers, and AdamW for the outputs, the gains and the biases."""
        hidden: list[torch.Tensor] = []
        others: list[torch.Tensor] = []
        for weight in self.network.parameters():
            (hidden if weight.ndim > 1 and len(weight) >= 16 else others).append(weight)
        rate, together = self.settings.learning_rate, others[0].device.type != "mps"
        return [
            Muon(hidden, rate, self.settings.weight_decay),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.99), weight_decay=0, foreach=together),
        ]

    def pace(self, step: int, steps: int) -> float:
        return rise_and_fall(step, steps)

    def search(
        self, tsr: FloatArray, time: FloatArray, quick: bool, bins: FloatArray | None
    ) -> Answer:
        return search(self.network, tsr, time, bins, self.settings, 1 if quick else 8)
