"""Videos as a camera's viewer exports them, for the tests and for `videos.py`."""

from fractions import Fraction

import av
import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap
from PIL import Image, ImageDraw

# Palettes that the reader does not know exactly, or at all.
OTHER_MAKERS = {
    "other iron": ["#000014", "#20008c", "#9100a0", "#cc2f6e", "#ee6a10", "#ffb400", "#ffffe6"],
    "other rainbow": ["#140078", "#0032ff", "#00d2e6", "#14dc28", "#f0f000", "#ff7800", "#dc0000"],
    "unknown": ["#003c28", "#a000c8", "#00b4ff", "#ff8c78", "#c8ff00"],
}
MARGINS = ((14, 10), (8, 44))  # above and below, left and right


def levels_of(frames, automatic=False):
    """0 to 255 over the whole recording, or over each frame with 0.5 % clipped at either end."""
    if automatic:
        low, high = np.percentile(frames, [0.5, 99.5], axis=(1, 2), keepdims=True)
    else:
        low, high = frames.min(), frames.max()
    return np.rint(255 * ((frames - low) / (high - low)).clip(0, 1)).astype(np.uint8)


def colour_table(palette):
    stops = OTHER_MAKERS.get(palette)
    colours = LinearSegmentedColormap.from_list("", stops) if stops else colormaps[palette]
    return colours(np.arange(256), bytes=True)[:, :3]


def screens(levels, palette, margin="black", bar=True, cursor=False):
    """RGB frames with margins, a running clock, a label over the picture and a labelled bar."""
    table, (_, rows, columns) = colour_table(palette), levels.shape
    (top, bottom), (left, right) = MARGINS
    ink = "black" if margin == "white" else "white"
    scale = Image.fromarray(table[np.linspace(255, 0, rows).astype(int), None].repeat(10, axis=1))
    for i, frame in enumerate(levels):
        screen = Image.new("RGB", (left + columns + right, top + rows + bottom), margin)
        screen.paste(Image.fromarray(table[frame]), (left, top))
        draw = ImageDraw.Draw(screen)
        draw.text((left, 1), f"12:00:{i / 7:05.2f}", ink)
        draw.text((left + 3, top + rows - 13), "e=0.95", "white")
        if bar:
            screen.paste(scale, (left + columns + 6, top))
            draw.text((left + columns + 19, top), f"{40 - i / 9:.1f}", ink)
        if cursor:
            x, y = cursor_at(i, levels.shape)
            draw.line((x - 5, y, x + 5, y), "white")
            draw.line((x, y - 5, x, y + 5), "white")
        yield np.asarray(screen)


def cursor_at(index, shape):
    """On the screen; it crosses the top of the picture once."""
    return MARGINS[1][0] + 8 + index * (shape[2] - 16) // shape[0], MARGINS[0][0] + 8


def picture_in(frames):
    """The part of screen frames that lies inside the margins."""
    (top, bottom), (left, right) = MARGINS
    return frames[:, top:-bottom, left:-right]


def encode(path, frames, fps=10, codec="libx264", stored="yuv420p", ticks=None, **options):
    """Write arrays (RGB, or grey in 8 or 16 bits) or PyAV's frames; `ticks` count 1 / `fps`."""
    with av.open(str(path), "w") as container:
        stream = container.add_stream(codec, Fraction(fps), {"threads": "1", **options})
        for i, frame in enumerate(frames):
            if isinstance(frame, np.ndarray):
                grey = "gray" if frame.dtype == np.uint8 else "gray16le"
                given = "rgb24" if frame.ndim == 3 else grey
                frame = av.VideoFrame.from_ndarray(np.ascontiguousarray(frame), given)
            if i == 0:
                stream.width, stream.height, stream.pix_fmt = frame.width, frame.height, stored
            frame.pts, frame.time_base = i if ticks is None else ticks[i], 1 / Fraction(fps)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    return path
