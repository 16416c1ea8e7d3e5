"""The learning rate over a run."""

_WARM_UP_STEPS = 40


def rise_and_fall(step: int, steps: int) -> float:
    """As a share of its peak: a short warm-up, then after a fifth of the run a fall to zero."""
    return min((step + 1) / min(_WARM_UP_STEPS, 0.1 * steps), 1, (steps - step) / (0.8 * steps))
