"""Remake the manual's pictures, and the output that its tutorials show.

    python docs/tools/remake.py [tutorials] [readme] [defect-models]

By default all three. The tutorials run in a scratch folder, exactly as they are printed. The
picture of a report needs Chromium or Chrome.
"""

import re
import shutil
import subprocess
import sys
import textwrap
from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import matplotlib
from PIL import Image
from readme_picture import readme_picture

import simgen
from examples import EXAMPLE, run

DOCS = Path(__file__).resolve().parents[1]
IMAGES = DOCS / "images"
TUTORIALS = ("inspect", "train", "compare", "simulation")  # compare uses the dataset of train
COLUMNS = 100


def tutorials() -> None:
    with TemporaryDirectory() as scratch, chdir(scratch):
        for name in TUTORIALS:
            page = DOCS / "tutorials" / f"{name}.md"
            page.write_text(with_fresh_output(page.read_text("utf-8")), "utf-8")
        for picture in Path().glob("*.png"):
            shutil.copy(picture, IMAGES)
        photograph(Path("found/report.html"), IMAGES / "report.png")


def with_fresh_output(text: str) -> str:
    names: dict[str, Any] = {}

    def rerun(example: re.Match[str]) -> str:
        printed = run(example["language"], example["code"], names)
        if example["output"] is None:
            return example[0]
        lines = (
            textwrap.fill(line, COLUMNS, subsequent_indent="    ", break_on_hyphens=False)
            for line in printed.replace(f"{Path.cwd()}/", "").splitlines()
        )
        return text[example.start() : example.start("output")] + "\n".join(lines) + "\n```\n"

    return EXAMPLE.sub(rerun, text)


def photograph(report: Path, picture: Path) -> None:
    """The first screen of a report."""
    browser = next(filter(None, map(shutil.which, ("chromium", "google-chrome"))), None)
    if browser is None:
        print(f"no Chromium was found, so {picture.name} stays as it is")
        return
    flags = ["--headless", "--no-sandbox", "--hide-scrollbars", "--window-size=1100,985"]
    command = [browser, *flags, f"--screenshot={picture}", report.resolve().as_uri()]
    subprocess.run(command, check=True, capture_output=True)
    Image.open(picture).convert("RGB").save(picture, optimize=True)


def readme() -> None:
    recording = simgen.simulate(simgen.load_case("stiffened-panel"))
    readme_picture(recording).savefig(IMAGES / "detection.png")


def defect_models() -> None:
    script = DOCS.parent / "benchmarks" / "defect_models.py"
    subprocess.run([sys.executable, script, IMAGES / "defect-models.png"], check=True)


if __name__ == "__main__":
    matplotlib.use("agg")
    jobs = {"tutorials": tutorials, "readme": readme, "defect-models": defect_models}
    if not set(sys.argv[1:]) <= jobs.keys():
        sys.exit(__doc__)
    for job in sys.argv[1:] or jobs:
        jobs[job]()
