"""Videos, through PyAV."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import av
import numpy as np
from av.container import InputContainer
from av.video.stream import VideoStream

from simgen.arrays import FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.progress import progress
from simgen.readers.limits import MOST_VIDEO_PIXELS, allocate, check_frames_fit
from simgen.readers.options import ReadOptions
from simgen.readers.signatures import video_container
from simgen.readers.source import Pictures, Source
from simgen.readers.video_frames import ColourDecoder, deep_grey, upright, white_of

_LOSSLESS_CODECS = {"apng", "ffv1", "ffvhuff", "huffyuv", "png", "qtrle", "rawvideo", "utvideo"}
_PLAYBACK = "a video may play faster or slower than it was recorded; fps= sets the camera's rate"
# A title or comment that is not UTF-8 stops PyAV before release 19, which has no such argument.
_ANY_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__ < "19" else {}


def read_video(path: Path, options: ReadOptions) -> Source:
    with _opened(path) as (container, stream):
        count = _count_frames(container, stream)
    # Deep grey keeps all its bits; the first frame with colour in it calls for a new start.
    source = _decode(path, count, as_grey=True) or _decode(path, count, as_grey=False)
    assert source is not None
    return source


@contextmanager
def _opened(path: Path) -> Iterator[tuple[InputContainer, VideoStream]]:
    """FFmpeg is handed the open file, told its container, and allowed to open nothing itself."""
    with path.open("rb") as file:
        name = video_container(file.read(4096))
        file.seek(0)
        limits = {"max_pixels": str(MOST_VIDEO_PIXELS)}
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
    return max(streams, key=lambda stream: stream.frames)  # any other is a cover picture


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


def _decode(path: Path, count: int, as_grey: bool) -> Source | None:
    with _opened(path) as (container, stream):
        stored = stream.codec_context.format
        white = white_of(stored) if as_grey and stored else None
        if as_grey and white is None:
            return None
        decode = deep_grey if as_grey else ColourDecoder()
        frames: FloatArray | None = None
        ticks: list[int | None] = []
        for frame in progress(container.decode(stream), "frames", count):
            if frame.is_corrupt or len(ticks) == count:
                raise InputError(f"is a video that is damaged at frame {len(ticks) + 1}")
            if frames is None:
                size, turn = (frame.width, frame.height), upright(frame)
                frames = allocate((count, *turn(np.empty(size[::-1], bool)).shape))
            if (frame.width, frame.height) != size:
                raise InputError(f"frame {len(ticks) + 1} differs in size from the first")
            if (values := decode(frame)) is None:
                return None
            frames[len(ticks)] = turn(values)
            ticks.append(frame.pts)
        if frames is None:
            raise InputError("is a video that is cut short or damaged: no frame can be decoded")
        codec = stream.codec_context.name
        exact = codec in _LOSSLESS_CODECS and bool(stored and "yu" not in stored.name)
        source = Source(
            f"video ({codec})", frames[: len(ticks)], pictures=Pictures(not exact, white)
        )
        _set_times(source, ticks, stream)
        _check_length(source, container, stream)
        if stream.sample_aspect_ratio and stream.sample_aspect_ratio != 1:
            source.notes.append(
                f"its pixels are shown {float(stream.sample_aspect_ratio):.3g} times as wide as "
                "high; they are kept as they are stored"
            )
        return source


def _set_times(source: Source, ticks: list[int | None], stream: VideoStream) -> None:
    """The stated rate where the stamps are only that rate rounded, and otherwise the stamps."""
    rates = [float(rate) for rate in (stream.guessed_rate, stream.average_rate) if rate]
    source.fps = next(iter(rates), None)
    source.notes.append(_PLAYBACK)
    if None in ticks or not stream.time_base:
        return
    tick_s = float(stream.time_base)
    stamps = np.sort(np.array(ticks, float)) * tick_s  # AVI stamps frames in their stored order
    stamps -= stamps[0]
    for rate in rates:
        if np.abs(stamps - np.arange(len(stamps)) / rate).max() <= min(tick_s, 0.5 / rate):
            source.fps = rate
            return
    source.stamps = stamps


def _check_length(source: Source, container: InputContainer, stream: VideoStream) -> None:
    """Most containers can be read up to the place where they were cut."""
    count, stamps = len(source.frames), source.stamps
    if not source.fps:
        return
    period = 1 / source.fps if stamps is None or count < 2 else np.diff(stamps).max()
    found_s = count * period if stamps is None else stamps[-1] + period
    if container.format.name == "avi":
        stated_s = stream.frames * float(stream.time_base or 0)
    elif stream.duration and stream.time_base:
        stated_s = float(stream.duration * stream.time_base)
    else:
        stated_s = (container.duration or 0) / av.time_base if len(container.streams) == 1 else 0
    if stated_s > found_s + 3 * period:
        warnings.warn(
            f"the video should last {stated_s:.3g} s, but its frames end after {found_s:.3g} s; "
            "it may be cut short",
            SimgenWarning,
            stacklevel=2,
        )
