"""pyRiemann's functions, as calls of the engine.

A route takes the original function, and then that function's own parameters. It returns None
for a call that the original should make with the help of the other routes, and raises for data
that the original should handle alone.
"""

import math
import operator
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from typing import Any

import numpy as np

from .._core import eager
from .._core.arrays import FLOAT, Array, as_numbers
from .._core.engine import Request, info
from .._core.settings import request

Route = Callable[..., Any]
ROUTES: list[tuple[str, Route]] = []

ESTIMATORS = ("scm", "cov", "corr", "lwf", "oas")
# For the other metrics, pyRiemann's table is one matrix product.
PAIRWISE_METRICS = ("riemann", "thompson", "logdet", "kullback_sym", "wasserstein")

# pyRiemann's default limit. With fewer iterations, the caller may want an early stop.
_ITERATIONS = 50
# The engine's logdet and Wasserstein means stop at a relative step of this size.
_NEAR_ROUNDING = 1e-11
_TYPES = (FLOAT, *map(np.dtype, (np.float32, np.complex128, np.complex64)))

# The largest orders at which the engine wins, with SIMD kernels and without. It works on a
# complex matrix at twice the order.
_ORDERS = {
    "cov": (256, 16),
    "corr": (256, 16),
    "scm": (512, 8),
    "lwf": (512, 64),
    "oas": (512, 64),
    "distance logdet": (16, 4),
    "pairwise logdet": (16, 4),
    "mean logchol": (24, 4),
}
_USUAL_ORDERS = (512, 16)
# Tighter limits on a complex matrix's own order: with too few to fill a vector, and with more.
_COMPLEX_ORDERS = {
    **dict.fromkeys(("log", "sqrt", "invsqrt"), (8, 256)),
    "pow": (8, 24),
    "distance logchol": (32, 24),
    "mean harmonic": (0, 47),
}
_FEW = 3
# The entries in a call beside which one factorisation is cheap, and the work that needs none.
_WORTH_A_LOOK = 2048
_ANY_RANK = frozenset((*ESTIMATORS, "exp", "untangent", "mean harmonic", "mean logchol"))
# Above 16×16 these look even in a small call.
_ALWAYS_LOOK = frozenset(
    ("log", "sqrt", "invsqrt", "pow", "tangent", "distance logeuclid", "mean logeuclid")
    + ("distance wasserstein", "pairwise wasserstein")
)
# The engine takes singular matrices for these, where pyRiemann may give NaN. Such matrices keep
# company with ill-conditioned ones, so beyond these condition numbers every matrix is looked at.
_LOOK_AT_ALL = {"sqrt": 2e7, "pow": 4e6, "distance wasserstein": 2e3, "pairwise wasserstein": 2e3}


class _Unfit(Exception):
    """The engine would not give pyRiemann's answer for this data."""


def _route(module: str, name: str | None = None) -> Callable[[Route], Route]:
    def register(route: Route) -> Route:
        route.__name__ = name or route.__name__
        ROUTES.append((module, route))
        return route

    return register


def is_plain(a: object) -> bool:
    """Other types have their own arithmetic, or their own kind of result."""
    return (type(a) is np.ndarray or type(a) is np.memmap) and a.dtype in _TYPES and a.size > 0


def real_only(route: Route) -> Route:
    """Return the route without its complex calls."""

    def restricted(original: Route, /, *args: Any, **keywords: Any) -> Any:
        for a in (*args, *keywords.values()):
            if isinstance(a, np.ndarray) and a.dtype.kind == "c":
                return None
        return route(original, *args, **keywords)

    return restricted


def _wins(work: str, *arrays: Array) -> bool:
    """Say whether the engine takes these arrays, and is faster. The last one gives the order."""
    parts = 1
    for a in arrays:
        if not is_plain(a):
            return False
        if a.dtype is not FLOAT and a.dtype.kind == "c":
            parts = 2
    first, n = arrays[0], parts * a.shape[-2]
    if not parts < n <= _largest_order(work):
        return False
    if parts == 2 and work in _COMPLEX_ORDERS:
        many = math.prod(first.shape[:-2]) > _FEW
        if a.shape[-2] > _COMPLEX_ORDERS[work][many]:
            return False
    large = first.size >= _WORTH_A_LOOK and work not in _ANY_RANK
    if not large and not (n > 16 and work in _ALWAYS_LOOK):
        return True
    condition = _condition(first)
    if n > 16 and condition > _LOOK_AT_ALL.get(work, math.inf):
        for a in arrays:
            _whole(_request("fn logdet"), a)
    return condition < math.inf


