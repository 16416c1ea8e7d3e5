"""The 3-D fit and `resistance` on finite-element recordings, which share no code with either.

    python benchmarks/fit3d_accuracy.py [defects of each kind]

Each plate holds one ellipse, 3 to 10 times as wide as deep, under an uneven flash, with 20 mK of
noise and 2 % of surface texture. The mesh is twice as fine as the simulator's first, and the case
is stated to be exact. `kinds` counts those named rightly, and wrongly.
"""

import sys
import time
import warnings

import numpy as np
import shapely
import shapely.affinity

import simgen

PLATES = (
    ("cfrp", [0, 90, 0, 90, 0, 90, 90, 0, 90, 0, 90, 0], 20, 15),
    ("pvc", [0], 8, 40),
    ("cfrp", [0, 45, 90, -45, -45, 90, 45, 0], 20, 15),
    ("gfrp", [0, 90, 90, 0], 8, 40),
)
INSERTS = ("ptfe", "water", "ptfe", "brass", "epoxy")


def draw(kind, number):
    rng = np.random.default_rng([7, len(kind), number])
    material, angles, fps, seconds = PLATES[number % len(PLATES)]
    depth = rng.uniform(0.5, 1.5)
    radius, stretch = depth * np.exp(rng.uniform(*np.log([3, 10]))) / 2, rng.uniform(1, 1.25)
    outline = shapely.affinity.scale(shapely.Point(20, 19).buffer(radius), stretch, 1 / stretch)
    corners = shapely.get_coordinates(shapely.affinity.rotate(outline, rng.uniform(0, 180)))
    defect = {"kind": kind, "depth_mm": depth, "polygon_mm": corners[:-1].tolist()}
    if kind == "delamination":
        defect["thickness_um"] = np.exp(rng.uniform(*np.log([10, 200])))
    elif kind == "insert":
        defect |= {
            "material": INSERTS[number % len(INSERTS)],
            "thickness_mm": rng.uniform(0.1, 0.6),
        }
    lamp = {"kind": "gaussian", "energy": 1e4, "centre_mm": [10, 25], "sigma_mm": [50, 40]}
    camera = {"pixels": [80, 80], "fps": fps, "duration_s": seconds, "cold_frames": 5}
    layer = {"material": material, "thickness_mm": 3, "angles_deg": angles}
    layer |= {"thickness_mm_sd": 0, "diffusivity_sd": 0}
    return simgen.load_case(
        {
            "specimen": {"size_mm": [40, 40], "layers": [layer]},
            "defects": [defect],
            "heating": {"waveform": {"kind": "pulse", "duration_s": 0.005}, "lamps": [lamp]},
            "camera": camera
            | {"noise": {"white_k": 0.02}, "texture": {"sd": 0.02}, "seed": number},
            "mesh": {"refine": 2},
        }
    )


def errors(case, recording, method):
    """The clearest indication, the processor time, and each value's error and coverage."""
    (defect,) = case.defects
    started = time.process_time()
    findings = simgen.invert(recording, case.model_copy(update={"defects": ()}), method)
    seconds, found = time.process_time() - started, next(iter(findings.indications), None)
    true = {
        "depth_mm": defect.depth_mm,
        "diameter_mm": 2 * np.sqrt(defect.outline.area / np.pi),
        "resistance": getattr(defect, "resistance", None),
    }
    measured = {}
    for name, truth in true.items():
        if truth and (value := getattr(found, name, None)):
            sd = getattr(found, f"{name}_sd")
            measured[name] = (
                abs(value / truth - 1),
                abs(value - truth) <= 2 * sd if sd else value < truth,
                sd / value if sd else np.nan,
            )
    return found, seconds, measured


def main(count=8):
    warnings.simplefilter("ignore", simgen.SimgenWarning)
    print("| defect | method | depth | sd | diameter | resistance | in 2 sd | kinds | CPU s |")
    print("|---" * 9 + "|")
    for kind in ("delamination", "insert", "hole"):
        results = {"fit3d": [], "resistance": []}
        for number in range(int(count)):
            recording = simgen.simulate(case := draw(kind, number))
            for method, rows in results.items():
                rows.append(errors(case, recording, method))
        for method, rows in results.items():
            found, seconds, measured = zip(*rows, strict=True)
            cells = []
            for name in ("depth_mm", "diameter_mm", "resistance"):
                values = [each[name][0] for each in measured if name in each]
                cells.append(f"{np.median(values):.1%} ({len(values)})" if values else "")
            claimed = [each["depth_mm"][2] for each in measured if "depth_mm" in each]
            cells.insert(1, f"{np.nanmedian(claimed):.1%}" if claimed else "")
            covered = [holds for each in measured for _, holds, _ in each.values()]
            named = [each.kind == kind for each in found if each and each.kind]
            cells.append(f"{sum(covered)} of {len(covered)}")
            cells.append(f"{sum(named)}, {len(named) - sum(named)}" if method == "fit3d" else "")
            cells.append(f"{np.median(seconds):.1f}, at most {max(seconds):.1f}")
            print(f"| {kind} | `{method}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
