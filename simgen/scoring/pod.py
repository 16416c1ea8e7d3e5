"""Probability of detection from hits and misses, in the manner of MIL-HDBK-1823A.

logit(POD) is a straight line in the logarithm of the size or depth, fitted by maximum likelihood.
Bounds come from the profile of the likelihood ratio. Few defects make the fit too steep and its
bounds too narrow, so for them the likelihood carries Firth's penalty, which removes that bias.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.special import expit, log_expit, logit, ndtri

from simgen.arrays import BoolArray, FloatArray

_DROP = ndtri(0.95) ** 2 / 2  # of the log-likelihood, at a one-sided 95 % bound
_STEEPEST = 200.0  # stands for a step, where hits and misses do not overlap
_FARTHEST = math.log(1000)  # beyond the data, that a bound is sought
_FEWEST, _ADVISED = 10, 60  # defects for any fit; and as MIL-HDBK-1823A advises for hits and misses


@dataclass(frozen=True, eq=False)
class Pod:
    """Attributes:
    ease: (defect,) ln of its size, or -ln of its depth, so that POD rises with it.
    sign: 1 for sizes, -1 for depths.
    intercept, slope: of logit(POD / ceiling) against `ease`.
    ceiling: where POD ends. Bounds and tests are for the plain fit, where it is 1.
    """

    ease: FloatArray
    hits: BoolArray
    sign: int
    intercept: float
    slope: float
    ceiling: float = 1.0

    @classmethod
    def fit(cls, values: ArrayLike, hits: ArrayLike, rising: bool = True) -> "Pod":
        """`values` are positive; there must be a hit and a miss. `rising` is False for depths."""
        sign = 1 if rising else -1
        ease, found = sign * np.log(np.asarray(values, float)), np.asarray(hits, bool)
        design = np.c_[np.ones_like(ease), ease - ease.mean()]

        def cost(line: FloatArray) -> tuple[float, FloatArray]:
            logits = design @ line
            return -_likelihood(logits, found), design.T @ (expit(logits) - found)

        limits = [(None, None), (-_STEEPEST, _STEEPEST)]
        options = {"ftol": 1e-14, "gtol": 1e-9}
        level, slope = minimize(cost, [0, 0], jac=True, bounds=limits, options=options).x
        return cls(ease, found, sign, level - slope * ease.mean(), slope)

    def __call__(self, values: ArrayLike) -> FloatArray:
        return self.ceiling * expit(self.intercept + self.slope * self.sign * np.log(values))

    def at(self, pod: float) -> float | None:
        """The size or depth that is found with this probability."""
        if pod >= self.ceiling or self.slope <= 0:
            return None
        ease = (logit(pod / self.ceiling) - self.intercept) / self.slope
        return float(np.exp(np.clip(self.sign * ease, -700, 700)))

    def bound(self, pod: float) -> float | None:
        """With 95 % confidence, larger or shallower defects are found with this probability."""
        level, slope, peak = self._penalised_fit
        if slope <= 0:
            return None
        least, start = peak - _DROP, self.ease.mean() + (logit(pod) - level) / slope
        end = self.ease.max() + _FARTHEST

        def margin(ease: float) -> float:
            """Of the likeliest rising line that reaches `pod` at `ease`."""
            best = minimize_scalar(
                lambda u: -self._penalised(logit(pod) + math.exp(u) * (self.ease - ease)),
                bounds=(-10, math.log(_STEEPEST)),
                options={"xatol": 1e-4},
            )
            return float(-best.fun - least)

        if not (start < end and margin(end) < 0 < margin(start)):
            return None
        return math.exp(self.sign * brentq(margin, start, end, xtol=1e-6))

    def has_trend(self) -> bool:
        """Whether POD rises significantly."""
        flat = np.full(len(self.hits), logit(self.hits.mean()))
        return self.slope > 0 and self._peak - _likelihood(flat, self.hits) > _DROP

    def with_ceiling(self) -> "Pod | None":
        """The curve with a ceiling below 1, if that fits significantly better."""
        centred = self.ease - self.ease.mean()

        def cost(x: FloatArray) -> float:
            pod = (x[2] * expit(x[0] + x[1] * centred)).clip(1e-12, 1 - 1e-12)
            return -_likelihood(logit(pod), self.hits)

        level = self.intercept + self.slope * self.ease.mean()
        starts = [[level, self.slope, 0.97], [level + 2, min(3 * self.slope + 1, _STEEPEST), 0.8]]
        limits = [(None, None), (0, _STEEPEST), (0.01, 1)]
        best = min((minimize(cost, x, bounds=limits) for x in starts), key=lambda fit: fit.fun)
        if -best.fun - self._peak <= _DROP or best.x[2] >= 1:
            return None
        level, slope, ceiling = map(float, best.x)
        return replace(
            self, intercept=level - slope * self.ease.mean(), slope=slope, ceiling=ceiling
        )

    @property
    def _peak(self) -> float:
        return _likelihood(self.intercept + self.slope * self.ease, self.hits)

    @cached_property
    def _penalised_fit(self) -> tuple[float, float, float]:
        """The logit at the mean `ease`, the slope, and the penalised log-likelihood there."""
        centred = self.ease - self.ease.mean()
        best = minimize(lambda line: -self._penalised(line[0] + line[1] * centred), [0, 0])
        return best.x[0], best.x[1], -best.fun

    def _penalised(self, logits: FloatArray) -> float:
        """With half the logarithm of the determinant of Fisher's information."""
        weights = expit(logits) * expit(-logits) + 1e-100
        centred = self.ease - weights @ self.ease / weights.sum()
        return _likelihood(logits, self.hits) + math.log(weights.sum() * weights @ centred**2) / 2


