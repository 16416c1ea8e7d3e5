import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import torch

from simgen import InputError, load_case
from simgen.methods.measuring import depth_mm
from simgen_train import Detector
from simgen_train.detector import SHIPPED


@pytest.fixture(scope="module")
def content():
    return torch.load(SHIPPED, weights_only=True)


def test_the_shipped_weights_are_under_ten_megabytes():
    assert SHIPPED.stat().st_size < 10e6


def test_saving_and_loading_changes_no_finding(make, tmp_path):
    sample, first = make.labelled([(10, 20, 30, 44)]), Detector.load()
    first.save(tmp_path / "copy.pt")
    a, b = (
        d.find(sample.tsr, sample.tsr_time) for d in (first, Detector.load(tmp_path / "copy.pt"))
    )
    assert (
        [(i.box, i.score) for i in a.indications] == [(i.box, i.score) for i in b.indications] != []
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 99}, "format version 99 is unknown"),
        ({"kind": "thermosimgen checkpoint"}, "not a weights file"),
        ({"state": {}}, "does not fit"),
        ({"model": 3}, "does not fit"),
    ],
)
def test_weights_of_another_kind_are_refused(content, tmp_path, change, message):
    torch.save(content | change, tmp_path / "w.pt")
    with pytest.raises(InputError, match=message):
        Detector.load(tmp_path / "w.pt")


def test_a_flipped_byte_or_a_cut_file_is_noticed(tmp_path):
    data = bytearray(SHIPPED.read_bytes())
    data[len(data) // 2] ^= 0xFF
    for damaged in (data, data[:5000], b""):
        (tmp_path / "w.pt").write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            Detector.load(tmp_path / "w.pt")


def test_loading_never_runs_code_from_the_file(content, tmp_path):
    class Touch:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    torch.save(content | {"info": Touch()}, tmp_path / "zip.pt")
    (tmp_path / "plain.pt").write_bytes(pickle.dumps(Touch()))
    for name in ("zip.pt", "plain.pt"):
        with pytest.raises(InputError, match="not a weights file"):
            Detector.load(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_depth_follows_the_diffusion_time_through_the_layers():
    def specimen(*layers):
        listed = [
            {"material": {"diffusivity": a * 1e-6, "effusivity": 500}, "thickness_mm": d}
            for a, d in layers
        ]
        return load_case({"specimen": {"layers": listed}}).specimen

    coated = specimen((0.25, 0.5), (4, 6))  # 1 √s, then 3 √s
    np.testing.assert_allclose([depth_mm(t, coated) for t in (0.25, 4, 100)], [0.25, 2.5, 6.5])
    assert depth_mm(9, specimen((0.25, None))) == pytest.approx(1.5)
    assert depth_mm(9, specimen((0.25, None), (4, 6))) is None


def test_the_timing_on_the_rear_face_gives_no_depth(make):
    front, detector = make.labelled([(20, 20, 40, 40)]), Detector.load()
    camera = "camera: {face: rear, pixels: [64, 64], fps: 12, duration_s: 8}"
    rear = replace(front, case=front.case + camera)
    assert detector._candidates(front, True).indications[0].depth_mm
    assert detector._candidates(rear, True).indications[0].depth_mm is None
