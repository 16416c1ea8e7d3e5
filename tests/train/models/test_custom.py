import shlex
import shutil
import sys
from pathlib import Path

import pytest
import torch

import simgen
from simgen_train import Detector, detect, train
from simgen_train.fitting import loop

EXAMPLE = Path(__file__).parents[3] / "examples/own_network.py"
KEYS = ("model=custom", "model.network._target_=own_network.build", "model.network.image_px=64")
MODEL = {"name": "custom", "network": {"_target_": "own_network.build", "image_px": 64}}
ODD = """
import torch
from torchvision.models.detection import MaskRCNN, fasterrcnn_mobilenet_v3_large_320_fpn
from torchvision.models.detection.anchor_utils import AnchorGenerator
from torchvision.models.detection.faster_rcnn import TwoMLPHead, FastRCNNPredictor
from torchvision.models.detection.mask_rcnn import MaskRCNNPredictor

def for_photographs(channels):
    return fasterrcnn_mobilenet_v3_large_320_fpn(weights_backbone=None, num_classes=2)

def no_module(channels):
    return "a network"

def with_masks(channels, activation):
    backbone = torch.nn.Sequential(torch.nn.Conv2d(channels, 8, 4, 4), activation)
    backbone.out_channels = 8
    return MaskRCNN(
        backbone, min_size=64, image_mean=[0] * channels, image_std=[1] * channels,
        rpn_anchor_generator=AnchorGenerator([(16,)], [(1.0,)]), box_head=TwoMLPHead(392, 8),
        box_predictor=FastRCNNPredictor(8, 2), mask_head=torch.nn.Identity(),
        mask_predictor=MaskRCNNPredictor(8, 8, 2),
    )
"""


@pytest.fixture(autouse=True)
def _users_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    shutil.copy(EXAMPLE, tmp_path)
    Path("odd_nets.py").write_text(ODD)
    yield
    for name in ("own_network", "odd_nets"):
        sys.modules.pop(name, None)


def test_the_example_trains_evaluates_detects_and_compares(run, dataset, make, plate):
    data, trained = f"data={dataset.folder}", ("weights=mine", *KEYS)
    run("train", data, *KEYS, "model.batch=4", "model.learning_rate=0.005", "epochs=30", out="mine")
    make.dataset_in(Path("fresh"), 8, seed=5)
    assert run("evaluate", "data=fresh", "split=all", *trained, out="a")["ap50"] > 0.8
    simgen.write(make.flashed([(10, 20, 30, 44)]), "panel.h5")
    assert run("detect", "input=panel.h5", *trained, out="b")["detections"] >= 1
    for number in range(10):  # a comparison needs cases whose frames can be had again
        simgen.write(make.flashed([(10, 20, 30, 44)], seed=number), f"runs/{number}.h5")
    simgen.label("runs", "labelled", plate({"specimen.layers.0.thickness_mm": 20, "camera": None}))
    options = ("data=labelled", "methods=[detector]", "sound_plates=0", "workers=1")
    assert run("compare", *options, *trained, out="c")["ap50"]["detector"] >= 0.5


def test_an_interrupted_run_resumes_to_the_same_bytes(dataset, monkeypatch):
    train(dataset, "whole", model=MODEL, epochs=3)
    take_step = loop.take_step
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(loop, "take_step", lambda run, *a: 1 / (2 - run.step) and take_step(run, *a))
        train(dataset, "broken", model=MODEL, epochs=3)
    assert Path("broken/checkpoint.pt").exists()
    train(dataset, "broken", model=MODEL, epochs=3)
    assert Path("broken/weights.pt").read_bytes() == Path("whole/weights.pt").read_bytes()


def test_weights_never_choose_code_and_the_refusal_gives_the_keys(run, refused, dataset):
    data = f"data={dataset.folder}"
    run("train", data, *KEYS, "model.network.width=8", "model.inputs=tsr", "epochs=1", out="mine")
    del sys.modules["own_network"]
    message = refused("evaluate", data, "weights=mine")
    assert message == refused("evaluate", data, "weights=mine", "model=custom")
    assert "own_network" not in sys.modules
    assert run("evaluate", data, "weights=mine", *shlex.split(message.rpartition("add:")[2]))
    assert "trained with model=custom" in refused("evaluate", data, "weights=mine", *KEYS)
    assert "trained with model=compact" in refused("evaluate", data, *KEYS)


def test_a_network_may_give_masks_and_take_built_objects(dataset, make):
    network = {"_target_": "odd_nets.with_masks", "activation": {"_target_": "torch.nn.Tanh"}}
    model = {"name": "custom", "network": network}
    trained = train(dataset, "mine", model=model, epochs=1)
    loaded = Detector.load("mine", model=model)
    pairs = zip(*(d._model.network.parameters() for d in (trained, loaded)), strict=True)
    assert all(torch.equal(*pair) for pair in pairs)
    found = detect(make.flashed([(9, 9, 30, 30)]), "mine", model=model, threshold=0).indications
    assert {each.mask.shape for each in found if each.mask is not None} == {(64, 64)}


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("", "_target_ should name the function"),
        ("_target_=my_nets.build", "No module named 'my_nets'"),
        ("_target_=own_network.biuld", "has no attribute 'biuld'"),
        ("_target_=own_network.build depth=3", "unexpected keyword argument 'depth'"),
        ("_target_=odd_nets.no_module", "should return a torch module"),
        ("_target_=odd_nets.for_photographs", "failed on images of (25, 64, 64)"),
    ],
)
def test_a_faulty_network_gets_a_short_message(refused, dataset, keys, cause):
    words = [f"model.network.{key}" for key in keys.split()]
    assert cause in refused("train", f"data={dataset.folder}", "model=custom", *words)
