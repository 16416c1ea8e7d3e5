"""What a test needs to find one defect."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from simgen.case.camera import Camera
from simgen.case.case import Case
from simgen.case.waveforms import Dirac, Step
from simgen.planning.observer import Observer, Signal
from simgen.spectral.flaws import Filling
from simgen.spectral.plies import PlyStack

# The best of an image's places passes 4.5 once in twenty, and 1.3 more finds nine defects in ten.
# A method that is not told the depth, the outline and the noise needs about twice their sum.
CLEAR = 12.0
_FRAMES_BEFORE_THE_ECHO = 20  # in the diffusion time d²/α, a fifth of which passes with no echo
_DURATIONS = np.geomspace(0.5, 64, 15)  # diffusion times, after the heating ends
_ENOUGH = 0.9  # of the clarity that the best of those durations gives
_FACTORS = (1e-3, 1e3)  # on the case's heating, between which the energy is sought


@dataclass(frozen=True)
class Needs:
    """What one defect asks of a test.

    Attributes:
        found: whether the test finds it as the case stands.
        duration_s: the recording's length, beyond which little is gained.
        fps: the lowest frame rate that times the defect's echo.
        energy: absorbed, in J/m², for that duration at this frame rate or the case's, whichever is
            higher. None if no energy would do, since the contrast is too small a share of the rise.
        energy_factor: the same, as a multiple of the case's lamps.
        peak_rise_k: of the sound surface in any frame, at that energy.
    """

    found: bool
    duration_s: float
    fps: float
    energy: float | None
    energy_factor: float | None
    peak_rise_k: float | None


def needs_of(case: Case, heating: float, flaw: Filling, diameter: float) -> Needs:
    """`heating` is as for `Observer.of`, and `diameter` in metres."""
    assert case.camera and case.heating
    given, waveform = case.camera, case.heating.waveform
    delay = PlyStack.of(case.specimen).delay(flaw.depth)
    fps = _FRAMES_BEFORE_THE_ECHO / delay
    heated_s = 0.0 if isinstance(waveform, Step) else float(waveform.knots(given.duration_s)[0][-1])

    def camera(duration: float) -> Camera:
        changes = {"fps": max(fps, given.fps), "start_s": 0.0, "saturation_c": None}
        return given.model_copy(update=changes | {"duration_s": duration})

    def signal(duration: float, factor: float = 1.0) -> Signal:
        return Observer.of(case, camera(duration), factor * heating).signal(flaw, diameter)

    durations = heated_s + delay * _DURATIONS
    clarity = np.array([signal(duration).clarity for duration in durations])
    duration = float(durations[np.argmax(clarity >= _ENOUGH * clarity.max())])
    found = bool(Observer.of(case, given, heating).signal(flaw, diameter).clarity >= CLEAR)

    def margin(log_factor: float) -> float:
        return signal(duration, math.exp(log_factor)).clarity - CLEAR

    low, high = np.log(_FACTORS)
    if margin(high) < 0:
        return Needs(found, duration, fps, None, None, None)
    factor = math.exp(low if margin(low) > 0 else brentq(margin, low, high, xtol=0.01))
    times, levels = waveform.knots(duration)
    seconds = 1.0 if isinstance(waveform, Dirac) else float(np.trapezoid(levels, times))
    peak = float(Observer.of(case, camera(duration), factor * heating).sound.max())
    return Needs(found, duration, fps, factor * heating * seconds, factor, peak)
