"""What is done to the rise only where the recording calls for it."""

from dataclasses import replace

import numpy as np

from simgen.arrays import BoolArray, FloatArray
from simgen.signal.baseline import Baseline
from simgen.signal.course import heat_arrives_late
from simgen.signal.drift import drift_before_heating, drift_of_background, remove_steps
from simgen.signal.gain import AUTOMATIC_GAIN, dither, impose_cooling
from simgen.signal.gaps import fill_gaps
from simgen.signal.motion import measure_motion
from simgen.signal.options import PrepareOptions
from simgen.signal.part import find_background
from simgen.signal.probes import curves_at, probe_pixels
from simgen.signal.rise import Rise
from simgen.signal.selection import Selection, counted
from simgen.signal.warping import undo_motion


def corrected(
    rise: Rise, curves: FloatArray, selection: Selection, baseline: Baseline, chosen: PrepareOptions
) -> Rise:
    """Steadies the frames of `rise` and blanks their background, in place.

    `curves` are the probe pixels of the raw recording, (frame, pixel).
    """
    frames, time, notes = rise.frames, rise.time, list(rise.notes)
    course = curves[selection.keep].mean(axis=1) - baseline.of_probes
    if rise.automatic_gain:
        course = np.ones_like(time)  # every frame is as bright as the first
    motion = measure_motion(frames, course) if chosen.stabilise else None
    may_drift = chosen.remove_drift and not rise.automatic_gain
    if may_drift and rise.unit != "levels":  # the key frames of a video are steps too
        pauses, still = selection.pauses(), motion is None
        if steps := remove_steps(frames, time, curves[selection.keep], pauses, still):
            listed = ", ".join(f"{step:g}" for step in steps)
            notes.append(f"took out a step in the camera's offset at {listed} s")
    shifts, reference = None, None
    if motion is not None:
        shifts, reference = (
            undo_motion(frames, motion, baseline.level),
            int(selection.keep.argmax()),
        )
        notes.append(
            f"the camera moved by up to {np.hypot(*shifts.T).max():.1f} pixels; every frame is "
            "registered to the first, and what left the view is left out"
        )
    background = _background(rise, course) if chosen.find_part else None
    if may_drift and baseline.source == "measured":
        notes += _remove_drift(rise, curves, selection, course, background)
    if background is not None:
        np.copyto(frames, np.nan, where=background)
        notes.append(
            f"left out {100 * background.mean():.2g} % of the image, which barely warms, as "
            "background or holes; prepare.find_part=false keeps it"
        )
    if rise.automatic_gain:
        if rise.unit == "levels":
            dither(frames)
        impose_cooling(frames, time)
        course = time**-0.5
        notes.append(f"{AUTOMATIC_GAIN}; the cooling after a flash is assumed in its place")
    if chosen.repair and (filled := fill_gaps(frames, course)):
        notes.append(f"filled gaps in {counted(filled, 'pixel')} from the neighbours")
    return replace(
        rise, notes=tuple(notes), background=background, shifts_px=shifts, reference_frame=reference
    )


def _background(rise: Rise, course: FloatArray) -> BoolArray | None:
    # From behind, it is the defects that stay cold. Under automatic gain, whatever is coldest is
    # black, however much it warms.
    if rise.automatic_gain or heat_arrives_late(rise.time, course):
        return None
    found = find_background(rise.frames, course, rise.baseline != "guessed")
    if not found.any():
        return None
    # Beside a thin wall, which rules the mean, the rest of a rear face is cold only at first.
    rows, columns = probe_pixels(np.where(found, 0, np.nan)[None], 64)
    own = np.median(np.nan_to_num(curves_at(rise.frames, rows, columns)), axis=1)
    warms_late = own.max() > 0.1 * course.max() and heat_arrives_late(rise.time, own)
    return None if warms_late else found


def _remove_drift(
    rise: Rise,
    curves: FloatArray,
    selection: Selection,
    course: FloatArray,
    background: BoolArray | None,
) -> list[str]:
    """Subtracts a steady drift in place, and gives a note if there is one."""
    cold = slice(rise.cold_frames)
    time = selection.time[~selection.repeats][cold]
    mean = curves[~selection.repeats][cold].mean(axis=1)
    elapsed = rise.time - time.mean()
    rate, source = drift_before_heating(time, mean, elapsed[-1]), "the cold frames"
    if not rate and background is not None and course[0] > 2 * course[-1]:
        rate, source = drift_of_background(rise.frames, elapsed, background), "the background"
    if not rate:
        return []
    rise.frames[...] -= (rate * elapsed).astype(np.float32)[:, None, None]
    return [f"took out a drift of {rate:.2g} {rise.unit} a second, as seen in {source}"]
