"""Find the gaps in signals, which are samples that hold NaN, and advise about them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .engine import Request, Shape

# Fewer samples have no covariance.
FEWEST = 2


def _reads_signals(request: Request, shape: Shape) -> bool:
    item = request.operands.items[0]
    return item == "signal" or (item == "signal or matrix" and len(set(shape[-2:])) > 1)


def complete(request: Request, signals: NDArray[Any]) -> NDArray[np.bool_]:
    """Return which samples have no gap in any channel."""
    return np.asarray(~np.isnan(signals).any(axis=request.operands.channel_axis))


def fit_in_place_of_drop(request: Request, arrays: Sequence[NDArray[Any]]) -> str:
    """Name fit_missing, as the first of two remedies, if a call that drops gaps would take it."""
    kinds = tuple(array.dtype.kind == "c" for array in arrays)
    fitting = replace(request.with_setting("fit-missing", True), complex=kinds)
    try:
        fitting.plan([array.shape for array in arrays])
    except ValueError:
        return ""
    return "give fit_missing=True in place of drop_missing, or "


def gap_advice(request: Request, signals: NDArray[Any]) -> list[str]:
    """Name drop_missing where it would mend an item."""
    if not request.advises or request.fits_missing or not _reads_signals(request, signals.shape):
        return []
    whole = complete(request, signals)
    counts, window = whole.sum(axis=-1), request.operands.window
    gapped = counts < whole.shape[-1]
    if not gapped.any():
        return []
    if not (gapped & (counts >= max(FEWEST, window))).any():
        return ["too few samples are without a gap: leave out the emptiest channels"]
    # Signals that lose different samples may be left with different numbers of windows.
    each = ", on one signal at a time" if window and signals.ndim > 2 else ""
    function = "cov" if request.name == "cov" else "solve"
    return [f"some samples have gaps: try spdopt.{function}(..., drop_missing=True){each}"]
