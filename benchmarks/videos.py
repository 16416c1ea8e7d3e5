"""What exporting a recording as a video costs: in levels, in detections and in time.

    python benchmarks/videos.py [--cases 8] [--seed 3]

Simulated inspections are drawn as a camera's viewer shows them, with margins, text, a colour bar
and a cursor, and compressed with H.264. The baseline is `detect` on the temperatures themselves.
"""

import argparse
import tempfile
import time
import warnings
from collections import defaultdict
from pathlib import Path

import av
import numpy as np
from viewer_exports import MARGINS, encode, levels_of, picture_in, screens

import simgen
import simgen_train

# The palette, whether the gain is automatic, and x264's constant rate factor (23 is its default).
EXPORTS = [
    ("gray", False, 18), ("inferno", False, 23), ("gray", True, 18), ("inferno", True, 23),
    ("jet", True, 23), ("other iron", True, 28),
]  # fmt: skip
PIXELS, SIZE_MM, FPS, NOISE_K = (160, 128), (128.0, 102.4), 10, 0.025


def inspection(rng: np.random.Generator) -> tuple[simgen.Recording, np.ndarray]:
    """A flash on CFRP with three gaps, and their boxes in pixels."""
    centres = np.c_[[35, 80, 125], rng.permutation([38, 64, 90])] + rng.uniform(-6, 6, (3, 2))
    halves = rng.uniform(6, 12, (3, 2))
    boxes, mm = np.c_[centres - halves, centres + halves], SIZE_MM[0] / PIXELS[0]
    defects = [
        {
            "kind": "delamination",
            "depth_mm": float(depth),
            "thickness_um": float(rng.uniform(10, 60)),
            "polygon_mm": (mm * box[[[0, 1], [2, 1], [2, 3], [0, 3]]]).tolist(),
        }
        for box, depth in zip(boxes, rng.permutation([0.5, 0.75, 1.25]), strict=True)
    ]
    lamp = {"kind": "gaussian", "energy": 9e3, "sigma_mm": [150, 130]}
    lamp["centre_mm"] = (rng.uniform(0.3, 0.7, 2) * SIZE_MM).tolist()
    case = {
        "specimen": {"size_mm": SIZE_MM, "layers": [{"material": "cfrp", "thickness_mm": 3}]},
        "defects": defects,
        "heating": {"waveform": {"kind": "pulse", "duration_s": 0.004}, "lamps": [lamp]},
        "camera": {"pixels": PIXELS, "fps": FPS, "duration_s": 12, "cold_frames": 6},
        "mesh": {"refine": 0.6, "min_cell_mm": mm},
    }
    clean = simgen.simulate(simgen.load_case(case))
    frames = clean.frames + rng.normal(0, NOISE_K, clean.frames.shape)
    return simgen.Recording(frames, clean.time), boxes


def hits(recording: simgen.Recording, boxes: np.ndarray) -> tuple[int, int]:
    """Gaps with a detection centred in them, and detections centred in none."""
    found = np.array([each.box for each in simgen_train.detect(recording).indications])
    centres = (found.reshape(-1, 2, 2).mean(axis=1))[:, None]
    inside = ((centres > boxes[:, :2]) & (centres < boxes[:, 2:])).all(axis=2)
    return int(inside.any(axis=0).sum()), int((~inside.any(axis=1)).sum())


def reading_cost(recording: simgen.Recording, folder: Path) -> float:
    """CPU time to read 640 × 512 pixels, over that of PyAV decoding them to RGB arrays."""
    levels = levels_of(recording.frames, automatic=True).repeat(4, axis=1).repeat(4, axis=2)
    path = encode(folder / "large.mp4", screens(levels, "inferno"), FPS, preset="veryfast")
    start = time.process_time()
    with av.open(str(path)) as video:
        for frame in video.decode(video=0):
            frame.to_ndarray(format="rgb24")
    middle = time.process_time()
    simgen.read(path)
    return (time.process_time() - middle) / (middle - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=8)
    parser.add_argument("--seed", type=int, default=3)
    args = parser.parse_args()
    warnings.simplefilter("ignore", simgen.SimgenWarning)
    rng, rows = np.random.default_rng(args.seed), defaultdict(list)
    corner = np.array([MARGINS[1][0], MARGINS[0][0]] * 2)
    with tempfile.TemporaryDirectory() as scratch:
        for _ in range(args.cases):
            recording, boxes = inspection(rng)
            rows["temperatures"].append((*hits(recording, boxes), 0))
            for palette, automatic, factor in EXPORTS:
                levels = levels_of(recording.frames, automatic)
                shown = screens(levels, palette, cursor=True)
                video = simgen.read(encode(Path(scratch, "a.mp4"), shown, FPS, crf=str(factor)))
                error = np.nanmedian(np.abs(picture_in(video.frames) - levels))
                name = f"{palette}, {'automatic' if automatic else 'fixed'} gain, CRF {factor}"
                rows[name].append((*hits(video, boxes + corner), error))
        print(f"| input | found of {3 * args.cases} | false calls | median error in levels |")
        print("|---|---|---|---|")
        for name, results in rows.items():
            found, false, errors = np.transpose(results)
            print(f"| {name} | {found.sum():.0f} | {false.sum():.0f} | {np.median(errors):.1f} |")
        print(f"reading takes {reading_cost(recording, Path(scratch)):.1f} times PyAV's decoding")


if __name__ == "__main__":
    main()
