"""What the input features, the camera effects and the number of cases each contribute.

    python benchmarks/detector_ablation.py datasets/field runs/ablation

Every row trains from random weights for the same number of steps, and is scored on the same `val`
cases of the field dataset, camera effects included. Finished rows are kept, so it can be resumed.
"""

import sys
from pathlib import Path

import simgen
from simgen.scoring.scores import scores
from simgen_train import Detector, train
from simgen_train.evaluation import outcome_of

IMAGES = 6400  # shown in each training
SCORED = 200
ROWS = (  # name, features, cases, camera effects
    ("reference", "full", 500, True),
    ("TSR coefficients, standardised", "raw", 500, True),
    ("orthonormal coefficients, scaled", "scaled", 500, True),
    ("no camera effects in training", "full", 500, False),
    ("fewer cases", "full", 125, True),
    ("more cases", "full", 2000, True),
)


def main(folder, out):
    field, out = simgen.Dataset.open(folder), Path(out)
    print("| training | cases | AP50 | AP | false calls a case | depth error |")
    print("|---|---|---|---|---|---|")
    for name, features, cases, effects in ROWS:
        data = field
        if not effects:
            recipe = simgen.load_recipe("field", {"camera_effects": False})
            data = simgen.generate(recipe, out / "flawless", cases, field.info["seed"], workers=1)
        run = out / f"{features}-{cases}-{effects}"
        if not (run / "weights.pt").exists():
            epochs = round(IMAGES / (0.8 * cases))
            train(data, run, model={"features": features}, epochs=epochs, cases=cases)
        detector = Detector.load(run)
        numbers = field.split("val")[:SCORED]
        measured = scores([outcome_of(detector, field, n, quick=True) for n in numbers], 0.5)
        cells = [measured[key] for key in ("ap50", "ap", "false_calls_per_case", "depth_error")]
        print(f"| {name} | {cases} |", *(f"{cell:.2f} |" for cell in cells), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
