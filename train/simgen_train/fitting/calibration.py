"""Making a score of 0.5 mean few false calls.

Training shows the box head as many defects as sound regions, so its raw scores are too high.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import logit

from simgen.scoring.outcome import Outcome

FLAGGED_SHARE = 0.025
LEAST_CASES = 40


def logit_shift(outcomes: Sequence[Outcome]) -> float | None:
    """What to take off each logit, so that at a score of 0.5 only `FLAGGED_SHARE` of these cases,
    and of the sound ones among them, keep a box on sound material.

    It is never negative, and None where the cases are too few to tell.
    """
    groups = (outcomes, [outcome for outcome in outcomes if not outcome.labels])
    limits = [
        np.quantile([_highest_false_score(outcome) for outcome in group], 1 - FLAGGED_SHARE)
        for group in groups
        if len(group) >= LEAST_CASES
    ]
    return float(logit(np.clip(max(limits), 0.5, 0.99))) if limits else None


def _highest_false_score(outcome: Outcome) -> float:
    pairs = zip(outcome.detections, outcome.overlap, strict=True)
    return max((found["score"] for found, overlap in pairs if not overlap.any()), default=0.0)
