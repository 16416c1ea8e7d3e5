"""From a raw recording to the rise that every analysis starts from."""

import warnings
from dataclasses import replace
from typing import Unpack

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError, SimgenWarning
from simgen.keywords import listed_keywords
from simgen.recording import Recording
from simgen.signal.baseline import Baseline, choose_baseline
from simgen.signal.corrections import corrected
from simgen.signal.dead_pixels import find_dead_pixels, repair
from simgen.signal.gain import has_automatic_gain
from simgen.signal.onset import late_start
from simgen.signal.options import PrepareKeywords, PrepareOptions
from simgen.signal.probes import probe_curves
from simgen.signal.rise import Rise
from simgen.signal.selection import Selection, counted, window


@listed_keywords
def prepare(
    recording: Recording, *, in_place: bool = False, **options: Unpack[PrepareKeywords]
) -> Rise:
    """The usable frames after the start of heating, as the rise above the cold baseline.

    Spoilt frames are left out, dead pixels are repaired, a moving camera is registered, and the
    background becomes NaN. The result's `notes` say what was done. A result of this function is
    not corrected a second time.

    Args:
        in_place: the result takes over the recording's memory, which must not be used again.
        crop: x0, y0, x1, y1 in pixels.
        from_s, until_s: leave out earlier and later frames.
        baseline: the value before heating, in the recording's unit.
        saturation: the value at which the camera clips.
        cooling_only: after a long pulse, keep only the cooling and count time from its start.
        repair, find_part, stabilise, remove_drift: False switches that step off.
        automatic_gain: whether each frame was scaled to its own range; by default it is inferred.
    """
    chosen = PrepareOptions.parse(options, "prepare")
    frames, time = _cropped(recording.frames, chosen), recording.time
    if isinstance(recording, Rise):
        return _narrowed(recording, chosen)
    cold = int(np.searchsorted(time, 0, "right"))
    curves = probe_curves(frames)
    if curves.size == 0:
        raise InputError("the recording holds no numbers: every pixel is NaN")
    scaled = chosen.automatic_gain
    if scaled is None:  # the gain follows the whole image, and not the crop
        scaled = has_automatic_gain(recording.frames)

    dead = np.zeros(frames.shape[1:], bool)
    if chosen.repair and not scaled:
        one_level = cold == 0 or chosen.baseline is not None
        dead = find_dead_pixels(frames[max(cold - 1, 0) :], offsets_matter=one_level)
    selection = Selection.of(frames, time, curves, dead, chosen, scaled)
    if scaled:
        baseline = Baseline(0.0, "guessed")
    else:
        if recording.case is None:
            _warn_of_late_start(curves[~selection.repeats], time[~selection.repeats], time[0])
        baseline = choose_baseline(recording, frames, curves, selection, chosen)
        selection.notes.append(baseline.note)
        if selection.starts_saturated and chosen.from_s is None and baseline.source != "guessed":
            selection.leave_out_afterglow(curves.mean(axis=1) - baseline.of_probes)
        if chosen.cooling_only:
            selection.keep_the_cooling(curves.mean(axis=1))

    rise = _subtract(frames, selection, baseline.level, recording.frames if in_place else None)
    if dead.any():
        repair(rise, dead)
        repaired = counted(int(dead.sum()), "dead pixel")
        selection.notes.append(f"repaired {repaired} from the neighbours")
    result = Rise(
        rise,
        selection.time[selection.keep],
        "K" if recording.unit == "°C" else recording.unit,
        recording.pixel_mm,
        recording.case,
        (*recording.notes, *selection.notes),
        baseline=baseline.source,
        cold_frames=baseline.frames,
        origin=chosen.crop[:2] if chosen.crop else (0, 0),
        input_shape=(recording.frames.shape[1], recording.frames.shape[2]),
        left_out=selection.left_out,
        automatic_gain=scaled,
    )
    return corrected(result, curves, selection, baseline, chosen)


def _cropped(frames: FloatArray, chosen: PrepareOptions) -> FloatArray:
    if chosen.crop is None:
        return frames
    x0, y0, x1, y1 = chosen.crop
    _, rows, columns = frames.shape
    if x1 > columns or y1 > rows:
        raise InputError(
            f"prepare.crop: {list(chosen.crop)} reaches outside the image, which is {columns} "
            f"pixels along x and {rows} along y"
        )
    return frames[:, y0:y1, x0:x1]


def _narrowed(rise: Rise, chosen: PrepareOptions) -> Rise:
    if chosen.baseline is not None or chosen.saturation is not None or chosen.cooling_only:
        raise InputError("baseline, saturation and cooling_only need the raw recording")
    first, last = np.flatnonzero(window(rise.time, chosen))[[0, -1]]
    x0, y0, x1, y1 = chosen.crop or (0, 0, None, None)
    kept = slice(first, last + 1)
    return replace(
        rise,
        frames=rise.frames[kept, y0:y1, x0:x1],
        time=rise.time[kept],
        origin=(rise.origin[0] + x0, rise.origin[1] + y0),
        background=None if rise.background is None else rise.background[y0:y1, x0:x1],
        shifts_px=None if rise.shifts_px is None else rise.shifts_px[kept],
    )


def _warn_of_late_start(curves: FloatArray, time: FloatArray, first: float) -> None:
    if (start := late_start(curves, time)) is not None:
        warnings.warn(
            f"nothing warms until {start:g} s, although time 0 should be the start of heating; "
            f"read the recording with read.start_s={start - first:g}",
            SimgenWarning,
            stacklevel=3,
        )


def _subtract(
    frames: FloatArray, selection: Selection, level: FloatArray | float, memory: FloatArray | None
) -> FloatArray:
    """The kept frames less `level`; in `memory`, which `frames` are part of, if that is given."""
    kept = np.flatnonzero(selection.keep)
    shape = (len(kept), *frames.shape[1:])
    if memory is not None and memory.flags.c_contiguous and memory.flags.writeable:
        # Each frame moves towards the start, so none is overwritten before it is read.
        rise = memory.reshape(-1)[: np.prod(shape)].reshape(shape)
    else:
        rise = np.empty(shape, np.float32)
    if len(selection.copies):
        originals = np.searchsorted(kept, selection.copies) - 1
        for i, first in enumerate(kept):
            rise[i] = frames[[first, *selection.copies[originals == i]]].mean(axis=0) - level
        return rise
    step = max(1, 2**17 // rise[0].size)
    breaks = np.union1d(np.flatnonzero(np.diff(kept) > 1) + 1, np.arange(0, len(kept), step))
    for start, stop in zip(breaks, [*breaks[1:], len(kept)], strict=True):
        source = frames[kept[start] : kept[stop - 1] + 1]
        np.subtract(source, np.float32(level), out=rise[start:stop])
    return rise
