import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.random import default_rng

import simgen
from simgen.methods.inverters.fit3d import fitting
from simgen.methods.measuring import inverter_for, measure
from simgen.physics.layered.contrast import ThinGap

GAP = {"kind": "delamination", "depth_mm": 0.8, "thickness_um": 30, "circle_mm": [9, 10, 2.4]}
WATER = {"kind": "insert", "material": "water", "depth_mm": 0.6, "thickness_mm": 0.4}
PANEL = {
    "specimen": {
        "size_mm": [28, 20],
        "layers": [{"material": "gfrp", "thickness_mm": 2, "angles_deg": [0, 90, 90, 0]}],
    },
    "defects": [GAP],
    "heating": {
        "waveform": {"kind": "pulse", "duration_s": 0.005},
        "lamps": [{"kind": "gaussian", "energy": 9e3, "centre_mm": [8, 6], "sigma_mm": [35, 30]}],
    },
    "camera": {
        "pixels": [56, 40],
        "fps": 10,
        "duration_s": 15,
        "cold_frames": 4,
        "noise": {"white_k": 0.02},
        "texture": {"sd": 0.02},
    },
    "mesh": {"refine": 1.2},
}
KNOWN = simgen.load_case(PANEL, {"defects": []})
EXACT = simgen.load_case(
    KNOWN, {f"specimen.layers.0.{key}_sd": 0 for key in ("thickness_mm", "diffusivity")}
)


def shot(*defects, **changes):
    case = simgen.load_case(PANEL, {"defects": list(defects), **changes})
    return replace(simgen.simulate(case), case=None)


def covers(found, name, truth):
    return abs(getattr(found, name) - truth) <= 2 * getattr(found, f"{name}_sd")


@pytest.fixture(scope="module")
def delaminated():
    return shot(GAP)


@pytest.fixture(scope="module")
def fitted(delaminated):
    return simgen.invert(delaminated, EXACT, "fit3d")


def test_a_gap_six_times_as_wide_as_deep_is_measured_within_its_error_bars(fitted):
    (found,) = fitted.indications
    assert (found.kind, found.bounds, fitted.warnings) == ("delamination", {}, ())
    for name, truth, error in (
        ("depth_mm", 0.8, 0.01),
        ("diameter_mm", 4.8, 0.04),
        ("resistance", 30e-6 / 0.0259, 0.1),
    ):
        assert getattr(found, name) == pytest.approx(truth, rel=error)
        assert covers(found, name, truth)
    assert found.depth_mm_sd < 0.02 * 0.8


def test_a_gap_whose_echo_precedes_the_first_frame_gets_the_depth_that_heat_reached_by_then():
    recording = shot(GAP | {"depth_mm": 0.015}, **{"camera.fps": 2})
    (found,) = simgen.invert(recording, KNOWN, "fit3d").indications
    material = KNOWN.specimen.layers[0].material
    first, second = 1e3 * np.sqrt(np.pi * material.diffusivity_z * np.array([0.5, 1]))
    assert (found.bounds["depth_mm"], found.depth_mm_sd) == ("upper", None)
    assert first <= found.depth_mm <= second  # the fit may average the first two frames


def test_a_jagged_gap_in_a_coating_does_not_drift_to_the_surface_under_a_long_pulse():
    layers = [{"material": "epoxy", "thickness_mm": 0.175}]
    layers += [{"material": "aluminium", "thickness_mm": 2.3}]
    corners = [[8.6, 2.5], [16, 15.2], [8.9, 17], [4.7, 11.7]]
    gap = {"kind": "delamination", "depth_mm": 0.11, "thickness_um": 240, "polygon_mm": corners}
    changes = {"specimen.layers": layers, "heating.waveform.duration_s": 0.4}
    recording = shot(gap, **changes, **{"camera.fps": 100, "camera.duration_s": 2.2})
    (found,) = simgen.invert(recording, simgen.load_case(KNOWN, changes), "fit3d").indications
    assert found.depth_mm == pytest.approx(0.11, rel=0.05) and covers(found, "depth_mm", 0.11)


def test_the_one_dimensional_method_calls_that_resistance_a_bound_and_covers_it(delaminated):
    (found,) = simgen.invert(delaminated, KNOWN).indications
    assert found.bounds == {"resistance": "lower"}
    assert found.resistance < 30e-6 / 0.0259
    assert covers(found, "resistance", 30e-6 / 0.0259) and covers(found, "depth_mm", 0.8)


def test_the_fitted_case_gives_the_recording_again(delaminated, fitted):
    case = simgen.load_case(fitted.case, {"mesh": {"refine": 1}})
    assert np.hypot(case.camera.noise.white_k, case.camera.noise.sd_k) == pytest.approx(0.02, 0.15)
    assert case.camera.texture.sd == pytest.approx(0.02, rel=0.25)
    again = simgen.simulate(case)
    np.testing.assert_allclose(again.time, delaminated.time, atol=1e-4)
    # The texture is drawn anew, so compare means over 8 × 8 pixels.
    ours, theirs = (
        (each.frames[[8, 30, 100]] - 25).reshape(3, 5, 8, 7, 8).mean(axis=(2, 4))
        for each in (again, delaminated)
    )
    np.testing.assert_allclose(ours, theirs, rtol=0.04)


