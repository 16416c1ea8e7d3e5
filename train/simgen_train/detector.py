"""A trained model, ready for recordings, and its file."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import torch
from scipy.special import expit

from simgen.arrays import FloatArray
from simgen.case.case import Case
from simgen.case.specimen import Specimen
from simgen.datasets.sample import Sample
from simgen.datasets.sources import timed_specimen, timing_tells_depth
from simgen.errors import InputError
from simgen.findings import THRESHOLD, Findings, Indication, check_threshold
from simgen.io.atomic import plain
from simgen.methods.measuring import depth_mm
from simgen.signal.rise import Rise
from simgen.signal.tsr import reduced
from simgen.version import __version__
from simgen_train.devices import choose_device
from simgen_train.models.model import Architecture, restore
from simgen_train.models.settings import ModelSource
from simgen_train.models.torch_file import read_torch, write_torch

SHIPPED = Path(__file__).with_name("shipped.pt")


@dataclass(frozen=True, eq=False, repr=False)
class Detector:
    """Load it once, and give it to `detect` or `evaluate` as `weights`.

    Attributes:
        info: what it was trained on, and how.
    """

    _model: Architecture
    _logit_shift: float = 0.0
    info: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def load(
        cls, weights: "Weights" = None, device: str = "auto", model: ModelSource | None = None
    ) -> "Detector":
        """From a `weights.pt` or the folder that holds it; by default the shipped weights.

        Weights of your own network also need `model`, as it was given to `train`: the file never
        chooses code to import.
        """
        if isinstance(weights, Detector):
            return weights
        path = SHIPPED if weights in (None, "shipped") else Path(str(weights)).expanduser()
        path = path / "weights.pt" if path.is_dir() else path
        content, where = read_torch(path, "weights"), choose_device(device)
        try:
            with torch.random.fork_rng(devices=[]):  # loading leaves the caller's seed alone
                built = restore(content["model"], content["state"], model, path)
            detector = cls(built, float(content["logit_shift"]), dict(json.loads(content["info"])))
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, RuntimeError, AttributeError):
            raise InputError(f"{path}: its content does not fit the model that it names") from None
        built.network.to(where).eval()
        return detector

    def save(self, path: str | Path) -> None:
        """Our own networks' weights go in float16, which halves the file."""
        halve = self._model.settings.name != "custom"
        state = {
            name: tensor.cpu().half() if halve and tensor.ndim > 1 else tensor.cpu()
            for name, tensor in self._model.network.state_dict().items()
        }
        content = {
            "version": __version__,
            "model": self._model.settings.model_dump(),
            "logit_shift": self._logit_shift,
            "info": json.dumps(plain(self.info)),
            "state": state,
        }
        write_torch(Path(path).expanduser(), "weights", content)

    def find(
        self,
        tsr: FloatArray,
        time: FloatArray,
        specimen: Specimen | None = None,
        threshold: float = THRESHOLD,
        quick: bool = False,
        bins: FloatArray | None = None,
    ) -> Findings:
        """The defects in TSR coefficients (6, row, column) that were fitted at `time`, in seconds.

        Depths in millimetres need the `specimen`. `values["diffusion_s"]` lists each indication's
        depth² / diffusivity either way. `quick` looks at one orientation and not at eight.
        A network that takes `bins` of log time gets them from `tsr` unless they are given.
        One that knows structure and clutter gives their probability as `maps["recognised"]`.
        """
        check_threshold(threshold)
        indications, timings = [], []
        candidates, recognised = self._model.search(tsr, time, quick, bins)
        for found in candidates:
            score = float(expit(found.logit - self._logit_shift))
            if score >= threshold:
                timing = found.diffusion_s
                depth = depth_mm(timing, specimen) if specimen and timing else found.depth_mm
                indications.append(
                    Indication(found.box, score, found.outline, depth, kind=found.kind)
                )
                timings.append(timing)
        maps = {} if recognised is None else {"recognised": recognised}
        return Findings("detector", tuple(indications), maps, {"diffusion_s": timings})

    def __call__(self, rise: Rise, case: Case) -> Findings:
        """As a `simgen.Method`: every candidate in a prepared recording, however weak."""
        images, specimen = reduced(rise), case.specimen if timing_tells_depth(case) else None
        return self.find(images["tsr"], rise.time, specimen, 0, bins=images["bins"])

    def _candidates(self, sample: Sample, quick: bool = False) -> Findings:
        specimen = timed_specimen(sample.case)
        return self.find(sample.tsr, sample.tsr_time, specimen, 0, quick, sample.bins)

    def _digest(self) -> str:
        """Changes with the weights, so that stored results of others are not taken for its own."""
        digest = hashlib.sha256(repr((self._logit_shift, self._model.settings)).encode())
        for tensor in self._model.network.state_dict().values():
            digest.update(tensor.cpu().numpy().tobytes())
        return digest.hexdigest()[:12]

    def __repr__(self) -> str:
        return f"Detector(model={self._model.settings.name})"


Weights = str | Path | Detector | None
