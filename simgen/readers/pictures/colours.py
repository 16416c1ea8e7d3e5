"""Colours, packed into frames of float32, which holds any 24-bit whole number exactly.

So a picture takes no more memory than its levels will, and is turned into them in place.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from simgen.arrays import FloatArray

WHITE = 255.0
# Luma and the two chroma differences of ITU-R BT.601, in which JPEG and video store colours.
_LUMA_CHROMA = np.array(
    [[0.299, 0.587, 0.114], [-0.168736, -0.331264, 0.5], [0.5, -0.418688, -0.081312]], np.float32
)


def pack(rgb: NDArray[Any]) -> FloatArray:
    """float32 (...) from 8-bit (..., 3)."""
    red, green, blue = (rgb[..., channel].astype(np.int32) for channel in range(3))
    return (red << 16 | green << 8 | blue).astype(np.float32)


def unpack(packed: NDArray[Any]) -> NDArray[np.uint8]:
    """8-bit (..., 3) from packed (...)."""
    return packed.astype("<u4")[..., None].view(np.uint8)[..., 2::-1]


def luma_chroma(rgb: NDArray[Any]) -> FloatArray:
    """(..., 3): the luma from 0 to 255, then the two chroma values, which are 0 for a grey."""
    return (rgb.reshape(-1, 3).astype(np.float32) @ _LUMA_CHROMA.T).reshape(rgb.shape)


def colours_of(stored: FloatArray, white: int | None) -> FloatArray:
    """Luma-chroma (..., 3) of packed colours, or of grey from 0 to `white`."""
    if white is None:
        return luma_chroma(unpack(stored))
    return stored[..., None] * np.array([WHITE / white, 0, 0], np.float32)


def saturation(colours: FloatArray) -> FloatArray:
    """How far luma-chroma `colours` are from grey."""
    return np.hypot(colours[..., 1], colours[..., 2])
