from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import polynomial
from scipy.special import erf

from simgen import InputError, prepare, tsr
from simgen.signal.surface import robust_surface
from simgen.signal.tsr import reduced
from simgen_train.inputs.augmentation import noised
from simgen_train.inputs.coefficients import Coefficients, factors, shrink
from simgen_train.inputs.features import features as features_of
from simgen_train.inputs.filters import noise_covariance, roughness, whitener
from simgen_train.models import compact


def features(tsr, time, version=1, bins=None):
    return features_of(Coefficients.of(tsr, time, bins), version=version)


@pytest.fixture(scope="module")
def sample(make):
    return make.labelled([(10, 20, 30, 44)])


each_version = pytest.mark.parametrize("version", [1, 2, 3, 4])


@each_version
@given(energy=st.floats(1e-3, 1e4), stretch=st.floats(1e-2, 1e2))
def test_features_ignore_the_energy_and_the_unit_of_time(sample, version, energy, stretch):
    curves = polynomial.polyval(np.log(sample.tsr_time), sample.tsr.reshape(6, -1).astype(float))
    time = stretch * sample.tsr_time
    refitted = polynomial.polyfit(np.log(time), curves.T + np.log(energy), 5)
    before = features(sample.tsr, sample.tsr_time, version=version)
    after = features(refitted.reshape(sample.tsr.shape), time, version=version)
    np.testing.assert_allclose(after.images, before.images, atol=0.01)
    np.testing.assert_allclose(after.context, before.context, atol=0.01)


def test_sound_material_has_unit_noise_and_the_slope_of_a_half_space(make):
    sample = make.labelled([])
    shown = features(sample.tsr, sample.tsr_time)
    significance = 2 * np.sinh(shown.images[:6].astype(float))
    np.testing.assert_allclose(significance.std(axis=(1, 2)), 1, atol=0.15)
    np.testing.assert_allclose((shown.context[:6] - 1) / 2, -0.5, atol=0.02)


def test_noise_free_recordings_keep_a_flat_background(make):
    recording = make.flashed([(10, 20, 30, 44)], noise=0)
    images = features(tsr(recording), recording.time[8:]).images
    assert np.abs(images[:, :, 40:]).max() < 0.1
    assert np.abs(images[:, 32, 20]).max() > 3


def test_pixels_off_the_part_are_zero_and_spare_the_rest(sample):
    cut = sample.tsr.copy()
    cut[:, :, 48:] = np.nan
    whole, part = (features(t, sample.tsr_time).images[:6] for t in (sample.tsr, cut))
    assert not part[:, :, 48:].any()
    assert np.abs(part - whole)[:, :, :48].mean() < 0.1  # the noise is near 0.45


@each_version
@given(rows=st.integers(1, 12), columns=st.integers(1, 12), flat=st.booleans())
def test_the_smallest_and_flattest_images_give_finite_features(
    sample, version, rows, columns, flat
):
    shown = features(sample.tsr[:, :rows, :columns] * (not flat), sample.tsr_time, version=version)
    assert np.isfinite(shown.images).all() and np.isfinite(shown.context).all()


def test_unusable_coefficients_are_refused(sample):
    with pytest.raises(InputError, match="degree 5"):
        features(sample.tsr[:4], sample.tsr_time)
    with pytest.raises(InputError, match="no pixel"):
        features(sample.tsr * np.nan, sample.tsr_time)


def test_the_background_passes_under_a_defect_of_half_the_width():
    y, x = np.indices((80, 100)) / 100
    surface = np.stack([3 * x**2 - y, 0.2 * x * y, 0 * x])
    images = surface + np.random.default_rng(0).normal(0, 0.02, surface.shape)
    images[:, 15:55, 30:80] += 1
    assert np.abs(robust_surface(images, np.ones(x.shape, bool)) - surface).mean() < 0.02


