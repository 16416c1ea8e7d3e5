"""What the front-face inverters do before they look for defects."""

from dataclasses import dataclass
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from simgen.arrays import FloatArray
from simgen.case.case import Case
from simgen.findings import Findings
from simgen.inverters.background import find_background
from simgen.inverters.binned_curves import DARK, BinnedCurves, bright_level, row_bands
from simgen.inverters.cooling_edges import edge_cooling
from simgen.inverters.disturbed_start import remnant_covariance
from simgen.inverters.guessed_baseline import GUESS_ERROR, baseline_correction
from simgen.inverters.layered import sound_stack, transfer
from simgen.inverters.noise_covariance import (
    left_over,
    model_covariance,
    noise_covariance,
    whitener,
)
from simgen.schema import Schema

# The shares of the corrections for edges and for the background that may themselves be wrong.
_EDGE_ERROR, _BACKGROUND_ERROR = 0.3, 0.2
_LEFT_OF_BACKGROUND = 0.05  # share of the background's variation that outlives its correction
# The relative misfit at which curves are not those of the heated face; and a stricter one, for
# when the rear face's curve leaves less than the given share of the front's sum of squares.
_HOPELESS_MISFIT, _REAR_FACE_MISFIT, _REAR_FACE_SHARE = 0.3, 0.02, 0.1
# The whole image is a defect if the sound model leaves this χ², and so many times a defect's.
_DEFECT_CHI_SQUARE, _DEFECT_RATIO = 30, 20
_HEATED_SDS, _ANY_HEAT_SDS = 3, 4  # standard deviations, for a pixel and for the whole image
_WRONG_CASE = 0.15  # relative departure of the sound areas, beyond what lamps and edges cause

NO_PIXEL_SIZE = (
    "the standard deviations leave out the heat that flows sideways, which is most of the error "
    "on narrow defects; give pixel_mm= to include it"
)


class FrontFaceOptions(Schema):
    reference: Literal["auto", "image", "model"] = "auto"
    model_error: Annotated[float, Field(ge=1e-4, le=0.2)] = 0.001


class Undecidable(Exception):
    """The recording can decide nothing; the message says why."""

    def findings(self, method: str, curves: BinnedCurves, names: tuple[str, ...]) -> Findings:
        maps = {name: np.full(curves.rise.shape[:2], np.nan, np.float32) for name in names}
        return Findings(method, maps=maps, values={"notes": curves.notes}, warnings=(str(self),))


