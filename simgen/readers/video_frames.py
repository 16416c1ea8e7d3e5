"""The pixels of a decoded video frame: as packed colours, or as grey of more than 8 bits."""

from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from av import VideoFormat, VideoFrame
from av.filter import Graph
from av.video.reformatter import ColorRange
from numpy.typing import NDArray

from simgen.arrays import FloatArray
from simgen.readers.pictures.colours import pack

# FFmpeg's fast conversion is off by a few levels, and repeats the chroma in blocks.
_EXACT_SCALING = "flags=bicubic+accurate_rnd+full_chroma_int"
_LIMITED_BLACK, _LIMITED_WHITE = 16, 235  # in 8 bits
_GREY_CHROMA = 3  # in 8 bits: how far compression moves the chroma of a grey


class ColourDecoder:
    """Gives packed colours, by the colour matrix and the range that the frames state."""

    def __init__(self) -> None:
        self._graph: Graph | None = None

    def __call__(self, frame: VideoFrame) -> FloatArray:
        if self._graph is None:
            self._graph = graph = Graph()
            graph.link_nodes(
                graph.add_buffer(None, frame.width, frame.height, frame.format, None, Fraction(1)),
                graph.add("scale", _EXACT_SCALING),
                graph.add("format", "rgb24"),
                graph.add("buffersink"),
            ).configure()
        self._graph.push(frame)
        return pack(self._graph.vpull().to_ndarray())


def white_of(stored: VideoFormat) -> int | None:
    """The highest value, if the format has its own plane of luma with more than 8 bits."""
    bits = stored.components[0].bits if stored.components else 0
    planar = stored.name.startswith("gray") or (stored.name.startswith("yuv") and stored.is_planar)
    return 2**bits - 1 if planar and 8 < bits <= 16 else None


def deep_grey(frame: VideoFrame) -> FloatArray | None:
    """The luma from 0 to `white_of` its format; None if the frame has colour."""
    white = white_of(frame.format)
    if white is None:
        return None
    dtype, step = ">u2" if frame.format.is_big_endian else "<u2", (white + 1) // 256
    luma, *chroma = (
        np.frombuffer(bytes(plane), dtype)
        .reshape(plane.height, -1)[:, : plane.width]
        .astype(np.float32)
        for plane in frame.planes[:3]
    )
    if any(np.abs(plane / step - 128).max() > _GREY_CHROMA for plane in chroma):
        return None
    # Unless it says otherwise, video with chroma keeps room below black and above white.
    if frame.color_range == ColorRange.MPEG or (chroma and frame.color_range != ColorRange.JPEG):
        return (luma / step - _LIMITED_BLACK) * (white / (_LIMITED_WHITE - _LIMITED_BLACK))
    return luma


def upright(frame: VideoFrame) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """What turns or mirrors an image as a player would show it."""
    stated = frame.side_data.get("DISPLAYMATRIX")
    if stated is None:
        return lambda image: image
    xx, xy, _, yx, yy = np.frombuffer(bytes(stated), np.int32)[:5].tolist()
    if abs(xx) >= abs(xy):
        return lambda image: image[:: -1 if yy < 0 else 1, :: -1 if xx < 0 else 1]
    return lambda image: image.T[:: -1 if xy < 0 else 1, :: -1 if yx < 0 else 1]
