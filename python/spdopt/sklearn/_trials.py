"""Check a stack of covariances, and say which trials spoil a fit."""

import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._core.arrays import as_floats
from .._core.eager import DataWarning
from .._geometry import logdet, mean
from ._base import Floats, Numbers
from ._maps import adjoint

_SHOWN = 10
# A channel is dead below this share of its usual variance.
_DEAD = 1e-8


def as_weights(sample_weight: ArrayLike | None, count: int) -> Floats:
    weights = np.ones(count) if sample_weight is None else as_floats(sample_weight, "sample_weight")
    if weights.shape != (count,):
        raise ValueError(f"sample_weight must have shape ({count},), not {weights.shape}")
    return weights


def listed(noun: str, chosen: ArrayLike) -> str:
    """Name the places that are true, as in "trials [3, 17]"."""
    places = np.flatnonzero(chosen).tolist()
    more = f" and {len(places) - _SHOWN} more" if len(places) > _SHOWN else ""
    return f"{noun}s {places[:_SHOWN]}{more}"


def explain(X: Numbers, bad: NDArray[np.bool_] | np.bool_, noun: str = "trial") -> str:
    """Say what is wrong with the bad matrices, by cause."""
    gaps = bad & ~np.isfinite(X).all(axis=(1, 2))
    zeros = (X.diagonal(axis1=1, axis2=2) == 0) & np.expand_dims(bad & ~gaps, 1)
    flat = zeros.any(axis=1)
    others = bad & ~gaps & ~flat
    causes = [
        (gaps, "hold NaN or infinity: mend their signals, or leave them out"),
        (flat, f"are not positive definite: {listed('channel', zeros.any(axis=0))} are flat there"),
        (others, "are not positive definite, or not symmetric"),
    ]
    return "; ".join(f"{listed(noun, which)} {cause}" for which, cause in causes if which.any())


def check_members(X: Numbers, weights: Floats, metric: str, workers: int | None) -> None:
    """Refuse the trials that would spoil a mean, and warn of dead channels.

    A trial with a weight of 0 does not count.
    """
    counts = weights != 0
    bad = counts & ~np.isfinite(X).all(axis=(1, 2))
    if metric != "euclid" and X.shape[1] == X.shape[2]:
        counted = X if counts.all() else np.where(counts[:, None, None], X, np.eye(X.shape[1]))
        bad = np.isnan(logdet(counted, workers=workers))
    if bad.any():
        singular = _are_singular_covariances(X[bad])
        estimator = "oas" if X.dtype.kind == "c" else "auto"
        advice = f"; Covariances('{estimator}') makes ones that are" if singular else ""
        raise ValueError(explain(X, bad) + advice)
    if X.shape[1] == X.shape[2]:
        warn_of_dead_channels(X.diagonal(axis1=1, axis2=2).real, counts, "trial")


def _are_singular_covariances(X: Numbers) -> bool:
    """Tell whether shrinking would mend all of these, whatever the channels' units."""
    variances = X.diagonal(axis1=1, axis2=2).real
    if not (np.isfinite(X).all() and (variances > 0).all()):
        return False
    scales = np.sqrt(variances)
    correlations = X / scales[:, :, None] / scales[:, None, :]
    symmetric = np.allclose(correlations, adjoint(correlations), atol=1e-4)
    return symmetric and bool(np.linalg.eigvalsh(correlations).min() > -1e-4)


def warn_of_dead_channels(variances: Floats, counts: NDArray[np.bool_], noun: str) -> None:
    """Compare each channel only with itself, so that units do not matter."""
    if not counts.any():
        return
    usual = np.quantile(variances[counts], 0.75, axis=0, method="higher")
    dead = (np.abs(variances) < _DEAD * usual) & counts[:, None]
    if dead.any():
        warnings.warn(
            f"{listed('channel', dead.any(axis=0))} are dead in {listed(noun, dead.any(axis=1))}, "
            f"with under {_DEAD:g} of their variance in the other {noun}s, which distorts the "
            f"mean: leave out those {noun}s or channels",
            DataWarning,
            stacklevel=4,
        )


def mean_of(X: Numbers, metric: str, weights: Floats | None, workers: int | None) -> Numbers:
    """Return the mean of members that have been checked."""
    result = np.asarray(mean(X, metric, weights, workers=workers))
    if np.isnan(result).any():
        raise ValueError(f"these matrices have no {metric} mean")
    return result
