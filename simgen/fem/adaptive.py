"""Choosing the mesh by its error.

The case is solved on the mesh that its physics suggests, and on one with cells twice as large. The
difference estimates the error, after Richardson; the mesh is refined until that is small enough.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simgen.arrays import FloatArray
from simgen.fem import cost
from simgen.fem.body import Void
from simgen.fem.krylov import solve_krylov
from simgen.fem.mesh import Mesh, blur_length, build_mesh, severity
from simgen.fem.model import assemble
from simgen.fem.problem import Problem
from simgen.fem.solution import Solution

MOST_NODES = 5_000_000  # for refinement; a first mesh may be larger
_MOST_ROUNDS = 5
_PLAIN = 0.2  # a contrast, as a share of the last rise
FAINTEST = 0.002  # a contrast below this share of the rise is judged as if it were this large


@dataclass(frozen=True)
class Errors:
    """Estimated, as shares of the rise at each time and of the largest contrast."""

    rise: float
    contrast: float


@dataclass(frozen=True)
class MeshSolution:
    """A solution, and at the probe times its rise and that of the sound plate."""

    solution: Solution
    rise: FloatArray
    sound: FloatArray

    @cached_property
    def contrast(self) -> FloatArray:
        return self.rise - self.sound


def solve_on(problem: Problem, mesh: Mesh, ripple_k: float = 0.0) -> Solution:
    """With time errors far below the mesh's."""
    tolerance = _time_tolerance(problem)
    model = assemble(problem, mesh, np.float32 if tolerance > 5e-5 else np.float64)
    return solve_krylov(problem, model, tolerance, ripple_k)


def solve_adaptively(problem: Problem) -> tuple[MeshSolution, Errors]:
    """The estimates exceed the case's limits only if the rounds, nodes or memory run out."""
    choice, plane, depth = problem.choice, 1.0, 1.0
    mesh = build_mesh(problem)
    cost.refuse_if_too_large(problem, mesh, "krylov")
    gain, outline_gain = _gains(problem)
    attempt = 0
    while True:
        attempt += 1
        coarse = _try(problem, build_mesh(problem, plane / 2, depth / 2), 0.0)
        peak = np.abs(coarse.contrast).max()
        # Only a faint contrast needs the sound plate on the very same mesh, for errors to cancel.
        plain = peak > _PLAIN * coarse.rise[-1].max()
        sound_mesh = replace(build_mesh(problem.sound(), plane), z=mesh.z) if plain else mesh
        fine = _try(problem, mesh, choice.contrast_error / 10 * peak, sound_mesh)
        scale = problem.scale(fine.rise)
        contrast_scale = np.maximum(np.abs(fine.contrast).max(), FAINTEST * scale)
        errors = Errors(
            _largest(fine.rise - coarse.rise, scale) / gain + fine.solution.error,
            _largest(_contrast_change(problem, coarse, fine), contrast_scale) / outline_gain,
        )
        excess, rate = max(
            (errors.rise / choice.rise_error, gain),
            (errors.contrast / choice.contrast_error, outline_gain),
        )
        if excess <= 1 or attempt == _MOST_ROUNDS or math.isinf(excess):
            return fine, errors
        factor = min(max(1.1 * excess ** (1 / math.log2(1 + rate)), 1.25), 2.5)
        # An error that is the same all over the sound face comes from the cells through the depth.
        even = np.median(fine.sound - coarse.sound, axis=(1, 2), keepdims=True)
        rest = _largest(fine.rise - coarse.rise - even, scale) / gain / choice.rise_error
        in_plane = 1.0 if max(rest, errors.contrast / choice.contrast_error) > 0.7 else 0.0
        deep = _largest(even, scale) / gain > 0.5 * choice.rise_error
        in_depth = 1.0 if deep or problem.rear or attempt > 1 else 0.35
        for step in (factor, math.sqrt(factor)):
            factors = plane * step**in_plane, depth * step**in_depth
            finer = build_mesh(problem, *factors)
            if finer.nodes <= MOST_NODES and cost.fits(problem, finer, "krylov"):
                mesh, (plane, depth) = finer, factors
                break
        else:
            return fine, errors
        del coarse, fine  # their memory is needed for the next round


def _gains(problem: Problem) -> tuple[float, float]:
    """The change from the coarse mesh over the error left, for the rise and for the contrast.

    Halving the cells divides a smooth error by 4, which is a gain of 3. At the tip of a crack it
    divides it by little over 2. The constants are fitted to benchmarks/accuracy_sweep.py.
    """
    body = problem.body
    worst = max((severity(body, flaw) for flaw in body.flaws), default=0)
    # A pixel that is wider than the blur of an outline averages the tip's error away.
    pixel = min(np.divide(body.size, problem.pixels))
    cracks = [
        severity(body, flaw) * min(1, *(blur_length(body, flaw, axis) / pixel for axis in (0, 1)))
        for flaw in body.flaws
        if not isinstance(flaw, Void)
    ]
    smooth = 2.6 - 1.2 * worst
    if problem.rear:  # there the contrast is the heat that a flaw holds back, which its tip decides
        return smooth, 1.0
    at_tips = np.interp(max(cracks, default=0), [0.1, 0.25, 1], [2.4, 1.35, 1.2])
    return smooth, min(smooth, float(at_tips))


def _try(
    problem: Problem, mesh: Mesh, ripple_k: float, sound_mesh: Mesh | None = None
) -> MeshSolution:
    probes, sound = problem.timing.probes, None
    if problem.body.flaws:
        sound = solve_on(problem.sound(), sound_mesh or mesh, ripple_k).rise(probes)
    solution = solve_on(problem, mesh, ripple_k)
    rise = solution.rise(probes)
    return MeshSolution(solution, rise, rise if sound is None else sound)


def _contrast_change(problem: Problem, coarse: MeshSolution, fine: MeshSolution) -> FloatArray:
    """Less the time errors, which scale the whole face alike and so are no contrast."""
    change, sound = fine.contrast - coarse.contrast, fine.sound
    factor = (change * sound).sum(axis=(1, 2)) / np.maximum((sound**2).sum(axis=(1, 2)), 1e-30)
    most = 4 * _time_tolerance(problem)
    return change - factor.clip(-most, most)[:, None, None] * sound


def _time_tolerance(problem: Problem) -> float:
    return problem.choice.rise_error / 100


def _largest(difference: FloatArray, scale: FloatArray) -> float:
    return float((np.abs(difference).max(axis=(1, 2)) / scale).max())
