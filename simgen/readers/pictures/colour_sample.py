"""The colours that a recording uses, and how far they are from a palette."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from simgen.arrays import BoolArray, FloatArray
from simgen.readers.pictures.palettes import Palette

_PIXELS_A_FRAME, _MOST_COLOURS = 1500, 1200
# Quantiles of the distances that compression leaves, as multiples of their median.
_SPREAD = {0.5: 1.0, 0.85: 2.5, 0.95: 5.0}
_CELL = 4  # colours within this many levels count as one


@dataclass(frozen=True)
class ColourSample:
    """Distinct luma-chroma `colours`. Rare ones weigh more than their share, as the hot do."""

    colours: FloatArray
    weights: FloatArray

    def quantiles(self, values: FloatArray, *shares: float) -> FloatArray:
        return np.quantile(values, shares, weights=self.weights, method="inverted_cdf")

    def distances(self, palette: Palette) -> FloatArray:
        return np.linalg.norm(palette.place(self.colours)[1], axis=1)

    def distance(self, palette: Palette) -> float:
        """The typical one, or more if a good part of the colours lies further off."""
        return float(
            (self.quantiles(self.distances(palette), *_SPREAD) / [*_SPREAD.values()]).max()
        )


def sample_colours(images: Iterable[FloatArray], wanted: BoolArray) -> ColourSample:
    """From the smooth places among the `wanted` pixels, where compression mixes no colours."""
    rows, columns = np.nonzero(wanted)
    rng, found, roughness = np.random.default_rng(0), [], []
    for image in images:
        picked = rng.integers(len(rows), size=_PIXELS_A_FRAME)
        y, x = rows[picked], columns[picked]
        beside = [image[y - 1, x], image[y, x - 1], image[y - 1, x - 1]]
        found.append(image[y, x])
        roughness.append(np.abs(beside - found[-1]).sum(axis=2).max(axis=0))
    rough = np.concatenate(roughness)
    colours = np.concatenate(found)[rough <= max(4 * _CELL, np.percentile(rough, 25))]
    cells = np.rint(colours / _CELL) @ [2**16, 2**8, 1]
    _, first, counts = np.unique(cells, return_index=True, return_counts=True)
    step = len(first) // _MOST_COLOURS + 1
    return ColourSample(colours[first[::step]], np.sqrt(counts[::step]))
