import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial.polynomial import polyfit
from numpy.testing import assert_allclose

from simgen import InputError, Recording, tsr
from simgen.signal.tsr import evaluate_tsr, fit_tsr

TIME = np.arange(1, 401) / 30


def plain_fit(time, rise, degree=5):
    logs = np.log(rise.reshape(len(time), -1).astype(float))
    return polyfit(np.log(time), logs, degree).reshape(-1, *rise.shape[1:])


def fading(noise, offset=0.0):
    """A rise that ends at 0.05 K, and the same with noise and a wrong baseline."""
    truth = np.broadcast_to((TIME**-0.5 * np.exp(-TIME / 8))[:, None, None], (400, 16, 16))
    return truth, truth + offset + np.random.default_rng(0).normal(0, noise, truth.shape)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("degree", [1, 5, 8])
def test_a_clear_rise_gets_the_plain_least_squares_fit(flash, noise, degree):
    recording, _ = flash(noise=noise)
    coefficients = tsr(recording, degree, baseline=22)
    assert coefficients.dtype == np.float32
    expected = plain_fit(recording.time[5:], recording.frames[5:] - 22, degree)
    assert_allclose(coefficients, expected, atol=2e-5)


@given(st.floats(-1, 1), st.floats(-3, 3), st.integers(-4, 2), st.integers(0, 99))
def test_a_power_law_is_recovered_on_any_uneven_times(slope, level, decade, seed):
    time = np.cumsum(np.random.default_rng(seed).uniform(0.2, 2, 60)) * 10.0**decade
    rise = np.exp(level) * time[:, None, None] ** slope * np.ones((3, 2))
    assert_allclose(fit_tsr(Recording(rise, time), 1)[:, 0, 0], [level, slope], atol=1e-4)


def test_a_rise_that_sinks_into_the_noise_is_fitted_without_bias():
    truth, noisy = fading(0.06)
    assert (noisy[-50:] <= 0).mean() > 0.1
    error = evaluate_tsr(fit_tsr(Recording(noisy, TIME)), TIME) - np.log(truth)
    clamped = evaluate_tsr(plain_fit(TIME, noisy.clip(1e-6)), TIME) - np.log(truth)
    assert np.abs(error.mean(axis=(1, 2))).max() < 0.08
    assert np.sqrt((error**2).mean()) < 0.06 < 0.1 * np.sqrt((clamped**2).mean())


@pytest.mark.parametrize("noise", [0, 0.02])
def test_a_tail_below_zero_does_not_bend_the_early_fit(noise):
    truth, noisy = fading(noise, offset=-0.1)
    fitted = evaluate_tsr(fit_tsr(Recording(noisy, TIME)), TIME)
    assert np.isfinite(fitted).all()
    clamped = evaluate_tsr(plain_fit(TIME, noisy.clip(1e-6)), TIME)
    error, clamped_error = (
        np.abs(f[:60] - np.log(truth[:60] - 0.1)).max() for f in (fitted, clamped)
    )
    assert error < min(0.3, clamped_error / 4)


@pytest.mark.parametrize("frame", [2, 50, 399])
@pytest.mark.parametrize("value", [0, -3, np.nan, np.inf])
def test_one_bad_value_does_not_rule_its_pixel_or_touch_others(frame, value):
    truth, spoilt = fading(0)
    spoilt[frame, 4, 4] = value
    fitted = evaluate_tsr(fit_tsr(Recording(spoilt, TIME)), TIME)
    error = np.abs(fitted - evaluate_tsr(plain_fit(TIME, truth), TIME)).max(axis=0)
    assert error[4, 4] < 0.03
    assert np.sort(error.ravel())[-2] < 1e-4


def test_nan_pixels_stay_nan_and_unheated_ones_stay_finite():
    _, frames = fading(0.02)
    frames[:, :3], frames[:, 8, 8], frames[:, 9, 9] = np.nan, 0, -1
    assert (np.isnan(fit_tsr(Recording(frames, TIME))) == np.isnan(frames[:6])).all()


def test_too_few_frames_and_wild_degrees_are_refused(flash):
    with pytest.raises(InputError, match="needs 6 usable frames"):
        tsr(flash(count=5)[0])
    with pytest.raises(InputError, match="degree"):
        tsr(flash()[0], degree=40)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
def test_a_long_record_gets_the_plain_fit_in_any_unit(flash, scale):
    recording, _ = flash(count=900, side=8, noise=0.02)
    time, frames = recording.time[5:], scale * (recording.frames[5:] - 22)
    fitted = evaluate_tsr(fit_tsr(Recording(frames, time)), time)
    assert_allclose(fitted, evaluate_tsr(plain_fit(time, frames, 5), time), atol=5e-5)
