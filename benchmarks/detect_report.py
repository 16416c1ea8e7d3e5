"""What the report of `simgen detect` costs, beside the rest of the command.

    python benchmarks/detect_report.py [RECORDING FPS]

By default on a made-up panel of 120 × 105 pixels by 60 frames. The report is timed in its first
call, with the imports that only it needs. The baseline is one matplotlib figure of four images.
"""

import io
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import simgen
from simgen_train import Detector
from simgen_train.inspection import Inspection, Procedure


def panel() -> simgen.Recording:
    time_s = np.arange(1, 61)[:, None, None] / 10
    covered = np.zeros((105, 120))
    covered[15:32, 18:35] = covered[52:60, 22:30] = covered[68:86, 56:74] = 1
    rise = 30 / np.sqrt(time_s) * (1 + 0.5 * covered * np.exp(-1.5 / time_s))
    frames = 20 + rise + np.random.default_rng(0).normal(0, 1.5, rise.shape)
    return simgen.Recording(frames.round(), time_s.ravel(), "counts")


def report(inspection: Inspection) -> None:
    from simgen_train.reports.detection import detection_report

    with tempfile.TemporaryDirectory() as folder:
        detection_report(inspection, "", inspection.notes).write(Path(folder, "report.html"))


def figure(images: np.ndarray) -> None:
    from simgen.display.drawing import draw_image, panels

    drawing, axes = panels(4, 4)
    for each, image in zip(axes, images, strict=False):
        draw_image(each, image, "", "")
    drawing.savefig(io.BytesIO(), format="png", dpi=110)


def main() -> None:
    costs = {}

    def timed(label: str, step: Callable[[], Any]) -> Any:
        wall, cpu = time.perf_counter(), time.process_time()
        result = step()
        costs[label] = time.perf_counter() - wall, time.process_time() - cpu
        return result

    recording = simgen.read(sys.argv[1], float(sys.argv[2])) if sys.argv[1:] else panel()
    procedure = Procedure(Detector.load())
    inspection = timed("prepare and detect", lambda: procedure.inspect(simgen.prepare(recording)))
    timed("the report", lambda: report(inspection))
    timed("one matplotlib figure", lambda: figure(recording.frames))
    print("| step | seconds | CPU seconds | × the figure |\n" + "|---" * 4 + "|")
    for label, (wall, cpu) in costs.items():
        print(
            f"| {label} | {wall:.2f} | {cpu:.2f} | {cpu / costs['one matplotlib figure'][1]:.2f} |"
        )


if __name__ == "__main__":
    main()
