"""The detector proposes, and the `resistance` inverter measures."""

from dataclasses import replace

from simgen.areas import area_of
from simgen.case.case import Case
from simgen.findings import Findings, Indication
from simgen.inverters.resistance import measure_regions
from simgen.signal.rise import Rise

_VAGUE = 0.07  # relative deviation of a depth; it grows where a gap does not explain the curve
_AGREEMENT = 1.5  # ratio of two depths


def measure(proposed: Findings, rise: Rise, case: Case) -> Findings:
    """The same calls, with depth and resistance fitted to the mean curve inside each outline.

    The detector's depth stays, without a standard deviation, where the fit decides none, or is
    vague and far from it. Raises `InputError` if the case does not say enough.
    """
    if not proposed.indications:
        return replace(proposed, method="combined")
    masks = [area_of(found, rise.frames.shape[1:]) for found in proposed.indications]
    fitted = measure_regions(rise, case, masks)
    merged, unmeasured = [], []
    for found, fit in zip(proposed.indications, fitted.indications, strict=True):
        if _is_credible(fit, found.depth_mm):
            merged.append(replace(fit, box=found.box, score=found.score, mask=found.mask))
        else:
            merged.append(found)
            unmeasured.append(str(len(merged)))
    warnings = [*proposed.warnings, *fitted.warnings]
    if unmeasured:
        warnings.append(
            f"the inverter could not measure indication {', '.join(unmeasured)}, which may be too "
            "faint, too shallow or no gap at all: any depth there is the detector's"
        )
    return replace(proposed, method="combined", indications=tuple(merged), warnings=tuple(warnings))


def _is_credible(fit: Indication, proposed_mm: float | None) -> bool:
    if fit.depth_mm is None or fit.depth_mm_sd is None:
        return False
    agrees = not proposed_mm or 1 / _AGREEMENT < fit.depth_mm / proposed_mm < _AGREEMENT
    return agrees or fit.depth_mm_sd < _VAGUE * fit.depth_mm
