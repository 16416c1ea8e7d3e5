"""What a few dozen frames tell of each pixel: its colour, and how much that changes."""

from dataclasses import dataclass

import numpy as np

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.readers.pictures.colours import colours_of
from simgen.readers.source import Pictures
from simgen.signal.probes import spread_indices

_EVEN_FRAMES, _EVENTFUL_FRAMES = 24, 8
_FEWEST_FRAMES = 4  # to tell what stands still
_COMPRESSION_FLICKER = 4.0  # levels by which a flat area that stands still changes
_EXACT_FLICKER = 1e-3  # less than one step of 16 bits
_CHROMA_SHARE = 0.4  # the picture's chroma bleeds into what stands beside it


@dataclass(frozen=True)
class PixelSurvey:
    """Images (row, column) over the frames at `indices`.

    Attributes:
        mean: luma-chroma (row, column, 3).
        darkest, brightest: the range of the luma.
        span: the range of the luma, or a share of the chroma's if that is larger.
        flicker: the span that compression alone gives.
    """

    indices: IntArray
    mean: FloatArray
    darkest: FloatArray
    brightest: FloatArray
    span: FloatArray
    flicker: float

    @property
    def still(self) -> BoolArray:
        return self.span <= self.flicker

    @property
    def moves(self) -> bool:
        """Whether change can tell the picture from what is drawn around it."""
        return len(self.indices) >= _FEWEST_FRAMES and not self.still.all()


def survey(frames: FloatArray, pictures: Pictures) -> PixelSurvey:
    white = pictures.white
    step = max(frames.shape[1:]) // 24 + 1
    coarse = np.array(
        [colours_of(frame[::step, ::step], white).mean(axis=(0, 1)) for frame in frames]
    )
    # A flash may last for only a few frames.
    eventful = np.argsort(np.abs(np.diff(coarse, axis=0)).sum(axis=1))[-_EVENTFUL_FRAMES:] + 1
    indices = np.union1d(spread_indices(len(frames), _EVEN_FRAMES), eventful)
    total = colours_of(frames[0], white)
    low, high = total.copy(), total.copy()
    for index in indices[1:]:
        colours = colours_of(frames[index], white)
        total += colours
        np.minimum(low, colours, out=low)
        np.maximum(high, colours, out=high)
    ranges = high - low
    span = np.maximum(ranges[..., 0], _CHROMA_SHARE * np.maximum(ranges[..., 1], ranges[..., 2]))
    flicker = _COMPRESSION_FLICKER if pictures.lossy else _EXACT_FLICKER
    return PixelSurvey(indices, total / len(indices), low[..., 0], high[..., 0], span, flicker)
