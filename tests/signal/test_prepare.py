import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from simgen import InputError, Recording, SimgenWarning, load_case, prepare


def curve_recording(time, rise, noise=0.0, quantum=None):
    frames = (
        22 + rise[:, None, None] + np.random.default_rng(1).normal(0, noise, (len(time), 12, 12))
    )
    return Recording(np.round(frames / quantum) * quantum if quantum else frames, time)


def rear_face(time):
    n = np.arange(1, 60)[:, None]
    series = 1 + 2 * ((-1.0) ** n * np.exp(-((n * np.pi) ** 2) * time.clip(1e-3))).sum(axis=0)
    return np.where(time > 5e-3, series, 0)


TIME = np.arange(-4, 301) / 100
AFTER = TIME.clip(0)
COURSES = {
    "flash": np.where(TIME > 0, AFTER.clip(1e-9) ** -0.5, 0),
    "rear face": 2 * rear_face(TIME),
    "step": 5 * np.sqrt(AFTER),
    "steady": 5 * (1 - np.exp(-8 * AFTER)),
    "long pulse": 5 * (np.sqrt(AFTER) - np.sqrt((AFTER - 1).clip(0))),
    "lock-in": 1 - np.cos(4 * np.pi * AFTER),
}


@pytest.mark.parametrize("course", COURSES)
@pytest.mark.parametrize(("noise", "quantum"), [(0, None), (0, 0.04), (0.02, None), (0.03, 0.04)])
def test_a_sound_recording_loses_no_frame_and_no_pixel(course, noise, quantum):
    rise = prepare(curve_recording(TIME, COURSES[course], noise, quantum))
    assert rise.notes == ("the baseline is the mean of 5 cold frames",)
    assert (rise.baseline, rise.cold_frames, rise.unit) == ("measured", 5, "K")
    assert_array_equal(rise.time, TIME[5:])
    assert_allclose(rise.frames.mean(axis=(1, 2)), COURSES[course][5:], atol=0.03)


def test_cold_frames_take_out_each_pixels_offset(flash):
    recording, truth = flash()
    offsets = np.random.default_rng(0).normal(0, 3, (24, 24))
    rise = prepare(replace(recording, frames=recording.frames + offsets))
    assert_allclose(rise.frames, truth, atol=1e-4)


def test_a_simulation_with_one_cold_frame_takes_its_baseline_from_the_case(flash):
    recording, _ = flash(cold=1, noise=0.05)
    case = load_case("benchmark1", {"specimen.ambient_c": 22}).to_yaml()
    rise = prepare(replace(recording, case=case))
    assert rise.baseline == "case"
    assert_array_equal(rise.frames, recording.frames[1:] - 22)
    assert (
        prepare(replace(recording, case=case, frames=recording.frames + 9)).baseline == "measured"
    )


@pytest.mark.parametrize(("noise", "tolerance"), [(0, 0.02), (0.02, 0.1)])
def test_without_a_cold_frame_the_baseline_follows_from_the_early_cooling(flash, noise, tolerance):
    recording, truth = flash(cold=0, noise=noise)
    rise = prepare(recording)
    assert rise.baseline == "guessed"
    assert abs((rise.frames - truth).mean()) < tolerance


@pytest.mark.parametrize("course", ["step", "rear face"])
def test_without_a_cold_frame_the_baseline_follows_from_the_early_warming(course):
    rise = prepare(curve_recording(TIME[5:], COURSES[course][5:], 0.01))
    assert_allclose(rise.frames.mean(axis=(1, 2)), COURSES[course][5:], atol=0.02)


@pytest.mark.parametrize("noise", [0, 0.03])
@pytest.mark.parametrize(("ceiling", "clipped"), [(31.5, 1), (27.8, 4)])
def test_saturated_frames_are_left_out(flash, noise, ceiling, clipped):
    recording, _ = flash(noise=noise, texture=0.01)
    recording.frames[:, 3, 3] = 500  # a stuck pixel above the ceiling must not hide it
    recording.frames[:, 4:] = recording.frames[:, 4:].clip(max=ceiling)
    recording.frames[:, :3] = recording.frames[:, :3].clip(max=ceiling)
    recording.frames[:, 3, np.arange(24) != 3] = recording.frames[:, 2, np.arange(24) != 3]
    last = np.flatnonzero((recording.frames == np.float32(ceiling)).sum(axis=(1, 2)) >= 3)[-1]
    assert last - 4 in (clipped, clipped - 1)
    assert_array_equal(prepare(recording).time, recording.time[last + 1 :])


@pytest.mark.parametrize(("noise", "quantum"), [(0, None), (0.02, None), (0.03, 0.04)])
def test_saturation_at_the_end_of_a_long_pulse_is_left_out(noise, quantum):
    recording = curve_recording(TIME, 3 * COURSES["long pulse"], noise, quantum)
    rise = prepare(replace(recording, frames=recording.frames.clip(max=35)))
    assert rise.frames.max() < 13.1
    assert 0.72 < rise.time[rise.time < 1].max() < 0.76


def test_afterglow_behind_saturated_frames_is_left_out(flash):
    recording, _ = flash(noise=0.02)
    recording.frames[5:] += (200 * np.exp(-40 * recording.time[5:]))[:, None, None]
    rise = prepare(replace(recording, frames=recording.frames.clip(max=38)))
    assert 200 * np.exp(-40 * rise.time[0]) < 0.05 * rise.frames[0].mean()
    assert rise.time[0] < 0.25


