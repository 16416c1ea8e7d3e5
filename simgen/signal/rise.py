"""A recording that is ready for analysis."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from simgen.arrays import BoolArray, FloatArray
from simgen.recording import Recording

BaselineSource = Literal["measured", "case", "given", "guessed"]


@dataclass(frozen=True, eq=False, repr=False)
class Rise(Recording):
    """The usable frames after the start of heating, less the cold baseline.

    Attributes:
        baseline: where it came from. A "guessed" one may leave an offset in every frame.
        cold_frames: how many frames were averaged into a "measured" baseline.
        origin: x and y of pixel (0, 0) in the recording before it was cropped.
        input_shape: rows and columns of that recording.
        left_out: the times of the frames that were left out, by the reason, such as "torn".
        background: (row, column), the pixels that were set to NaN as no part of the specimen;
            None if there are none.
        shifts_px: (frame, 2), how far the middle of the scene had moved along x and y since the
            first frame, before that was undone; None if the camera stood still.
        reference_frame: the index of that first frame in the raw recording, or None likewise.
        automatic_gain: the camera scaled each frame to its own range. The frames then hold the
            contrast on an assumed cooling curve, which shows defects but tells no depth.
    """

    baseline: BaselineSource = "given"
    cold_frames: int = 0
    origin: tuple[int, int] = (0, 0)
    input_shape: tuple[int, int] | None = None
    left_out: Mapping[str, FloatArray] = field(default_factory=dict)
    background: BoolArray | None = None
    shifts_px: FloatArray | None = None
    reference_frame: int | None = None
    automatic_gain: bool = False
