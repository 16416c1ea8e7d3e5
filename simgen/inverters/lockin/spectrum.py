"""Measured thermal waves, and how far a model is from them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from simgen.arrays import ComplexArray, FloatArray, IntArray
from simgen.errors import InputError
from simgen.inverters.columns import column, has_column

# No phase is trusted further: the air in front of a coating alone shifts it by about this much.
FINEST_SD = np.radians(0.01)
MOST_ROWS = 2000


@dataclass(frozen=True, eq=False)
class LockinSpectrum:
    """The surface temperature against the heating, for some pixels.

    Attributes:
        frequency_hz: (frequency,).
        wave: (pixel, frequency), amplitude times exp(i phase).
        sd: (pixel, frequency), of the phase in radians, which is also that of ln(amplitude).
        use_amplitude: whether the ratios of the amplitudes count as data.
    """

    frequency_hz: FloatArray
    wave: ComplexArray
    sd: FloatArray
    use_amplitude: bool = False

    def pixels(self, which: IntArray) -> "LockinSpectrum":
        return replace(self, wave=self.wave[which], sd=self.sd[which])

    def thinned(self, most: int) -> "LockinSpectrum":
        """With at most this many of the frequencies, spread over their range."""
        order = np.argsort(self.frequency_hz)
        if len(order) <= most:
            return self
        kept = order[np.linspace(0, len(order) - 1, most).astype(int)]
        return LockinSpectrum(
            self.frequency_hz[kept], self.wave[:, kept], self.sd[:, kept], self.use_amplitude
        )

    def data_count(self, distinct: bool = False) -> int:
        count = len(np.unique(self.frequency_hz) if distinct else self.frequency_hz)
        return 2 * count - 1 if self.use_amplitude else count

    def residuals(self, model: ComplexArray, pixels: IntArray) -> FloatArray:
        """(pixel, datum) in deviations. Phases wrap, and the absorbed flux is unknown."""
        ratio, weight = model / self.wave[pixels], 1 / self.sd[pixels]
        if not self.use_amplitude:
            return np.angle(ratio) * weight
        gain = np.log(np.abs(ratio))
        gain -= np.sum(gain * weight**2, -1, keepdims=True) / np.sum(weight**2, -1, keepdims=True)
        return np.concatenate([np.angle(ratio) * weight, gain * weight], axis=-1)


def from_table(
    table: Mapping[str, Any], phase_sd_deg: float | None, use_amplitude: bool = False
) -> tuple[LockinSpectrum, IntArray, bool]:
    """One pixel's spectrum, the table's rows that it holds, and whether its noise was stated."""
    frequency, phase = column(table, "frequency_hz"), column(table, "phase_deg")
    rows = np.flatnonzero(np.isfinite(frequency) & np.isfinite(phase))
    if not 0 < len(rows) <= MOST_ROWS:
        raise InputError(
            f"the table has {len(rows):,} rows with frequency_hz and phase_deg; "
            f"give 1 to {MOST_ROWS:,}"
        )

    def positive(name: str) -> FloatArray:
        values = column(table, name)[rows]
        if len(bad := np.flatnonzero(~((values > 0) & np.isfinite(values)))):
            row, value = rows[bad[0]] + 1, values[bad[0]]
            raise InputError(f"{name} must be positive, but row {row} has {value:g}")
        return values

    stated = phase_sd_deg is not None or has_column(table, "phase_sd_deg")
    sd = np.full(len(rows), np.radians(phase_sd_deg) if phase_sd_deg else FINEST_SD)
    if stated and phase_sd_deg is None:
        sd = np.radians(positive("phase_sd_deg"))
    amplitude = positive("amplitude") if use_amplitude else 1
    wave = np.asarray(amplitude * np.exp(1j * np.radians(phase[rows])), np.complex128)
    return (
        LockinSpectrum(positive("frequency_hz"), wave[None], sd[None], use_amplitude),
        rows,
        stated,
    )