def _condition(matrices: Array) -> float:
    """Return the first matrix's condition number, in the Frobenius norm, or raise if it is bad.

    It speaks for the batch: a lost rank, as from an average reference, is usually common to all.
    """
    first = as_numbers(matrices[(0,) * (matrices.ndim - 2)])
    inverse = _whole(_request("fn inv"), first)
    return math.sqrt(float(np.vdot(first, first).real) * float(np.vdot(inverse, inverse).real))


@cache
def _largest_order(work: str) -> int:
    return _ORDERS.get(work, _USUAL_ORDERS)[info()["backend"] == "go"]


@cache
def _is_bad() -> Array:
    """Return a table by status code."""
    return ~np.isin(info()["statuses"], eager.GOOD)


def _typed(result: Array, *operands: Any) -> Array:
    """Round a result to the precision that NumPy's arithmetic gives the operands."""
    if operands[0].dtype is FLOAT:
        return result
    dtype = np.result_type(*operands)
    if dtype.kind != result.dtype.kind:
        dtype = (
            np.promote_types(dtype, np.complex64) if dtype.kind == "f" else np.finfo(dtype).dtype
        )
    return result.astype(dtype, copy=False)


@lru_cache(maxsize=256)
def _request(name: str, *extras: str, **settings: object) -> Request:
    return replace(request(name, extras, **settings), advises=False)


def _whole(call: Request, *arrays: Array) -> Array:
    """Return the result if all of it is good."""
    _, outputs, findings = eager.compute(call, arrays)
    if findings.bad:
        raise _Unfit
    return outputs[0]


def _itemwise(call: Request, original: Route, *matrices: Array) -> Array:
    """Return the result, with the original's for the items that are bad."""
    plan, outputs, findings = eager.compute(call, matrices)
    if not findings.bad:
        return outputs[0]
    bad = _is_bad()[outputs[1]].reshape(plan.batch)
    return _redo(outputs[0], bad, original, *matrices)


def _redo(result: Array, items: Array, original: Route, *matrices: Array) -> Array:
    if items.all():
        raise _Unfit
    chosen = (
        a if a.ndim == 2 else np.broadcast_to(a, items.shape + a.shape[-2:])[items]
        for a in matrices
    )
    result[items] = original(*chosen)
    return result


def _covariances(signals: Array, estimator: Any, keywords: dict[str, Any]) -> Array:
    centred = keywords.get("assume_centered", False)
    known = {"assume_centered"} if estimator in ("scm", "lwf", "oas") else set()
    if estimator not in ESTIMATORS or keywords.keys() - known or type(centred) is not bool:
        return None
    if not _wins(estimator, signals) or signals.shape[-1] < 2:
        return None
    # The type of this result is an accident of scikit-learn's.
    if centred and estimator != "scm" and signals.dtype.char in "fF":
        return None
    call = _request("cov", estimator=estimator, layout="channels-first", no_center=centred)
    result = _whole(call, signals)
    return _typed(result, signals) if estimator in ("lwf", "oas") else result


@_route("covariance")
def covariances(_: Route, /, X: Array, estimator: Any = "cov", **kwds: Any) -> Array:
    return _covariances(X, estimator, kwds)


@_route("covariance")
def covariances_EP(_: Route, /, X: Array, P: Array, estimator: Any = "cov", **kwds: Any) -> Array:
    if not (is_plain(X) and is_plain(P)) or P.ndim != 2 or estimator not in ESTIMATORS:
        return None
    prototypes = np.broadcast_to(P, X.shape[:-2] + P.shape)
    return _covariances(np.concatenate([prototypes, X], axis=-2), estimator, kwds)


# Xdawn and the block estimators call these three directly.
@_route("covariance")
def covariance_scm(
    _: Route, /, X: Array, *, assume_centered: Any = False, weights: Any = None
) -> Array:
    return _covariances(X, "scm", {"assume_centered": assume_centered}) if weights is None else None


@_route("covariance")
def _lwf(_: Route, /, X: Array, **kwds: Any) -> Array:
    return _covariances(X, "lwf", kwds) if X.ndim == 2 else None


