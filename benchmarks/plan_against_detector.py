"""How far is `simgen plan` from what a detector really finds?

    python benchmarks/plan_against_detector.py outputs/plan-check [weights.pt] [plates a depth]

At each depth, plates with nine round delaminations of random sizes are simulated, and the
detector's hits and misses give a90 and a90/95. The recordings stay in the folder, so a run with
other weights only detects. The plan is not told of them.
"""

import sys
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

import simgen
import simgen_train
from simgen.scoring.pod import pod_summary

DEPTHS_MM = (0.5, 1.25, 2.0)
GAP_UM, PIXEL_MM, PITCH_MM = 10, 0.75, 32
SIZES = (0.3, 3)  # times the plan's diameter
LAYER = {"material": "cfrp", "thickness_mm": 3, "angles_deg": [0, 90] * 3 + [90, 0] * 3}
RIG = {
    "specimen": {"size_mm": [3 * PITCH_MM] * 2, "layers": [LAYER]},
    "heating": {
        "waveform": {"kind": "pulse", "duration_s": 0.005},
        "lamps": [
            {"kind": "gaussian", "energy": 8e3, "centre_mm": [40, 50], "sigma_mm": [150, 150]}
        ],
    },
    "camera": {
        "pixels": [128, 128],
        "fps": 15,
        "duration_s": 15,
        "cold_frames": 5,
        "noise": {"sd_k": 0.015, "white_k": 0.02},
        "texture": {"sd": 0.02},
        "blur_px": 0.6,
    },
    "mesh": {"refine": 0.8, "min_cell_mm": PIXEL_MM / 2},
}


def plate(depth_mm, planned_mm, number):
    rng = np.random.default_rng([round(100 * depth_mm), number])
    diameters = (planned_mm * np.exp(rng.uniform(*np.log(SIZES), 9))).clip(max=0.7 * PITCH_MM)
    centres = PITCH_MM * (np.argwhere(np.ones((3, 3))) + 0.5) + rng.uniform(-1, 1, (9, 2))
    gap = {"kind": "delamination", "depth_mm": depth_mm, "thickness_um": GAP_UM}
    circles = np.c_[centres, diameters / 2].round(3).tolist()
    defects = [gap | {"circle_mm": circle} for circle in circles]
    return simgen.load_case(RIG, {"defects": defects, "camera.seed": int(rng.integers(2**31))})


def hits(case, path, weights):
    """Each defect's diameter, and whether a call is centred on it or within two pixels."""
    if not path.exists():
        simgen.write(simgen.simulate(case), path)
    recording = simgen.read(path)
    if simgen.load_case(recording.case).defects != case.defects:
        sys.exit(f"the plan has changed; empty {path.parent}")
    calls = simgen_train.detect(replace(recording, case=None), weights).indications
    boxes = PIXEL_MM * np.reshape([call.box for call in calls], (-1, 2, 2))
    for x, y, radius in (defect.circle_mm for defect in case.defects):
        apart = np.hypot(*(boxes.mean(axis=1) - (x, y)).T)
        yield 2 * radius, bool((apart <= max(radius, 2 * PIXEL_MM)).any())


def main(folder, weights="shipped", plates=16):
    warnings.simplefilter("ignore", simgen.SimgenWarning)
    Path(folder).mkdir(parents=True, exist_ok=True)
    plan = simgen.plan(RIG, DEPTHS_MM, {"thickness_um": GAP_UM})
    print("| depth (mm) | plan (mm) | found | a90 (mm) | a90/95 (mm) | a90/95 over plan | remark |")
    print("|---" * 7 + "|")
    for depth, planned in zip(DEPTHS_MM, plan.smallest_diameter_mm, strict=True):
        outcomes = []
        for number in range(int(plates)):
            path = Path(folder, f"{depth}-{number}.h5")
            outcomes += hits(plate(depth, planned, number), path, weights)
        pod = pod_summary(*zip(*outcomes, strict=True))
        sizes = [pod["a90_mm"], pod["a90_95_mm"], pod["a90_95_mm"] and pod["a90_95_mm"] / planned]
        cells = " | ".join(f"{size:.2g}" if size else "" for size in sizes)
        found = f"{pod['found']} of {pod['defects']}"
        print(f"| {depth} | {planned} | {found} | {cells} | {pod['remark'] or ''} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
