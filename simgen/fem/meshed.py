"""A problem solved on one mesh, along with the simpler problems that it is compared to."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from simgen.arrays import FloatArray
from simgen.case.lamps import PatchLamp
from simgen.fem.body import SAME_DEPTH
from simgen.fem.krylov import Tolerance, solve_krylov
from simgen.fem.mesh import Mesh
from simgen.fem.model import assemble
from simgen.fem.plane_grading import plane_grading
from simgen.fem.problem import Problem
from simgen.fem.solution import Solution

_IN_TIME = 0.01  # the time integration's error, as a share of the limit on the rise's error
_RIPPLE = 0.1  # and its variation over the face, as a share of that
# The same two on a fixed mesh with structure, whose edges leave far larger errors of their own.
_IN_TIME_STRUCTURED, _RIPPLE_STRUCTURED = 0.03, 1.0
_FLOAT32_TOLERANCE = 5e-5  # the least that single precision reaches
_EDGE_ZONE = 0.6  # of the reach: where a cooled edge is felt

Solver = Callable[[Problem, Mesh], Solution]


def time_tolerance(problem: Problem) -> Tolerance:
    limit = problem.choice.rise_error
    if problem.choice.is_fixed and problem.body.structure:
        rise = _IN_TIME_STRUCTURED * limit
        return Tolerance(rise, _RIPPLE_STRUCTURED * rise)
    return Tolerance(_IN_TIME * limit, _RIPPLE * _IN_TIME * limit)


def solve_on(
    problem: Problem,
    mesh: Mesh,
    ripple_k: float = 0.0,
    late: float = 0.0,
    keep_fields: bool = False,
) -> Solution:
    """By `krylov`, with time errors far below the mesh's. See `Tolerance` for the arguments."""
    tolerance = replace(time_tolerance(problem), ripple_k=ripple_k, late=late)
    single = _IN_TIME * problem.choice.rise_error > _FLOAT32_TOLERANCE
    model = assemble(problem, mesh, np.float32 if single else np.float64)
    return solve_krylov(problem, model, tolerance, keep_fields)


@dataclass(frozen=True)
class MeshSolution:
    """Each of the three is solved when it is first needed. They share the mesh's errors, which so
    cancel in their differences.

    With `thinned`, the plain plate has fewer nodes in the plane where it is smooth.
    """

    problem: Problem
    mesh: Mesh
    solver: Solver
    thinned: bool = False

    @cached_property
    def whole(self) -> Solution:
        return self.solver(self.problem, self.mesh)

    @cached_property
    def sound(self) -> Solution:
        """Without the flaws."""
        body = self.problem.body
        if not body.flaws:
            return self.whole
        return self.solver(self.problem.sound(), self.mesh) if body.structure else self.plain

    @cached_property
    def plain(self) -> Solution:
        """Without the flaws and the structure."""
        plain, mesh = self.problem.plain(), self.mesh
        if not self.problem.body.features:
            return self.whole
        x, y = mesh.x, mesh.y
        if self.thinned or (self.problem.body.structure and lamp_error(plain, mesh) < 1):
            x, y = _thinned(plain, x, 0), _thinned(plain, y, 1)
        return self.solver(plain, Mesh(x, y, mesh.z[mesh.z < plain.body.thickness + SAME_DEPTH]))

    @cached_property
    def rise(self) -> FloatArray:
        """At the probe times."""
        return self.whole.rise(self.problem.timing.probes)

    @cached_property
    def sound_rise(self) -> FloatArray:
        return self.sound.rise(self.problem.timing.probes)

    @cached_property
    def contrast(self) -> FloatArray:
        return self.rise - self.sound_rise


def lamp_error(problem: Problem, mesh: Mesh) -> float:
    """The share of the rise by which the plain plate may differ on another mesh in the plane.

    The curvature of the light is wrong by (cell / width)² / 12, as far as heat has spread by then.
    """
    if any(isinstance(lamp, PatchLamp) for lamp in problem.lamps):
        return math.inf
    errors = [0.0]
    for axis, nodes in enumerate((mesh.x, mesh.y)):
        for lamp in problem.lamps:
            width = lamp.detail(axis, problem.body.size)[2]
            spread = min(1, (problem.reach[axis] / width) ** 2 / 8)
            errors.append(min(np.diff(nodes).max() / width, 0.2) ** 2 / 12 * spread)
    return max(errors)


def _thinned(plain: Problem, nodes: FloatArray, axis: int) -> FloatArray:
    """The same nodes near cooled edges, and between them only as many as the light needs."""
    zones = _EDGE_ZONE * plain.reach[axis] * plain.cooled_sides[axis] * bool(plain.body.convection)
    first = int(np.searchsorted(nodes, nodes[0] + zones[0]))
    last = int(np.searchsorted(nodes, nodes[-1] - zones[1], "right")) - 1
    if last - first < 2:
        return nodes
    inner = plane_grading(plain, axis, 1.0).place([nodes[first], nodes[last]])
    fewer = np.concatenate([nodes[:first], inner, nodes[last + 1 :]])
    return fewer if len(fewer) < len(nodes) else nodes
