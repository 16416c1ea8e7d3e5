"""Signs that a shot is not what the model describes."""

import numpy as np

from simgen.arrays import FloatArray, IntArray
from simgen.case.case import Case
from simgen.inverters.assumptions import start_was_guessed, unevenness
from simgen.inverters.flash.abacus import Abacus
from simgen.inverters.flash.curves import Bins
from simgen.inverters.flash.posterior import FlashPosterior, decidable_span
from simgen.inverters.least_squares import minimise
from simgen.inverters.time_response import TimeResponse
from simgen.recording import Recording

_NOTABLE_SHIFT = 0.03  # of the half-rise time, and so of the diffusivity
_SHIFT_EXPLAINS = 0.25  # share of the common residual, beyond what noise alone would give
_NOTABLE_SHARE, _NOTABLE_BIOT = 0.1, 0.003  # an error in the Biot number: relative, and absolute


def looks_like_front_face(curve: FloatArray, response: TimeResponse, bins: Bins) -> bool:
    """Whether the heated face explains a centred curve clearly better than the rear face does."""
    unit = curve / (np.linalg.norm(curve) + 1e-300)
    span = decidable_span(bins)
    front, rear = (
        _unexplained(Abacus.over(span, 0.25, response, bins, face), unit)
        for face in ("front", "rear")
    )
    return (
        front < 0.9 and rear > 1e-6 and (rear - front) * len(curve) > (40 + len(curve) / 4) * front
    )


def _unexplained(abacus: Abacus, unit: FloatArray) -> float:
    target = unit[None] @ abacus.basis
    start, _ = abacus.nearest(target)
    point, _ = minimise(
        lambda x, rows: abacus.shape(x) - target, abacus.slopes, start, abacus.bounds, 1e-4, 30
    )
    shape = abacus.shape(point)[0]
    return float(1 - max(shape @ target[0], 0) ** 2 / (shape @ shape))


def misfit(measured: FloatArray, model: FloatArray, bins: Bins) -> float:
    """The smooth residual that centred curves (pixel, bin) share, as a share of their rise."""
    residual = (measured - model).mean(axis=0)
    noise = np.mean(np.diff(residual, 2) ** 2) / 6
    excess = residual @ residual - noise * (len(residual) + 8 * np.sqrt(len(residual)))
    rise = np.ptp(model.mean(axis=0) / bins.root_count)
    return float(np.sqrt(max(excess, 0) / (bins.root_count**2).sum()) / rise)


def late_start(
    curves: FloatArray, posterior: FlashPosterior, pixels: IntArray, bins: Bins
) -> float:
    """Seconds after time 0 at which the heating seems to start; 0 unless the curves insist."""
    model, abacus = posterior.model(pixels), posterior.abacus
    residual = curves[pixels] - model
    speed = bins.centred(np.gradient(model / bins.root_count, bins.time, axis=1))
    absorbed = np.concatenate(
        [model[:, None], abacus.slopes(posterior.points[pixels]) @ abacus.basis.T], axis=1
    )
    axes = np.linalg.qr(absorbed.mT)[0]
    speed -= (axes @ (axes.mT @ speed[..., None]))[..., 0]
    shift = -np.sum(residual * speed) / np.sum(speed**2)
    shared = residual.mean(axis=0)
    left = shared + shift * speed.mean(axis=0)
    explained = 1 - (left @ left) / (shared @ shared + 1e-300)
    return float(shift) if explained > _SHIFT_EXPLAINS + 20 / len(bins.time) else 0.0


def about_the_start(recording: Recording, shift: float, half_rise: float) -> list[str]:
    """`shift` is `late_start`; both are in seconds."""
    if abs(shift) > _NOTABLE_SHIFT * half_rise:
        return [
            f"the curves fit better if the heating starts at about {shift:.2g} s "
            f"({shift - recording.time[0]:.3g} s after the first sample), and the diffusivity "
            "hangs on it; check time 0 (read.start_s), the waveform and the detector's lag"
        ]
    if start_was_guessed(recording):
        return [
            "the time of the flash was guessed from the frames, and each "
            f"{half_rise / 100:.2g} s of error moves the diffusivity by 1%; give read.start_s"
        ]
    return []


def about_the_lamp(rise: FloatArray, pixel_mm: float, case: Case, biot: float) -> list[str]:
    """Heat leaves both faces at the rate 2α Bi / L², which uneven heating mimics."""
    along, across, through = case.specimen.layers[0].material.k
    thickness = case.specimen.thickness_mm * 1e-3
    mimicked = unevenness(rise, pixel_mm) * (along + across) / through * thickness**2 / 4
    if mimicked < _NOTABLE_SHARE * biot + _NOTABLE_BIOT:
        return []
    return [
        "the heating is uneven, and heat that spreads sideways shifts the Biot number by about "
        f"{mimicked:.2g}; the diffusivity suffers much less"
    ]


def about_the_edges(case: Case, biot: float) -> list[str]:
    """A plate's edges lose heat as its faces do, in proportion to their area."""
    size = case.specimen.size_mm
    share = sum(case.specimen.thickness_mm / side for side in size) if size else 0.0
    if share < _NOTABLE_SHARE or share * biot < _NOTABLE_BIOT:
        return []
    return [
        "the plate is small for its thickness: unless its edges are insulated, their losses make "
        f"the Biot number about {share:.0%} too high; the diffusivity suffers much less"
    ]
