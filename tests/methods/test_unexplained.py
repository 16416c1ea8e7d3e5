import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import simgen
from simgen.methods.unexplained import unexplained_areas
from simgen.signal.prepare import prepare
from simgen.signal.tsr import reduced

GRID = [(x, y, x + 7, y + 7) for x in range(4, 60, 12) for y in range(4, 60, 12)]


def areas(recording, light=1.0, explained=None):
    rise = prepare(recording, find_part=False)
    bins = reduced(rise)["bins"] * light
    return unexplained_areas(
        bins, np.zeros(bins.shape[1:], bool) if explained is None else explained
    )


@pytest.mark.parametrize(
    ("boxes", "shape"),
    [(GRID, (64, 64)), ([(2, 0, 62, 15)], (64, 64)), ([(200, 100, 240, 130)], (150, 301))],
    ids=["a grid", "a strip along the edge", "a large image"],
)
def test_every_plain_gap_is_marked_where_it_lies(make, boxes, shape):
    found = sorted(area.box for area in areas(make.flashed(boxes, shape)))
    assert np.array(found) == pytest.approx(np.array(boxes), abs=2)


@pytest.mark.parametrize("seed", range(5))
def test_noise_and_paint_are_not_marked(make, seed):
    paint = np.ones((64, 64))
    paint[20:40, 10:30] = 0.3
    assert not areas(make.flashed([], noise=0.01 * 2**seed, seed=seed), paint)


def test_the_cooling_rim_of_a_sound_plate_is_not_marked(plate):
    rig = {"specimen.convection": 25, "camera.pixels": [60, 48], "camera.cold_frames": 3}
    assert not areas(simgen.simulate(plate(rig)))


def test_what_is_explained_is_not_marked(make):
    explained = np.zeros((64, 64), bool)
    explained[:, :32] = True
    (area,) = areas(make.flashed([(10, 20, 22, 34), (40, 20, 52, 34)]), explained=explained)
    assert area.box == pytest.approx((40, 20, 52, 34), abs=1)


def test_a_weak_late_contrast_shows_although_a_stronger_pattern_fades():
    pattern = gaussian_filter(np.random.default_rng(0).normal(size=(64, 64)), 2)
    bins = 1 + np.exp(-np.arange(12.0))[:, None, None] * 0.06 * pattern / pattern.std()
    bins[8:10, 20:44, 10:40] *= 1.015
    (area,) = unexplained_areas(bins, np.zeros((64, 64), bool))
    assert area.box == pytest.approx((10, 20, 40, 44), abs=1)
