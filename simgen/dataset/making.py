"""One numbered case of a recipe, simulated and labelled."""

from contextvars import Context
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from threadpoolctl import ThreadpoolController

from simgen.case.case import Case
from simgen.dataset import truth
from simgen.dataset.masks import SceneMasks
from simgen.dataset.sample import Sample
from simgen.errors import collected_warnings
from simgen.recording import Recording
from simgen.sampling.recipe import Recipe, draw_case
from simgen.signal.prepare import prepare
from simgen.signal.tsr import fit_tsr
from simgen.simulation import solve


@dataclass(frozen=True)
class Attempt:
    """A sample and any warning about its accuracy; or no sample, and the cause."""

    number: int
    sample: Sample | None
    remark: str = ""


def attempt(recipe: Recipe, seed: int, frames: bool, number: int) -> Attempt:
    """What a worker runs. On one thread, so that the bits do not depend on the core count."""
    with _threads().limit(limits=1), collected_warnings() as warned:
        try:  # in a new context, which shows no progress bar of its own
            sample = Context().run(make_sample, recipe, seed, number, frames)
        except (ValueError, ArithmeticError, MemoryError) as error:
            return Attempt(number, None, str(error) or type(error).__name__)
    return Attempt(number, sample, "; ".join(warned))


def make_sample(recipe: Recipe, seed: int, number: int, frames: bool = False) -> Sample:
    return sample_of(draw_case(recipe, seed, number), recipe.knows_ambient, frames)


def sample_of(case: Case, knows_ambient: bool = False, frames: bool = False) -> Sample:
    """Unless it `knows_ambient`, the recording is prepared as a user's file would be."""
    simulation = solve(case)
    recording = simulation.recording()
    assert recording.case
    seen = recording if knows_ambient else as_measured(recording)
    rise = prepare(seen, in_place=not frames)
    coefficients = fit_tsr(rise)
    if np.isinf(coefficients).any() or np.isnan(coefficients).all():
        raise ArithmeticError("the TSR fit is not finite")
    labels = truth.DefectLabels.of(case, rise.reference_frame)
    masks = SceneMasks.of(simulation.imager, labels.pose)
    return Sample(
        tsr=coefficients,
        tsr_time=rise.time,
        boxes=labels.boxes,
        mask=labels.mask,
        depth_mm=np.array([defect.depth_mm for defect in case.defects], float)[labels.index],
        diffusion_s=simulation.diffusion_s()[labels.index],
        size_mm=truth.sizes_mm(case)[labels.index],
        snr=truth.signal_to_noise(simulation, labels, masks.part),
        case=recording.case,
        frames=recording.frames if frames else None,
        time=recording.time if frames else None,
        defect_index=labels.index,
        part=masks.part,
        structure=masks.structure,
        clutter=masks.clutter,
    )


def as_measured(recording: Recording) -> Recording:
    """Without its case; and if it has no cold frame, without the time at which the heating began.

    A reader then takes the heating to be one frame before the first.
    """
    time = recording.time
    if time[0] > 0 and len(time) > 1:
        time = time - time[0] + (time[1] - time[0])
    return replace(recording, time=time, case=None)


@cache
def _threads() -> ThreadpoolController:
    return ThreadpoolController()
