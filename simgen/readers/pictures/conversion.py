"""Frame by frame, from colours to levels."""

import numpy as np
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.errors import InputError
from simgen.progress import progress
from simgen.readers.pictures.colours import colours_of, luma_chroma, unpack
from simgen.readers.pictures.overlays import strokes
from simgen.readers.pictures.palettes import Palette
from simgen.readers.source import Pictures

# A colour is off the palette beyond this many levels, plus this many times the frame's median.
_OFF_EXACT, _OFF_LOSSY, _OFF_MEDIANS = 12, 26, 3
# A pixel is left out of all frames if it is drawn over, or off the palette, in these shares.
_OFTEN_COVERED, _OFTEN_OFF = 0.4, 0.9
_MOST_OFF = 0.3  # of the picture inside its margins
_RING_PX, _EDGE_LEVELS = 4, 25


class _ColourTable:
    """Each 24-bit colour's level, luma and distance from the palette, found when first met."""

    def __init__(self, palette: Palette) -> None:
        self.palette = palette
        self.rows = np.zeros(2**24, "f4,u1,u1,?")

    def look_up(self, packed: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
        codes = packed.astype(np.int32)
        rows = self.rows.take(codes)
        if (new := np.unique(codes[~rows["f3"]])).size:
            colours = luma_chroma(unpack(new))
            levels, offsets = self.palette.place(colours)
            distances = np.linalg.norm(offsets, axis=1).clip(0, 255)
            columns = [levels, colours[:, 0].round(), distances, np.ones(len(new))]
            self.rows[new] = np.rec.fromarrays(columns, self.rows.dtype)
            rows = self.rows.take(codes)
        return rows["f0"], rows["f1"].astype(np.float32), rows["f2"]


def convert(
    frames: FloatArray, pictures: Pictures, palette: Palette, drawn: BoolArray, moves: bool
) -> None:
    """In place. The `drawn` pixels become NaN, and so does what else is found to be drawn."""
    table, least = _ColourTable(palette), _OFF_LOSSY if pictures.lossy else _OFF_EXACT
    probes = np.flatnonzero(~drawn)[:: (~drawn).sum() // 2000 + 1]
    times_covered, times_off = np.zeros((2, *drawn.shape), np.int32)
    for frame in progress(frames, "colours") if moves else frames:
        if pictures.white is None:
            frame[:], luma, distances = table.look_up(frame)
            off = (distances > least + _OFF_MEDIANS * np.median(distances.flat[probes])) & ~drawn
        else:
            luma, off = colours_of(frame, pictures.white)[..., 0], np.zeros_like(drawn)
            frame[:] = pictures.white - frame if palette.name.endswith("_r") else frame
        times_off += off
        covered = _beyond_compression(off, frame) if pictures.lossy else off
        if moves:
            covered |= strokes(luma, ~drawn)
        times_covered += covered
        frame[_widened(covered) if pictures.lossy else covered] = np.nan
    always = drawn | (times_covered > _OFTEN_COVERED * len(frames))
    always |= times_off > _OFTEN_OFF * len(frames)
    always = _widened(always) if pictures.lossy else always
    if always.all() or times_off[~drawn].mean() > _MOST_OFF * len(frames):
        raise InputError(
            f"much of it is in colours off its palette, {palette.name}, as in an ordinary "
            "photograph; export the thermal image alone"
        )
    for frame in frames:
        frame[always] = np.nan


def _beyond_compression(off: BoolArray, levels: FloatArray) -> BoolArray:
    """Without single pixels, and the rims of hot areas, whose colours compression mixes."""
    rows, columns = np.nonzero(off)
    padded = np.pad(off, 1)
    company = sum(padded[rows + y, columns + x].astype(int) for y, x in np.ndindex(3, 3))
    turns = np.exp(2j * np.pi * np.arange(12) / 12)
    ring = levels[
        np.rint(rows[:, None] + _RING_PX * turns.imag).astype(int).clip(0, len(off) - 1),
        np.rint(columns[:, None] + _RING_PX * turns.real).astype(int).clip(0, off.shape[1] - 1),
    ]
    # Around a pixel on a rim, the levels rise and fall once.
    slope = 2 * np.abs(ring @ turns) / len(turns)
    on_a_rim = slope > np.maximum(_EDGE_LEVELS, ring.std(axis=1))
    covered = np.zeros_like(off)
    covered[rows, columns] = (company > 2) & ~on_a_rim
    return covered


def _widened(mask: BoolArray) -> BoolArray:
    """By the pixel that compression smears."""
    return ndimage.maximum_filter(mask, 3) if mask.any() else mask
