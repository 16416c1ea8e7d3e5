import numpy as np
import pytest
import statsmodels.api as sm
from scipy.special import expit, logit
from scipy.stats import chi2

from simgen.scoring.pod import Pod, pod_summary

A90 = 8.0


def trial(rng, defects=100, slope=3.0, ceiling=1.0):
    sizes = np.exp(rng.uniform(np.log(1), np.log(30), defects))
    return sizes, rng.random(defects) < ceiling * expit(logit(0.9) + slope * np.log(sizes / A90))


def test_the_fit_is_that_of_statsmodels():
    sizes, hits = trial(np.random.default_rng(0))
    peer = sm.Logit(hits, sm.add_constant(np.log(sizes))).fit(disp=False)
    fit = Pod.fit(sizes, hits)
    assert (fit.intercept, fit.slope) == pytest.approx(peer.params, rel=1e-5)
    assert peer.predict([1, np.log(fit.at(0.9))])[0] == pytest.approx(0.9, abs=1e-5)


def test_forcing_the_curve_through_the_bound_costs_the_critical_penalised_deviance():
    """By a search over a grid, with statsmodels' likelihood and information."""
    sizes, hits = trial(np.random.default_rng(1))
    bound = Pod.fit(sizes, hits).bound(0.9)
    peer = sm.Logit(hits, sm.add_constant(np.log(sizes)))

    def best_through(a90):
        lines = [[logit(0.9) - slope * np.log(a90), slope] for slope in np.geomspace(1, 8, 60)]
        return max(peer.loglike(b) + np.linalg.slogdet(-peer.hessian(b))[1] / 2 for b in lines)

    peak = max(map(best_through, np.geomspace(bound / 1.8, bound, 20)))
    assert 2 * (peak - best_through(bound)) == pytest.approx(chi2.ppf(0.9, 1), abs=0.03)


def test_the_bound_lies_above_the_true_a90_95_times_in_100():
    rng = np.random.default_rng(2)
    bounds = [Pod.fit(*trial(rng)).bound(0.9) for _ in range(400)]
    assert 0.93 < np.mean(np.array(bounds) >= A90) < 0.98


def test_depth_mirrors_size():
    sizes, hits = trial(np.random.default_rng(3))
    by_size, by_depth = pod_summary(sizes, hits), pod_summary(1 / sizes, hits, rising=False)
    assert by_size["a50_mm"] < by_size["a90_mm"] < by_size["a90_95_mm"] and not by_size["remark"]
    for key in ("a50_mm", "a90_mm", "a90_95_mm"):
        assert by_depth[key] == pytest.approx(1 / by_size[key], rel=1e-4)


def test_a_curve_that_never_reaches_1_gets_no_a90():
    summary = pod_summary(*trial(np.random.default_rng(4), 400, slope=8, ceiling=0.8))
    assert summary["ceiling"] == pytest.approx(0.8, abs=0.06)
    assert summary["a90_mm"] is summary["a90_95_mm"] is None and "levels off" in summary["remark"]


def test_a_curve_that_levels_off_above_90_in_100_has_an_a90_but_no_bound():
    summary = pod_summary(*trial(np.random.default_rng(4), 1500, slope=8, ceiling=0.95))
    true = A90 * np.exp((logit(0.9 / 0.95) - logit(0.9)) / 8)
    assert summary["a90_mm"] == pytest.approx(true, rel=0.08) and summary["a90_95_mm"] is None


def test_a_curve_that_reaches_1_is_seldom_said_to_level_off():
    rng = np.random.default_rng(5)
    assert sum(Pod.fit(*trial(rng)).with_ceiling() is not None for _ in range(60)) <= 6


def test_hits_and_misses_that_do_not_overlap_still_have_a_bound():
    sizes = np.geomspace(1, 30, 80)
    summary = pod_summary(sizes, sizes > 5)
    assert summary["a50_mm"] == pytest.approx(5, rel=0.03)
    assert sizes[sizes > 5][0] < summary["a90_95_mm"] < 8


@pytest.mark.parametrize(
    ("sizes", "hits", "remark"),
    [
        ([], [], "needs 10"),
        (range(1, 21), [1] * 20, "every defect"),
        (range(1, 21), [0] * 20, "no defect"),
        ([3] * 20, [0, 1] * 10, "alike"),
        (range(1, 21), [1] * 10 + [0] * 10, "does not rise"),
        (range(1, 21), [0] * 11 + [1, 0, 0, 1, 0, 1, 0, 1, 1], "outside the 1 to 20 mm"),
    ],
)
def test_what_the_data_cannot_support_is_not_claimed(sizes, hits, remark):
    summary = pod_summary(list(sizes), hits)
    assert summary["a90_95_mm"] is None and remark in summary["remark"]
