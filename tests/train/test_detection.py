"""The shipped weights, on recordings that the simulator did not make."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from torchvision.ops import box_iou

from simgen import InputError, Recording, read
from simgen_train import Detector, detect

BOX = (10, 20, 30, 44)


@pytest.fixture(scope="module")
def shipped():
    return Detector.load()


def assert_finds(findings, boxes, least_iou=0.7):
    found = torch.tensor([indication.box for indication in findings.indications])
    assert len(found) == len(boxes)
    assert box_iou(torch.tensor(boxes), found).max(dim=1).values.min() > least_iou


@pytest.mark.parametrize("fps", [4, 60])
def test_any_frame_rate_gives_the_box_the_outline_and_the_depth(shipped, make, fps):
    findings = detect(make.flashed([BOX], (57, 83), fps=fps), shipped, material="cfrp")
    assert_finds(findings, [BOX])
    (found,) = findings.indications
    assert found.mask.shape == (57, 83)
    assert found.mask[20:44, 10:30].mean() > 0.85 and found.mask.sum() < 1.2 * 20 * 24
    assert found.depth_mm == pytest.approx(0.75, rel=0.35)


def test_a_large_image_gives_one_box_each_for_a_small_and_a_huge_defect(shipped, make):
    boxes = [(300, 30, 309, 39), (20, 90, 170, 220)]
    assert_finds(detect(make.flashed(boxes, (250, 370), fps=4), shipped), boxes, 0.6)


def test_a_sound_plate_gets_no_box(shipped, make):
    assert detect(make.flashed([]), shipped).indications == ()


def test_without_a_diffusivity_there_are_no_millimetres(shipped, make):
    findings = detect(make.flashed([BOX]), shipped)
    assert findings.indications[0].depth_mm is None and findings.values["diffusion_s"][0] > 0


def test_boxes_of_a_cropped_recording_are_in_its_own_pixels(shipped, make):
    box = (50, 40, 70, 64)
    findings = detect(make.flashed([box], (90, 100)), shipped, crop=[30, 20, 96, 84])
    assert_finds(findings, [box])
    assert findings.indications[0].mask[52, 60]


def test_pixels_off_the_part_get_no_box(shipped, make):
    recording = make.flashed([BOX], (80, 96))
    recording.frames[:, 50:, 60:] = np.nan
    assert_finds(detect(recording, shipped), [BOX])


def test_a_tiny_image_and_a_rear_view_are_warned_of(shipped, make):
    recording = make.flashed([BOX])
    tiny = replace(recording, frames=recording.frames[:, :3, :1])
    assert "1 × 3 pixels" in detect(tiny, shipped).warnings[0]
    rear = {
        "specimen": {"layers": [{"material": "cfrp"}]},
        "camera": {"face": "rear", "pixels": [64, 64], "fps": 12, "duration_s": 8},
    }
    findings = detect(recording, shipped, case=rear)
    assert "behind the plate" in findings.warnings[0] and findings.indications[0].depth_mm is None


def test_a_case_and_a_material_together_are_refused(shipped, make):
    with pytest.raises(InputError, match="not both"):
        detect(make.flashed([]), shipped, case="benchmark1", material="cfrp")


@pytest.mark.parametrize(("threshold", "count"), [(0.5, 3), (0.4, 5)])
def test_on_the_measured_panel_only_inserts_get_boxes(shipped, shared, threshold, count):
    inserts = np.array([(23, 26), (55, 26), (42, 65), (77, 65), (55, 103), (22, 101), (81, 26)])
    panel = read(shared / "measured/square-inserts-8bit/F1.mat", fps=10)
    findings = detect(panel, shipped, threshold=threshold)
    boxes = np.array([found.box for found in findings.indications])
    centres = (boxes[:, [1, 0]] + boxes[:, [3, 2]]) / 2
    near = np.linalg.norm(centres[:, None] - inserts, axis=2) < 4  # model-labelled (row, column)
    assert near[:, :count].any(axis=0).all() and near.any(axis=1).all()


def test_the_weak_wide_inclusion_of_another_simulator_is_called(shipped, shared):
    folder = shared / "measured/pythermondt-simulated"
    (call,) = detect(read(folder / "example-data0.hdf5"), shipped).indications
    assert call.mask[80, 45]
    assert not detect(read(folder / "expected1.hdf5"), shipped).indications


OTHER = (60, 40, 80, 60)


@pytest.mark.parametrize("crop", [None, [4, 8, 96, 80]])
def test_nothing_is_called_in_an_ignored_area(shipped, make, crop):
    recording = make.flashed([BOX, OTHER], (80, 96))
    assert_finds(detect(recording, shipped, crop=crop), [BOX, OTHER])
    assert_finds(detect(recording, shipped, crop=crop, ignore=[OTHER]), [BOX])
    with pytest.raises(InputError, match="whole part"):
        detect(recording, shipped, ignore=np.ones((80, 96), bool))


def test_a_feature_of_a_moved_and_brighter_reference_is_not_called(shipped, make):
    pockets = [OTHER, (40, 8, 70, 22)]
    moved = [(x0 + 5, y0 - 3, x1 + 5, y1 - 3) for x0, y0, x1, y1 in pockets]
    sound = make.flashed(moved, (80, 96), fps=15, seed=1)
    sound = replace(sound, frames=20 + 1.4 * (sound.frames - 20))
    recording = make.flashed([BOX, *pockets], (80, 96))
    assert len(detect(recording, shipped).indications) == 3
    assert_finds(detect(recording, shipped, reference=sound), [BOX])
    assert not detect(make.flashed(pockets, (80, 96)), shipped, reference=sound).indications


def test_a_faint_defect_within_a_strong_feature_of_the_reference_is_still_called(shipped, make):
    sound = make.flashed([(0, 0, 40, 64)], depth_mm=0.4, seed=1)
    recording = make.flashed([(0, 0, 40, 64)], depth_mm=0.4)
    faint = make.flashed([BOX], noise=0).frames - make.flashed([], noise=0).frames
    recording.frames[...] += 0.25 * faint
    assert_finds(detect(recording, shipped, reference=sound), [BOX])


def test_a_plain_reference_hides_no_defect_and_an_unfit_one_is_refused(shipped, make):
    recording, sound = make.flashed([BOX]), make.flashed([], seed=1)
    assert_finds(detect(recording, shipped, reference=sound), [BOX])
    with pytest.raises(InputError, match="has 48 × 64 pixels"):
        detect(recording, shipped, reference=make.flashed([], (64, 48)))
    with pytest.raises(InputError, match="too little"):
        detect(recording, shipped, reference=Recording(sound.frames[:30], sound.time[:30]))


def test_automatic_gain_gives_a_box_no_depth_and_the_reason(shipped, make):
    recording = make.flashed([BOX])
    low, high = np.percentile(recording.frames, [0.5, 99.5], axis=(1, 2), keepdims=True)
    levels = (255 * (recording.frames - low) / (high - low)).clip(0, 255).round()
    findings = detect(Recording(levels, recording.time, "levels"), shipped, material="cfrp")
    assert_finds(findings, [BOX])
    assert findings.indications[0].depth_mm is None and findings.values["diffusion_s"] == [None]
    assert "gain was automatic" in findings.warnings[0]


def test_an_unheated_strip_gets_no_box(shipped, make):
    recording = make.flashed([BOX])
    recording.frames[:, :, 54:] = np.random.default_rng(0).normal(20, 0.01, (104, 64, 10))
    assert_finds(detect(recording, shipped), [BOX])
