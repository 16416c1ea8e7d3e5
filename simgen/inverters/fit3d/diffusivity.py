"""The part's diffusivity, from when the rear face's echo arrives in the sound areas."""

from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from simgen.arrays import BoolArray, FloatArray
from simgen.case.case import Case
from simgen.inverters.binned_curves import BinnedCurves, bright_level
from simgen.inverters.layered import sound_stack, transfer
from simgen.inverters.noise_covariance import model_covariance

_LOG_FACTORS = np.linspace(-1.2, 1.2, 961)  # on the case's conductivities
_UNSTATED_SD = 0.3  # relative, as handbooks differ; the other half of the belief is on the case
_INFORMATIVE = 0.05  # a standard deviation above this means that the echo has hardly arrived
_FEWEST_SOUND = 0.1  # share of the pixels
_CURVE_ERROR = 0.002  # relative, of a real part's mean curve; it varies slowly
_FIRST_BINS, _FIRST_ERROR = 3, 0.05  # the lamp's afterglow may disturb them by this share
_LATE_LOSS = 0.1  # of the last rise, to convection and sideways, beyond what the case has
_WORST_MISFIT = 10  # χ² for each bin; beyond it, no diffusivity explains the curve


class Diffusivity(NamedTuple):
    """A factor on the case's, its relative standard deviation, and whether the data gave it."""

    factor: float
    sd: float
    measured: bool


def refine(
    curves: BinnedCurves, sound_area: BoolArray, case: Case, stated_sd: float | None
) -> Diffusivity:
    """From uncorrected `curves`. With no `stated_sd` and no echo, the case counts as exact."""
    as_stated = Diffusivity(1.0, stated_sd or 0.0, False)
    sound_area = sound_area & np.isfinite(curves.rise[..., 0])
    if stated_sd == 0 or sound_area.mean() < _FEWEST_SOUND:
        return as_stated
    cost = _cost(curves, _typical(curves.rise[sound_area]), case)
    if cost is None or _moments(softmax(-cost / 2))[1] > _INFORMATIVE:
        return as_stated
    prior = softmax(-((_LOG_FACTORS / (stated_sd or _UNSTATED_SD)) ** 2) / 2)
    if stated_sd is None:
        prior[len(prior) // 2] += 1
    mean, sd = _moments(softmax(np.log(prior + 1e-300) - cost / 2))
    return Diffusivity(float(np.exp(mean)), sd, True)


def with_diffusivity(case: Case, factor: float) -> Case:
    """With every conductivity multiplied by `factor`."""
    layers = []
    for layer in case.specimen.layers:
        old = layer.material
        changes = {
            "conductivity": tuple(float(f"{k * factor:.5g}") for k in old.k),
            "density": old.density or 1000.0,
            "specific_heat": old.specific_heat or old.capacity / 1000.0,
            "diffusivity": None,
            "effusivity": None,
        }
        layers.append(layer.model_copy(update={"material": old.model_copy(update=changes)}))
    specimen = case.specimen.model_copy(update={"layers": tuple(layers)})
    return case.model_copy(update={"specimen": specimen})


def _typical(rise: FloatArray) -> FloatArray:
    """(bin,) of well lit (pixel, bin) curves, without the quarters that cool most and least."""
    size = rise.sum(axis=1)
    rise = rise[size >= 0.5 * bright_level(size)]
    late = rise[:, -3:].sum(axis=1) / rise.sum(axis=1)
    low, high = np.quantile(late, [0.25, 0.75])
    return rise[(late >= low) & (late <= high)].mean(axis=0, dtype=float)


def _cost(curves: BinnedCurves, curve: FloatArray, case: Case) -> FloatArray | None:
    """χ² at each of the factors, whatever the energy and the losses; None if none fits."""
    factors = np.exp(_LOG_FACTORS)[:, None]
    stack = [
        slab._replace(conductivity=slab.conductivity * factors)
        for slab in sound_stack(case.specimen)
    ]
    models = curves.response(transfer(stack, curves.response.s, case.specimen.convection))
    used = (curve > 0.02 * curve.max()) & (models > 0).all(axis=0)
    if used.sum() <= 2 * _FIRST_BINS:
        return None
    time, curve = curves.time[used], curve[used]
    shared = [np.ones_like(time), _LATE_LOSS * time / time[-1]]
    shared.append(_CURVE_ERROR * 5 * (time / time[-1]) ** 2)  # losses are not quite linear
    if curves.baseline_guessed:
        shared.append(0.3 * curve[-1] / curve)
    covariance = model_covariance(np.ones_like(time), time, _CURVE_ERROR)
    covariance += np.transpose(shared) @ shared
    covariance += np.diag(_FIRST_ERROR**2 * (np.arange(len(time)) < _FIRST_BINS))
    apart = np.log(curve / models[:, used])
    apart -= apart.mean(axis=1, keepdims=True)
    cost = np.einsum("fb,bf->f", apart, np.linalg.solve(covariance, apart.T))
    misfit = cost.min() / len(time)
    return None if misfit > _WORST_MISFIT else cost / max(misfit, 1)


def _moments(weights: FloatArray) -> tuple[float, float]:
    mean = weights @ _LOG_FACTORS
    return float(mean), float(np.sqrt(weights @ (_LOG_FACTORS - mean) ** 2))
