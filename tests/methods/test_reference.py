"""What a reference takes out of a recording, and which references cannot serve."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from simgen import InputError, Recording, prepare
from simgen.methods.reference import in_common, less_reference
from simgen.signal.tsr import evaluate_tsr, fit_tsr

Y, X = np.mgrid[:48, :64]
TIME = np.arange(-5, 81) / 10
LEFT, RIGHT = np.hypot(X - 14, Y - 14) < 7, np.hypot(X - 48, Y - 34) < 7


def flashed(reflection=0.0, seed=0, energy=3.0, late_s=0.0):
    """A half-space with an interface of this `reflection` coefficient, at depth²/α = 1 s."""
    t = (TIME + late_s).clip(1e-9)[:, None, None]
    reflection = gaussian_filter(reflection * np.ones(X.shape), 1)
    echoes = sum(2 * reflection**n * np.exp(-(n**2) / t) for n in range(1, 9))
    rise = (TIME > 0)[:, None, None] * energy * (1 + echoes) / np.sqrt(t)
    return Recording(22 + rise + np.random.default_rng(seed).normal(0, 0.02, rise.shape), TIME)


def compared(recording, reference):
    rise, sound = in_common(prepare(recording), prepare(reference))
    difference = less_reference(fit_tsr(rise), rise.time, sound)
    (logs,) = evaluate_tsr(difference.tsr, np.array([3.0]))
    return difference, logs - np.median(logs)


def test_a_reference_whose_lamp_did_not_fire_is_refused():
    with pytest.raises(InputError, match="reference: shows no heating"):
        compared(flashed(), flashed(seed=1, energy=0))


@pytest.mark.parametrize("form", ["the same", "in rounded counts", "cut short"])
def test_the_recording_is_refused_as_its_own_reference(form):
    recording = copy = flashed(0.5 * LEFT)
    if form == "in rounded counts":
        copy = replace(recording, frames=np.rint(100 * recording.frames), unit="counts")
    elif form == "cut short":
        copy = Recording(recording.frames[:70], TIME[:70])
    with pytest.raises(InputError, match="reference: is the recording itself"):
        compared(recording, copy)


def test_a_defect_of_the_reference_leaves_no_negative_image_and_is_named():
    difference, contrast = compared(flashed(0.3 * RIGHT), flashed(0.6 * LEFT, seed=1))
    assert np.abs(contrast[LEFT]).max() < 0.04
    assert contrast[34, 48] == pytest.approx(
        np.log(1 + sum(2 * 0.3**n * np.exp(-(n**2) / 3) for n in range(1, 9))), abs=0.03
    )
    assert any("x = 14, y = 14" in warning for warning in difference.warnings)


def test_a_heat_sink_that_only_the_reference_has_shows_as_a_warm_area():
    _, contrast = compared(flashed(), flashed(-0.4 * LEFT, seed=1))
    assert contrast[14, 14] > 0.3


@pytest.mark.parametrize("width", [64, 48])
def test_a_part_that_is_mostly_delaminated_is_called_as_a_whole(width):
    difference, _ = compared(flashed(0.6 * (width > X)), flashed(seed=1))
    assert difference.whole.box == pytest.approx((0, 0, width, 48), abs=2)
    assert any("cools unlike the reference" in warning for warning in difference.warnings)


def test_another_energy_and_instant_of_the_flash_make_no_call():
    difference, _ = compared(flashed(0.5 * LEFT), flashed(seed=1, energy=5, late_s=-0.09))
    assert difference.whole is None
