"""What a request says of signals, and advice about their gaps."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .engine import Request, Shape

Item = Literal["signal", "signal or matrix", "matrix", "group", "weights", "vector", "number"]

_SAMPLING = ("layout", "window", "hop", "half-life")
# Fewer samples have no covariance.
FEWEST = 2


def setting(request: Request, name: str) -> str | None:
    prefix = f"--{name}="
    return next((f[len(prefix) :] for f in reversed(request.flags) if f.startswith(prefix)), None)


def with_layout(request: Request) -> Request:
    """Say that the channels come first, unless the request says otherwise."""
    if setting(request, "layout"):
        return request
    return replace(request, flags=(*request.flags, "--layout=channels-first"))


def sample_axis(request: Request) -> int:
    return -2 if setting(request, "layout") == "samples-first" else -1


def first_item(request: Request) -> Item:
    """Return what an item of the first operand is."""
    if request.name == "cov":
        return "signal"
    if request.name == "mean":
        return "group"
    if request.name != "batch":
        return "vector" if setting(request, "inverse") == "true" else "matrix"
    problem = setting(request, "problem")
    if problem not in (None, "", "gauss", "glasso"):
        return "signal" if problem in ("student", "tyler") else "group"
    sampled = any(setting(request, name) not in (None, "", "0") for name in _SAMPLING)
    if sampled or setting(request, "no-center") == "true" or "sample-weights" in request.extras:
        return "signal"
    return "signal or matrix"


def reads_signals(request: Request, shape: Shape) -> bool:
    item = first_item(request)
    return item == "signal" or (item == "signal or matrix" and len(set(shape[-2:])) > 1)


def complete(request: Request, signals: NDArray[Any]) -> NDArray[np.bool_]:
    """Return which samples have no gap in any channel."""
    return np.asarray(~np.isnan(signals).any(axis=-3 - sample_axis(request)))


def gap_advice(request: Request, signals: NDArray[Any]) -> list[str]:
    """Name drop_missing where it would mend an item."""
    if not request.advises or not reads_signals(request, signals.shape):
        return []
    whole = complete(request, signals)
    counts, window = whole.sum(axis=-1), int(setting(request, "window") or 0)
    gapped = counts < whole.shape[-1]
    if not gapped.any():
        return []
    if not (gapped & (counts >= max(FEWEST, window))).any():
        return ["too few samples are without a gap: leave out the emptiest channels"]
    # Signals that lose different samples may be left with different numbers of windows.
    each = ", on one signal at a time" if window and signals.ndim > 2 else ""
    function = "cov" if request.name == "cov" else "solve"
    return [f"some samples have gaps: try spdopt.{function}(..., drop_missing=True){each}"]
