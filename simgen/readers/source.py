"""What a format's reader hands back: all that the file says, and nothing that it does not."""

from dataclasses import dataclass, field

import numpy as np

from simgen.arrays import BoolArray, FloatArray


@dataclass
class Source:
    """The contents of a file.

    Attributes:
        format: its name, for the user.
        frames: float32 (frame, row, column).
        stamps: the frames' times in seconds, on any clock.
        zeroed: whether 0 on that clock is the start of heating.
        fps_warning: a warning, to be given if `fps` is used.
        steps: each frame's place in frame periods, where some are missing.
        heating: which frames the file marks as heated.
        whole_numbers: whether the values were stored as integers.
    """

    format: str
    frames: FloatArray
    stamps: FloatArray | None = None
    zeroed: bool = False
    fps: float | None = None
    fps_warning: str | None = None
    steps: FloatArray | None = None
    heating: BoolArray | None = None
    unit: str | None = None
    whole_numbers: bool = False
    pixel_mm: float | None = None
    case: str | None = None
    notes: list[str] = field(default_factory=list)


def place_by_number(source: Source, numbers: FloatArray) -> None:
    """Keep the gaps in time where a few of the numbered frames are missing."""
    gaps = np.diff(numbers)
    if len(gaps) > 2 and gaps.min() == 1 and np.mean(gaps == 1) >= 0.75 and 1 < gaps.max() < 1000:
        source.steps = numbers - numbers[0]
        missing, first = int((gaps - 1).sum()), int(numbers[np.argmax(gaps > 1)]) + 1
        source.notes.append(
            f"the numbering skips {missing} frame(s), first number {first}; the others keep their "
            "places in time"
        )
