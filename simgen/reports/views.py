"""The inspectors' usual views of a recording, as part of a report."""

from dataclasses import replace

import numpy as np

from simgen.arrays import FloatArray
from simgen.reports.page import Report
from simgen.reports.tiles import Overlay, Tile, add_tiles, thumbnails
from simgen.signal.rise import Rise
from simgen.signal.views import derivatives_of, principal_components, pulsed_phase


def add_views(
    report: Report, rise: Rise, coefficients: FloatArray, marks: Overlay, fitted_at: FloatArray
) -> None:
    """Add TSR derivatives, pulsed phase and principal components, with `marks` over each.

    `coefficients` are the TSR fit over the times `fitted_at`; `rise` may be condensed.
    """

    def add(images: list[FloatArray], titles: list[str], unit: str, caption: str) -> None:
        pairs = zip(images, titles, strict=True)
        tiles = [Tile.of(*pair, unit, "cividis", marks) for pair in pairs]
        add_tiles(report, tiles, caption)

    rise = replace(rise, frames=thumbnails(rise.frames), background=None)
    times, first, second = derivatives_of(thumbnails(coefficients), fitted_at)
    report.heading("TSR derivatives")
    add(
        [*first, *second],
        [f"{order} at {time:.3g} s" for order in ("first", "second") for time in times],
        "",
        "Thermographic signal reconstruction (TSR) fits a polynomial in ln(t) to each pixel's "
        "ln(rise). Its derivatives have no unit, and do not depend on how much light the pixel "
        "absorbed. Deeper defects appear later.",
    )
    frequencies, phase, _ = pulsed_phase(rise)
    report.heading("Pulsed phase")
    add(
        [_unwrapped(image) for image in phase],
        [f"{frequency:.3g} Hz" for frequency in frequencies],
        "degrees",
        "The phase of the rise's Fourier transform. Lower frequencies reach deeper.",
    )
    images, _, share = principal_components(rise, min(4, len(rise.time)))
    report.heading("Principal components")
    add(
        list(images),
        [f"{i + 1}: {100 * part:.3g} % of variance" for i, part in enumerate(share)],
        "",
        "The main ways in which the pixels' standardised curves differ from their mean. The "
        "values have no unit, and their sign has no meaning.",
    )


def _unwrapped(phase_deg: FloatArray) -> FloatArray:
    """Within half a turn of the image's mean direction, so that no seam crosses it."""
    some = phase_deg.ravel()[:: 1 + phase_deg.size // 5000]
    centre = np.angle(np.nansum(np.exp(1j * np.radians(some))), deg=True)
    return (phase_deg - centre + 180) % 360 - 180 + centre
