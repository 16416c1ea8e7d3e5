"""What a format's reader hands back: all that the file says, and nothing that it does not."""

from dataclasses import dataclass, field

import numpy as np

from simgen.arrays import BoolArray, FloatArray


@dataclass(frozen=True)
class Pictures:
    """Frames made for the eye: packed colours, or else grey from 0 to `white`."""

    lossy: bool
    white: int | None = None


@dataclass
class Source:
    """The contents of a file.

    Attributes:
        format: its name, for the user.
        frames: float32 (frame, row, column).
        stamps: the frames' times, on any clock.
        zeroed: whether 0 on that clock is the start of heating.
        stamps_unit: as the file spells it; None if it names none.
        stamps_name: what the file calls them.
        named_times: the times in the names of the frames' files, which serve as a last resort.
        fps_fault: why the frame rate that the file gives cannot be used.
        fps_warning: a warning, to be given if `fps` is used.
        steps: each frame's place in frame periods, where some are missing.
        heating: which frames the file marks as heated.
        scaled_by: the file's own scale and offset, which are applied already.
        whole_numbers: whether the values were stored as integers.
        pictures: set while the frames are still to be turned into levels.
    """

    format: str
    frames: FloatArray
    stamps: FloatArray | None = None
    zeroed: bool = False
    fps: float | None = None
    stamps_unit: str | None = "s"
    stamps_name: str = "the time"
    named_times: FloatArray | None = None
    fps_fault: str | None = None
    fps_warning: str | None = None
    steps: FloatArray | None = None
    heating: BoolArray | None = None
    unit: str | None = None
    scaled_by: tuple[float, float] = (1.0, 0.0)
    whole_numbers: bool = False
    pictures: Pictures | None = None
    pixel_mm: float | None = None
    case: str | None = None
    notes: list[str] = field(default_factory=list)


def place_by_number(source: Source, numbers: FloatArray) -> None:
    """Keep the gaps in time where a few of the numbered frames are missing."""
    gaps = np.diff(numbers)
    if len(gaps) > 2 and gaps.min() == 1 and np.mean(gaps == 1) >= 0.75 and 1 < gaps.max() < 1000:
        source.steps = numbers - numbers[0]
        missing, first = int((gaps - 1).sum()), int(np.argmax(gaps > 1))
        source.notes.append(
            f"the numbering skips {missing} frame(s), first after frame {first} (counted from 0); "
            "the others keep their places in time"
        )
