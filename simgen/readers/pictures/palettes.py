"""Palettes as curves through the colours, and each colour's place along one."""

from functools import cache

import numpy as np
from matplotlib import colormaps
from scipy.spatial import KDTree

from simgen.arrays import FloatArray
from simgen.errors import InputError, suggest
from simgen.readers.pictures.colours import WHITE, luma_chroma

# Level, red, green, blue. Each maker draws these a little differently; see `bending.bent`.
_CAMERA_PALETTES = {
    "iron": (
        (0, 0, 0, 0), (10, 0, 0, 80), (28, 30, 0, 135), (60, 115, 0, 157), (92, 180, 5, 148),
        (115, 205, 28, 122), (138, 226, 65, 40), (155, 236, 92, 5), (185, 249, 145, 0),
        (215, 254, 202, 5), (235, 255, 232, 85), (255, 255, 255, 250),
    ),
    "camera_rainbow": (
        (0, 0, 0, 0), (18, 0, 5, 95), (50, 0, 70, 185), (78, 5, 130, 205), (100, 40, 165, 110),
        (120, 130, 200, 15), (145, 225, 215, 5), (170, 255, 165, 20), (195, 248, 45, 60),
        (215, 250, 45, 95), (235, 255, 150, 150), (255, 255, 245, 235),
    ),
    "spectrum": (
        (0, 0, 0, 110), (26, 0, 0, 255), (77, 0, 255, 255), (128, 0, 255, 0), (179, 255, 255, 0),
        (230, 255, 0, 0), (255, 130, 0, 0),
    ),
    "high_contrast": (
        (0, 0, 0, 0), (36, 210, 0, 210), (73, 0, 0, 160), (109, 0, 220, 220), (146, 0, 110, 0),
        (182, 225, 225, 0), (219, 200, 0, 0), (255, 255, 255, 255),
    ),
}  # fmt: skip
_OTHER_NAMES = {
    "ironbow": "iron", "grey": "gray", "white_hot": "gray", "whitehot": "gray",
    "black_hot": "gray_r", "blackhot": "gray_r",
}  # fmt: skip
# What thermal software shows, most usual first. These win ties, and may be drawn differently.
USUAL = ("gray", "iron", "jet", "inferno", "hot", "turbo", "rainbow", *list(_CAMERA_PALETTES)[1:])
# These run from red to blue or from light to dark, so heat is shown with them reversed.
_COLD_LAST = {"RdBu", "RdYlBu", "RdYlGn", "Spectral", "gist_rainbow", "hsv"}
# These come back to a colour, which then stands for two levels.
_REPEATING = {"flag", "prism"}
_FEWEST_COLOURS = 64  # the others are sets of colours for categories
# Compression keeps the luma of every pixel, but the chroma only of blocks, and more coarsely.
_WEIGHTS = np.array([1, 0.4, 0.4], np.float32)
_POINTS = 1021  # a quarter of a level apart


class Palette:
    """A name, and luma-chroma colours (level, 3) at even steps from cold to hot."""

    def __init__(self, name: str, colours: FloatArray) -> None:
        self.name, self.colours = name, colours
        given = np.linspace(0, WHITE, len(colours))
        # Neighbouring levels of one colour count as the level in their middle.
        runs = np.r_[0, np.cumsum(np.diff(colours, axis=0).any(axis=1))]
        middles = np.bincount(runs, given) / np.bincount(runs)
        self._levels = np.union1d(middles, np.linspace(middles[0], middles[-1], _POINTS))
        distinct = colours[np.unique(runs, return_index=True)[1]]
        self._curve = np.stack([np.interp(self._levels, middles, c) for c in distinct.T], axis=1)
        self._tree = KDTree(self._curve * _WEIGHTS, leafsize=32, compact_nodes=False)

    def place(self, colours: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The level nearest to each luma-chroma colour, and the colour less that level's."""
        nearest = self._tree.query(colours * _WEIGHTS)[1]
        return self._levels[nearest], colours - self._curve[nearest]


def opposite(name: str) -> str:
    """The name of the same palette, reversed."""
    return name.removesuffix("_r") if name.endswith("_r") else f"{name}_r"


def palette_named(name: str) -> Palette:
    known = {known.lower(): known for known in (*_CAMERA_PALETTES, *_matplotlib_names())}
    spelt = name.strip().lower().replace("-", "_").replace(" ", "_")
    stem = spelt.removesuffix("_r")
    meant = _OTHER_NAMES.get(stem, stem)
    if (base := known.get(meant.removesuffix("_r"))) is None:
        hint = suggest(spelt, known.values())
        hint = hint if hint.endswith("?") else f"give {', '.join(USUAL)} or a map of matplotlib's"
        raise InputError(f"read.palette: no palette is named '{name}'; {hint}")
    backwards = spelt.endswith("_r") != meant.endswith("_r")
    colours = luma_chroma(rgb_of(base))
    return Palette(opposite(base), colours[::-1]) if backwards else Palette(base, colours)


@cache
def known_palettes() -> tuple[Palette, ...]:
    """Every palette, the usual ones first, each in the direction in which it shows heat."""
    names = [*USUAL, *(name for name in _matplotlib_names() if name not in USUAL)]
    fading = {name for name in names if rgb_of(name)[0].sum() > 1.5 * rgb_of(name)[-1].sum()}
    backwards = (fading | _COLD_LAST) - set(USUAL)
    return tuple(palette_named(opposite(name) if name in backwards else name) for name in names)


def rgb_of(name: str) -> FloatArray:
    """(256, 3), from 0 to 255."""
    if name in _CAMERA_PALETTES:
        levels, *channels = np.transpose(_CAMERA_PALETTES[name])
        return np.stack([np.interp(np.arange(256), levels, c) for c in channels], axis=1).round()
    if name == "gray":
        return np.arange(256.0)[:, None].repeat(3, axis=1)
    return colormaps[name](np.linspace(0, 1, 256), bytes=True)[:, :3].astype(float)


@cache
def _matplotlib_names() -> tuple[str, ...]:
    names = [name for name in colormaps if not name.endswith("_r") and name not in _REPEATING]
    return tuple(name for name in names if colormaps[name].N >= _FEWEST_COLOURS)
