"""A case, a recording, a sample and findings show themselves."""

import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure

import simgen
from simgen import Findings, Fit, Indication

TEXT = "<script>$\\x$"
GAP = {"kind": "delamination", "depth_mm": 0.6, "thickness_um": 26, "circle_mm": [6, 5, 4]}


@pytest.fixture
def ax():
    return Figure().add_subplot()


@pytest.fixture
def shown(make, plate):
    material = {"name": TEXT, "diffusivity": 4e-7, "effusivity": 1000}
    return {
        "case": plate({"defects": [GAP], "specimen.layers.0.material": material}),
        "recording": replace(make.flashed([]), unit=TEXT, notes=(TEXT,)),
        "sample": replace(make.labelled([(8, 10, 24, 30)]), source=TEXT),
        "findings": Findings(
            TEXT,
            (Indication((1, 2, 3, 4), 0.9, kind=TEXT),),
            {TEXT: np.eye(8)},
            {TEXT: TEXT},
            warnings=(TEXT,),
        ),
    }


@pytest.mark.parametrize("name", ["case", "recording", "sample", "findings"])
def test_each_has_a_picture_and_keeps_text_as_text(shown, name, ax):
    html = shown[name]._repr_html_()
    assert "<img" in html and "&lt;script&gt;" in html and "<script" not in html
    assert shown[name].plot(ax=ax) is ax and ax.has_data()


def test_a_case_shows_its_defect_where_the_camera_sees_it(shown, ax):
    (defect,) = [each for each in shown["case"].plot(ax).patches if each.get_label() == "defect"]
    (x0, y0), (x1, y1) = defect.get_path().get_extents().get_points()
    assert ((x0 + x1) / 2, (y0 + y1) / 2) == pytest.approx((6, 5), abs=0.01)
    assert ax.yaxis_inverted()


@pytest.mark.parametrize("name", ["coating2", "flash", "pvc_wedge"])
def test_a_case_with_no_size_camera_or_thickness_shows_what_it_has(name):
    assert "layer 0" in simgen.load_case(name)._repr_html_()


def test_findings_lie_over_the_frame_that_was_asked_for(shown, ax):
    recording = shown["recording"]
    shown["findings"].plot(recording.plot(ax, time_s=2.01))
    (image,), (box,) = ax.images, ax.patches
    assert np.array_equal(image.get_array(), recording.frames[recording.time == 2][0])
    assert box.get_bbox().extents.tolist() == [1, 2, 3, 4]


def test_findings_with_no_image_show_their_fit_or_nothing(ax):
    curve = np.arange(3.0)
    assert len(Findings("flash", fits=(Fit("all", curve, curve, curve),)).plot(ax).lines) == 2
    assert "<img" not in Findings("none")._repr_html_()
    with pytest.raises(simgen.InputError, match="did you mean 'depth_mm'"):
        Findings("some", maps={"depth_mm": np.eye(2)}).plot(ax, map="depth")


def test_matplotlib_is_loaded_only_to_draw():
    script = (
        "import sys; from simgen import Case, Findings, Recording, Sample, score;"
        "sys.exit('matplotlib' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
