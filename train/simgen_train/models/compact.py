"""`model=compact`: its examples, its optimisers and its schedule."""

import numpy as np
import torch

from simgen.arrays import FloatArray
from simgen.dataset.sample import Sample
from simgen.features.features import features
from simgen_train.inputs.pyramid import factors, shrink
from simgen_train.models.augmentation import augment
from simgen_train.models.compact_network import CompactNetwork
from simgen_train.models.compact_search import search
from simgen_train.models.example import Candidate, Example
from simgen_train.models.muon import Muon
from simgen_train.models.settings import CompactSettings


class CompactModel:
    """A `Architecture`."""

    images_per_case = 1

    def __init__(self, settings: CompactSettings) -> None:
        self.settings = settings
        self.network = CompactNetwork()

    def initialise(self) -> None:
        """It starts from its random weights."""

    def examples(self, sample: Sample) -> list[Example]:
        """One for each level of the pyramid."""
        with np.errstate(divide="ignore", invalid="ignore"):
            timing = np.log(sample.diffusion_s / sample.tsr_time[-1])
        levels = []
        for factor in factors(sample.mask.shape):
            shown = features(shrink(sample.tsr, factor), sample.tsr_time, self.settings.features)
            padded = np.pad(sample.mask, (0, factor), mode="edge")
            rows, columns = shown.images.shape[1:]
            mask = padded[factor // 2 :: factor, factor // 2 :: factor][:rows, :columns]
            levels.append(
                Example(
                    images=torch.from_numpy(shown.images),
                    context=torch.from_numpy(shown.context),
                    boxes=torch.tensor(sample.boxes / factor, dtype=torch.float32).reshape(-1, 4),
                    mask=torch.tensor(mask.astype(np.int16)),
                    timing=torch.tensor(timing, dtype=torch.float32),
                    mixing=None if shown.mixing is None else torch.from_numpy(shown.mixing),
                )
            )
        return levels

    def draw(self, examples: list[Example], image: int, rng: np.random.Generator) -> Example:
        return augment(examples[rng.integers(len(examples))], rng)

    def optimisers(self) -> list[torch.optim.Optimizer]:
        """Muon for the hidden layers, and AdamW for the outputs, the gains and the biases."""
        hidden: list[torch.Tensor] = []
        others: list[torch.Tensor] = []
        for weight in self.network.parameters():
            (hidden if weight.ndim > 1 and len(weight) >= 16 else others).append(weight)
        rate = self.settings.learning_rate
        return [
            Muon(hidden, rate, self.settings.weight_decay),
            torch.optim.AdamW(others, rate, betas=(0.9, 0.99), weight_decay=0, foreach=True),
        ]

    def pace(self, step: int, steps: int) -> float:
        return min((step + 1) / min(40, 0.1 * steps), 1, (steps - step) / (0.8 * steps))

    def search(self, tsr: FloatArray, time: FloatArray, quick: bool) -> list[Candidate]:
        return search(self.network, tsr, time, self.settings.features, 1 if quick else 8)