@pytest.mark.parametrize("noise", [0, 0.03])
def test_frames_of_a_frozen_stream_are_left_out(flash, noise):
    recording, _ = flash(noise=noise)
    recording.frames[41:60] = recording.frames[40]
    assert_array_equal(prepare(recording).time, np.delete(recording.time, range(41, 60))[5:])
    assert len(prepare(recording, repair=False).time) == 120


@pytest.mark.parametrize("cold", [0, 5])
@pytest.mark.parametrize("noise", [0, 0.03])
def test_dead_pixels_are_repaired_and_no_others(flash, cold, noise):
    recording, _ = flash(cold=cold, noise=noise, texture=0.01)
    sound = prepare(recording, baseline=None if cold else 22).frames
    frames = recording.frames
    frames[:, 0, 0], frames[:, 20, 3], frames[:, 16:18, 16:18] = 0, 150, 22
    frames[:, 2, 20] = 22 + 0.05 * (frames[:, 2, 20] - 22)
    frames[:, 20, 10] += np.random.default_rng(3).normal(0, 3, len(frames))
    frames[:, 14, 2] += 30
    rise = prepare(recording, baseline=None if cold else 22)
    assert f"repaired {8 if cold else 9} dead pixels" in rise.notes[-1]
    assert_allclose(rise.frames, sound, rtol=0.05, atol=0.15)


def test_a_dead_column_is_repaired(flash):
    recording, truth = flash(noise=0.02, texture=0)
    recording.frames[:, :, 18] = 0
    assert_allclose(prepare(recording).frames, truth, atol=0.15)


def test_pixels_off_the_part_stay_nan(flash):
    recording, truth = flash(noise=0.02)
    recording.frames[:, :5] = recording.frames[:, 15, 15] = truth[:, :5] = truth[:, 15, 15] = np.nan
    assert_allclose(prepare(recording).frames, truth, atol=0.15)


def test_crop_and_time_window_keep_the_origin(flash):
    recording, truth = flash()
    rise = prepare(recording, crop=[2, 4, 12, 20], from_s=0.1, until_s=1)
    assert (rise.origin, rise.input_shape) == ((2, 4), (24, 24))
    assert_allclose(rise.frames, truth[2:30, 4:20, 2:12], atol=1e-5)
    assert prepare(rise, crop=[1, 1, 5, 5]).origin == (3, 5)


def test_preparing_twice_changes_nothing(flash):
    once = prepare(flash(cold=0, noise=0.02)[0])
    assert_array_equal(prepare(once).frames, once.frames)
    assert prepare(once).notes == once.notes


def test_cooling_only_counts_from_the_end_of_the_pulse():
    rise = prepare(curve_recording(TIME, COURSES["long pulse"], 0.01), cooling_only=True)
    assert_allclose(rise.time, TIME[105:] - 1)


@pytest.mark.parametrize("crop", [None, [3, 2, 90, 95]])
def test_in_place_gives_the_same_rise_without_a_copy(flash, crop):
    recording, _ = flash(count=900, side=100, noise=0.02)
    recording.frames[50:60] = recording.frames[49]
    before = recording.frames.copy()
    copied = prepare(recording, crop=crop)
    assert_array_equal(recording.frames, before)
    tracemalloc.start()
    rise = prepare(recording, crop=crop, in_place=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_array_equal(rise.frames, copied.frames)
    assert peak < 0.4 * before.nbytes


def test_a_flash_long_after_time_zero_gets_a_warning(flash):
    recording, _ = flash(noise=0.02, cold=10)
    with pytest.warns(SimgenWarning, match=r"read.start_s=0\.3$"):
        prepare(replace(recording, time=recording.time - recording.time[0]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"crop": [0, 0, 30, 5]}, "outside the image"),
        ({"crop": [5, 0, 5, 5]}, "x0 < x1"),
        ({"from_s": 99}, "no frame lies between"),
        ({"saturation": 0}, "saturated"),
        ({"corp": None}, "did you mean 'crop'"),
    ],
)
def test_impossible_options_are_named(flash, options, message):
    with pytest.raises(InputError, match=message):
        prepare(flash()[0], **options)


@pytest.mark.parametrize("shape", [(2, 1, 1), (3, 1, 7), (40, 1, 1), (40, 2, 2), (5, 3, 3)])
def test_the_smallest_recordings_can_be_prepared(shape):
    time = np.arange(shape[0]) / 10
    frames = np.broadcast_to((20 + np.sqrt(time))[:, None, None], shape)
    assert_allclose(prepare(Recording(frames, time)).frames, frames[1:] - 20, atol=1e-5)


@pytest.mark.parametrize("at_the_end", [2, 20])
def test_a_hot_patch_that_stays_saturated_costs_only_the_flashs_own_frames(flash, at_the_end):
    recording, _ = flash(noise=0.02)
    recording.frames[5:, :8, :8] += np.linspace(20, at_the_end, 120)[:, None, None]
    np.minimum(recording.frames, 30, out=recording.frames)  # the rest is clipped in two frames
    assert prepare(recording).time[0] == pytest.approx(3 / 30)


def test_a_pixel_with_an_offset_is_repaired_if_a_baseline_replaces_the_cold_frames(flash):
    recording, rise = flash(texture=0)
    recording.frames[:, 18, 17] += 50  # its neighbours all have its true rise
    repaired = prepare(recording, baseline=22).frames[:, 18, 17]
    assert repaired == pytest.approx(rise[:, 18, 17], rel=1e-4)
