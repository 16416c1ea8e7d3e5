"""Train with no case that shows some kinds of clutter, to learn how unfamiliar clutter is handled.

    python benchmarks/unseen_clutter.py outputs/unseen datasets/workshop --kinds people touch
    python benchmarks/clutter.py datasets/workshop --weights outputs/unseen --kinds people touch

It starts from the weights of the first release, which saw no clutter at all.
"""

import argparse
from dataclasses import dataclass
from pathlib import Path

from clutter import kinds_in

import simgen
from simgen_train import train

FIRST_WEIGHTS = Path(__file__).parents[1] / "tests/formats/v1/weights.pt"


@dataclass(frozen=True)
class Without(simgen.Dataset):
    kinds: frozenset = frozenset()

    def split(self, name):
        return [n for n in super().split(name) if not kinds_in(self[n]) & self.kinds]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("out")
    parser.add_argument("datasets", nargs="+")
    parser.add_argument("--kinds", nargs="+", required=True)
    parser.add_argument("--epochs", type=int, default=12)
    chosen = parser.parse_args()
    whole = map(simgen.Dataset.open, chosen.datasets)
    data = [Without(each.folder, each.info, frozenset(chosen.kinds)) for each in whole]
    model = {"name": "compact", "feature_version": 2, "batch": 32}
    train(data, chosen.out, model=model, epochs=chosen.epochs, weights=FIRST_WEIGHTS, workers=1)


if __name__ == "__main__":
    main()
