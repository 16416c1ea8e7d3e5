"""How often `detect` warns on ordinary recordings, and whether it misses what is plain.

    python benchmarks/warnings_of_detect.py [--cases 60] [--seed 0] [--recipes field] [--sound]

Each case is simulated, and given to `detect` as a user's file would be: with no case. A defect is
plain if, in some bin of log time, its mean differs from that of a ring around it by 5 times the
ring's standard deviation. Such a defect should be called, or marked as unexplained.
"""

import argparse
import warnings
from collections import Counter

import numpy as np
from scipy.ndimage import distance_transform_edt

import simgen
from simgen.datasets.making import as_measured, sample_of
from simgen.datasets.recipes.recipe import draw_case
from simgen_train import Detector, detect

CAUSES = {
    "no heating": "no heating",
    "lock-in": "periodic",
    "rear face": "rear face",
    "too short": "too short",
    "little sound material": "sound material",
}
NET = ("plain", "plain, called", "plain, marked", "sound", "sound, marked")


def tally(case: simgen.Case, detector: Detector) -> Counter[str]:
    sample = sample_of(case, frames=True)
    assert sample.frames is not None and sample.time is not None and case.camera
    unit = "levels" if case.camera.automatic_gain else "°C"
    recording = as_measured(simgen.Recording(sample.frames, sample.time, unit))
    findings = detect(recording, detector)
    counts = Counter(name for name, word in CAUSES.items() if word in " ".join(findings.warnings))
    counts["any"] = int(bool(counts))
    called = np.any([found.mask for found in findings.indications], axis=0)
    marked = called | np.any([found.mask for found in findings.unexplained], axis=0)
    counts["sound"] = int(not len(sample.boxes))
    counts["sound, marked"] = counts["sound"] * bool(findings.unexplained)
    for i in range(len(sample.boxes)):
        area = sample.mask == i + 1
        if is_plain(sample, area):
            counts["plain"] += 1
            counts["plain, called"] += bool((called & area).sum() > 0.25 * area.sum())
            counts["plain, marked"] += bool((marked & area).sum() > 0.25 * area.sum())
    return counts


def is_plain(sample: simgen.Sample, area: np.ndarray) -> bool:
    part, distance = np.isfinite(sample.bins[0]), distance_transform_edt(~area)
    width = max(3, np.sqrt(area.sum() / np.pi))
    ring = sample.bins[:, part & (sample.mask == 0) & (distance > 1) & (distance <= 1 + width)]
    if ring.shape[1] < 10 or not (area & part).any():
        return False
    contrast = sample.bins[:, area & part].mean(axis=1) - ring.mean(axis=1)
    return bool(
        (np.abs(contrast) >= 5 * (ring.std(axis=1) + 1e-3 * np.abs(ring.mean(axis=1)))).any()
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", type=int, default=60)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--recipes", nargs="+", default=["paper", "field", "workshop"])
    parser.add_argument("--sound", action="store_true", help="draw no defects; not for paper")
    chosen, detector = parser.parse_args(), Detector.load()
    warnings.simplefilter("ignore", simgen.SimgenWarning)
    heads = ["recipe", "cases", *CAUSES, "any", *NET]
    print(f"| {' | '.join(heads)} |\n" + "|---" * len(heads) + "|")
    for name in chosen.recipes:
        recipe = simgen.load_recipe({"kind": name, "defects": 0} if chosen.sound else name)
        total = Counter[str]()
        for number in range(chosen.cases):
            total.update(tally(draw_case(recipe, chosen.seed, number), detector))
        cells = [name, chosen.cases, *(total[cause] for cause in [*CAUSES, "any"])]
        cells += [total[key] for key in NET]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


if __name__ == "__main__":
    main()
