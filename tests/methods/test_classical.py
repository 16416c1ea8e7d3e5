import numpy as np
import pytest

import simgen
from simgen.methods.classical import Classical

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


@pytest.mark.parametrize("name", ["tsr", "phase"])
def test_a_defect_twice_as_deep_reads_about_twice_as_deep(name, make, case):
    shallow, deep = (
        Classical(name, 1.4)(simgen.prepare(make.flashed(BOXES[:1], depth_mm=z, fps=40)), case)
        for z in (0.4, 0.8)
    )
    ratio = deep.indications[0].depth_mm / shallow.indications[0].depth_mm
    assert ratio == pytest.approx(2, rel=0.3)
