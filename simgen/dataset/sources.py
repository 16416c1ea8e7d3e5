"""Where the recordings of a dataset lie, and how they are read."""

from dataclasses import replace
from pathlib import Path

from pydantic import PositiveFloat

from simgen.case.case import Case
from simgen.readers.options import ReadOptions
from simgen.readers.read import read
from simgen.recording import Recording
from simgen.schema import Schema
from simgen.signal.options import PrepareOptions
from simgen.signal.prepare import prepare
from simgen.signal.rise import Rise


class Sources(Schema):
    """`sources` in dataset.yaml."""

    folder: Path
    fps: PositiveFloat | None = None
    pixel_mm: PositiveFloat | None = None
    read: ReadOptions = ReadOptions()
    prepare: PrepareOptions = PrepareOptions()

    def recording(self, name: str) -> Recording:
        return read(self.folder / name, self.fps, self.pixel_mm, **self.read.model_dump())

    def prepared(self, recording: Recording, in_place: bool = False) -> Rise:
        """A crop becomes the whole image."""
        rise = prepare(recording, in_place=in_place, **self.prepare.model_dump())
        return replace(rise, origin=(0, 0), input_shape=None)

    def rise(self, name: str) -> Rise:
        return self.prepared(self.recording(name), in_place=True)


def what_is_known(case: Case) -> Case:
    """Without what no inspector knows: the defects, the lamps' energy and the camera's flaws."""
    heating, camera = case.heating, case.camera
    if heating:
        heating = heating.model_copy(update={"lamps": ()})
    if camera:
        camera = type(camera)(**camera.model_dump(include={"face", "pixels", "fps", "duration_s"}))
    return Case(specimen=case.specimen, heating=heating, camera=camera)