def test_whitening_undoes_a_known_mixture_of_noise():
    rng = np.random.default_rng(1)
    mixture = np.eye(6) + 0.4 * rng.standard_normal((6, 6))
    images = np.tensordot(mixture, rng.standard_normal((6, 70, 70)), 1)
    images[:, 20:40, 20:40] += 50
    white = whitener(noise_covariance(*roughness(images, np.ones((70, 70), bool))))
    np.testing.assert_allclose(white @ mixture @ mixture.T @ white.T, np.eye(6), atol=0.12)


def test_the_pyramid_ends_near_training_size_and_averages_what_is_known():
    assert factors((105, 120)) == [1]
    assert factors((512, 640)) == [1, 2, 4]
    image = np.array([[[1, 3, 7], [np.nan, 5, np.nan]]])
    np.testing.assert_array_equal(shrink(image, 2), [[[3, 7]]])


def test_a_faint_defect_stands_out_from_its_surroundings_beside_a_strong_step(make):
    time = make.flashed([]).time[8:]
    sound, whole = (tsr(make.flashed(b, (96, 96), noise=0)) for b in ([], [(0, 0, 96, 96)]))
    plain = tsr(make.flashed([], (96, 96)))
    plain[:, 20:32, 14:26] += 0.03 * (whole - sound)[:, 20:32, 14:26]
    stepped = plain.copy()
    stepped[:, :, :44] += (whole - sound)[:, :, :44]

    def standing_out(coefficients):
        images = np.sinh(features(coefficients, time, version=2).images[13:18].astype(float))
        return np.linalg.norm(images[:, 22:30, 16:24].mean((1, 2))), images[:, 50:, :32].std()

    (alone, _), (on_the_step, around) = standing_out(plain), standing_out(stepped)
    assert on_the_step > 0.6 * alone > 3 * around


def test_a_faint_defect_stands_out_where_heat_leaves_the_view_sideways(make):
    recording, plain = (
        make.flashed([(40, 30, 56, 46)], (96, 96), noise=0),
        make.flashed([], (96, 96)),
    )
    faint = 0.05 * (recording.frames - make.flashed([], (96, 96), noise=0).frames)
    reach = 30 * np.sqrt(plain.time.clip(1e-9) / plain.time[-1])[:, None]
    kept = erf((np.arange(96) + 0.5) / reach) + erf((95.5 - np.arange(96)) / reach)
    frames = 20 + (plain.frames + faint - 20) * kept[:, None] * kept[:, :, None] / 4
    shown = features(tsr(replace(plain, frames=frames)), plain.time[8:], version=2).images

    def against_sound_material(images):
        blocks = np.sinh(images[:, 14:78, 24:72]).reshape(-1, 4, 16, 3, 16).mean(axis=(2, 4))
        sizes = np.linalg.norm(blocks, axis=0).ravel()
        return sizes[4] / np.delete(sizes, 4).max()

    assert against_sound_material(shown[-5:]) > 2 > against_sound_material(shown[1:6])


def test_a_faint_defect_stands_out_under_a_reflection_that_is_far_stronger(make):
    plain = make.flashed([], (96, 96))
    gap, none = (make.flashed(b, (96, 96), noise=0).frames for b in ([(40, 40, 52, 52)], []))
    y, x = np.indices((96, 96))
    glare = np.exp(-((x - 56) ** 2 + (y - 40) ** 2) / 15**2)
    glow = 0.3 * (plain.time > 0) * np.exp(-plain.time / 3)
    frames = plain.frames + 0.03 * (gap - none) + glow[:, None, None] * glare
    shown = features(tsr(replace(plain, frames=frames)), plain.time[8:], version=3).images

    def against_the_glare(images):
        """Its place, over its mirror image across the reflection's centre."""
        there, mirrored = (np.sinh(images[:, 42:50, at : at + 8]) for at in (42, 63))
        return np.linalg.norm(there.mean((1, 2))) / np.linalg.norm(mirrored.mean((1, 2)))

    assert against_the_glare(shown[-6:]) > 2 > 1.3 > against_the_glare(shown[:6])


