"""Where a reference standard lies in an image, going by the defects that were found in it."""

import itertools
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from simgen.arrays import ComplexArray, FloatArray

_ANCHORS = 6  # of the clearest indications, from whose pairs the poses are drawn
_PLACE_SD = 0.2  # of a defect's diameter, beside a pixel
_SIZE_SD, _DEPTH_SD = 0.15, 0.2  # in the logarithm, before the calibration
_MATCH = 9.0  # in χ²: what a pair in the right place gains over two unrelated spots
_AS_DRAWN = 0.1  # in χ², the most that a turn or a mirror costs: it only breaks ties
_RIVAL = 1.0  # in χ²; a pose that is so nearly as good cannot be ruled out


class Spots(NamedTuple):
    """(spot,) centres as x + iy, diameters and depths, all in millimetres."""

    centre: ComplexArray
    diameter: FloatArray
    depth: FloatArray


@dataclass(frozen=True)
class Placement:
    """From the drawing to the image: y to −y if `mirrored`, then the turn, then the shift."""

    shift: complex = 0j
    turn: complex = 1 + 0j
    mirrored: bool = False

    @classmethod
    def between(cls, drawn: ComplexArray, seen: ComplexArray, mirrored: bool) -> "Placement":
        """The least-squares one; a single point is not turned."""
        drawn = drawn.conj() if mirrored else drawn
        turn = np.exp(1j * np.angle(np.vdot(drawn - drawn.mean(), seen - seen.mean())))
        return cls(complex(seen.mean() - turn * drawn.mean()), complex(turn), mirrored)

    def __call__(self, points: ComplexArray) -> ComplexArray:
        return self.shift + self.turn * (points.conj() if self.mirrored else points)

    def angle_deg(self, drawn_deg: float = 0.0) -> float:
        """In the image, of a direction in the drawing."""
        return float(np.angle(self.turn, deg=True)) + (-drawn_deg if self.mirrored else drawn_deg)


def place(known: Spots, found: Spots, pixel_mm: float) -> tuple[Placement, dict[int, int], bool]:
    """The pose, the indication of each known defect that has one, and whether it is the only way.

    `found` has the clearest first. Sizes and depths decide between the poses of an even grid.
    """
    if not found.centre.size:
        return Placement(), {}, True
    place_sd = np.hypot(_PLACE_SD * known.diameter, pixel_mm)[:, None]
    unlike = sum(
        np.log1p((np.log(theirs / ours[:, None]) / sd) ** 2)
        for ours, theirs, sd in zip(known[1:], found[1:], (_SIZE_SD, _DEPTH_SD), strict=True)
    )

    def gains(pose: Placement) -> FloatArray:
        apart = (np.abs(pose(known.centre)[:, None] - found.centre) / place_sd) ** 2
        return (_MATCH - apart).clip(0) * np.exp(-unlike / _MATCH)

    def score(pose: Placement) -> float:
        moved = abs(pose.turn - 1) / 4 + pose.mirrored / 2
        return float(gains(pose).max(axis=1).sum() - _AS_DRAWN * moved)

    def pairs(pose: Placement) -> dict[int, int]:
        gain = gains(pose)
        chosen = zip(*linear_sum_assignment(-gain), strict=True)
        return {int(i): int(j) for i, j in chosen if gain[i, j] > 0}

    anchors = found.centre[:_ANCHORS]
    poses = [Placement(complex(seen - drawn)) for seen in anchors for drawn in known.centre]
    spans = np.abs(known.centre[:, None] - known.centre)
    for seen in map(np.array, itertools.combinations(anchors, 2)):
        alike = (np.abs(spans - abs(seen[1] - seen[0])) < 2 * place_sd) & (spans > 0)
        for ends, mirrored in itertools.product(np.argwhere(alike), (False, True)):
            poses.append(Placement.between(known.centre[ends], seen, mirrored))
    scores = np.array([score(pose) for pose in poses])
    best = poses[scores.argmax()]
    matched = pairs(best)
    rivals = (poses[i] for i in np.flatnonzero(scores > scores.max() - _RIVAL))
    is_unique = all(pairs(pose) == matched for pose in rivals)
    best = Placement.between(
        known.centre[list(matched)], found.centre[list(matched.values())], best.mirrored
    )
    return best, pairs(best), is_unique
