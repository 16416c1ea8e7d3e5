"""Making a score of 0.5 mean that a box is as likely a hit as not.

Training shows the box head as many defects as sound regions, so its raw scores are too high.
"""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

from simgen.arrays import FloatArray
from simgen.scoring.outcome import Outcome

LEAST_CASES = 40
_SHIFTS = (0.0, float(logit(0.99)))
_SLOPES = (0.5, 4.0)  # they keep the fit finite where one score parts all hits from the rest


def logit_shift(outcomes: Sequence[Outcome]) -> float | None:
    """What to take off each logit: the one at which a logistic regression gives even odds.

    Its slope is free, or the many weak candidates would set the shift, and likely defects would go
    uncalled. The shift is never negative, and None where the cases are too few to tell.
    """
    if len(outcomes) < LEAST_CASES:
        return None
    scores = [found["score"] for outcome in outcomes for found in outcome.detections]
    logits = logit(np.clip(scores, 1e-9, 1 - 1e-9))
    hits = np.array([i in each.match for each in outcomes for i in range(len(each.detections))])

    def cross_entropy(line: FloatArray) -> float:
        odds = line[1] * (logits - line[0])
        return float(np.sum(np.logaddexp(0, odds) - hits * odds))

    return float(minimize(cross_entropy, [0, 1], bounds=[_SHIFTS, _SLOPES]).x[0])
