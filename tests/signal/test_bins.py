import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from simgen.recording import Recording
from simgen.signal.bins import BINS, LogBins
from simgen.signal.tsr import bins_of_tsr, reduced


@given(st.integers(6, 3000), st.integers(1, 50))
def test_a_bin_holds_the_half_spaces_rise_at_its_time(count, first):
    time = np.arange(first, first + count) / 30
    bins = LogBins(time)
    wide = bins.wide(bins.narrow(time[:, None, None] ** -0.5)).ravel()
    assert len(wide) == BINS and (np.diff(bins.wide_time) >= 0).all()
    assert wide == pytest.approx(bins.wide_time**-0.5, rel=0.02)


def test_bins_are_nan_off_the_part_only_and_agree_with_those_of_the_tsr():
    time = np.arange(1, 200) / 10
    frames = np.ones((8, 8)) * (1 + time[:, None, None] ** -0.5)
    frames[:, 0, 0] = frames[100, 3, 3] = np.nan
    images = reduced(Recording(frames, time))
    assert np.isnan(images["bins"]).sum() == BINS and images["bins"].dtype == np.float32
    np.testing.assert_allclose(images["bins"], bins_of_tsr(images["tsr"], time), rtol=0.01)
