import numpy as np
import pytest

import simgen
from simgen.methods.classical import Classical
from tests.flashed_plates import DIFFUSIVITY_MM2_S

BOXES = [(8, 10, 24, 30), (38, 36, 56, 50)]


@pytest.fixture(scope="module")
def case(plate):
    return plate({"specimen.layers.0.thickness_mm": 5})


@pytest.mark.parametrize("name", ["tsr", "phase", "pca"])
def test_plain_defects_are_outlined_and_stand_far_above_a_sound_plate(name, make, case):
    recording = make.flashed(BOXES)
    recording.frames[:, 56:, :20] = np.nan
    found = Classical(name, 1.4)(simgen.prepare(recording), case).indications
    assert np.abs(np.subtract(sorted(each.box for each in found[:2]), BOXES)).max() <= 1
    sound = Classical(name, 1.4)(simgen.prepare(make.flashed([])), case).indications
    assert max(each.score for each in (*sound, *found[2:])) < 0.65 < 0.8 < found[1].score


def test_a_strip_along_the_border_is_no_defect_but_a_patch_that_touches_it_is(make, case):
    rise = simgen.prepare(make.flashed([(0, 0, 64, 3), (0, 30, 16, 46)]))
    first, *rest = Classical("tsr", 1.4)(rise, case).indications
    assert first.box == (0, 30, 16, 46) and all(each.score < 0.65 for each in rest)


def depth_read(name, depth_mm, make, case):
    rise = simgen.prepare(make.flashed(BOXES[:1], depth_mm=depth_mm, fps=40))
    return Classical(name, 1.4)(rise, case).indications[0].depth_mm


def test_a_defect_twice_as_deep_reads_about_twice_as_deep_by_tsr(make, case):
    shallow, deep = (depth_read("tsr", depth_mm, make, case) for depth_mm in (0.4, 0.8))
    assert deep / shallow == pytest.approx(2, rel=0.2)


@pytest.mark.parametrize("depth_mm", [0.4, 0.8])
def test_the_phase_depth_is_the_diffusion_length_at_half_the_exact_contrast(depth_mm, make, case):
    """The record's end distorts the spectrum, so this length is not in proportion to the depth."""
    time, frequency = np.arange(1, 321) / 40, np.r_[80:0:-1, 0.5] / 8
    delay = depth_mm**2 / DIFFUSIVITY_MM2_S / time
    echoes = sum(2 * 0.3**n * np.exp(-(n**2) * delay) for n in range(1, 6))
    waves = np.exp(-2j * np.pi * np.outer(frequency, time)) / np.sqrt(time)
    contrast = np.abs(np.angle(waves @ (1 + echoes) / waves.sum(axis=1)))
    rising = slice(contrast.argmax() + 1)
    half = np.exp(np.interp(contrast.max() / 2, contrast[rising], np.log(frequency[rising])))
    length_mm = np.sqrt(DIFFUSIVITY_MM2_S / (2 * np.pi * half))
    assert depth_read("phase", depth_mm, make, case) == pytest.approx(length_mm, rel=0.02)
