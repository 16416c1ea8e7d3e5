"""The labels of a simulated case, where its camera sees them."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
import shapely.affinity
from scipy.ndimage import distance_transform_edt

from simgen.arrays import BoolArray, FloatArray, IntArray
from simgen.camera.motion import moved, pose_in
from simgen.case.camera import Camera
from simgen.case.case import Case
from simgen.case.shapes import areas
from simgen.scene.canvas import Canvas, covered
from simgen.scene.radiators import travel_px
from simgen.simulation import Simulation

_LEAST_NOISE = 1e-3  # of the rise, so that a flawless camera has a finite ratio too
# What is left in sight of a defect gets a label from this size on: an area in pixels, and the
# width in pixels of a sliver along the border.
_LEAST_AREA, _LEAST_WIDTH = 2.0, 1.0
_MOMENTS = 9  # at which a moving obstacle must cover a place, to hide it


@dataclass(frozen=True)
class DefectLabels:
    """The defects that are in sight.

    Attributes:
        index: (label,) each one's place among the case's defects.
        outlines: what is seen of each, in pixels.
        mask: (row, column), i + 1 on the pixels that label i covers by half, or else on the one
            that it covers most; the shallower one where they overlap.
        pose: of the camera, in which they lie there.
    """

    index: IntArray
    outlines: list[shapely.Geometry]
    mask: IntArray
    pose: FloatArray

    @classmethod
    def of(cls, case: Case, frame: int | None = None) -> "DefectLabels":
        """In one frame's geometry; by default, in the camera's median pose."""
        assert case.camera
        canvas, pose, pixels = Canvas.of(case), pose_in(case.camera, frame), case.camera.pixels
        unhidden = canvas.in_pixels(case.specimen.outline).difference(_hidden(case, canvas))
        sight = moved(unhidden, pose, pixels).intersection(shapely.box(0, 0, *pixels))
        seen = {}
        for i, outline in enumerate(case.defect_outlines()):
            whole = moved(canvas.in_pixels(outline), pose, pixels)
            rest = areas(whole.intersection(sight))
            if rest.area > 0.5 * whole.area or _is_more_than_a_sliver(rest):
                seen[i] = rest
        mask = np.zeros(canvas.shape, np.uint8)
        for label, i in sorted(
            enumerate(seen, 1), key=lambda pair: -case.defects[pair[1]].depth_mm
        ):
            window, share = covered(seen[i], *canvas.edges_px)
            mask[window][share >= min(0.5, share.max())] = label
        return cls(np.array(list(seen), int), list(seen.values()), mask, pose)

    @property
    def boxes(self) -> FloatArray:
        """(label, x0 y0 x1 y1) in pixels."""
        return np.array([outline.bounds for outline in self.outlines], np.float32).reshape(-1, 4)


def mask(case: Case) -> IntArray:
    return DefectLabels.of(case).mask


def sizes_mm(case: Case) -> FloatArray:
    """Of every defect, whole: the diameter of the circle of equal area."""
    return np.array([2 * math.sqrt(each.area / math.pi) for each in case.defect_outlines()])


def signal_to_noise(simulation: Simulation, labels: DefectLabels, part: BoolArray) -> FloatArray:
    """Each label's contrast at its best time, over the noise of one pixel in one frame.

    The contrast is the mean over the defect less that over a ring of sound pixels of the `part`
    around it, as wide as the defect's radius, after the scene's marks and the camera's blur.
    """
    ratios = np.full(len(labels.index), np.nan)
    if not len(ratios):
        return ratios
    imager, times = simulation.imager, simulation.problem.timing.probes
    frames = np.searchsorted(imager.camera.times, times)
    contrast = imager.response(simulation.contrast(), frames)
    rise = simulation.solution.rise(times)
    contrast, rise = (imager.framed(images, labels.pose) for images in (contrast, rise))
    sound = (labels.mask == 0) & part
    for i in range(len(ratios)):
        if not (inside := labels.mask == i + 1).any():
            continue
        ring = sound & _within(inside, max(2, math.sqrt(inside.sum() / math.pi)))
        signal = contrast[:, inside].mean(1) - (contrast[:, ring].mean(1) if ring.any() else 0)
        noise = np.hypot(_noise_k(imager.camera), _LEAST_NOISE * rise[:, inside].mean(1))
        ratios[i] = np.abs(signal / np.maximum(noise, 1e-9)).max()
    return ratios


def _hidden(case: Case, canvas: Canvas) -> shapely.Geometry:
    """What obstacles cover throughout the recording, in pixels at time 0."""
    assert case.camera
    times, covers = np.linspace(0, case.camera.times[-1], _MOMENTS), []
    for obstacle in case.scene.obstacles if case.scene else ():
        assert obstacle.outline
        opaque = canvas.in_pixels(obstacle.outline.buffer(-obstacle.blur_mm))
        places = np.unique(travel_px(obstacle, canvas, times), axis=0)
        covers.append(
            shapely.intersection_all([shapely.affinity.translate(opaque, *at) for at in places])
        )
    return shapely.union_all(covers)


def _is_more_than_a_sliver(rest: shapely.Geometry) -> bool:
    return bool(rest.area >= _LEAST_AREA and not rest.buffer(-_LEAST_WIDTH / 2).is_empty)


def _within(inside: BoolArray, distance: float) -> BoolArray:
    """The pixels no further than `distance` from those inside."""
    reach = math.ceil(distance)
    window = tuple(slice(max(at.min() - reach, 0), at.max() + reach + 1) for at in inside.nonzero())
    near = np.zeros_like(inside)
    near[window] = distance_transform_edt(~inside[window]) <= distance
    return near


def _noise_k(camera: Camera) -> float:
    parts = [(camera.quantisation_k or 0) / math.sqrt(12)]
    if camera.noise:
        parts += [camera.noise.sd_k, camera.noise.white_k]
    if camera.stripes:
        parts += [camera.stripes.rows_k, camera.stripes.columns_k]
    return math.hypot(*parts)
