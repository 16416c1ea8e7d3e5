"""With a network that sees nothing, the other searches still speak up."""

from pathlib import Path

import numpy as np
import pytest

import simgen
from simgen_train import detect
from simgen_train.inputs.example import Answer
from simgen_train.models.compact import CompactModel

BOX = (10, 20, 30, 44)


@pytest.fixture
def blind(monkeypatch):
    monkeypatch.setattr(CompactModel, "search", lambda *_: Answer([]))


def test_the_report_never_says_that_nothing_was_found(blind, run, make):
    simgen.write(make.flashed([BOX]), "a.h5")
    summary = run("detect", "input=a.h5", "prepare.crop=[4,6,64,64]")
    assert (summary["detections"], summary["unexplained"]) == (0, 1)
    (area,) = summary["unexplained_areas"]
    assert (area["x_px"], area["y_px"]) == pytest.approx((20, 32), abs=1)
    page = Path("out/report.html").read_text("utf-8")
    assert "othing reached" not in page + str(summary) and 'class="unexplained"' in page


def test_what_is_ignored_or_in_the_reference_is_explained(blind, make):
    recording = make.flashed([BOX])
    assert not detect(recording, ignore=[[8, 18, 32, 46]]).unexplained
    assert not detect(recording, reference=make.flashed([BOX], seed=1)).unexplained


@pytest.mark.parametrize(("chance", "marked"), [(0.5, 1), (0.99, 0)])
def test_only_what_is_firmly_recognised_is_explained(monkeypatch, make, chance, marked):
    answer = Answer([], np.full((64, 64), chance))
    monkeypatch.setattr(CompactModel, "search", lambda *_: answer)
    assert len(detect(make.flashed([BOX])).unexplained) == marked


def test_a_part_that_differs_all_over_from_its_reference_is_called(make):
    findings = detect(make.flashed([(0, 0, 64, 64)]), reference=make.flashed([], seed=1))
    assert [found.box for found in findings.indications] == [(0, 0, 64, 64)]


def test_a_batch_passes_over_its_own_reference(run, make):
    for seed, name in enumerate(("a", "b", "sound")):
        simgen.write(make.flashed([], seed=seed), f"shots/{name}.h5")
    assert run("detect", "input=shots", "reference=shots/sound.h5")["recordings"] == 2


def test_with_a_case_the_inverter_calls_a_gap(blind, plate):
    gap = {"kind": "delamination", "depth_mm": 0.5, "thickness_um": 30}
    gap["polygon_mm"] = [[10, 20], [30, 20], [30, 44], [10, 44]]
    rig = {"specimen.size_mm": [64, 64], "camera.pixels": [64, 64], "camera.noise": "cooled"}
    case = plate(rig | {"defects": [gap], "camera.cold_frames": 3, "mesh.refine": 0.7})
    findings = detect(simgen.simulate(case), case=case)
    (found,) = findings.indications
    assert found.box == pytest.approx(BOX, abs=3) and found.depth_mm and not findings.unexplained


def test_a_called_defect_is_explained_and_a_cut_one_has_only_a_least_size(make):
    findings = detect(make.flashed([BOX, (48, 30, 64, 48)]))
    whole, cut = sorted(findings.indications, key=lambda found: found.box)
    assert (whole.bounds, cut.bounds, findings.unexplained) == ({}, {"size_mm": "lower"}, ())


def test_the_inverters_search_calls_no_rivet(blind, plate):
    rivet = {"kind": "fastener", "circle_mm": [20, 16, 2.4], "head_mm": 8, "material": "titanium"}
    rig = {"specimen.size_mm": [48, 36], "specimen.structure": [rivet], "mesh.refine": 0.6}
    case = plate(
        rig | {"camera.pixels": [48, 36], "camera.noise": "cooled", "camera.cold_frames": 3}
    )
    findings = detect(simgen.simulate(case), case=case)
    assert findings.unexplained and not findings.indications
