import json
from pathlib import Path

import pytest
from pycocotools import mask as rle

import simgen


def loaded(path):
    return json.loads(Path(path).read_text())


def test_detect_needs_only_an_input_and_writes_a_coco_list(run, make):
    simgen.write(make.flashed([(10, 20, 30, 44)], (60, 90)), "panel <b>.h5")
    summary = run("detect", "input=panel <b>.h5")
    (found,) = loaded("out/detections.json")
    assert found["bbox"] == pytest.approx([10, 20, 20, 24], abs=2)
    assert rle.area(found["segmentation"]) == pytest.approx(480, rel=0.2)
    assert "depth_mm" not in found and any("material=" in note for note in summary["notes"])
    assert "panel &lt;b&gt;.h5" in Path("out/report.html").read_text(encoding="utf-8")


def test_detect_gives_millimetres_when_it_can(run, make):
    simgen.write(make.flashed([(40, 20, 60, 44)], (60, 90)), "panel.h5")
    keys = ("material=cfrp", "pixel_mm=0.5", "prepare.crop=[20,0,90,60]")
    (row,) = run("detect", "input=panel.h5", *keys)["defects"]
    assert (row["x_px"], row["y_px"]) == pytest.approx((50, 32), abs=1.5)
    assert row["size_mm"] == pytest.approx(12.4, rel=0.1)
    assert loaded("out/detections.json")[0]["depth_mm"] == pytest.approx(0.75, rel=0.35)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["input=none.h5"], "none.h5"),
        (["input=none.h5", "threshold=2"], "threshold"),
        (["input=none.h5", "material=cfpr"], "did you mean 'cfrp'"),
    ],
)
def test_detect_names_what_is_wrong(refused, keys, message):
    assert message in refused("detect", *keys)


def test_evaluate_scores_the_test_split_with_the_shipped_weights(run, dataset):
    summary = run("evaluate", f"data={dataset.folder}")
    assert (summary["cases"], summary["ap50"]) == (1, 1) and summary["ap"] > 0.5
    assert {found["image_id"] for found in loaded("out/detections.json")} == {9}


def test_evaluate_refuses_an_empty_or_unknown_split(refused, make, tmp_path):
    make.dataset_in(tmp_path / "few", 2)
    assert "split=all" in refused("evaluate", "data=few")
    assert "did you mean 'val'" in refused("evaluate", "data=few", "split=valid")
