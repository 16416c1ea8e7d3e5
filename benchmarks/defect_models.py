"""Redraw the comparisons of Tong et al. on Benchmark I: their figures 4, 6 and 10.

python benchmarks/defect_models.py [picture.png]
"""

import sys

import numpy as np

import simgen
from simgen.display.drawing import panels

SWEEPS = {
    "three defect models": {
        "volume elements": {"model": "volume"},
        "interface elements": {"interlayer_um": 10},
        "duplicated nodes": {"model": "duplicated"},
    },
    "sound interlayer": {f"{um} µm": {"interlayer_um": um} for um in (1, 5, 10)},
    "defect thickness": {
        f"{um} µm": {"thickness_um": um, "interlayer_um": 1} for um in (1, 4, 7, 10)
    },
}


def main(picture: str = "defect-models.png") -> None:
    figure, axes = panels(6)
    print("| sweep | case | sound at 10 s (°C) | contrast at 10 s (K) |\n|---|---|---|---|")
    for column, (title, variants) in enumerate(SWEEPS.items()):
        across, over_time = axes[column], axes[column + 3]
        for label, keys in variants.items():
            changes = {f"defects.0.{key}": value for key, value in keys.items()}
            recording = simgen.simulate(
                simgen.load_case("benchmark1", changes | {"mesh.refine": 3})
            )
            frame = recording.frames[np.searchsorted(recording.time, 10)]
            contrast = recording.frames[:, 50, 50] - recording.frames[:, 20, 50]
            style = "--" if label == "interface elements" else "-"
            across.plot((np.arange(100) + 0.5) / 2, frame[50], style, label=label)
            over_time.plot(recording.time, contrast, style)
            print(
                f"| {title} | {label} | {frame[20, 50]:.2f} | {frame[50, 50] - frame[20, 50]:.3f} |"
            )
        across.set(title=title, xlabel="x (mm)", ylabel="temperature at 10 s (°C)")
        across.legend(fontsize=7)
        over_time.set(xlabel="time (s)", ylabel="contrast at the centre (K)")
    axes[3].set_yscale("symlog", linthresh=1)
    axes[3].set_ylim(bottom=-0.1)
    figure.savefig(picture, dpi=90)


if __name__ == "__main__":
    main(*sys.argv[1:])
