"""Standard deviations that include the model's own error."""

import math


class ErrorModel:
    """A relative standard deviation: the root of the sum of squares of terms times coefficients.

    The terms are measured: the scatter that the noise gives, how narrow the defect is, how badly
    the model fits. `python benchmarks/error_bars.py calibrate` gives the coefficients.

    >>> ErrorModel(noise=1, always=0.03)(noise=0.04)
    0.05
    """

    def __init__(self, **coefficients: float) -> None:
        self.coefficients = coefficients

    def __call__(self, **terms: float) -> float:
        terms["always"] = 1.0
        return math.hypot(*(factor * terms[name] for name, factor in self.coefficients.items()))
