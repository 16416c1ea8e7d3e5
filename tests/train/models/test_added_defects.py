from dataclasses import replace

import mpmath
import numpy as np
import pytest

from simgen.features.coefficients import mix
from simgen_train.inputs.defects import echo
from simgen_train.models.compact_feed import CompactFeed, _with_more_defects
from simgen_train.models.settings import load_settings

FRAMES = np.arange(1, 401) / 20
TIMES = np.array([1.0, 2.5, 8, 20])


@pytest.mark.parametrize("heating", ["flash", "step"])
@pytest.mark.parametrize(("diffusion_s", "resistance"), [(1, 0.02), (3, 0.1), (20, 3)])
def test_the_echo_is_that_of_the_exact_layered_solution(heating, diffusion_s, resistance):
    """By quadrupoles, with every later echo too, in units where the cover's resistance is 1."""
    source = (lambda s: 1) if heating == "flash" else (lambda s: 1 / s)

    def rise(gap, time):
        def transform(s):
            q = mpmath.sqrt(s * diffusion_s)
            below, tanh = gap + 1 / q, mpmath.tanh(q)
            return source(s) * (below + tanh / q) / (1 + below * q * tanh)

        return float(mpmath.invertlaplace(transform, time))

    exact = np.array([rise(resistance, time) / rise(0, time) - 1 for time in TIMES])
    sound = FRAMES ** (-0.5 if heating == "flash" else 0.5)
    found = echo(FRAMES, sound, TIMES, diffusion_s, resistance)
    assert found == pytest.approx(exact, abs=0.05 * exact.max())


@pytest.mark.parametrize("seed", range(4))
def test_each_added_defect_is_labelled_where_it_shows_and_only_on_the_part(make, seed):
    sample = make.labelled([(10, 20, 30, 44)], (96, 128))
    part = np.indices((96, 128))[1] < 100
    (case,) = CompactFeed(load_settings("compact")).examples(replace(sample, part=part))
    images, mask, rng = case.fit.images.copy(), case.mask.copy(), np.random.default_rng(seed)
    added = 0
    for _ in range(10):
        more = _with_more_defects(case, rng)
        change = np.linalg.norm(mix(np.linalg.inv(case.noise), more.fit.images - images), axis=0)
        assert not change[~part].any() and not more.mask[~part].any()
        assert np.array_equal(more.mask == 1, mask == 1)
        assert len(more.boxes) == len(more.timing) == len(more.strengths) == more.mask.max()
        for label, box in enumerate(more.boxes[1:], 2):
            rows, columns = np.nonzero(more.mask == label)
            assert box.tolist() == [columns.min(), rows.min(), columns.max() + 1, rows.max() + 1]
            assert change[rows, columns].mean() > 0.5
            added += 1
    assert added >= 5
    assert np.array_equal(case.fit.images, images) and np.array_equal(case.mask, mask)
