"""Videos, through PyAV."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av
import numpy as np
from av import VideoFormat, VideoFrame
from av.container import InputContainer
from av.filter import Graph
from av.video.reformatter import ColorRange
from av.video.stream import VideoStream
from numpy.typing import NDArray

from simgen.arrays import FloatArray
from simgen.errors import InputError, warn
from simgen.io.readers.formats import video_container
from simgen.io.readers.overlays import pack
from simgen.io.readers.source import (
    MOST_VIDEO_PIXELS,
    Pictures,
    Source,
    allocate,
    check_frames_fit,
)
from simgen.options import ReadOptions
from simgen.progress import progress

_LOSSLESS_CODECS = {"apng", "ffv1", "ffvhuff", "huffyuv", "png", "qtrle", "rawvideo", "utvideo"}
_PLAYBACK = "a video may play faster or slower than it was recorded; fps= sets the camera's rate"
# A title or comment that is not UTF-8 stops PyAV before release 19, which has no such argument.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__ < "19" else {}
# FFmpeg's fast conversion is off by a few levels, and repeats the chroma in blocks.
_EXACT_SCALING = "flags=bicubic+accurate_rnd+full_chroma_int"
_LIMITED_BLACK, _LIMITED_WHITE = 16, 235  # in 8 bits
_RAW_STEP_K = 1 / 64
_INTERLACED = (
    "it is interlaced, so the first field of each frame is read, and stretched to its size"
)
_GREY_CHROMA = 3  # in 8 bits: how far compression moves the chroma of a grey


def read_video(path: Path, options: ReadOptions) -> Source:
    with _opened(path) as (container, stream):
        count = _count_frames(container, stream)
    # Grey keeps all its bits; the first frame with colour in it calls for a new start.
    attempts = (_decode(path, count, values) for values in (_raw_values, _deep_grey, _colours))
    return next(filter(None, attempts))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, VideoStream]]:
    """FFmpeg is handed the open file, told its container, and allowed to open nothing itself."""
    with path.open("rb") as file:
        name = video_container(file.read(4096))
        file.seek(0)
        limits: dict[str, Any] = {"max_pixels": str(MOST_VIDEO_PIXELS)}
        rules = {"protocol_whitelist": "none", "format_whitelist": str(name)}
        try:
            with av.open(
                file, "r", name, limits, container_options=rules, **_ANY_TAGS
            ) as container:
                stream = _main_stream(container)
                stream.codec_context.options = limits
                yield container, stream
        except av.FFmpegError as error:
            raise InputError(
                f"is a video that is cut short or damaged ({error.strerror})"
            ) from None


def _main_stream(container: InputContainer) -> VideoStream:
    streams = [stream for stream in container.streams.video if stream.codec_context is not None]
    if not streams:
        raise InputError(
            "is a video in a codec that FFmpeg does not know; export it as H.264, or as frames"
            if container.streams.video
            else "holds no video track"
        )

    def worth(stream: VideoStream) -> tuple[bool, int, bool, int]:
        codec = stream.codec_context
        depth = (codec.format and _white_of(codec.format)) or 0
        return stream.frames != 1, depth, codec.name in _LOSSLESS_CODECS, stream.frames

    return max(streams, key=worth)  # any other is a cover picture or a preview


def _count_frames(container: InputContainer, stream: VideoStream) -> int:
    """Without decoding any, so that a video that would not fit is refused at once."""
    rows, columns = stream.codec_context.height, stream.codec_context.width
    if not 0 < rows * columns <= MOST_VIDEO_PIXELS:
        raise InputError(
            f"is damaged, or its frames have more than the {MOST_VIDEO_PIXELS:,} pixels allowed"
        )
    count = 0
    for packet in container.demux(stream):
        count += packet.size > 0
        if count % 4096 == 4095:
            check_frames_fit((count, rows, columns))
    check_frames_fit((count, rows, columns))
    return count


def _decode(
    path: Path, count: int, values_of: Callable[[VideoFrame, "_Decoder"], FloatArray | None]
) -> Source | None:
    with _opened(path) as (container, stream):
        frames: FloatArray | None = None
        ticks: list[int | None] = []
        for frame in progress(container.decode(stream), "frames", count):
            if frame.is_corrupt or len(ticks) == count:
                raise InputError(f"is a video that is damaged at frame {len(ticks) + 1}")
            if not ticks:
                first, turn, decoder = frame, _upright(frame), _Decoder(frame, stream)
            if (frame.width, frame.height) != (first.width, first.height):
                raise InputError(f"frame {len(ticks) + 1} differs in size from the first")
            if (values := values_of(frame, decoder)) is None:
                return None
            frames = allocate((count, *turn(values).shape)) if frames is None else frames
            frames[len(ticks)] = turn(values)
            ticks.append(frame.pts)
        if frames is None:
            raise InputError("is a video that is cut short or damaged: no frame can be decoded")
        source = Source(f"video ({stream.codec_context.name})", frames[: len(ticks)])
        if values_of is _raw_values:
            source.unit, source.scaled_by = "K", (_RAW_STEP_K, 0.0)
            source.notes.append("its pixels hold 16-bit values, as InfiRay and Topdon cameras send")
        else:
            exact = decoder.lossless and "yu" not in first.format.name
            white = _white_of(first.format) if values_of is _deep_grey else None
            source.pictures = Pictures(not exact, white)
            source.notes += [_INTERLACED] * first.interlaced_frame
        _set_times(source, ticks, container, stream)
        if stream.sample_aspect_ratio and stream.sample_aspect_ratio != 1:
            source.notes.append(
                f"its pixels are shown {float(stream.sample_aspect_ratio):.3g} times as wide as "
                "high; they are kept as they are stored"
            )
        return source


def _set_times(
    source: Source, ticks: list[int | None], container: InputContainer, stream: VideoStream
) -> None:
    """The stated rate where the stamps are only that rate rounded, and otherwise the stamps."""
    rates = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
    tick_s, steps = float(stream.time_base or 0), np.arange(len(ticks))
    source.notes.append(_PLAYBACK)
    if None not in ticks and tick_s:
        stamps = np.sort(np.array(ticks, float)) * tick_s  # AVI stamps frames in their stored order
        stamps -= stamps[0]
        rates = [r for r in rates if np.abs(stamps - steps / r).max() <= min(tick_s, 0.5 / r)]
        source.stamps = None if rates else stamps
    source.fps = next(iter(rates), None)
    time = steps / source.fps if source.fps else source.stamps
    if time is None or len(time) < 2:
        return
    # Most containers can be read up to the place where they were cut.
    stated_s = tick_s * (stream.frames if container.format.name == "avi" else stream.duration or 0)
    if not stated_s and len(container.streams) == 1:
        stated_s = (container.duration or 0) / av.time_base
    if stated_s > time[-1] + 4 * np.diff(time).max():
        warn(
            f"the video should last {stated_s:.3g} s, but its frames end after {time[-1]:.3g} s; "
            "it may be cut short"
        )


class _Decoder:
    """What is set up by the first frame. FFmpeg follows its colour matrix and its range."""

    def __init__(self, first: VideoFrame, stream: VideoStream) -> None:
        self.lossless = stream.codec_context.name in _LOSSLESS_CODECS
        self._steps = [("scale", f"{first.width}:{first.height}:{_EXACT_SCALING}")]
        if first.interlaced_frame:
            self._steps[:0] = [("separatefields", ""), ("framestep", "2")]
        self._graph: Graph | None = None
        self.raw_rows: slice | None = None

    def convert(self, frame: VideoFrame, format: str) -> VideoFrame:
        if self._graph is None:
            self._graph = graph = Graph()
            graph.link_nodes(
                graph.add_buffer(None, frame.width, frame.height, frame.format, None, Fraction(1)),
                *(graph.add(*step) for step in [*self._steps, ("format", format)]),
                graph.add("buffersink"),
            ).configure()
        self._graph.push(frame)
        return self._graph.vpull()


def _colours(frame: VideoFrame, decoder: _Decoder) -> FloatArray:
    return pack(decoder.convert(frame, "rgb24").to_ndarray())


def _raw_values(frame: VideoFrame, decoder: _Decoder) -> FloatArray | None:
    """Kelvin, if in about half of the rows, or in all, luma and chroma are one number's bytes."""
    if not decoder.lossless or frame.format.name not in ("yuyv422", "yuv422p", "gray16le"):
        return None
    is_grey = frame.format.name == "gray16le"
    words = _plane(frame if is_grey else frame.reformat(format="yuyv422"), 0, "<u2", frame.width)
    kelvin = words * _RAW_STEP_K
    if decoder.raw_rows is None:
        # A grey has the chroma 128, or 512 K. A colour has two, so that its numbers would zigzag.
        level, zigzag = np.median(kelvin, axis=1), np.median(np.abs(np.diff(kelvin)), axis=1)
        rows = np.flatnonzero((level > 230) & (level < 470) & (zigzag < 1))
        has_picture = np.mean(words // 256 == 128) > 0.4
        if len(rows) < 0.4 * len(words) or (is_grey and not has_picture):
            return None
        decoder.raw_rows = slice(rows[0], rows[-1] + 1)
    return kelvin[decoder.raw_rows]


def _plane(frame: VideoFrame, index: int, dtype: str, width: int) -> FloatArray:
    plane = frame.planes[index]
    return (
        np.frombuffer(bytes(plane), dtype).reshape(plane.height, -1)[:, :width].astype(np.float32)
    )


def _white_of(stored: VideoFormat) -> int | None:
    """The highest value, if the format has its own plane of luma with more than 8 bits."""
    bits = stored.components[0].bits if stored.components else 0
    planar = stored.name.startswith("gray") or (stored.name.startswith("yuv") and stored.is_planar)
    return 2**bits - 1 if planar and 8 < bits <= 16 else None


def _deep_grey(frame: VideoFrame, decoder: _Decoder) -> FloatArray | None:
    """The luma from 0 to `_white_of` its format; None if the frame has colour."""
    white = _white_of(frame.format)
    if white is None:
        return None
    dtype, step = ">u2" if frame.format.is_big_endian else "<u2", (white + 1) // 256
    frame = decoder.convert(frame, frame.format.name) if frame.interlaced_frame else frame
    luma, *chroma = (_plane(frame, i, dtype, p.width) for i, p in enumerate(frame.planes[:3]))
    if any(np.abs(plane / step - 128).max() > _GREY_CHROMA for plane in chroma):
        return None
    # Unless it says otherwise, video with chroma keeps room below black and above white.
    if frame.color_range == ColorRange.MPEG or (chroma and frame.color_range != ColorRange.JPEG):
        return (luma / step - _LIMITED_BLACK) * (white / (_LIMITED_WHITE - _LIMITED_BLACK))
    return luma


def _upright(frame: VideoFrame) -> Callable[[NDArray[Any]], NDArray[Any]]:
    """What turns or mirrors an image as a player would show it."""
    stated = frame.side_data.get("DISPLAYMATRIX")
    if stated is None:
        return lambda image: image
    xx, xy, _, yx, yy = np.frombuffer(bytes(stated), np.int32)[:5].tolist()
    if abs(xx) >= abs(xy):
        return lambda image: image[:: -1 if yy < 0 else 1, :: -1 if xx < 0 else 1]
    return lambda image: image.T[:: -1 if xy < 0 else 1, :: -1 if yx < 0 else 1]
