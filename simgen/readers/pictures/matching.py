"""Which palette a picture's colours lie on."""

import warnings

import numpy as np

from simgen.errors import InputError, SimgenWarning
from simgen.readers.pictures.bending import bent
from simgen.readers.pictures.colour_bar import ColourBar
from simgen.readers.pictures.colour_sample import ColourSample
from simgen.readers.pictures.colours import WHITE
from simgen.readers.pictures.palettes import USUAL, Palette, known_palettes

BAR = "bar"
_REDRAWN = ("iron", "jet", "turbo", "rainbow", "camera_rainbow", "spectrum")  # by each maker
# Distances, in levels of luma and chroma:
_FAR = 30.0  # any colour further off is text or the like, and counts no more than this
_CLOSE = 4.0  # the typical distance that compression leaves
_SIMILAR = 25.0  # of one maker's iron or rainbow from another's
_SCATTER = 7.0  # and that heavy compression leaves
_VIVID = 150.0  # the way through the chroma that makes a thin curve of colours no accident


def identify(sample: ColourSample, bar: ColourBar | None) -> Palette:
    """The palette of the bar, else the known one that the colours lie on, else one much like it."""
    own = None if bar is None else Palette(BAR, bar.colours)
    if own is not None and sample.distance(own) <= 1.5 * _SCATTER:
        drawn = ColourSample(own.colours, np.ones(len(own.colours)))
        named = _best(drawn)
        as_good = sample.distance(named) <= sample.distance(own) + 1
        return named if as_good and drawn.distance(named) <= 2 * _SCATTER else own
    best = _best(sample)
    # By chance, a few dull colours lie near one of the many palettes that cameras do not use.
    close = _SCATTER if _is_vivid(sample, best) else _CLOSE if best.name in USUAL else _CLOSE / 2
    if sample.distance(best) <= close:
        return best
    usual = [palette for palette in known_palettes() if palette.name in _REDRAWN]
    similar = [p for p in usual if sample.distance(p) <= _SIMILAR and _is_vivid(sample, p)]
    scatter = {palette: sample.distance(bent(sample, palette)) for palette in similar}
    if thin := [palette for palette in similar if scatter[palette] <= _SCATTER]:
        return min(thin, key=lambda palette: sample.distance(palette) + 2 * scatter[palette])
    raise InputError(
        "its colours lie on no known palette, as in an ordinary photograph or a thermal image "
        "blended with one; if it is in false colour, name the palette with read.palette=, or "
        "export it in grey or with its colour bar"
    )


def fitted(sample: ColourSample, palette: Palette) -> Palette:
    """Bent onto the colours if they run beside it, as another maker's version does."""
    is_known = (
        palette.name.removesuffix("_r") in ("gray", BAR) or sample.distance(palette) <= _SCATTER
    )
    if is_known:
        return palette
    warnings.warn(
        f"the colours only resemble the palette {palette.name}, so the levels are approximate; an "
        "export in grey, or with its colour bar, avoids this",
        SimgenWarning,
        stacklevel=2,
    )
    return bent(sample, palette)


def check_fit(sample: ColourSample, palette: Palette) -> None:
    """Refuse a palette that the user named, if the colours are not on it."""
    best = _best(sample)
    if sample.distance(palette) > min(_SIMILAR, 2 * sample.distance(best) + _SCATTER):
        fits = sample.distance(best) <= _SCATTER
        hint = f"they lie on {best.name}" if fits else "nor on any other that is known"
        raise InputError(f"read.palette: the colours do not lie on {palette.name}; {hint}")


def _best(sample: ColourSample) -> Palette:
    """A short stretch of colours lies on many palettes, and a usual one is then likelier."""

    def score(palette: Palette) -> float:
        misfit = np.average(np.minimum(sample.distances(palette), _FAR), weights=sample.weights)
        return float(misfit if palette.name in USUAL else 1.15 * misfit + 0.15)

    return min(known_palettes(), key=score)


def _is_vivid(sample: ColourSample, palette: Palette) -> bool:
    levels = palette.place(sample.colours)[0] / WHITE * (len(palette.colours) - 1)
    first, last = sample.quantiles(levels, 0.1, 0.9).astype(int)
    chroma = palette.colours[np.linspace(first, last, 12).astype(int), 1:]
    return bool(np.linalg.norm(np.diff(chroma, axis=0), axis=1).sum() >= _VIVID)
