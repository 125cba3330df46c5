"""Run a request on NumPy arrays."""

import math
import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .arrays import FLOAT, as_numbers, is_single
from .engine import Findings, Plan, Request, Shape, names
from .gaps import gap_advice

GOOD = ("ok", "at-precision")
_SHOWN = 10
# After the result: the statuses, and what only a solve has: iterations, objective, residual, λ.
FIELD_TYPES = (np.uint8, np.intp, np.float64, np.float64, np.float64)


class BadItemWarning(UserWarning):
    """Some items have no good result. The others are not affected."""


class DataWarning(UserWarning):
    """A result is as documented, but probably not what was meant."""


def warn(text: str, category: type[Warning]) -> None:
    """Blame the first line outside the package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("spdopt."):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, category, stacklevel=level)


@lru_cache(maxsize=256)
def _for_single(request: Request) -> Request:
    return request.with_setting("float32-input", True)


@lru_cache(maxsize=256)
def _for_complex(request: Request, *which: bool) -> Request:
    return replace(request, complex=which)


def plan_for(request: Request, arrays: Sequence[Any]) -> Plan:
    """Return the plan for NumPy or Dask arrays of these shapes and types."""
    shapes = []
    real = True
    for array in arrays:
        shapes.append(array.shape)
        real = real and array.dtype.kind != "c"
    if not real:
        request = _for_complex(request, *[array.dtype.kind == "c" for array in arrays])
    return request.plan(shapes)


def compute(request: Request, values: Sequence[Any]) -> tuple[Plan, list[Any], Findings]:
    """Run the request, and warn of nothing."""
    inputs, shapes, usual = [], [], True
    for value in values:
        array = as_numbers(value)
        inputs.append(array)
        shapes.append(array.shape)
        if getattr(value, "dtype", None) is not FLOAT:
            usual = False
            request = _for_single(request) if is_single(value) else request
    plan = request.plan(shapes) if usual else plan_for(request, inputs)
    outputs: list[Any] = [
        np.empty(plan.batch + plan.item, plan.dtype),
        np.zeros(plan.status_count, np.uint8),
    ]
    if plan.solves:
        outputs += [np.empty(plan.batch, dtype) for dtype in FIELD_TYPES[1:]]
    return plan, outputs, request.run(plan, inputs, outputs)


def run(request: Request, values: Sequence[Any]) -> list[Any]:
    """Return the fields of the result. One that has no axes is a NumPy scalar."""
    plan, outputs, findings = compute(request, values)
    if findings.bad or findings.warnings:
        advice = gap_advice(request, as_numbers(values[0])) if findings.bad else []
        report(findings, advice, outputs[1], plan.status_batches, request.origin)
    if plan.solves:
        outputs[1] = outputs[1].reshape(plan.batch)
    if not plan.batch and (plan.solves or not plan.item):
        return [field if field.ndim else field[()] for field in outputs]
    return outputs


def report(
    findings: Findings,
    more_advice: Iterable[str],
    codes: NDArray[np.uint8],
    batches: list[Shape],
    origin: Shape,
) -> None:
    if findings.bad:
        lines = [_describe(codes, batches, origin), *findings.advice, *more_advice]
        warn("\n".join(lines), BadItemWarning)
    for text in findings.warnings:
        warn(text, DataWarning)


def _describe(codes: NDArray[np.uint8], batches: list[Shape], origin: Shape) -> str:
    statuses = names("statuses")
    bad = np.flatnonzero(~np.isin(statuses, GOOD)[codes])
    first = math.prod(batches[0])
    items = []
    for k in bad[:_SHOWN]:
        side = int(k >= first)
        index = np.unravel_index(k - side * first, batches[side])
        shift = (*origin[side * len(batches[0]) :], *[0] * len(index))
        place = ", ".join(str(i + s) for i, s in zip(index, shift, strict=False))
        if len(batches) > 1:
            label = "ab"[side] + (f"[{place}]" if place else "")
        elif place:
            label = f"item [{place}]"
        else:
            return f"the item has no good result: it is {statuses[codes[k]]}"
        items.append(f"{label} is {statuses[codes[k]]}")
    more = ", ..." if len(bad) > _SHOWN else ""
    return f"{len(bad)} of {codes.size} items have no good result: {', '.join(items)}{more}"
