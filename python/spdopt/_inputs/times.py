"""Warn of samples whose dates are not in the order that a request takes them in."""

import datetime
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.eager import DataWarning, warn
from .._core.engine import Request
from .labelled import Axis
from .nesting import Tree, leaves


def warn_of_order(call: Request, signals: Tree, sample_axis: int) -> None:
    """Warn of the first signal that is out of order, if the request depends on the order."""
    if not call.operands.timed:
        return
    parts = [leaf for leaf in leaves(signals) if len(leaf.axes) > 1]
    for k, part in enumerate(parts):
        if text := _warning(call, part.axes[sample_axis]):
            warn(f"in part {k} of the input, {text}" if len(parts) > 1 else text, DataWarning)
            return


def _warning(call: Request, axis: Axis) -> str:
    times = axis.labels if axis.times is None else axis.times
    if axis.holds != "samples" or times is None:
        return ""
    remedy = f"sort them with .{axis.sorter}" if axis.sorter else "sort them, oldest first"
    # Text does not sort as its dates do.
    if times.dtype.kind in "OU" and any(isinstance(time, str) for time in times):
        remedy = f"convert the text to dates, then {remedy}"
    elif _never_fall(times):
        return ""
    return call.against_time(_texts(times), remedy)


def _never_fall(times: NDArray[Any]) -> bool:
    """Settle the usual case, without making text of the times."""
    with suppress(TypeError):
        return bool((times[1:] >= times[:-1]).all())
    return False


def _texts(times: NDArray[Any]) -> list[str]:
    """Write the times as the engine reads them. It passes over gaps, such as "NaT"."""
    if times.dtype.kind == "m":
        times = times / np.timedelta64(1, "s")
    if times.dtype.kind == "f":
        times = times[~np.isnan(times)]
    if times.dtype != object:
        return list(times.astype(str).tolist())
    return [_text(time) for time in times]


def _text(time: Any) -> str:
    if isinstance(time, datetime.timedelta):
        return str(time.total_seconds())
    # A period of pandas may be written as a range.
    return str(getattr(time, "start_time", time))
