"""From a case to a recording."""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simgen.arrays import FloatArray
from simgen.camera.imaging import Imager
from simgen.case.case import Case
from simgen.errors import InputError, SimgenWarning, suggest
from simgen.fem import cost
from simgen.fem.adaptive import Errors, solve_adaptively, solve_on
from simgen.fem.mesh import build_mesh
from simgen.fem.model import assemble
from simgen.fem.problem import Problem
from simgen.fem.solution import Solution
from simgen.recording import Recording

SOLVERS = ("krylov", "cn")


def simulate(case: Case, solver: str = "krylov") -> Recording:
    """The frames that the case's camera would take, in °C.

    `solver` is "krylov", or "cn" for Crank–Nicolson steps on the same model. Warns if the
    estimated error stays above the case's limits.
    """
    return solve(case, solver).recording()


@dataclass(frozen=True)
class Simulation:
    """A solved case. `errors` and `sound_rise` are None where the case fixes its own mesh."""

    case: Case
    problem: Problem
    solution: Solution
    errors: Errors | None
    sound_rise: FloatArray | None
    warnings: tuple[str, ...]

    @property
    def nodes(self) -> int:
        return self.solution.mesh.nodes

    def contrast(self, *edges: FloatArray) -> FloatArray:
        """At the probe times, the true rise less that of the same part without defects.

        On the camera's pixels, or between the grid lines `edges` along x and y, in metres.
        """
        times, sound = self.problem.timing.probes, self.problem.sound()
        both = self.solution, solve_on(sound, self.solution.mesh)
        flawed, plain = (s.rise(times, s.images_on(*edges) if edges else None) for s in both)
        return flawed - plain

    def diffusion_s(self) -> FloatArray:
        """The time that heat needs to reach each defect."""
        body = self.problem.body
        return body.plies.thermal_depth(np.array([flaw.top for flaw in body.flaws])) ** 2

    @cached_property
    def imager(self) -> Imager:
        return Imager(self.case)

    def recording(self) -> Recording:
        return self.imager.record(self.solution)


def solve(case: Case, solver: str = "krylov", interior: bool = False) -> Simulation:
    """With `interior`, the solution keeps the temperatures inside the specimen too."""
    if not isinstance(case, Case):
        raise InputError(f"expected a Case from load_case(), not {type(case).__name__}")
    if solver not in SOLVERS:
        raise InputError(f"unknown solver '{solver}'; {suggest(solver, SOLVERS)}")
    problem, errors, sound_rise = Problem.of(case), None, None
    cost.refuse_if_too_large(problem, None, solver)
    refine = case.mesh.refine or 1.0
    mesh = build_mesh(problem, refine, refine)
    cost.refuse_if_too_large(problem, mesh, solver)
    if not case.mesh.is_fixed:
        trial, errors = solve_adaptively(problem)
        solution, mesh, sound_rise = trial.solution, trial.solution.mesh, trial.sound
    elif solver == "krylov":
        solution = solve_on(problem, mesh)
    if solver == "cn":
        from simgen.fem.crank_nicolson import solve_crank_nicolson  # pyamg is slow to import

        cost.refuse_if_too_large(problem, mesh, solver)
        solution = solve_crank_nicolson(problem, assemble(problem, mesh), interior)
    messages = tuple(_accuracy_warnings(case, solution, errors))
    for message in messages:
        warnings.warn(message, SimgenWarning, stacklevel=3)
    return Simulation(case, problem, solution, errors, sound_rise, messages)


def _accuracy_warnings(case: Case, solution: Solution, errors: Errors | None) -> Iterator[str]:
    limits = case.mesh
    if solution.error > limits.rise_error / 3:
        yield "the time integration did not converge, so the result may be far off"
    elif errors and (errors.rise > limits.rise_error or errors.contrast > limits.contrast_error):
        yield (
            f"on {solution.mesh.nodes:,} nodes the estimated error is still {errors.rise:.2%} in "
            f"rise and {errors.contrast:.2%} in contrast, against limits of "
            f"{limits.rise_error:.2%} and {limits.contrast_error:.2%}; "
            "mesh.refine sets a finer mesh"
        )
