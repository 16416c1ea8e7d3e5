"""What does fine-tuning gain on a dataset that was made from one shot of a rig?

    python benchmarks/rig_fine_tuning.py outputs/rig [cases] [epochs] [held-out cases]

The simulator stands in for the rig, whose lamp, texture and noise the fit is not told. Other
plates from that true rig score the weights. Each step keeps its files, so a second run carries on.
The commands are those of the manual.
"""

import contextlib
import sys
from dataclasses import replace
from pathlib import Path

import simgen
from simgen.cli.main import main as simgen_main
from simgen.scoring import bootstrap
from simgen_train import evaluate

SHOWN = {
    "ap": "AP",
    "recall": "recall",
    "false_calls_per_case": "false calls a case",
    "depth_error": "depth error",
}
KNOWN = {
    "specimen": {"layers": [{"material": "gfrp", "thickness_mm": 4, "angles_deg": [0, 90, 90, 0]}]},
    "heating": {"waveform": {"kind": "pulse", "duration_s": 8}},
}
LAMPS = [
    {"kind": "gaussian", "flux": flux, "centre_mm": centre, "sigma_mm": [35, 45]}
    for flux, centre in ((1500, [15, 40]), (900, [105, 55]))
]
TRUE_RIG = {
    "specimen": KNOWN["specimen"] | {"size_mm": [120, 90]},
    "heating": KNOWN["heating"] | {"lamps": LAMPS},
    "camera": {
        "pixels": [128, 96],
        "fps": 5,
        "duration_s": 50,
        "cold_frames": 3,
        "noise": "uncooled",
        "texture": {"sd": 0.04, "grain_px": [1.5, 1.5]},
        "blur_px": 1.2,
    },
}
GAP = {"kind": "delamination", "depth_mm": 1.2, "thickness_um": 100, "circle_mm": [40, 45, 7]}


def run(*words):
    with contextlib.redirect_stdout(sys.stderr):
        if status := simgen_main(list(map(str, words))):
            sys.exit(status)


def fit_the_rig(home):
    """From one shot to `rig.yaml`."""
    if not (home / "fit/rig.yaml").exists():
        home.mkdir(parents=True, exist_ok=True)
        shot = simgen.simulate(simgen.load_case(TRUE_RIG, {"defects": [GAP]}))
        simgen.write(replace(shot, case=None), home / "shot.h5", overwrite=True)
        (home / "known.yaml").write_text(simgen.load_case(KNOWN).to_yaml(), "utf-8")
        given = f"input={home}/shot.h5", f"case={home}/known.yaml"
        run("invert", "method=fit3d", *given, f"out={home}/fit", "overwrite=true")
    return home / "fit/rig.yaml"


def main(home, cases=400, epochs=3, held_out=80):
    home = Path(home)
    run("generate", f"recipe={fit_the_rig(home)}", f"cases={cases}", f"out={home}/data")
    true_recipe = simgen.load_recipe({"kind": "field", "camera_effects": False, "case": TRUE_RIG})
    simgen.generate(true_recipe, home / "held-out", int(held_out), seed=2)
    tuning = "weights=shipped", f"epochs={epochs}", "model.learning_rate=0.001"
    run("train", f"data={home}/data", *tuning, f"out={home}/tuned")
    print_gain(home)


def print_gain(home):
    """Of the weights in `tuned` over the shipped ones, on the dataset in `held-out`."""
    weights = {"shipped": None, "fine-tuned": home / "tuned"}
    results = {
        name: evaluate(home / "held-out", each, split="all") for name, each in weights.items()
    }
    print("{cases} held-out cases with {defects} defects:\n".format(**results["shipped"].scores))
    print("| weights | AP50 | change, with its 95 % interval |", " | ".join(SHOWN.values()), "|")
    print("|---" * (3 + len(SHOWN)) + "|")
    before = bootstrap.ap50(results["shipped"].outcomes)
    for name, result in results.items():
        change = (bootstrap.ap50(result.outcomes) - before).named("x")
        gain = "{:+.3f} [{:+.3f}, {:+.3f}]".format(change["x"], *change["x_ci"])
        gain = "" if name == "shipped" else gain
        rest = " | ".join("" if (x := result.scores[key]) is None else f"{x:.3f}" for key in SHOWN)
        print(f"| {name} | {result.scores['ap50']:.3f} | {gain} | {rest} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