def test_added_noise_gives_the_features_of_a_noisier_camera(make):
    def fit(noise):
        recording = make.flashed([(10, 20, 30, 44)], noise=noise)
        return Coefficients.of(tsr(recording), recording.time[8:])

    def covariance(each):
        return noise_covariance(*roughness(each.images, each.valid))

    quiet, rng = fit(0.02), np.random.default_rng(0)
    own, _ = compact._noise(quiet, make.labelled([(10, 20, 30, 44)]).mask)
    drawn = [noised(quiet, own, np.array([7.5]), rng) for _ in range(60)]
    spread = [np.sqrt(np.trace(covariance(each))) for each in (quiet, *drawn)]
    noisiest, factor = drawn[np.argmax(spread) - 1], max(spread) / spread[0]
    assert 3 < factor < 7.5 / 1.2
    ours, real = (features_of(each, "full", 2) for each in (noisiest, fit(0.02 * factor)))
    for part, statistic in ((np.s_[:12, 23:41, 13:27], np.mean), (np.s_[:12, :, 36:], np.std)):
        got, expected = (statistic(f.images[part], axis=(1, 2), dtype=float) for f in (ours, real))
        np.testing.assert_allclose(got, expected, atol=0.3)


def newest(recording):
    images = reduced(prepare(recording))
    return features(images["tsr"], images["tsr_time"], 4, images["bins"]).images


def test_the_bins_keep_what_the_polynomial_cannot_follow(make):
    """A spot that flickers from bin to bin has next to no TSR contrast."""
    plain = make.flashed([], noise=0.005)
    frames, late = plain.frames.copy(), plain.time > 0
    wave = np.cos(
        9 * np.pi * np.log(plain.time[late] / plain.time[-1]) / np.ptp(np.log(plain.time[late]))
    )
    frames[late, 20:30, 20:30] += 0.05 * wave[:, None, None] * (frames[late, 20:30, 20:30] - 20)
    images = reduced(prepare(replace(plain, frames=frames)))
    fit = Coefficients.of(images["tsr"], images["tsr_time"], images["bins"])
    logs, true = fit.log_bins(), np.log(images["bins"])
    contrast = [each[:, 25, 25] - each[:, 45, 45] for each in (logs, true, logs - fit.unfitted)]
    np.testing.assert_allclose(contrast[0], contrast[1], atol=5e-4)
    assert np.abs(contrast[2] - contrast[1]).max() > 0.01


def test_a_dim_background_over_half_the_image_leaves_a_defect_as_plain(make):
    recording = make.flashed([(6, 20, 18, 44)])
    dim, cut = recording.frames.copy(), recording.frames.copy()
    dim[:, :, 28:] = (
        20
        + 0.15
        * (dim[:, :, 28:] - 20)
        * np.sqrt(recording.time.clip(0) / recording.time[-1] + 0.3)[:, None, None]
    )
    cut[:, :, 28:] = np.nan
    beside, alone = (newest(replace(recording, frames=frames)) for frames in (dim, cut))
    assert beside[-1, :, 28:].all()
    equalised = np.s_[5:17]  # these turn the background's course in time down, also on the part
    assert np.delete(np.abs(beside - alone), equalised, 0)[:, :, :24].mean() < 0.05
    shown, wanted = (
        np.linalg.norm(
            each[equalised, 24:40, 9:15].mean((1, 2)) - each[equalised, 50:, :24].mean((1, 2))
        )
        for each in (beside, alone)
    )
    assert shown > 0.8 * wanted


def test_a_defect_over_half_the_part_stays_whole_in_the_slopes(make):
    slopes = newest(make.flashed([(6, 6, 54, 54)]))[-8:-2]
    middle, rim, sound = (slopes[:, at, at].mean(axis=(1, 2)) for at in np.s_[26:34, 8:14, 57:63])
    assert np.abs(middle - rim).max() < 0.3 and np.abs(middle - sound).max() > 2
