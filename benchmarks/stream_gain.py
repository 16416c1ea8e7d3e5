"""The stream beside stored cases, at equal processor time, on the stored `val` split.

    OMP_NUM_THREADS=1 python benchmarks/stream_gain.py outputs/gain [steps] [stored cases]

The compact model learns from scratch. It first takes so many steps on the stream of `workshop`, and
then spends the same time on the `train` split of stored cases. The time that generating those took
is not counted against them.
"""

import sys
import time
import warnings
from dataclasses import dataclass
from pathlib import Path

import simgen
from simgen.scoring import bootstrap
from simgen_train import evaluate, train

MODEL = {"batch": 8, "epochs": 1}
TRIAL_STEPS = (90, 150)  # two short runs tell what a step on stored cases costs


@dataclass(frozen=True)
class Without(simgen.Dataset):
    """Without some splits. With no `val`, no time goes into scoring on the way."""

    names: tuple = ("val",)

    def split(self, name):
        return [] if name in self.names else super().split(name)


def trained(data, out, steps, recipe=None):
    start = time.process_time()
    with warnings.catch_warnings(action="ignore", category=simgen.SimgenWarning):
        detector = train(data, out, recipe=recipe, steps=steps, model=MODEL, overwrite=True)
    return detector, steps, time.process_time() - start


def main(home, steps=700, cases=800):
    home = Path(home)
    whole = simgen.generate("workshop", home / "data", int(cases), workers=1)
    stored = Without(whole.folder, whole.info)
    nothing = Without(whole.folder, whole.info, ("train", "val"))
    runs = {"stream": trained(nothing, home / "stream", int(steps), "workshop")}
    short, long = (trained(stored, home / "trial", count)[2] for count in TRIAL_STEPS)
    a_step = (long - short) / (TRIAL_STEPS[1] - TRIAL_STEPS[0])
    equal = TRIAL_STEPS[1] + round((runs["stream"][2] - long) / a_step)
    runs[f"{len(stored.split('train'))} stored cases"] = trained(stored, home / "stored", equal)
    print(
        "| trained on | steps | seconds | AP50, clear defects | AP50 | change |\n"
        + "|---" * 6
        + "|"
    )
    results = {name: evaluate(whole, run[0], split="val") for name, run in runs.items()}
    for name, (_, steps, seconds) in runs.items():
        scores, ap50 = results[name].scores, bootstrap.ap50(results[name].outcomes)
        change = (ap50 - bootstrap.ap50(results["stream"].outcomes)).named("x")
        gain = "{:+.3f} [{:+.3f}, {:+.3f}]".format(change["x"], *change["x_ci"])
        row = steps, round(seconds), f"{scores['ap50_clear']:.3f}", f"{scores['ap50']:.3f}"
        print("|", " | ".join(map(str, [name, *row, gain * (name != "stream")])), "|")


if __name__ == "__main__":
    main(*sys.argv[1:])
