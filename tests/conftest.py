import json
from pathlib import Path

import pytest
from hypothesis import settings

import simgen
from simgen.cli.main import main
from tests.flashed_plates import dataset, make  # noqa: F401

settings.register_profile("quick", max_examples=25, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    """The optional folder of reference values and measured files beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not folder.is_dir():
        pytest.skip("the reference values and measured files are not beside this checkout")
    return folder


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Run a command that must succeed, in a scratch folder; give its summary."""
    monkeypatch.chdir(tmp_path)

    def command(*words, out="out"):
        assert main([*map(str, words), f"out={out}"]) == 0
        return json.loads(Path(out, "summary.json").read_text())

    return command


@pytest.fixture
def refused(tmp_path, monkeypatch, capsys):
    """Run a command that must fail, in a scratch folder; give its message."""
    monkeypatch.chdir(tmp_path)

    def command(*words):
        capsys.readouterr()
        assert main(list(map(str, words))) != 0
        message = capsys.readouterr().err.rpartition("simgen: error:")[2]
        assert 0 < len(message.splitlines()) <= 6
        return message

    return command


@pytest.fixture(scope="session")
def plate():
    """Make a small case: a flash on 2 mm of CFRP, with any values replaced by dotted keys."""
    base = {
        "specimen": {"size_mm": [20, 16], "layers": [{"material": "cfrp", "thickness_mm": 2}]},
        "defects": [],
        "heating": {
            "waveform": {"kind": "pulse", "duration_s": 0.005},
            "lamps": [{"kind": "uniform", "energy": 1e4}],
        },
        "camera": {"pixels": [20, 16], "fps": 10, "duration_s": 6, "cold_frames": 0},
    }
    return lambda changes=None: simgen.load_case(base, changes)