def test_a_hole_and_a_cold_insert_side_by_side_are_told_apart():
    hole = {"kind": "hole", "depth_mm": 0.9, "circle_mm": [10, 10, 2.5]}
    findings = simgen.invert(shot(hole, WATER | {"circle_mm": [17, 10, 2.5]}), KNOWN, "fit3d")
    left, right = sorted(findings.indications, key=lambda found: found.box)
    assert (left.kind, right.kind) == ("hole", "insert")
    np.testing.assert_allclose([left.depth_mm, right.depth_mm], [0.9, 0.6], rtol=0.05)
    assert left.resistance is None


def test_a_defect_that_the_border_cuts_keeps_its_depth_and_has_a_least_diameter(delaminated):
    cropped = simgen.prepare(delaminated, crop=(16, 0, 56, 40))
    findings = simgen.invert(cropped, KNOWN, "fit3d")
    (found,) = findings.indications
    assert found.depth_mm == pytest.approx(0.8, rel=0.03)
    assert found.bounds == {"diameter_mm": "lower"} and found.diameter_mm < 4.8
    assert found.mask.shape == (40, 56) and found.box[0] == 16
    assert "lower bound" in findings.warnings[-1]


def test_the_rear_face_corrects_a_wrong_diffusivity(delaminated):
    material = KNOWN.specimen.layers[0].material.model_dump(exclude_none=True)
    material["conductivity"] = [0.8 * k for k in material["conductivity"]]
    wrong = simgen.load_case(KNOWN, {"specimen.layers.0.material": material})
    findings = simgen.invert(delaminated, wrong, "fit3d")
    assert findings.values["diffusivity_factor"] == pytest.approx(1.25, rel=0.03)
    assert covers(findings.indications[0], "depth_mm", 0.8)
    assert findings.indications[0].depth_mm == pytest.approx(0.8, rel=0.02)
    assert "echo gives 1.2" in findings.warnings[0]


def test_a_stated_error_of_the_diffusivity_counts_by_half_in_the_depth(delaminated):
    short = simgen.prepare(delaminated, until_s=2)
    (found,) = simgen.invert(short, KNOWN, "fit3d", diffusivity_sd=0.2).indications
    assert found.depth_mm_sd / found.depth_mm == pytest.approx(0.1, rel=0.1)


def test_a_given_call_on_sound_material_is_not_measured(delaminated):
    calls = simgen.Indication((40, 24, 48, 32), 0.9), simgen.Indication((14, 14, 24, 24), 0.6)
    proposed = simgen.Findings("detector", calls)
    findings = measure(proposed, simgen.prepare(delaminated), KNOWN, inverter_for("fit3d"))
    sound, gap = findings.indications
    assert sound is calls[0] and "could not measure indication 1" in findings.warnings[-1]
    assert (gap.score, gap.kind) == (0.6, "delamination")


def test_the_command_starts_from_detections_and_writes_a_case_and_sections(run, delaminated):
    simgen.write(delaminated, "shot.h5")
    Path("known.yaml").write_text(KNOWN.to_yaml())
    calls = [{"image_id": 0, "bbox": box, "score": 0.9} for box in ([13, 15, 9, 9], [40, 5, 8, 8])]
    Path("calls.json").write_text(json.dumps(calls))
    words = "method=fit3d", "input=shot.h5", "case=known.yaml", "method.indications=calls.json"
    summary = run("invert", *words)
    assert (len(summary["indications"]), summary["dropped_candidates"]) == (1, 1)
    (defect,) = simgen.load_case("out/fitted.yaml").defects
    assert defect.outline.centroid.coords[0] == pytest.approx((9, 10), abs=0.1)
    assert "Sections through the part" in Path("out/report.html").read_text("utf-8")
    first, second = (simgen.load_recipe("out/rig.yaml").sample(default_rng(n)) for n in (0, 1))
    assert first.heating == second.heating == simgen.load_case("out/fitted.yaml").heating
    assert first.defects != second.defects and first.camera.seed != second.camera.seed


def test_bad_input_is_refused_with_its_cause(delaminated):
    unsized = {key: PANEL[key] for key in ("specimen", "heating")}
    with pytest.raises(simgen.InputError, match="pixel_mm"):
        simgen.invert(replace(delaminated, pixel_mm=None), unsized, "fit3d")
    with pytest.raises(simgen.InputError, match="not of this recording"):
        simgen.invert(
            delaminated, KNOWN, "fit3d", indications=[simgen.Indication((90, 0, 99, 9), 1)]
        )
    with pytest.raises(simgen.InputError, match="diffusivity_sd"):
        simgen.invert(delaminated, KNOWN, "fit3d", diffusivity_sd=10)


def test_the_fit_leaves_a_first_guess_that_is_twice_too_deep(delaminated, monkeypatch):
    guess = ThinGap(1.6e-3, 1e-3)
    monkeypatch.setattr(fitting, "guess_flaws", lambda *_: [(1.0, guess)])
    (found,) = simgen.invert(delaminated, KNOWN, "fit3d").indications
    assert found.depth_mm == pytest.approx(0.8, rel=0.01)