@_route("covariance")
def _oas(_: Route, /, X: Array, **kwds: Any) -> Array:
    return _covariances(X, "oas", kwds) if X.ndim == 2 else None


def _matrix_function(name: str) -> None:
    @_route("base", name + "m")
    def route(original: Route, /, C: Array) -> Array:
        if not _wins(name, C):
            return None
        return _typed(_itemwise(_request("fn " + name), original, C), C)


for _name in ("log", "exp", "sqrt", "invsqrt"):
    _matrix_function(_name)


@_route("base")
def powm(original: Route, /, C: Array, alpha: Any) -> Array:
    # One such matrix leaves the lanes empty, and is too small to fill them by itself.
    if 24 < C.shape[-1] < 64 and C.size == C.shape[-1] ** 2:
        return None
    if not isinstance(alpha, int | float) or not _wins("pow", C):
        return None
    powers = _itemwise(_request("fn pow", p=float(alpha)), lambda c: original(c, alpha), C)
    return _typed(powers, C, alpha)


def _distance(metric: str) -> None:
    @_route("distance", "distance_" + metric)
    def route(original: Route, /, A: Array, B: Array, squared: Any = False) -> Array:
        if not _wins("distance " + metric, A, B):
            return None
        # A matrix against itself would only come back, below.
        if A.size == B.size and A.item(1) == B.item(1) and np.array_equal(A, B):
            return original(A, B, squared)
        d = eager.compute(_request("distance", metric=metric), (A, B))[1][0]
        # Besides the bad items: callers take the log of a distance that rounding keeps off zero.
        if not (d.min() if d.size > 1 else d.item()) > 0:
            d = _redo(d, ~(d > 0), original, A, B)
        return _typed(d**2 if squared else d, A, B)[()]


for _name in (*PAIRWISE_METRICS, "logeuclid", "logchol"):
    _distance(_name)


@_route("distance")
def pairwise_distance(
    _: Route, /, X: Array, Y: Array = None, metric: Any = "riemann", squared: Any = False
) -> Array:
    sets = (X,) if Y is None else (X, Y)
    if metric not in PAIRWISE_METRICS or len(X) * len(sets[-1]) == 1:
        return None
    if not _wins("pairwise " + metric, *sets):
        return None
    if any(a.ndim != 3 for a in sets):
        raise _Unfit
    table = _whole(_request("pairwise", metric=metric), *sets)
    return _typed(table**2 if squared else table, X)


@_route("tangentspace")
def tangent_space(original: Route, /, X: Array, Cref: Array, *, metric: Any = "riemann") -> Array:
    if metric != "riemann" or not _wins("tangent", X, Cref):
        return None
    return _typed(_itemwise(_request("tangent"), original, X, Cref), X, Cref)


@_route("tangentspace")
def untangent_space(_: Route, /, T: Array, Cref: Array, *, metric: Any = "riemann") -> Array:
    if metric != "riemann" or not _wins("untangent", T, Cref):
        return None
    return _typed(_whole(_request("tangent", inverse=True), T, Cref), T, Cref)


@_route("geodesic")
def geodesic_riemann(_: Route, /, A: Array, B: Array, alpha: Any = 0.5) -> Array:
    if not _wins("geodesic", A, B):
        return None
    if isinstance(alpha, int | float):
        return _typed(_whole(_request("geodesic", t=float(alpha)), A, B), A, B, alpha)
    if not is_plain(alpha) or alpha.shape != A.shape[:-2]:
        return None
    return _typed(_whole(_request("geodesic at"), A, B, alpha), A, B, alpha)


def _weights(weights: Any, groups: Array) -> dict[str, Array]:
    """Return the engine's extra array, if there is one."""
    if weights is None:
        return {}
    weights = np.asarray(weights)
    exact = weights.dtype == FLOAT or weights.dtype.kind in "iu"
    if not exact or weights.shape != groups.shape[-3:-2]:
        raise _Unfit
    return {"weights": weights}


def _mean(metric: str, groups: Array, weights: Any, tol: float | None = None) -> Array:
    if groups.shape[-3] < 2 or not _wins("mean " + metric, groups):
        return None
    if metric == "harmonic" and groups.size < 256:
        return None
    extras = _weights(weights, groups)
    if metric == "riemann":
        call = _request("batch", *extras, problem="mean", tol=tol)
    else:
        call = _request("mean", *extras, metric=metric)
    return _whole(call, groups, *extras.values())


