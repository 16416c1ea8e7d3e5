import json
import os
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numba
import pytest

from simgen.fem.compiling import compiled

ROOT = Path(__file__).parents[1]
PACKAGES = {"simgen": "simgen", "train/simgen_train": "simgen_train", "conf": "simgen_conf"}


def files_in(folder):
    found = (path for path in folder.rglob("*") if "__pycache__" not in path.parts)
    return {path.relative_to(folder) for path in found if path.is_file()}


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder into which a built wheel was unpacked."""
    pytest.importorskip("build")
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for name in PACKAGES:
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    subprocess.run(command, cwd=source, check=True, capture_output=True)
    with zipfile.ZipFile(next(source.glob("dist/*.whl"))) as wheel:
        wheel.extractall(site)
    return site


@pytest.mark.parametrize("folder", PACKAGES)
def test_the_wheel_holds_every_file(installed, folder):
    assert files_in(installed / PACKAGES[folder]) == files_in(ROOT / folder)


def test_the_wheel_detects_with_its_own_configs_templates_and_weights(installed, tmp_path):
    script = (
        "import sys; from simgen.cli.main import main; assert main(sys.argv[1:]) == 0;"
        f"print(*(sys.modules[name].__file__ for name in {[*PACKAGES.values()]}), sep='\\n')"
    )
    words = ["detect", f"input={ROOT / 'tests/formats/v1/recording.h5'}", "material=cfrp", "out=."]
    done = subprocess.run(
        [sys.executable, "-c", script, *words],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(installed)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert all(Path(line).is_relative_to(installed) for line in done.stdout.splitlines()[-3:])
    assert len(json.loads((tmp_path / "detections.json").read_text())) == 1


def test_loops_compile_where_no_cache_can_be_written():
    names = {}
    exec("def double(x): return 2 * x", names)  # it has no file to keep a cache beside
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(names["double"])
    assert compiled()(names["double"])(4) == 8
