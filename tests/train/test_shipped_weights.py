"""The shipped weights must not get worse on the first test cases of each recipe."""

import pytest

from simgen import load_recipe
from simgen.datasets.dataset import split_of
from simgen.datasets.making import make_sample
from simgen.datasets.sources import timed_specimen
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import scores
from simgen_train import Detector

NUMBERS = [number for number in range(120) if split_of(number) == "test"]


def measure(name, detector):
    recipe, outcomes = load_recipe(name), []
    for number in NUMBERS:
        sample = make_sample(recipe, 0, number)
        specimen = timed_specimen(sample.case)
        findings = detector.find(sample.tsr, sample.tsr_time, specimen, 0, bins=sample.bins)
        outcomes.append(Outcome.of(number, sample, findings))
    return scores(outcomes, 0.5)


@pytest.mark.parametrize(
    ("recipe", "ap50", "hits", "false_calls", "mask_iou", "depth_error"),
    [
        ("paper", 1.0, 11, 0, 0.907, 0.017),
        ("field", 0.728, 27, 1, 0.856, 0.073),
        ("workshop", 0.558, 16, 2, 0.802, 0.230),
    ],
)
def test_scores_are_no_worse_than_when_the_weights_were_shipped(
    recipe, ap50, hits, false_calls, mask_iou, depth_error
):
    """The margins let one candidate cross the threshold, as it may on another processor."""
    measured = measure(recipe, Detector.load())
    assert measured["ap50"] >= ap50 - 0.03
    assert round(measured["recall"] * measured["defects"]) >= hits - 1
    assert round(measured["false_calls_per_case"] * len(NUMBERS)) <= false_calls + 1
    assert measured["mask_iou"] >= mask_iou - 0.03
    assert measured["depth_error"] <= 1.4 * depth_error
