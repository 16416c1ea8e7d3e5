"""A user's program, written against release 0.1.0. It must run as it is in every later one."""

import json
import shlex
import sys
from pathlib import Path

import numpy as np

import simgen
import simgen_train
from simgen.cli.main import main

PANEL = """
specimen: {size_mm: [40, 32], layers: [{material: cfrp, thickness_mm: 2}]}
defects: [{kind: delamination, depth_mm: 0.6, thickness_um: 50, circle_mm: [20, 16, 7]}]
heating: {waveform: {kind: pulse, duration_s: 0.005}, lamps: [{kind: uniform, energy: 1e4}]}
camera: {pixels: [40, 32], fps: 10, duration_s: 6, cold_frames: 4, noise: cooled}
mesh: {refine: 0.5}
"""
RECIPE = "{kind: field, cases: 10, pixels: [32, 32], frames: [20, 30], defects: [1, 1]}"
COMMANDS = """
simulate 'case=my panel, é.yaml' case.defects.0.depth_mm=0.5,0.6 case.camera.blur_px=0.3 -m
convert input=outputs/simulate/1/recording.h5 format=pythermondt read.scale=1 out=converted
invert input=outputs/simulate/1/recording.h5 method=resistance method.reference=auto out=inverted
detect input=converted/recording.hdf5 material=cfrp prepare.crop=[2,2,40,32] measure=false out=found
generate recipe=small.yaml +recipe.long_pulses=0 cases=10 seed=1 workers=1
train data=[datasets/small] weights=shipped epochs=1 model.batch=4 model.features=full out=tuned
evaluate data=datasets/small weights=tuned/weights.pt split=test least_snr=1 out=scored
compare data=datasets/small methods=[detector,tsr] cases=1 sound_plates=0 workers=1 out=compared
"""


def summary(folder):
    return json.loads(Path(folder, "summary.json").read_text("utf-8"))


Path("my panel, é.yaml").write_text(PANEL, "utf-8")
Path("small.yaml").write_text(RECIPE, "utf-8")

case = simgen.load_case("my panel, é.yaml", {"camera.seed": 3})
recording = simgen.simulate(case, "krylov")
assert recording.frames.shape == (64, 32, 40) and recording.unit == "°C"
simgen.write(recording, "panel.h5")
assert np.array_equal(simgen.read("panel.h5").frames, recording.frames)
assert simgen.prepare(recording, until_s=5, repair=True).time[-1] == 5
assert simgen.tsr(recording, 4, crop=(0, 0, 30, 20)).shape == (5, 20, 30)
(measured,) = simgen.invert(recording, case, "resistance", model_error=0.001).indications
(found,) = simgen_train.detect(recording, None, case=case, threshold=0.5, from_s=0.1).indications
assert abs(measured.depth_mm - 0.6) < 0.06 and abs(found.depth_mm - 0.6) < 0.06
assert np.allclose(found.box, (13, 9, 27, 23), atol=2) and found.mask[16, 20]

for line in COMMANDS.strip().splitlines():
    assert main(shlex.split(line)) == 0, line
assert summary("found")["detections"] == 1 and summary("tuned")["steps"] == 2
assert abs(summary("inverted")["indications"][0]["depth_mm"] - 0.6) < 0.06
assert set(summary("compared")["ap50"]) == {"detector", "tsr"}

dataset = simgen.generate(
    simgen.load_recipe("small.yaml", {"long_pulses": 0}), "datasets/small", 10, 1
)
sample = dataset[dataset.split("test")[0]]
assert simgen.load_case(sample.case).defects[0].depth_mm == sample.depth_mm[0]
detector = simgen_train.Detector.load("tuned", "cpu")
assert isinstance(detector.find(sample.tsr, sample.tsr_time), simgen.Findings)
assert simgen_train.evaluate(dataset, detector).scores["ap50"] == summary("scored")["ap50"]
print(*(sys.modules[name].__file__ for name in ("simgen", "simgen_train", "simgen_conf")), sep="\n")
