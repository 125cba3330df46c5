"""The estimators that are compared. To add one, add a line to ESTIMATORS."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

import spdopt

Array = NDArray[np.float64]
# From signals (items, n, T) to estimates (items, n, n), which are NaN where it fails.
Estimator = Callable[[Array], Array]


def cov(estimator: str, **settings: Any) -> Estimator:
    return lambda signals: np.asarray(spdopt.cov(signals, estimator, **settings))


def solve(**settings: Any) -> Estimator:
    return lambda signals: np.asarray(spdopt.solve(signals, **settings).x)


def fading(estimator: str) -> Estimator:
    """Return an estimator whose half-life is half of the signal."""
    return lambda signals: cov(estimator, half_life=signals.shape[-1] / 2)(signals)


def on_complete_rows(estimator: str) -> Estimator:
    """Return an estimator that leaves out each sample with a gap."""
    estimate = cov(estimator, layout="channels-first")
    return lambda signals: np.stack([estimate(x[:, ~np.isnan(x).any(axis=0)]) for x in signals])


# The others' differences are measured from this one.
BASELINE = "scm"

ESTIMATORS: dict[str, Estimator] = {
    "scm": cov("scm"),
    "lwf": cov("lwf"),
    "oas": cov("oas"),
    "sch": cov("sch"),
    "mcd": cov("mcd"),
    "auto": cov("auto"),
    "default job": solve(),
    "--lambda auto": solve(lam="auto"),
    "tyler": solve(problem="tyler"),
    "glasso --lambda auto": solve(problem="glasso", lam="auto"),
    "glasso --lambda auto --standardize": solve(problem="glasso", lam="auto", standardize=True),
}

# These favour the newest samples, which makes sense only for a forecast.
FORECASTERS: dict[str, Estimator] = {
    "auto --half-life T/2": fading("auto"),
}

# These take NaN for a gap. The others' differences are measured from the first.
WITH_GAPS: dict[str, Estimator] = {
    "auto --drop-missing": on_complete_rows("auto"),
    "auto --fit-missing": cov("auto", fit_missing=True),
    "scm --drop-missing": on_complete_rows("scm"),
    "scm --fit-missing": cov("scm", fit_missing=True),
}


def succeeded(estimates: Array) -> NDArray[np.bool_]:
    return np.asarray(np.isfinite(estimates).all(axis=(-2, -1)))
