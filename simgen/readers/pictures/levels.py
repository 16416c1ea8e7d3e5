"""Turning a source's pictures into levels, in place."""

import warnings
from collections.abc import Iterable

import numpy as np
from scipy import ndimage

from simgen.arrays import BoolArray, FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.readers.limits import check_memory
from simgen.readers.options import ReadOptions
from simgen.readers.pictures.colour_bar import ColourBar, find_colour_bar
from simgen.readers.pictures.colour_sample import sample_colours
from simgen.readers.pictures.colours import WHITE, colours_of
from simgen.readers.pictures.conversion import convert
from simgen.readers.pictures.direction import reversed_by_bar, reversed_by_heating
from simgen.readers.pictures.matching import BAR, check_fit, fitted, identify
from simgen.readers.pictures.overlays import fixed_overlays
from simgen.readers.pictures.palettes import Palette, opposite, palette_named
from simgen.readers.pictures.survey import PixelSurvey, survey
from simgen.readers.source import Source

_WORKING_BYTES = 160  # for each pixel of one frame
_BAR_RIM_PX = 2


def to_levels(source: Source, options: ReadOptions) -> None:
    """Give each pixel its place along the palette, and NaN where it shows something else."""
    pictures, frames = source.pictures, source.frames
    if pictures is None:
        if options.palette:
            raise InputError("read.palette: is for videos and pictures, but this holds values")
        return
    check_memory(_WORKING_BYTES * frames[0].size)
    seen = survey(frames, pictures)
    is_grey = np.abs(seen.mean[..., 1:]).max() < 1e-3
    bar = find_colour_bar(seen) if seen.moves or not is_grey else None
    drawn = fixed_overlays(seen) if seen.moves or not is_grey else np.zeros_like(seen.still)
    if bar is not None:
        drawn |= _covered(bar, drawn.shape)
    if drawn.all():
        raise InputError("shows nothing but margins")
    images = (colours_of(frames[i], pictures.white) for i in seen.indices)
    palette = _choose(options.palette, images, seen, drawn, bar)
    convert(frames, pictures, palette, drawn, seen.moves)
    name, why = _orient(source, palette, bar, named=options.palette is not None)
    _tell(source, name, why, options, as_stored=is_grey and not pictures.lossy)


def _covered(bar: ColourBar, shape: tuple[int, ...]) -> BoolArray:
    covered = np.zeros(shape, bool)
    covered[bar.place] = True
    return ndimage.binary_dilation(covered, np.ones((3, 3)), _BAR_RIM_PX)


def _choose(
    name: str | None,
    images: Iterable[FloatArray],
    seen: PixelSurvey,
    drawn: BoolArray,
    bar: ColourBar | None,
) -> Palette:
    changing = ~drawn & ~seen.still
    sample = sample_colours(images, changing if seen.moves and changing.any() else ~drawn)
    if name is None:
        return fitted(sample, identify(sample, bar))
    if name.removesuffix("_r") != BAR:
        palette = palette_named(name)
    elif bar is None:
        raise InputError("read.palette: found no colour bar in the picture")
    else:
        palette = Palette(name, bar.colours if name == BAR else bar.colours[::-1])
    check_fit(sample, palette)
    return fitted(sample, palette)


def _orient(
    source: Source, palette: Palette, bar: ColourBar | None, named: bool
) -> tuple[str, str]:
    """Turn the levels round if they fall with the heat. The palette's name, and the evidence."""
    assert source.pictures is not None
    top = source.pictures.white or WHITE
    backwards, why = reversed_by_heating(source.frames, top), "by the course of the heating"
    if named:
        if backwards:
            message = (
                f"with read.palette={palette.name} the part seems to cool and then recover; if it "
                f"was heated, give read.palette={opposite(palette.name)}"
            )
            warnings.warn(message, SimgenWarning, stacklevel=2)
        return palette.name, "as given"
    if backwards is None and bar is not None:
        backwards, why = reversed_by_bar(bar, palette), "by the colour bar"
    if backwards is None:
        other = opposite(palette.name)
        return palette.name, f"if hot and cold are the other way round, give read.palette={other}"
    if backwards:
        np.subtract(top, source.frames, out=source.frames)
    return opposite(palette.name) if backwards else palette.name, f"its hot end is told {why}"


def _tell(source: Source, name: str, why: str, options: ReadOptions, as_stored: bool) -> None:
    assert source.pictures is not None
    shown = "that of the colour bar" if name.removesuffix("_r") == BAR else name
    source.notes.append(f"the palette is {shown} ({why})")
    if as_stored and name == "gray_r" and options.palette is None:
        message = f"black is taken as hot ({why}); read.palette=gray keeps the values as they are"
        warnings.warn(message, SimgenWarning, stacklevel=2)
    if share := np.isnan(source.frames[len(source.frames) // 2]).mean():
        source.notes.append(
            f"{100 * share:.2g} % of the pixels show margins, text, cursors or a colour bar, and "
            "are NaN"
        )
    # Deep grey without loss may hold a camera's own counts.
    source.whole_numbers = as_stored and source.pictures.white is not None
    source.unit = None if source.whole_numbers else "counts" if as_stored else "levels"
    if (options.unit, options.scale) == (None, 1):
        top = source.pictures.white or WHITE
        source.notes.append(
            f"the values are levels of the picture from 0 to {top:g}, not temperatures; if its "
            "range was fixed, read.scale=, read.offset= and read.unit= convert them"
        )
        if not as_stored:
            warnings.warn(source.notes[-1], SimgenWarning, stacklevel=2)
    source.pictures = None
