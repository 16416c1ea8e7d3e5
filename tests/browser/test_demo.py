"""One small run of the demo: its files, and its reports and that of its training."""

import json
import sys
import webbrowser

import pytest

import simgen
from simgen.cli.main import main
from simgen_train import Detector
from simgen_train.commands import demo

GAP = {"kind": "delamination", "depth_mm": 0.6, "thickness_um": 40, "circle_mm": [30, 30, 13]}
UNSEEN = GAP | {"depth_mm": 1.9, "thickness_um": 0.01, "circle_mm": [75, 50, 6]}
DRAFT = {"refine": 0.5, "min_cell_mm": 2, "rise_error": 0.1}
TINY = ["cases=10", "epochs=1", "recipe.case.camera.pixels=[48,48]", "recipe.case.camera.fps=5"]
TINY += [f"recipe.case.mesh.{key}={value}" for key, value in DRAFT.items()]


@pytest.fixture(scope="module")
def out(tmp_path_factory, plate):
    home = tmp_path_factory.mktemp("demo")
    camera = {"pixels": [48, 32], "fps": 8, "duration_s": 8, "noise": "cooled"}
    changes = {"specimen.size_mm": [96, 64], "defects": [GAP, UNSEEN], "camera": camera}
    (home / "part.yaml").write_text(plate(changes | {"mesh": DRAFT}).to_yaml(), "utf-8")
    keys = [f"case={home / 'part.yaml'}", "workers=1", f"out={home / 'out'}"]
    assert main(["demo", *TINY, *keys]) == 0
    return home / "out"


def test_the_demo_runs_the_whole_chain(out, refused):
    summary = json.loads((out / "summary.json").read_text())
    assert {"ap50", "shipped_ap50"} <= set(summary)
    assert Detector.load(summary["weights"]).info["training_cases"] == 8
    assert simgen.read(out / "recording.h5").frames.shape[1:] == (48, 48)
    assert "overwrite=true" in refused("demo", *TINY, f"out={out}")


def test_the_first_report_is_written_before_any_case_is_generated(out):
    first, later = (out / "first-result/report.html", out / "dataset/cases/000000.h5")
    assert first.stat().st_mtime_ns <= later.stat().st_mtime_ns


def test_another_process_simulates_the_same_frames(out):
    recording = simgen.read(out / "first-result/recording.h5")
    again, _ = demo._simulate_while_torch_loads(simgen.load_case(recording.case))
    assert again.frames == pytest.approx(recording.frames, abs=1e-3)


@pytest.mark.parametrize("lacking", [None, "wish", "desktop", "terminal"])
def test_a_browser_opens_only_for_someone_at_a_desktop(lacking, tmp_path, monkeypatch):
    opened = []
    monkeypatch.setattr(webbrowser, "open", opened.append)
    monkeypatch.setattr(sys, "platform", "linux")
    monkeypatch.setattr(sys.stdout, "isatty", lambda: lacking != "terminal")
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.setenv("DISPLAY", ":0")
    if lacking == "desktop":
        monkeypatch.delenv("DISPLAY")
    demo._show(tmp_path / "a b.html", lacking != "wish")
    assert opened == ([] if lacking else [(tmp_path / "a b.html").resolve().as_uri()])


def test_the_first_report_sets_what_was_measured_beside_the_truth(browser, out):
    assert "False calls, on no true defect: none" in browser.check(out / "first-result/report.html")
    _, plain, unseen = browser.tables()[1]
    assert plain[:4] == ["delamination", "0.6", "26", "1"] and unseen[3] == "missed"
    assert (float(plain[4]), float(plain[5])) == pytest.approx((0.6, 26), rel=0.1)


def test_the_report_shows_each_step_and_leads_to_the_first_result(browser, out):
    text = browser.check(out / "report.html")
    assert all(step in text for step in ("Generate", "Train", "Evaluate", "Detect and measure"))
    scores = {name: values for name, *values in browser.tables()[0]}
    summary = json.loads((out / "summary.json").read_text())
    saved = summary["ap50"], summary["shipped_ap50"]
    assert list(map(float, scores["AP50"])) == pytest.approx(saved, abs=1e-3)
    browser.find("a").click()
    assert "The shipped detector" in browser.find(".subtitle").text


def test_the_training_report_shows_its_curves_and_its_data(browser, out):
    assert "on 8 cases, from random weights" in browser.check(out / "training/report.html")
    assert browser.tables() == [[["name", "seed", "cases"], ["paper", "1", "10"]]]
