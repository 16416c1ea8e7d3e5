"""Frame by frame, from colours to levels."""

import numpy as np
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.errors import InputError
from simgen.progress import progress
from simgen.readers.pictures.colours import colours_of, luma_chroma, unpack
from simgen.readers.pictures.cursors import strokes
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

    _ROW = np.dtype([("level", "u2"), ("luma", "u1"), ("distance", "u1")])
    _STEPS = 128  # to a level; one is added, so that the row of a known colour is never 0

    def __init__(self, palette: Palette) -> None:
        self.palette = palette
        self.rows = np.zeros(2**24, np.uint32)

    def look_up(self, packed: FloatArray) -> tuple[FloatArray, FloatArray, IntArray]:
        codes = packed.astype(np.intp)
        found = self.rows.take(codes)
        if (unknown := found == 0).any():
            new = np.unique(codes[unknown])
            colours = luma_chroma(unpack(new))
            levels, offsets = self.palette.place(colours)
            distances = np.linalg.norm(offsets, axis=1).clip(0, 255)
            columns = [np.rint(levels * self._STEPS) + 1, colours[:, 0].round(), distances]
            self.rows[new] = np.rec.fromarrays(columns, self._ROW).view(np.uint32)
            found[unknown] = self.rows[codes[unknown]]
        rows = found.view(self._ROW)
        levels = (rows["level"].astype(np.float32) - 1) / self._STEPS
        return levels, rows["luma"].astype(np.float32), rows["distance"]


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
            if palette.colours[0, 0] > palette.colours[-1, 0]:  # black is hot
                frame[:] = pictures.white - frame
        times_off += off
        covered = _beyond_compression(off, frame) if pictures.lossy else off
        if moves:
            covered |= strokes(luma, luma if pictures.white else frame, ~drawn)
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