@dataclass(frozen=True, eq=False)
class FrontFace:
    """Curves that follow the 1-D model wherever the part is sound, and their errors.

    Attributes:
        curves: with the background divided out, and NaN where no heat arrived.
        sound: (bin,) the model's curve, for unit heating.
        noise: (bin, bin) covariance for one pixel.
        misfit: (bin, bin) covariance of the model's own error, which no averaging reduces.
        background, edges: the (row, column, bin) factors that were divided out.
        sound_departure: the most by which the sound areas' mean curve departs from the model's,
            as a share of it. A wrong case, frame rate or time 0 shows here.
    """

    curves: BinnedCurves
    sound: FloatArray
    noise: FloatArray
    misfit: FloatArray
    warnings: tuple[str, ...]
    background: FloatArray | float = 1.0
    edges: FloatArray | float = 1.0
    sound_departure: float = 0.0

    def departure(self, rise: FloatArray, whiten: FloatArray) -> FloatArray:
        """χ² of (..., bin) curves against the sound one at its best energy."""
        along = self.sound @ whiten / np.linalg.norm(self.sound @ whiten)
        across = (whiten - np.outer(whiten @ along, along)).astype(np.float32)
        white = rise @ across
        return np.einsum("...b,...b->...", white, white)

    def overcorrection(self, rise: FloatArray, whiten: FloatArray) -> FloatArray:
        """(row, column) the χ² that an error in the corrections alone could cause."""
        usual = np.median(np.atleast_3d(self.background)[::4, ::4], axis=(0, 1))
        background, edges, _ = np.broadcast_arrays(self.background, self.edges, rise)
        parts = []
        for rows in row_bands(rise):
            uncertainty = np.hypot(
                _EDGE_ERROR * (edges[rows] - 1), _BACKGROUND_ERROR * (background[rows] - usual)
            )
            parts.append(self.departure(rise[rows] * uncertainty.astype(np.float32), whiten))
        return np.concatenate(parts)

    @classmethod
    def of(
        cls,
        curves: BinnedCurves,
        case: Case,
        sound: FloatArray,
        defects: FloatArray,
        options: FrontFaceOptions,
        subtract: bool = False,
    ) -> "FrontFace":
        """`defects` (curve, bin) are those that may fill the whole image. Raises `Undecidable`.

        `curves` are corrected in place. With `subtract`, the sound pixels' departure from the model
        is taken off instead of divided out, so that it does not grow with a defect's own rise.
        """
        if case.camera and case.camera.face == "rear":
            raise Undecidable(
                "the case's camera.face is rear, but this method needs the heated face; "
                "method=flash reads the rear face"
            )
        typical = _typical_curve(curves)
        shift = baseline_correction(typical, sound, curves.time) if curves.baseline_guessed else 0
        if shift:
            curves.rise[...] -= shift
            typical -= shift
        models = np.vstack([sound, defects])
        stack, s = sound_stack(case.specimen), curves.response.s
        behind = curves.response(transfer(stack, s, case.specimen.convection, "rear"))
        front, rear = (left_over(typical, each).min() for each in (models, behind[None] + 1e-100))
        allowed = _REAR_FACE_MISFIT if rear < _REAR_FACE_SHARE * front else _HOPELESS_MISFIT
        if front > allowed**2 * (typical @ typical):
            raise Undecidable(
                "the curves do not look like the heated face of this case: check that the camera "
                "saw the front face, and the waveform, the layers and the frame rate"
            )
        noise, warnings = noise_covariance(curves, sound, models)
        weights = curves.early_weights(sound)
        energy = curves.rise @ weights.astype(np.float32)
        bright = bright_level(energy)
        misfit = model_covariance(bright * sound, curves.time, options.model_error)
        if curves.disturbed:
            misfit += remnant_covariance(bright * sound, curves.time)
        if curves.baseline_guessed:
            misfit += (GUESS_ERROR * bright * sound[-1]) ** 2
            moved = f"the guess was moved by {shift:+.3g} {curves.unit} to fit the case; "
            warnings.append(
                "no cold frame fixes the baseline, which deep defects depend on most; "
                f"{moved if shift else ''}"
                "give prepare.baseline= if it is known"
            )
        whiten = whitener(noise + misfit)

        def is_defect(curve: FloatArray) -> bool:
            left = left_over(curve @ whiten, models @ whiten)
            limit = max(_DEFECT_CHI_SQUARE, _DEFECT_RATIO * left.min())
            return options.reference == "auto" and left[0] > limit

        matched = whiten @ (sound @ whiten) / np.linalg.norm(sound @ whiten)
        heated = (curves.rise @ matched.astype(np.float32) > _HEATED_SDS) & (energy > DARK * bright)
        if not heated.any():
            raise Undecidable("the recording is too noisy: no pixel rises clearly above its noise")
        if dark := int((np.isfinite(energy) & ~heated).sum()):
            warnings.append(f"{dark} pixels barely rise above their noise, and have no estimate")
        curves.rise[~heated] = np.nan
        if options.reference == "model":
            return cls(curves, sound, noise, misfit, tuple(warnings))

        edges = edge_cooling(curves, case, sound)
        curves.rise[...] /= edges
        background = find_background(curves, sound, noise, is_defect)
        if background is None:
            warnings.append(
                "no part of the image behaves like the sound specimen, so the model alone is the "
                "reference; if the part is sound, correct the case or set method.reference=image"
            )
            return cls(curves, sound, noise, misfit, tuple(warnings), edges=edges)
        if subtract:
            factors = np.broadcast_to(background.factor, curves.rise.shape)
            for row, factor in zip(curves.rise, factors, strict=True):
                row -= (
                    (factor - 1) * sound * (row @ weights / (factor @ (weights * sound)))[:, None]
                )
        else:
            curves.rise[...] /= background.factor
        left = _LEFT_OF_BACKGROUND * bright * sound
        misfit = misfit + background.spread * np.outer(left, left)
        if (off := np.abs(background.common)[sound > 0.05 * sound.max()].max()) > _WRONG_CASE:
            warnings.append(
                f"the sound areas depart from the case's model by up to {off:.0%}: check the "
                "materials, thicknesses and frame rate, since every depth depends on them"
            )
        return cls(
            curves, sound, noise, misfit, tuple(warnings), background.factor, edges, float(off)
        )


def _typical_curve(curves: BinnedCurves) -> FloatArray:
    rise = curves.rise[np.isfinite(curves.rise[..., 0])]
    if not rise.size or not rise.any():
        raise Undecidable("no pixel of the recording rises above its baseline")
    size = rise.sum(axis=1)
    warm = rise[size >= np.median(size)]
    typical = np.median(warm[:: 1 + len(warm) // 2000], axis=0).astype(float)
    scatter = np.sqrt(curves.white_variance / min(len(rise), 25))
    # The warm half of pure noise is the half whose cold frames happened to be low.
    chosen = np.sqrt(curves.white_variance / curves.cold_frames) if curves.cold_frames else 0
    if typical.max() <= _ANY_HEAT_SDS * scatter + chosen:
        raise Undecidable("the recording is too noisy: no heating shows above its noise")
    return typical
