"""Matrix functions, distances, maps and covariances. The package explains the keywords."""

from typing import NamedTuple

import numpy as np

from ._core.arrays import Array, is_lazy
from ._core.settings import request
from ._dispatch import dispatch


def logm(
    a: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the matrix logarithm."""
    call = request("fn log", floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def expm(
    a: Array, *, packed: str | None = None, workers: int | None = None, backend: str | None = None
) -> Array:
    """Return the matrix exponential of symmetric or Hermitian matrices."""
    call = request("fn exp", workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def sqrtm(
    a: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the square root of positive semidefinite matrices."""
    call = request("fn sqrt", floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def invsqrtm(
    a: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the inverse of the square root."""
    call = request("fn invsqrt", floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def powm(
    a: Array,
    p: float,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the power `p`. If that is positive, the matrices may be singular."""
    call = request("fn pow", p=p, floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def inv(
    a: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the inverse."""
    call = request("fn inv", floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def logdet(
    a: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the log of the determinant."""
    call = request("fn logdet", floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


def eigvals(
    a: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the ascending eigenvalues of symmetric or Hermitian matrices."""
    call = request("fn eigvals", floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, packed=packed)[0]


class EighResult(NamedTuple):
    """Ascending eigenvalues, and the eigenvector of each as a column."""

    eigenvalues: Array
    eigenvectors: Array


def eigh(
    a: Array, *, packed: str | None = None, workers: int | None = None, backend: str | None = None
) -> EighResult:
    """Return the eigenvalues and eigenvectors of each matrix, as `numpy.linalg.eigh`.

    NumPy reads one triangle. Here a matrix that is not symmetric or Hermitian is a bad item,
    and gives NaN.
    """
    both = dispatch(request("eigh", workers=workers, backend=backend), a, packed=packed)[0]
    return EighResult(both[..., 0, :].real, both[..., 1:, :])


def mean(
    a: Array,
    metric: str = "riemann",
    weights: Array | None = None,
    *,
    fit_missing: bool = False,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the mean over the third axis from the end, as pyRiemann defines it.

    The metric is "riemann", "logeuclid", "euclid", "harmonic", "logchol", "logdet", "wasserstein"
    or "kullback_sym". `weights` has a last axis of one for each member, and a weight of 0 leaves
    a member out. Any other bad member makes its group's mean NaN.

    With `fit_missing=True` and "riemann", a member whose absent channels have rows and columns of
    NaN counts through the block that it has. This minimises the loss of pyRiemann's
    `nanmean_riemann`, which itself stops short of the minimum.
    """
    extras = {} if weights is None else {"weights": weights}
    call = request(
        "mean",
        list(extras),
        metric=metric,
        fit_missing=fit_missing,
        floor=floor,
        workers=workers,
        backend=backend,
    )
    return dispatch(call, a, *extras.values(), packed=packed)[0]


def distance(
    a: Array,
    b: Array,
    metric: str = "riemann",
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the distances between partners, in one of `info()["metrics"]`."""
    call = request("distance", metric=metric, floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, b, packed=packed)[0]


def pairwise(
    a: Array,
    b: Array | None = None,
    metric: str = "riemann",
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the distance from every matrix in `a` to every one in `b`, or in `a` itself.

    The shape is the batch shape of `a` followed by that of `b`.
    """
    call = request("pairwise", metric=metric, floor=floor, workers=workers, backend=backend)
    return dispatch(call, *([a] if b is None else [a, b]), packed=packed)[0]


def log_map(
    x: Array,
    y: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the tangent vector at `x` that leads to `y`, not whitened."""
    call = request("log", floor=floor, workers=workers, backend=backend)
    return dispatch(call, x, y, packed=packed)[0]


def exp_map(
    x: Array,
    v: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the point that the tangent vector `v` leads to from `x`."""
    call = request("exp", floor=floor, workers=workers, backend=backend)
    return dispatch(call, x, v, packed=packed)[0]


def transport(
    x: Array,
    y: Array,
    v: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the tangent vector `v` carried from `x` to `y`."""
    call = request("transport", floor=floor, workers=workers, backend=backend)
    return dispatch(call, x, y, v, packed=packed)[0]


def inner(
    x: Array,
    u: Array,
    v: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the inner product at `x` of the tangent vectors `u` and `v`."""
    call = request("inner", floor=floor, workers=workers, backend=backend)
    return dispatch(call, x, u, v, packed=packed)[0]


def geodesic(
    x: Array,
    y: Array,
    t: Array,
    *,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the point at `t` on the geodesic that is `x` at 0 and `y` at 1.

    An array `t` broadcasts with the batch axes of `x` and `y`.
    """
    if is_lazy(t) or np.ndim(t) > 0:
        call = request("geodesic at", floor=floor, workers=workers, backend=backend)
        return dispatch(call, x, y, t, packed=packed)[0]
    call = request("geodesic", t=t, floor=floor, workers=workers, backend=backend)
    return dispatch(call, x, y, packed=packed)[0]


def tangent(
    a: Array,
    ref: Array,
    *,
    inverse: bool = False,
    packed: str | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return pyRiemann's tangent features of `a` at `ref`; with `inverse`, undo that."""
    call = request("tangent", inverse=inverse, floor=floor, workers=workers, backend=backend)
    return dispatch(call, a, ref, packed=packed)[0]


def cov(
    signals: Array,
    estimator: str = "scm",
    *,
    layout: str | None = None,
    window: int | None = None,
    hop: int | None = None,
    no_center: bool = False,
    sample_weights: Array | None = None,
    half_life: float | None = None,
    fit_missing: bool = False,
    drop_missing: bool = False,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Array:
    """Return the covariances of (channels, samples) signals.

    "auto" has nothing to tune: it resists outliers, and shrinks as far as the data ask. It
    takes only real signals. "scm" divides by T and "cov" by T - 1; "corr" is the correlation;
    "lwf" and "oas" are scikit-learn's Ledoit-Wolf and OAS, and "sch" is pyRiemann's
    Schäfer-Strimmer estimator. "mcd" is the minimum covariance determinant of real signals,
    corrected and reweighted as by scikit-learn's `MinCovDet`. Its minimum is local, and it uses
    no random numbers.

    `layout` may be "samples-first". `window` adds an axis of windows, `hop` samples apart.
    "scm" and "auto" take `sample_weights`, with a last axis of one for each sample of an item,
    and `half_life`, in samples; the last sample is the newest.

    `fit_missing=True` takes NaN for a gap, and uses every number that is there, by maximum
    likelihood. A channel with under two observations gets a row and a column of NaN.
    """
    extras = {} if sample_weights is None else {"sample-weights": sample_weights}
    call = request(
        "cov",
        list(extras),
        estimator=estimator,
        layout=layout,
        window=window,
        hop=hop,
        no_center=no_center,
        half_life=half_life,
        fit_missing=fit_missing,
        floor=floor,
        workers=workers,
        backend=backend,
    )
    return dispatch(call, signals, *extras.values(), drop_missing=drop_missing)[0]
