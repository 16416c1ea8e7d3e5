import contextlib
import io
from dataclasses import replace

import numpy as np
import pytest
from pycocotools.coco import COCO
from pycocotools.cocoeval import COCOeval

from simgen.datasets.coco import write_coco
from simgen.findings import Findings, Indication
from simgen.scoring.outcome import Outcome
from simgen.scoring.scores import recall_by, scores
from simgen_train.fitting.calibration import logit_shift

FIRST, SECOND, ELSEWHERE = (2, 2, 22, 22), (30, 30, 50, 50), (2, 40, 12, 60)


@pytest.fixture(scope="module")
def plate(make):
    return replace(make.labelled([FIRST, SECOND], depth_mm=1.0), snr=np.array([40.0, 0.7]))


def outcome(sample, *indications):
    return Outcome.of(0, sample, Findings("test", indications))


def test_scores_agree_with_a_count_by_hand(plate, make):
    half = np.zeros((64, 64), bool)
    half[2:12, 2:22] = True
    outcomes = [
        outcome(plate, Indication(FIRST, 0.8, half, depth_mm=1.2), Indication(SECOND, 0.3)),
        outcome(make.labelled([]), Indication(ELSEWHERE, 0.6)),
        outcome(make.labelled([])),
    ]
    measured = {k: v for k, v in scores(outcomes, threshold=0.5).items() if not k.endswith("_ci")}
    assert measured == pytest.approx(
        measured
        | {
            "ap50": (51 + 50 * 2 / 3) / 101,
            "ap50_clear": 1,
            "recall": 0.5,
            "recall_clear": 1,
            "precision": 0.5,
            "false_calls_per_case": 1 / 3,
            "sound_plates_flagged": 0.5,
            "mask_iou": 0.5,
            "size_error": 1 - 0.5**0.5,
            "depth_error": 0.2,
            "depth_mae_mm": 0.2,
            "pixel_iou": 200 / (800 + 200),
            "pixel_dice": 2 * 200 / (800 + 400),
        }
    )
    assert [(r["up_to"], r["recall"]) for r in recall_by(outcomes, "snr", 0.5)] == [
        (1, 0),
        (np.inf, 1),
    ]


def test_a_second_box_on_one_defect_is_a_false_call(plate):
    twice = outcome(plate, Indication((3, 3, 22, 22), 0.7), Indication(FIRST, 0.9))
    assert [call["score"] for call in twice.false_calls(0.5)] == [0.7]


def test_finding_nothing_scores_zero_and_nothing_to_find_scores_none(plate, make):
    assert scores([outcome(plate)], 0.5)["ap50"] == 0
    assert scores([outcome(make.labelled([]))], 0.5)["ap50"] is None


def test_average_precision_is_what_pycocotools_makes_of_the_files(make, tmp_path):
    dataset, rng = make.dataset_in(tmp_path, 10), np.random.default_rng(0)
    write_coco(dataset)
    outcomes = []
    for number in dataset.split("train"):
        boxes = [box + rng.normal(0, 2, 4) for box in [*dataset[number].boxes, ELSEWHERE]]
        found = tuple(Indication(tuple(box), rng.random()) for box in boxes)
        outcomes.append(Outcome.of(number, dataset[number], Findings("test", found)))
    with contextlib.redirect_stdout(io.StringIO()):
        truth = COCO(tmp_path / "coco" / "train.json")
        results = truth.loadRes([dict(d) for o in outcomes for d in o.detections])
        reference = COCOeval(truth, results, "bbox")
        reference.evaluate(), reference.accumulate(), reference.summarize()
    measured = scores(outcomes, 0.5)
    assert 0 < measured["ap"] < 0.9
    assert [measured[k] for k in ("ap", "ap50", "ap75")] == pytest.approx(reference.stats[:3])


def test_calibration_puts_even_odds_of_a_hit_at_a_score_of_one_half(plate):
    def shift(*groups):
        calls = [
            Indication(box, score)
            for score, hits, misses in groups
            for box in [FIRST] * hits + [ELSEWHERE] * misses
        ]
        return logit_shift([outcome(plate, call) for call in calls])

    # The odds of a hit are (the score's odds / 3)², however many weak candidates there are.
    for weak in (1, 20):
        groups = (0.9, 18, 2), (0.75, 10, 10), (0.5, weak, 9 * weak)
        assert shift(*groups) == pytest.approx(np.log(3), abs=1e-3)
    assert 0 < shift((0.9, 20, 0), (0.5, 0, 20)) < np.log(9)
    assert shift((0.5, 30, 10)) == 0  # scores are never raised
    assert shift((1.0, 0, 40)) == pytest.approx(np.log(99))
    assert shift((0.9, 29, 10)) is None
    assert logit_shift([outcome(plate)] * 40) == 0


def test_a_labels_own_mask_is_a_perfect_find_though_its_box_lies_within_pixels(make):
    sample = replace(
        make.labelled([(4, 4, 7, 7)], (16, 16)), boxes=np.array([[3.6, 4.4, 7.4, 6.6]])
    )
    found = Findings("own", (Indication((4, 4, 7, 7), 0.9, sample.mask > 0),))
    assert scores([Outcome.of(0, sample, found)], 0.5)["ap"] == 1


def test_kind_accuracy_is_the_share_of_right_kinds_among_those_given(make):
    boxes = [(1, 1, 5, 5), (8, 1, 12, 5), (1, 8, 5, 12)]
    sample = replace(make.labelled(boxes, (16, 16)), kind=("hole",) * 3)
    found = [Indication(b, 1, kind=k) for b, k in zip(boxes, ("hole", "insert", None), strict=True)]
    assert scores([Outcome.of(0, sample, Findings("own", found))], 0.5)["kind_accuracy"] == 0.5
