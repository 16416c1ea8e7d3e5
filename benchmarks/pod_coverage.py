"""How often a90/95 lies above the true a90, on hits and misses drawn from a known logit curve.

Wald's bound, from statsmodels' fit of the same data, is the peer.
"""

import warnings

import numpy as np
import statsmodels.api as sm
from scipy.special import expit, logit, ndtri

from simgen.scoring.pod import Pod

A90, SLOPE, TRIALS = 8.0, 3.0, 1000


def wald(sizes, hits):
    fit = sm.GLM(hits, sm.add_constant(np.log(sizes)), sm.families.Binomial()).fit()
    intercept, slope = fit.params
    log_a90 = (logit(0.9) - intercept) / slope
    gradient = np.array([1, log_a90]) / slope
    return np.exp(log_a90 + ndtri(0.95) * np.sqrt(gradient @ fit.cov_params() @ gradient))


def main():
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    print("| defects | ours | Wald |\n|---|---|---|")
    for defects in (30, 100, 300):
        bounds = []
        for _ in range(TRIALS):
            sizes = np.exp(rng.uniform(0, np.log(30), defects))
            hits = rng.random(defects) < expit(logit(0.9) + SLOPE * np.log(sizes / A90))
            bounds.append((Pod.fit(sizes, hits).bound(0.9) or np.inf, wald(sizes, hits)))
        print("| {} | {:.1%} | {:.1%} |".format(defects, *(np.array(bounds) >= A90).mean(axis=0)))


if __name__ == "__main__":
    main()
