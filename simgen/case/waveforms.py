"""How the lamps' power varies in time.

Every waveform gives `knots(until)`: times and levels, joined by straight lines. A time that occurs
twice is a jump, the level is 0 after the last knot, and level 1 is the lamps' `flux`.
"""

import math
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from simgen.arrays import FloatArray
from simgen.errors import InputError
from simgen.schema import Schema

Knots = tuple[FloatArray, FloatArray]

MOST_KNOTS = 2_000_000
DIRAC_S = 1e-9
_KNOTS_A_PERIOD = 128  # keeps a sine's amplitude within 0.02 %


class Dirac(Schema):
    """An instantaneous flash. Its lamps give an energy, not a flux."""

    kind: Literal["dirac"] = "dirac"

    def knots(self, until: float) -> Knots:
        return np.array([0.0, DIRAC_S]), np.ones(2)


class Pulse(Schema):
    """Full power from time 0 for `duration_s`."""

    kind: Literal["pulse"] = "pulse"
    duration_s: PositiveFloat

    def knots(self, until: float) -> Knots:
        return np.array([0.0, self.duration_s]), np.ones(2)


class Flash(Schema):
    """Full power for `duration_s`, then a decay with the time constant `tail_s`."""

    kind: Literal["flash"] = "flash"
    duration_s: NonNegativeFloat = 0.0
    tail_s: NonNegativeFloat = 0.0

    @model_validator(mode="after")
    def _has_a_length(self) -> Any:
        if self.duration_s == self.tail_s == 0:
            raise ValueError("a flash needs duration_s or tail_s; or use kind: dirac")
        return self

    def knots(self, until: float) -> Knots:
        # Knots crowd where the decay is curved, so that its energy is right within 0.02 %.
        decay = -3 * np.log(np.linspace(1, 0.01, 120)) if self.tail_s else np.zeros(1)
        return np.r_[0, self.duration_s + self.tail_s * decay], np.r_[1, np.exp(-decay)]


class Step(Schema):
    """On at time 0, and left on."""

    kind: Literal["step"] = "step"

    def knots(self, until: float) -> Knots:
        return np.array([0.0, until]), np.ones(2)


class LockIn(Schema):
    """Periodic heating between 0 and 1: (1 - cos ωt) / 2, or on for the first half period."""

    kind: Literal["lockin"] = "lockin"
    frequency_hz: PositiveFloat
    shape: Literal["sine", "square"] = "sine"

    def knots(self, until: float) -> Knots:
        periods = math.ceil(until * self.frequency_hz)
        if periods * _KNOTS_A_PERIOD > MOST_KNOTS:
            most = MOST_KNOTS // _KNOTS_A_PERIOD
            raise InputError(
                f"frequency_hz: {periods:,} periods are more than the {most:,} allowed"
            )
        if self.shape == "sine":
            cycles = np.arange(periods * _KNOTS_A_PERIOD + 1) / _KNOTS_A_PERIOD
            return cycles / self.frequency_hz, (1 - np.cos(2 * np.pi * cycles)) / 2
        cycles = (np.arange(periods)[:, None] + [0, 0.5, 0.5, 1]).ravel()
        return cycles / self.frequency_hz, np.tile([1.0, 1.0, 0.0, 0.0], periods)


class Table(Schema):
    """A measured course: `level` at each of `time_s`."""

    kind: Literal["table"] = "table"
    time_s: Annotated[tuple[NonNegativeFloat, ...], Field(min_length=2)]
    level: tuple[float, ...]

    @model_validator(mode="after")
    def _is_a_curve(self) -> Any:
        if len(self.time_s) != len(self.level):
            raise ValueError(f"time_s has {len(self.time_s)} values but level {len(self.level)}")
        if (np.diff(self.time_s) < 0).any():
            raise ValueError("time_s must not run backwards")
        if np.trapezoid(self.level, self.time_s) <= 0:
            raise ValueError("level delivers no energy")
        return self

    def knots(self, until: float) -> Knots:
        return np.array(self.time_s), np.array(self.level)


Waveform = Annotated[Dirac | Pulse | Flash | Step | LockIn | Table, Field(discriminator="kind")]
