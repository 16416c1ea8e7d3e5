import itertools
from pathlib import Path

import pytest
import torch
from torch.utils.data import DataLoader

import simgen
from simgen_train import Detector, TorchDataset, TorchStream, collate, detect, train
from simgen_train.devices import Processes
from simgen_train.fitting import batches, loop
from simgen_train.models.model import build_model
from simgen_train.models.paper import PaperExamples

RECIPE = {"kind": "field", "pixels": [32, 32], "frames": [20, 30], "defects": [1, 2]}
RECIPE |= {"defect_px": [8, 14]}
SHORT = {"recipe": RECIPE, "steps": 12, "model": {"batch": 3, "epochs": 2}}


def boxes(pairs, count):
    return [tuple(target["boxes"].ravel().tolist()) for _, target in itertools.islice(pairs, count)]


def test_a_stream_gives_the_pairs_of_a_dataset(dataset):
    for inputs in ("features", "tsr", "bins"):
        stream, stored = TorchStream([RECIPE], inputs=inputs), TorchDataset(dataset, inputs=inputs)
        (image, target), (like, keys) = next(iter(stream)), stored[0]
        assert image.shape == (stream.channels, 32, 32) and len(like) == stream.channels
        assert image.isfinite().all() and (type(image), target.keys()) == (type(like), keys.keys())
    with pytest.raises(simgen.InputError, match="inputs"):
        TorchStream(RECIPE, inputs="frames")


def test_a_seed_repeats_and_no_two_workers_or_ranks_share_an_example(monkeypatch):
    stream = TorchStream(RECIPE, inputs="tsr")
    assert boxes(stream, 3) == boxes(stream, 3) != boxes(TorchStream(RECIPE, 1, "tsr"), 3)
    loader = DataLoader(stream, num_workers=2, collate_fn=collate)
    seen = boxes(((images[0], targets[0]) for images, targets in loader), 8)
    monkeypatch.setenv("RANK", "1")
    assert len({*seen, *boxes(TorchStream(RECIPE, inputs="tsr"), 4)}) == 12


def test_ranks_and_workers_share_each_batch_out_and_repeat_no_example(dataset):
    recipes = [simgen.load_recipe(RECIPE)]
    source = batches.Batches([(dataset, 0)], recipes, PaperExamples(), 7, 0, workers=2)
    ranks = [list(source._keys(0, 6, Processes(torch.device("cpu"), r, 2))) for r in (0, 1)]
    devices = [Processes(torch.device("cpu"), rank, 2) for rank in (0, 1)]
    source.workers = 0
    assert [len(next(source.of_steps(0, 6, each))) for each in devices] == [4, 3]
    fresh = [k for steps in ranks for step in steps for k in step if isinstance(k, batches._Fresh)]
    assert len(set(fresh)) == len(fresh) == 2 * 6


def test_a_step_shows_new_examples_beside_turned_ones_of_recent_steps():
    maker = build_model({"name": "unet", "inputs": "tsr"}).maker
    source = batches.Batches([], [simgen.load_recipe(RECIPE)], maker, 16, 0)
    steps = [
        [each.images[0].flatten().sort()[0].sum().item() for each in batch]
        for batch in source.of_steps(0, 12, Processes(torch.device("cpu")))
    ]
    new = [set(batch[:2]) for batch in steps]
    assert len(set().union(*new)) == 24 and {len(batch) for batch in steps} == {16}
    for step, batch in enumerate(steps[2:], 2):
        assert new[step] < set(batch) <= set().union(*new[step - 2 : step + 1])


def test_kept_examples_hold_no_file_descriptors_of_a_worker():
    maker = build_model({"name": "unet", "inputs": "tsr"}).maker
    source = batches.Batches([], [simgen.load_recipe(RECIPE)], maker, 4, 0, workers=1)
    shown = [e for batch in source.of_steps(0, 12, Processes(torch.device("cpu"))) for e in batch]
    assert len(shown) == 48 and not any(each.timing.is_shared() for each in shown)


@pytest.mark.parametrize("workers", [0, 2])
def test_training_on_a_stream_resumes_to_the_same_bytes(tmp_path, monkeypatch, workers):
    train(out=tmp_path / "whole", **SHORT, workers=workers)
    take_step = loop.take_step

    def failing(run, *rest):
        if run.step == 7:
            raise KeyboardInterrupt
        take_step(run, *rest)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(loop, "take_step", failing)
        train(out=tmp_path / "broken", **SHORT, workers=workers)
    with pytest.raises(simgen.InputError, match="differs in recipes"):
        train(out=tmp_path / "broken", **SHORT | {"recipe": RECIPE | {"defects": 1}})
    train(out=tmp_path / "broken", **SHORT, workers=workers)
    assert len({(tmp_path / run / "weights.pt").read_bytes() for run in ("whole", "broken")}) == 1


def test_the_command_mixes_in_stored_cases_and_writes_no_dataset(run, refused, dataset):
    keys = ("recipe=field", "recipe.pixels=[32,32]", "recipe.frames=20", "model.batch=4")
    summary = run("train", *keys, "steps=3", f"data={dataset.folder}")
    assert (summary["steps"], summary["training_cases"]) == (3, 8 + 3)
    assert not list(Path().rglob("*.h5")) and Detector.load("out").info["val"]["cases"] == 1
    assert "steps=" in refused("train", *keys, "epochs=2")
    assert "data= or recipe=" in refused("train")
    assert "recipe=workshop" in refused("train", *keys, "model.clutter=0.5")


def test_a_network_on_bins_gets_those_of_the_frames(tmp_path, make, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "examples")
    model = {"name": "custom", "inputs": "bins", "network": {"_target_": "own_network.build"}}
    detector = train(out=tmp_path, recipe=RECIPE, steps=1, model=model | {"batch": 2})
    seen, recording = [], make.flashed([(10, 20, 30, 44)], noise=0.2)
    detector._model.network.detector.register_forward_pre_hook(lambda _, got: seen.append(got[0]))
    detect(recording, detector)
    bins = simgen.signal.tsr.reduced(simgen.prepare(recording))["bins"]
    assert torch.allclose(seen[0][0], torch.from_numpy(bins))
