"""Which axis of a three-dimensional array is time."""

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.readers.courses import Course, course_of
from simgen.readers.names import TIME, naming
from simgen.readers.variables import Variable, describe, key_of

_SENSORS = {
    (60, 80), (120, 160), (128, 160), (156, 206), (192, 256), (240, 320), (256, 320), (256, 336),
    (288, 382), (288, 384), (348, 464), (480, 640), (512, 640), (768, 1024), (720, 1280),
    (1024, 1280), (1536, 1920),
}  # fmt: skip
_HEATED = "the mean changes along it as under heating"


def find_time_axis(cube: Variable, stamps: int | None, usual: int) -> tuple[int, str | None]:
    """The axis, and the evidence for it; None in its place if that is weak.

    `stamps` is the number of time stamps, if there are any, and `usual` the format's custom.
    """
    shape = cube.shape
    named = [axis for axis, name in enumerate(cube.axis_names) if _names_time(name)]
    if len(named) == 1:
        return named[0], f"the file calls it '{cube.axis_names[named[0]]}'"
    matching = [axis for axis in range(3) if shape[axis] == stamps]
    if len(matching) == 1:
        return matching[0], "its length is that of the time stamps"
    axes = matching or [0, 2]
    images = {axis: tuple(sorted(shape[:axis] + shape[axis + 1 :])) for axis in axes}
    sensors = [axis for axis in axes if images[axis] in _SENSORS]
    profiles = _mean_profiles(cube)
    courses = [course_of(profile) for profile in profiles]
    pulsed = [axis for axis in axes if courses[axis] == Course.PULSE]
    if len(sensors) == 1 and (not pulsed or sensors[0] in pulsed):
        return sensors[0], "the other two have the size of a camera's sensor"
    squares = [axis for axis in axes if images[axis][0] == images[axis][1]]
    expected = [usual, *squares[: len(squares) == 1]]
    leader = _leader(profiles)
    heated = [axis for axis in axes if courses[axis] >= Course.SETTLING]
    if len(heated) == 1 and (pulsed or leader == heated[0]):
        return heated[0], _HEATED
    if len(heated) == 1 and any(courses[axis] == Course.EDGE for axis in axes):
        return heated[0], None
    if len(pulsed) == 1 and pulsed[0] in expected and leader in (None, pulsed[0]):
        return pulsed[0], _HEATED
    if leader is not None and leader in axes:
        if leader in expected:
            return leader, None if set(heated) - {leader} else _HEATED
        if courses[leader] != Course.EDGE and _is_lopsided(profiles[leader]):
            return leader, None
    elif leader is None and len(squares) == 1:
        return squares[0], "the other two are equal"
    elif leader is None and shape[0] != shape[2] and usual in axes:
        return usual, None
    if len(pulsed) == 1:
        return pulsed[0], None
    raise InputError(
        f"cannot tell which axis of '{cube.name}' ({describe(shape)}) is time; give "
        "read.time_axis=0 for (time, row, column) or read.time_axis=2 for (row, column, time)"
    )


def _leader(profiles: list[FloatArray]) -> int | None:
    """The axis along which the mean changes far more than along the others, if there is one.

    That is time in most recordings, but a still scene can lead too, as at a warm part's edge.
    """
    spreads = [float(np.var(profile)) for profile in profiles]
    best = int(np.argmax(spreads))
    return best if spreads[best] > 10 * sorted(spreads)[1] and len(profiles[best]) > 2 else None


def _names_time(name: str) -> bool:
    return key_of(name) in ("frame", "frames", "nframes", "nt") or bool(naming(name, TIME))


def _mean_profiles(cube: Variable) -> list[FloatArray]:
    """Along each axis. Of a large array, only every few values across it are averaged."""
    sums = [np.zeros(length) for length in cube.shape]
    counts = [np.zeros(length) for length in cube.shape]
    for place, whole in cube.blocks():
        for axis in range(3):
            others = tuple(other for other in range(3) if other != axis)
            steps = [1 if each == axis else cube.shape[each] // 128 + 1 for each in range(3)]
            block = whole[:: steps[0], :: steps[1], :: steps[2]]
            known = np.isfinite(block)
            sums[axis][place[axis]] += block.sum(axis=others, where=known, dtype=float)
            counts[axis][place[axis]] += known.sum(axis=others)
    return [s[n > 0] / n[n > 0] if n.any() else s for s, n in zip(sums, counts, strict=True)]


def _is_lopsided(profile: FloatArray) -> bool:
    """Whether it moves much faster in its first half than it ever does in its last quarter."""
    steps = np.abs(np.diff(profile))
    return len(steps) > 6 and steps[: len(steps) // 2].max() > 2 * steps[-len(steps) // 4 :].max()
