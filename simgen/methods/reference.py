"""Taking out of a recording what a sound part of the same design shows too.

All is done on ln(rise), in which another energy of the lamp is a constant.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import polynomial
from scipy import ndimage

from simgen.areas import area_of
from simgen.arrays import BoolArray, FloatArray
from simgen.errors import InputError
from simgen.findings import Indication
from simgen.signal.alignment import alignment
from simgen.signal.prepare import prepare
from simgen.signal.probes import graininess
from simgen.signal.rise import Rise
from simgen.signal.surface import robust_surface
from simgen.signal.tsr import evaluate_tsr, fit_tsr
from simgen.signal.warping import warped

_LEAST_MATCH = 0.35  # correlation of the two parts' features
_MOST_DIFFERENT = 0.25  # the same feature's strength and timing on two parts of one design
_AROUND_PX = 4
_REMNANT = 0.3  # the share of a feature's contrast that may be left of it
_CLEAR = 4.0  # standard deviations of the noise


@dataclass(frozen=True, eq=False)
class Difference:
    """A recording less its reference.

    Attributes:
        tsr: coefficients, as of a plain plate with the recording's own defects.
        design, left: (time, row, column), the contrast that was taken out, and the rest.
    """

    tsr: FloatArray
    design: FloatArray
    left: FloatArray
    note: str
    warnings: tuple[str, ...]

    def explains(self, found: Indication) -> bool:
        """Whether it is a faint remnant of a feature of the reference, with that feature's shape.

        A defect within a large feature, or across its edge, has a shape of its own.
        """
        area = area_of(found, self.left.shape[1:])
        near = ndimage.binary_dilation(area, iterations=_AROUND_PX) & np.isfinite(self.tsr[0])
        if near.sum() < 30:
            return False
        left, design = (
            each[:, near].T - each[:, near].mean(1) for each in (self.left, self.design)
        )
        if (left**2).sum() > _REMNANT**2 * (design**2).sum():
            return False
        strongest = self.design[np.argmax((design**2).sum(axis=0))]
        edges = [image[near] for image in (*np.gradient(strongest), ndimage.laplace(strongest))]
        shapes = np.c_[design, np.transpose(edges), np.ones(len(left))]
        rest = left - shapes @ np.linalg.lstsq(shapes, left)[0]
        return bool((rest**2).sum() < 0.5 * (left**2).sum())


def in_common(rise: Rise, reference: Rise) -> tuple[Rise, Rise]:
    """Both, cut to the times that they share."""
    if rise.frames.shape[1:] != reference.frames.shape[1:]:
        own, other = (f"{r.frames.shape[2]} × {r.frames.shape[1]}" for r in (rise, reference))
        raise InputError(f"reference: has {other} pixels, but the recording has {own}")
    if rise.automatic_gain != reference.automatic_gain:
        raise InputError("reference: only one of the two recordings was made with automatic gain")
    first, last = max(rise.time[0], reference.time[0]), min(rise.time[-1], reference.time[-1])
    if last < 2 * first or last < rise.time[-1] / 2:
        own, other = (f"{r.time[0]:.3g} to {r.time[-1]:.3g} s" for r in (rise, reference))
        raise InputError(f"reference: runs from {other}, too little of the recording's {own}")
    start, end = 0.99 * float(first), 1.01 * float(last)
    return prepare(rise, from_s=start, until_s=end), prepare(reference, from_s=start, until_s=end)


def less_reference(tsr: FloatArray, time: FloatArray, reference: Rise) -> Difference:
    """`tsr` was fitted at `time`, which `reference` covers too."""
    nodes = np.cos(np.linspace(np.pi, 0, len(tsr)))  # Chebyshev's, which fix a polynomial best
    times = time[0] * (time[-1] / time[0]) ** ((nodes + 1) / 2)
    sound_tsr = fit_tsr(reference, len(tsr) - 1)
    own, sound = evaluate_tsr(tsr, times), evaluate_tsr(sound_tsr, times)
    known, sound_known = np.isfinite(own[0]), np.isfinite(sound[0])
    if not (known.any() and sound_known.any()):
        raise InputError("reference: no pixel has a temperature rise to compare")

    features = _features(sound, sound_known)
    matrix, match = alignment(_features(own, known), features)
    warnings = []
    if match < _LEAST_MATCH:
        matrix = np.eye(3)
        if np.mean(np.abs(features) > 0.7) > 0.005:
            warnings.append(
                "the reference has features that were not found in the recording, so it could not "
                "be registered and may cause false calls; check that it shows the same design"
            )
    both = np.concatenate([sound, evaluate_tsr(sound_tsr, times, 1)])
    both -= np.median(both[:, sound_known], axis=1)[:, None, None]
    moved = np.array([warped(image, matrix) for image in _extended(both)])
    covered = np.isfinite(moved[0])
    if (outside := np.mean(~covered[known])) > 0.1:
        warnings.append(f"the reference does not cover {100 * outside:.0f} % of the part in view")
    moved = _extended(moved)
    design = _fitted(own, moved[: len(times)], moved[len(times) :], known & covered)

    left = own - design
    powers = polynomial.polyvander(np.log(times), len(tsr) - 1)
    coefficients = tsr - np.tensordot(np.linalg.inv(powers), design, 1).astype(np.float32)
    energy = np.exp(np.median(left[0, known]) - np.median(sound[0, sound_known]))
    note = (
        f"the reference was {_placement(matrix, known.shape)}, scaled by {energy:.2f} and taken out"
    )
    return Difference(
        coefficients,
        _smooth_contrast(design, known),
        _smooth_contrast(left, known),
        note,
        tuple(warnings),
    )


def _contrast(logs: FloatArray, known: BoolArray) -> FloatArray:
    filled = np.where(known, logs, 0)
    return (filled - robust_surface(filled, known)) * known


def _smooth_contrast(logs: FloatArray, known: BoolArray) -> FloatArray:
    """Less its start, and so free of the lamp's pattern and the surface's texture."""
    return ndimage.gaussian_filter(_contrast(logs - logs[:2].mean(axis=0), known), (0, 1, 1))


def _features(logs: FloatArray, known: BoolArray) -> FloatArray:
    """From -1 to 1: the edges of marks, of what lies under the surface, and of the part."""
    early, middle, late = (part.mean(axis=0) for part in np.array_split(_extended(logs), 3))
    images = []
    for image in (early, middle - early, late - early):
        edges = ndimage.gaussian_filter(image, 1.5) - ndimage.gaussian_filter(image, 6)
        edges -= robust_surface(edges[None], known, 2)[0]
        scale = max(_CLEAR * graininess(image) / 4, 0.3 * np.quantile(np.abs(edges), 0.99), 0.003)
        images.append(np.tanh(edges / scale) * known)
    outline = known.astype(np.float32)
    images.append(2 * (ndimage.gaussian_filter(outline, 1) - ndimage.gaussian_filter(outline, 4)))
    return np.array(images, np.float32)


def _extended(images: FloatArray) -> FloatArray:
    """With each gap filled from the nearest pixel."""
    gaps = ~np.isfinite(images[0])
    if not gaps.any():
        return images
    return images[:, *ndimage.distance_transform_edt(gaps, None, False, True)]


def _fitted(
    own: FloatArray, design: FloatArray, slopes: FloatArray, known: BoolArray
) -> FloatArray:
    """`design`, a little stronger or later where that fits better, as for a thicker part."""
    shapes = [design - design[:2].mean(axis=0), slopes]
    left, *terms = (_smooth_contrast(x, known)[:, known].ravel() for x in (own - design, *shapes))
    step = 1 + len(left) // 50_000
    left, columns = left[::step], np.transpose(terms)[::step]
    weights = np.ones_like(left)
    for _ in range(4):  # defects lose their weight
        fit = np.linalg.lstsq(columns * weights[:, None], left * weights)[0]
        fit = fit.clip(-_MOST_DIFFERENT, _MOST_DIFFERENT)
        misfit = np.abs(left - columns @ fit)
        weights = 1 / np.hypot(1, misfit / (_CLEAR * np.median(misfit) + 1e-9))
    return np.asarray(design + fit[0] * shapes[0] + fit[1] * shapes[1])


def _placement(matrix: FloatArray, shape: tuple[int, ...]) -> str:
    if np.array_equal(matrix, np.eye(3)):
        return "left in place, as no feature fixes another"
    middle = np.r_[(np.array(shape[::-1]) - 1) / 2, 1]
    x, y, _ = np.round(middle - matrix @ middle, 1) + 0
    turn = round(float(np.degrees(np.arctan2(matrix[0, 1], matrix[0, 0]))), 1) + 0
    return f"moved by ({x:g}, {y:g}) pixels, turned by {turn:g}°"
