"""Verify that one of pyRiemann's functions is the one that its route stands for."""

import inspect
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .routes import ESTIMATORS, PAIRWISE_METRICS, Route


@cache
def objection(function: Callable[..., Any], route: Route, trusted: bool) -> str | None:
    """Return why the route may not replace the function. A trusted one is not run."""
    if _parameters(function) != _parameters(route)[1:]:
        return "whose signature differs"
    return None if trusted else _difference(function, route, imaginary=False)


@cache
def agrees_on_complex(function: Callable[..., Any], route: Route) -> bool:
    return _difference(function, route, imaginary=True) is None


def _difference(function: Callable[..., Any], route: Route, *, imaginary: bool) -> str | None:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if all(_agree(function, route, *probe) for probe in _probes(route.__name__, imaginary)):
                return None
    except Exception:  # noqa: BLE001 - any failure leaves the function alone
        return "whose probe failed"
    return "whose results differ"


def _parameters(function: Callable[..., Any]) -> list[tuple[object, ...]]:
    return [(p.name, p.kind, p.default) for p in inspect.signature(function).parameters.values()]


def _agree(function: Callable[..., Any], route: Route, args: Any, keywords: Any) -> bool:
    ours, theirs = route(None, *args, **keywords), function(*args, **keywords)
    return ours is None or (
        type(ours) is type(theirs)
        and (ours.shape, ours.dtype) == (theirs.shape, theirs.dtype)
        and bool(np.abs(ours - theirs).max() <= _tolerance(route) * np.abs(theirs).max())
    )


def _tolerance(route: Route) -> float:
    return 1e-4 if route.__name__.startswith("median") else 1e-6


def _probes(name: str, imaginary: bool) -> list[tuple[tuple[Any, ...], dict[str, Any]]]:
    """Return calls that take each branch of a route."""
    signals: Any = np.random.default_rng(0).normal(0.3, [[1], [2], [3]], (32, 3, 20))
    features = signals[:, 0, :6]
    if imaginary:
        signals = signals + 1j * signals[::-1]
        features = features * [1, 1j, 1j, 1, 1j, 1]
    x, weights = signals @ signals.conj().transpose(0, 2, 1) / 20, np.arange(1.0, 33)
    y = np.roll(x, 1, axis=0)
    squares = [{}, {"squared": True}]
    estimators: list[dict[str, Any]] = [{"estimator": e} for e in ESTIMATORS]
    estimators += [{"estimator": e, "assume_centered": True} for e in ("scm", "lwf", "oas")]
    metrics = [{"metric": m, **square} for m in PAIRWISE_METRICS for square in squares]
    operands: list[tuple[Any, ...]]
    settings: list[dict[str, Any]]
    match name.split("_", 1):
        case ["covariances"]:
            operands, settings = [(signals,), (signals[0],)], estimators
        case ["covariances", "EP"]:
            operands, settings = [(signals[1:], signals[0])], estimators
        case ["covariance" | "", _]:
            operands, settings = [(signals[0],)], [{}, {"assume_centered": True}]
        case ["mean", _]:
            # At this scale an absolute tolerance is tight.
            operands, settings = [(1e4 * x,)], [{}, {"sample_weight": weights}]
        case ["median", _]:
            operands, settings = [(x,)], [{}, {"weights": weights}]
        case ["distance", _]:
            operands, settings = [(x, y), (x[1:], x[0]), (x[0], x[1])], squares
        case ["pairwise", _]:
            operands, settings = [(x[:5],), (x[:5], x[5:9])], metrics
        case ["tangent", _]:
            operands, settings = [(x, x[0]), (x[1], x[0])], [{}]
        case ["untangent", _]:
            operands, settings = [(features, x[0])], [{}]
        case ["geodesic", _]:
            operands, settings = [(x[0], x[1], 0.3), (x, y, 0.3), (x, y, weights / 40)], [{}]
        case ["powm"]:
            operands, settings = [(x, 0.3), (x[0], -2)], [{}]
        case _:
            operands, settings = [(x / 10,), (x[0] / 10,)], [{}]
    return [(args, keywords) for args in operands for keywords in settings]