def _closed_mean(metric: str) -> None:
    @_route("mean", "mean_" + metric)
    def route(_: Route, /, X: Array, sample_weight: Any = None, **kwargs: Any) -> Array:
        mean = None if kwargs else _mean(metric, X, sample_weight)
        # Weights are float64, and widen the result.
        keeps_type = sample_weight is None or metric == "logchol"
        return _typed(mean, X) if mean is not None and keeps_type else mean


for _name in ("logeuclid", "harmonic", "logchol", "kullback_sym"):
    _closed_mean(_name)


@_route("mean")
def mean_riemann(
    _: Route,
    /,
    X: Array,
    *,
    tol: float = 1e-8,
    maxiter: int = _ITERATIONS,
    init: Array = None,
    sample_weight: Any = None,
) -> Array:
    mean = None
    if tol <= 1e-8 and _is_full_run(maxiter, init):
        # pyRiemann's last step lands well inside its tolerance. FGDA counts on that for a rank.
        mean = _mean("riemann", X, sample_weight, tol=max(float(tol) / 10, 1e-16))
    if mean is None and tol < _NEAR_ROUNDING and maxiter > _ITERATIONS:
        # pyRiemann's steps shrink to nothing, while each still squares a root of the mean. So the
        # roots' rounding errors add up, and ours lean one way more than LAPACK's do.
        raise _Unfit
    return mean


@_route("mean")
def mean_logdet(
    _: Route,
    /,
    X: Array,
    *,
    tol: float = 1e-4,
    maxiter: int = _ITERATIONS,
    init: Array = None,
    sample_weight: Any = None,
) -> Array:
    if not (_is_full_run(maxiter, init) and _is_tight(tol, X)):
        return None
    return _mean("logdet", X, sample_weight)


@_route("mean")
def mean_wasserstein(
    _: Route,
    /,
    X: Array,
    tol: float = 1e-8,
    maxiter: int = _ITERATIONS,
    init: Array = None,
    sample_weight: Any = None,
) -> Array:
    if not (_is_full_run(maxiter, init) and _is_tight(tol, X)):
        return None
    return _mean("wasserstein", X, sample_weight)


def _is_full_run(maxiter: int, init: Array) -> bool:
    return operator.index(maxiter) >= _ITERATIONS and init is None


def _is_tight(tol: float, groups: Array) -> bool:
    """Judge a tolerance that has the data's units. On EEG in volts, the default stops at once.

    One that the caller has tightened may also ask for more than the engine gives.
    """
    variances = groups.diagonal(0, -2, -1).real.mean(axis=-2)
    if tol < 1e-8 and tol < _NEAR_ROUNDING * variances.max():
        return False
    return bool(tol <= 1e-6 * variances.min())


@_route("median")
def median_riemann(
    _: Route,
    /,
    X: Array,
    *,
    tol: float = 1e-5,
    maxiter: int = _ITERATIONS,
    init: Array = None,
    weights: Any = None,
    step_size: float = 1,
) -> Array:
    if not 1e-8 <= tol <= 1e-5 or not _is_full_run(maxiter, init) or step_size != 1:
        return None
    # Every point between two matrices is a median.
    if not _wins("median", X) or X.ndim != 3 or len(X) < 3:
        return None
    extras = _weights(weights, X)
    median = _whole(_request("batch", *extras, problem="median", tol=tol), X, *extras.values())
    return median if _attracts(median, X, extras.get("weights", 1)) else None


def _attracts(median: Array, members: Array, weights: Any) -> bool:
    """Say whether Weiszfeld's unit steps settle at the median. Among widely spread members they
    circle it, and pyRiemann returns the last.

    They settle if the curvature is under 2. It is at most 1 + ‖Σ wL²‖₂/3, where L is a member's
    log at the median, and w its share of the step.
    """
    whitener = _whole(_request("fn invsqrt"), median)
    logs = _whole(_request("fn log"), whitener @ members @ whitener)
    distances = np.linalg.norm(logs, axis=(1, 2))
    if not distances.all():
        return False
    shares = weights / distances
    spread = np.tensordot(shares / shares.sum(), logs @ logs, 1)
    return bool(np.linalg.eigvalsh(spread)[-1] < 3)
