"""Pixel scores, against their definitions on plain arrays."""

import numpy as np
import pytest
from PIL import Image

import simgen


@pytest.mark.parametrize("suffix", ["npy", "png"])
def test_per_pixel_output_is_scored_as_it_is(dataset, run, tmp_path, suffix):
    """The noise gives each case more patches than average precision counts."""
    rng, both, called, true = np.random.default_rng(0), 0, 0, 0
    for name in ("masks", "depths"):
        (tmp_path / name).mkdir()
    for number, sample in enumerate(dataset):
        levels = np.where(sample.mask, 200, 0) + rng.integers(0, 135 - 80 * (sample.mask > 0))
        levels //= 1 if sample.mask.any() else 20  # a sound plate's picture has few levels
        path = tmp_path / f"masks/{number:06d}.{suffix}"
        if suffix == "npy":
            np.save(path, levels / 255)
        else:
            Image.fromarray(levels.astype(np.uint8)).save(path)
        np.save(f"depths/{number:06d}.npy", np.full(levels.shape, sample.depth_mm.sum() + 0.25))
        both += (sample.mask > 0)[levels > 127].sum()
        called, true = called + (levels > 127).sum(), true + (sample.mask > 0).sum()
    keys = f"data={dataset.folder}", "masks=masks", "depths=depths", "split=all"
    scores = run("evaluate", *keys)
    assert scores["pixel_iou"] == pytest.approx(both / (called + true - both))
    assert scores["pixel_dice"] == pytest.approx(2 * both / (called + true))
    assert scores["pixel_iou_ci"][0] < scores["pixel_iou"] < scores["pixel_iou_ci"][1]
    assert scores["ap50"] == 1 and scores["depth_mae_mm"] == pytest.approx(0.25)


def test_missing_output_and_logits_are_refused(dataset, tmp_path):
    with pytest.raises(simgen.InputError, match=r"000009\.npy"):
        simgen.score(dataset, masks=tmp_path)
    np.save(tmp_path / "000009.npy", np.full((64, 64), -3.5))
    with pytest.raises(simgen.InputError, match="logits"):
        simgen.score(dataset, masks=tmp_path)


def test_a_call_without_an_outline_covers_its_box(dataset):
    x0, y0, x1, y1 = dataset[9].boxes[0]
    found = [{"image_id": 9, "bbox": [x0, y0, x1 - x0, y1 - y0 - 2], "score": 1}]
    assert simgen.score(dataset, found).scores["pixel_iou"] == pytest.approx(1 - 2 / (y1 - y0))
