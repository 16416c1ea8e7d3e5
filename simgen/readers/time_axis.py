"""Which axis of a three-dimensional array is time.

No single sign is safe: a lamp at one side looks like cooling, a count of frames may be a sensor's
side, and an automatic gain hides the heating. So the signs are weighed against each other.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.readers.courses import Course, course_of, has_shape
from simgen.readers.names import TIME, naming
from simgen.readers.variables import Variable, describe, key_of
from simgen.signal.gain import FULL_SCALES

_SENSORS = {
    (60, 80), (120, 160), (128, 160), (156, 206), (192, 256), (240, 320), (256, 320), (256, 336),
    (288, 382), (288, 384), (348, 464), (480, 640), (512, 640), (768, 1024), (720, 1280),
    (1024, 1280), (1536, 1920),
}  # fmt: skip
_HEATED = "the mean changes along it as under heating"
_CLEAR_LEAD = 2  # one strong sign or two weak ones, with none against
_LEADING = 10  # times the variance of the mean along any other axis
_SAMPLE_SIDE = 64
_CHANCE = 6  # standard deviations of a correlation between unrelated slices
_SEPARABLE = 2  # singular vectors
_ROUNDING = 1e-6
_FILLED = 0.9  # of the range, and of the images


class _Sign(NamedTuple):
    axis: int
    weight: int
    words: str


def find_time_axis(cube: Variable, stamps: int | None, usual: int) -> tuple[int, str | None]:
    """The axis, and the evidence for it; None in its place if the format's custom had to decide.

    `stamps` is the number of time stamps, if there are any, and `usual` that custom.
    """
    shape = cube.shape
    named = [axis for axis, name in enumerate(cube.axis_names) if _names_time(name)]
    if len(named) == 1:
        return named[0], f"the file calls it '{cube.axis_names[named[0]]}'"
    matching = [axis for axis in range(3) if shape[axis] == stamps]
    if len(matching) == 1:
        return matching[0], "its length is that of the time stamps"
    axes = matching or [0, 2]
    profiles, sample = _survey(cube)
    found = [*_by_pattern(sample), *_by_course(profiles, axes)]
    found += [*_by_gain(sample, axes), *_by_shape(shape, axes)]
    signs = sorted((sign for sign in found if sign.axis in axes), key=lambda sign: -sign.weight)
    totals = {axis: sum(sign.weight for sign in signs if sign.axis == axis) for axis in axes}
    best, second = sorted(axes, key=lambda axis: (-totals[axis], axis != usual))[:2]
    if totals[best] - totals[second] >= _CLEAR_LEAD:
        return best, next(sign.words for sign in signs if sign.axis == best)
    is_blank = not signs and shape[best] != shape[second] and _is_only_noise(profiles, sample)
    if best == usual and (totals[best] > totals[second] or is_blank):
        return best, None
    raise InputError(
        f"cannot tell which axis of '{cube.name}' ({describe(shape)}) is time; give "
        "read.time_axis=0 for (time, row, column) or read.time_axis=2 for (row, column, time)"
    )


def _names_time(name: str) -> bool:
    return key_of(name) in ("frame", "frames", "nframes", "nt") or bool(naming(name, TIME))


def _is_only_noise(profiles: list[FloatArray], sample: FloatArray) -> bool:
    """Whether the means differ by less than single values do, so that no result is at stake."""
    known = sample[np.isfinite(sample)]
    return not known.size or all(profile.std() <= known.std() / 2 for profile in profiles)


def _by_shape(shape: tuple[int, ...], axes: list[int]) -> Iterator[_Sign]:
    for axis in axes:
        short, long = sorted(shape[:axis] + shape[axis + 1 :])
        if (short, long) in _SENSORS:
            yield _Sign(axis, 2, "the other two have the size of a camera's sensor")
        elif short == long:
            yield _Sign(axis, 1, "the other two are equal")


def _by_course(profiles: list[FloatArray], axes: list[int]) -> Iterator[_Sign]:
    spreads = [float(np.var(profile)) for profile in profiles]
    courses = {axis: course_of(profiles[axis]) for axis in axes}
    for axis, course in courses.items():
        profile = profiles[axis]
        leads = len(profile) > 2 and spreads[axis] > _LEADING * sorted(spreads)[1]
        if course == Course.PULSE:
            is_alone = sum(each >= Course.SETTLING for each in courses.values()) == 1
            yield _Sign(axis, 3 if is_alone else 2, _HEATED)
        elif course == Course.SETTLING or (
            course == Course.OTHER and (leads or has_shape(profile)) and _is_lopsided(profile)
        ):
            yield _Sign(axis, 1, _HEATED)
        if leads and course != Course.EDGE:  # as it does across the edge of a warm part
            yield _Sign(axis, 1, "the mean changes far more along it than along the others")


def _by_pattern(sample: FloatArray) -> Iterator[_Sign]:
    """The fine pattern of a surface or a sensor is the same in frames that lie far apart.

    It is no proof, since the pattern of rows that flicker is the same in all columns.
    """
    lasting = [_lasting_detail(np.moveaxis(sample, axis, 0)) for axis in range(3)]
    best = int(np.argmax(lasting))
    if lasting[best] > 4 * sorted(lasting)[1]:
        yield _Sign(best, 2, "the fine pattern of the other two stays the same along it")


def _lasting_detail(images: FloatArray) -> float:
    """The correlation of the fine detail in the first and last half of `images`; 0 if by chance.

    The differences take out stripes and gradients. Their signs ignore any gain, and a few edges.
    """
    detail = np.sign(np.nan_to_num(np.diff(np.diff(images, axis=1), axis=2)))
    if min(detail.shape) < 2 * _SEPARABLE:
        return 0.0
    first, last = (_inseparable(half.mean(axis=0)) for half in np.array_split(detail, 2))
    norm = np.linalg.norm(first) * np.linalg.norm(last)
    if norm < _ROUNDING:
        return 0.0
    # A smooth shape also agrees with itself when it is shifted.
    shifted = max((first[2:] * last[:-2]).sum(), (first[:, 2:] * last[:, :-2]).sum(), 0)
    correlation = float(((first * last).sum() - shifted) / norm)
    return correlation if correlation > _CHANCE / np.sqrt(first.size) else 0.0


def _inseparable(image: FloatArray) -> FloatArray:
    """Less its products of one profile along each side, such as a course in time and ribs."""
    left, sizes, right = np.linalg.svd(image, full_matrices=False)
    return np.asarray(left[:, _SEPARABLE:] * sizes[_SEPARABLE:] @ right[_SEPARABLE:])


def _by_gain(sample: FloatArray, axes: list[int]) -> Iterator[_Sign]:
    low, high = np.fmin.reduce(sample, axis=None), np.fmax.reduce(sample, axis=None)
    for axis in axes if low == 0 and high in FULL_SCALES else ():
        others = tuple(other for other in range(3) if other != axis)
        spans = np.fmax.reduce(sample, axis=others) - np.fmin.reduce(sample, axis=others)
        if np.mean(spans > _FILLED * high) > _FILLED:
            yield _Sign(axis, 2, "every image along it fills the range, as under automatic gain")


def _is_lopsided(profile: FloatArray) -> bool:
    """Whether it moves much faster in its first half than it ever does later."""
    steps = np.abs(np.diff(profile))
    return bool(
        len(steps) > 6 and steps[: len(steps) // 2].max() > 3 * steps[len(steps) // 2 :].max()
    )


def _survey(cube: Variable) -> tuple[list[FloatArray], FloatArray]:
    """The mean along each axis, and the values on an even grid.

    Of a large array, only every few values across an axis are averaged.
    """
    sums = [np.zeros(length) for length in cube.shape]
    counts = [np.zeros(length) for length in cube.shape]
    grid = [np.arange(0, length, -(-length // _SAMPLE_SIDE)) for length in cube.shape]
    sample = np.empty([len(each) for each in grid])
    for place, whole in cube.blocks():
        spans = [range(length)[part] for length, part in zip(cube.shape, place, strict=True)]
        inside = [(at >= s.start) & (at < s.stop) for at, s in zip(grid, spans, strict=True)]
        picked = (at[wanted] - s.start for at, wanted, s in zip(grid, inside, spans, strict=True))
        sample[np.ix_(*inside)] = whole[np.ix_(*picked)]
        for axis in range(3):
            others = tuple(other for other in range(3) if other != axis)
            steps = [1 if each == axis else cube.shape[each] // 128 + 1 for each in range(3)]
            block = whole[:: steps[0], :: steps[1], :: steps[2]]
            known = np.isfinite(block)
            sums[axis][place[axis]] += block.sum(axis=others, where=known, dtype=float)
            counts[axis][place[axis]] += known.sum(axis=others)
    pairs = zip(sums, counts, strict=True)
    return [s[n > 0] / n[n > 0] if n.any() else s for s, n in pairs], sample
