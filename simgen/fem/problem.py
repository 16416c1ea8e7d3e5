"""Everything that the solver needs from a case."""

from dataclasses import dataclass, replace

import numpy as np

from simgen.arrays import FloatArray
from simgen.case.case import Case, MeshChoice
from simgen.case.lamps import Lamp
from simgen.errors import InputError
from simgen.fem.body import Body, build_body
from simgen.fem.timing import Timing


@dataclass(frozen=True)
class Problem:
    body: Body
    lamps: tuple[Lamp, ...]
    timing: Timing
    rear: bool
    pixels: tuple[int, int]
    choice: MeshChoice

    @classmethod
    def of(cls, case: Case) -> "Problem":
        needed = {
            "specimen.size_mm": case.specimen.size_mm,
            "heating.lamps": case.heating and case.heating.lamps,
            "camera": case.camera,
        } | {
            f"specimen.layers.{i}.thickness_mm": layer.thickness_mm
            for i, layer in enumerate(case.specimen.layers)
        }
        if missing := [key for key, value in needed.items() if not value]:
            raise InputError(f"to be simulated, the case needs {', '.join(missing)}")
        new = {"disbond", "water", "porosity", "impact", "patch"}
        items = (*case.defects, *(case.heating.lamps if case.heating else ()))
        if not case.specimen.is_plain or new & {item.kind for item in items}:
            raise InputError("structure, its defects and patch lamps cannot be simulated yet")
        assert case.heating and case.camera
        timing = Timing.of(case.heating.waveform, case.camera.times)
        rear = case.camera.face == "rear"
        return cls(
            build_body(case), case.heating.lamps, timing, rear, case.camera.pixels, case.mesh
        )

    def sound(self) -> "Problem":
        return replace(self, body=self.body.sound())

    def scale(self, rise: FloatArray) -> FloatArray:
        """What an error is measured against at each time, given `rise` as (time, ...).

        That is the largest rise at the time, but no less than a share of the largest of all:
        before the heat arrives at the rear face, no relative error means anything.
        """
        peaks = np.abs(rise).reshape(len(rise), -1).max(1).astype(float)
        return np.maximum(peaks, max((0.05 if self.rear else 0.005) * peaks.max(), 1e-9))
