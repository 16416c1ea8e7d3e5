"""The shipped weights must not get worse on the first test cases of each recipe."""

import pytest

from simgen import load_recipe, simulate
from simgen.datasets.dataset import split_of
from simgen.datasets.making import make_sample
from simgen.datasets.sources import timed_specimen
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import scores
from simgen_train import Detector, detect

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
        ("paper", 0.911, 11, 0, 0.921, 0.066),
        ("field", 0.729, 25, 1, 0.900, 0.068),
        ("workshop", 0.492, 15, 3, 0.858, 0.110),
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


def test_each_gap_of_a_reference_standard_is_called_and_nearly_all_are_named(plate):
    corners = [(x, y) for x in range(5, 100, 16) for y in range(6, 80, 16)]
    gap = {"kind": "delamination", "depth_mm": 0.6, "thickness_um": 40}
    squares = [[[x, y], [x + 8, y], [x + 8, y + 8], [x, y + 8]] for x, y in corners]
    rig = {"specimen.size_mm": [98, 84], "camera.pixels": [98, 84], "camera.noise": "cooled"}
    defects = [gap | {"polygon_mm": square} for square in squares]
    recording = simulate(plate(rig | {"defects": defects, "camera.cold_frames": 3}))
    calls = detect(recording).indications
    assert len(calls) == len(corners)
    assert sum(call.kind != "delamination" for call in calls) <= 1  # one is named a hole
    assert all(any(call.mask[y + 4, x + 4] for call in calls) for x, y in corners)
