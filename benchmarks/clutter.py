"""The detector's scores on each kind of structure and clutter.

    python benchmarks/clutter.py datasets/workshop [--weights weights.pt]

scores the test cases that show each kind. With `--kinds`, it scores only those kinds, on the cases
of every split; that suits weights which never saw them.
"""

import argparse

import simgen
from simgen.scoring.scores import scores
from simgen_train import Detector
from simgen_train.evaluation import outcome_of

COLUMNS = {
    "cases": "cases",
    "clear defects": "defects_clear",
    "AP50, clear": "ap50_clear",
    "recall, clear": "recall_clear",
    "false calls a case": "false_calls_per_case",
}


def kinds_in(sample):
    return {*sample.structure, *sample.clutter}


def row(name, outcomes):
    measured = scores(outcomes, 0.5)
    cells = [measured[key] for key in COLUMNS.values()]
    shown = [f"{cell:.2f}" if isinstance(cell, float) else str(cell or 0) for cell in cells]
    return f"| {name.replace('_', ' ')} | {' | '.join(shown)} |"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("dataset")
    parser.add_argument("--weights")
    parser.add_argument("--kinds", nargs="+", default=[])
    chosen = parser.parse_args()
    dataset, detector = simgen.Dataset.open(chosen.dataset), Detector.load(chosen.weights)
    tested, wanted = set(dataset.split("test")), set(chosen.kinds)
    groups = {}
    for number in dataset.split("all" if wanted else "test"):
        kinds = kinds_in(dataset[number])
        names = (kinds & wanted) if wanted else {"all", *kinds}
        if not names and number in tested:
            names = {"test cases with none of these"}
        outcome = names and outcome_of(detector, dataset, number)
        for name in names:
            groups.setdefault(name, []).append(outcome)
    print(f"| in the case | {' | '.join(COLUMNS)} |\n" + "|---" * (len(COLUMNS) + 1) + "|")
    print(*(row(name, groups[name]) for name in sorted(groups)), sep="\n")


if __name__ == "__main__":
    main()