def _likelihood(logits: FloatArray, hits: BoolArray) -> float:
    return float(log_expit(np.where(hits, logits, -logits)).sum())


def pod_summary(values: ArrayLike, hits: ArrayLike, rising: bool = True) -> dict[str, Any]:
    """`a50_mm`, `a90_mm` and `a90_95_mm`, each None unless it can be claimed; `remark` says why."""
    values, hits = np.asarray(values, float), np.asarray(hits, bool)
    row: dict[str, Any] = {"defects": len(hits), "found": int(hits.sum())}
    row |= dict.fromkeys(("a50_mm", "a90_mm", "a90_95_mm", "ceiling", "remark"))
    if cause := why_no_fit(values, hits):
        return row | {"remark": cause}
    fit = Pod.fit(values, hits, rising)
    if not fit.has_trend():
        trend = "rise with size" if rising else "fall with depth"
        return row | {"remark": f"POD does not {trend} significantly"}
    curve = fit.with_ceiling() or fit
    bound = fit.bound(0.9) if curve is fit else None
    claims = {"a50_mm": curve.at(0.5), "a90_mm": curve.at(0.9), "a90_95_mm": bound}
    row |= {k: v for k, v in claims.items() if v and values.min() <= v <= values.max()}
    if curve is not fit:
        remark = f"POD levels off at {100 * curve.ceiling:.0f} %, but a90/95 assumes 100 %"
        return row | {"ceiling": curve.ceiling, "remark": remark}
    if row["a90_95_mm"] is None:
        tested = f"{values.min():.3g} to {values.max():.3g} mm"
        return row | {"remark": f"a90/95 lies outside the {tested} that were tested"}
    return row | {"remark": f"fewer than {_ADVISED} defects" if len(hits) < _ADVISED else None}


def why_no_fit(values: FloatArray, hits: BoolArray) -> str | None:
    if len(hits) < _FEWEST:
        return f"a fit needs {_FEWEST} defects or more"
    if hits.all() or not hits.any():
        return f"{'every' if hits.all() else 'no'} defect was found, so there is no curve to fit"
    return "all defects are alike in this" if np.ptp(np.log(values)) < 1e-6 else None
