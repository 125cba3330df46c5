"""Run a request item by item: on lists of unequal lengths, and on signals that lose their gaps."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core import eager, gaps
from .._core.arrays import as_numbers, as_operand
from .._core.engine import Findings, Request, Shape

# Where a warning names its items.
_PLACES = re.compile(r" \(([^()]*item \[[^()]*)\)")
_SHOWN = 5


def _without_gaps(request: Request, arrays: list[Any]) -> list[Any]:
    """Return one item's operands. A signal that would be left too short stays as it is."""
    keep = gaps.complete(request, arrays[0]).ravel()
    if keep.all() or keep.sum() < gaps.FEWEST:
        return arrays
    arrays = [arrays[0].compress(keep, request.operands.sample_axis), *arrays[1:]]
    # With windows, a weight belongs to a place in the window.
    if "sample-weights" in request.extras and not request.operands.window:
        k = 1 + request.extras.index("sample-weights")
        if arrays[k].shape[-1:] == keep.shape:
            arrays[k] = arrays[k].compress(keep, -1)
    return arrays


def _remedy(request: Request, arrays: list[Any]) -> str:
    return gaps.fit_in_place_of_drop(request, arrays) + "leave out the emptiest channels first"


def _losses(request: Request, whole: list[Any], size_left: int) -> list[str]:
    if 2 * size_left >= whole[0].size:
        return []
    return [f"most samples had a gap and were left out: {_remedy(request, whole)}"]


def run(
    request: Request, batch: Shape, items: Sequence[Sequence[Any]], *, drop_missing: bool
) -> list[Any]:
    """Return the fields for a batch, given the operands of each item in row-major order."""
    results, bad = [], False
    advice: dict[str, None] = {}
    gap_advice: dict[str, None] = {}
    causes: dict[tuple[str, str], list[str]] = {}
    start = request.origin + (0,) * len(batch)
    for index, values in zip(np.ndindex(batch), items, strict=True):
        whole = [as_operand(value) for value in values]
        origin = tuple(i + offset for i, offset in zip(index, start, strict=False))
        arrays = _without_gaps(request, whole) if drop_missing else whole
        # Axes of length 1 and an origin make the engine name the item by its place in the batch.
        first = arrays[0][(None,) * len(batch)]
        plan, outputs, found = eager.compute(replace(request, origin=origin), [first, *arrays[1:]])
        results.append([outputs[0], outputs[1].reshape(plan.batch), *outputs[2:]])
        if found.bad:
            bad = True
            advice |= dict.fromkeys(found.advice)
            gap_advice |= dict.fromkeys(gaps.gap_advice(request, arrays[0]))
        for text in _losses(request, whole, first.size) + found.warnings:
            _gather(causes, text, origin)
    if len({fields[0].shape for fields in results}) > 1:
        raise ValueError(
            "the items' results differ in shape, since they have different numbers of channels "
            "or of windows: give one at a time"
        )
    shapes = [batch + np.shape(field)[len(batch) :] for field in results[0]]
    columns = zip(zip(*results, strict=True), shapes, strict=True)
    fields = [np.stack(column).reshape(shape) for column, shape in columns]
    texts = [_worded(*cause, places) for cause, places in causes.items()]
    lines = list(advice)
    if drop_missing:
        # The engine does not know of drop_missing, which fit_missing excludes.
        fit = "fit_missing=True)"
        lines = [line.replace(fit, f"{fit} in place of drop_missing") for line in lines]
    findings = Findings(bad, lines, texts)
    eager.report(findings, gap_advice, fields[1].ravel(), [fields[1].shape], request.origin)
    return [field if field.ndim else field[()] for field in fields]


def _gather(causes: dict[tuple[str, str], list[str]], text: str, origin: Shape) -> None:
    """File a warning under its words before and after its items."""
    if named := _PLACES.search(text):
        cause, place = (text[: named.start()], text[named.end() :]), named[1]
    else:
        what, colon, remedy = text.partition(": ")
        cause, place = (what, colon + remedy), f"item {list(origin)}" if origin else ""
    causes.setdefault(cause, []).append(place)


def _worded(what: str, remedy: str, places: list[str]) -> str:
    shown = "; ".join(places[:_SHOWN] + ["…"] * (len(places) > _SHOWN))
    return f"{what} ({shown}){remedy}" if shown else what + remedy


def spread(array: NDArray[Any], batch: Shape, item_axes: int) -> list[NDArray[Any]]:
    """Return what broadcasting gives each item of the batch."""
    item = array.shape[max(array.ndim - item_axes, 0) :]
    try:
        whole = np.broadcast_to(array, batch + item)
    except ValueError:
        raise ValueError(
            f"the shape {array.shape} does not broadcast to the batch {batch}"
        ) from None
    return [whole[index] for index in np.ndindex(batch)]


def run_without_gaps(request: Request, values: Sequence[Any]) -> list[Any]:
    """Run on arrays, each signal without the samples that have a NaN."""
    arrays = [as_numbers(value) for value in values]
    plan = eager.plan_for(request, arrays)
    keep = gaps.complete(request, arrays[0])
    if keep.all():
        return eager.run(request, arrays)
    if keep.ndim == 1 and keep.sum() < gaps.FEWEST:
        raise ValueError(
            f"drop_missing leaves {keep.sum()} of {keep.size} samples: {_remedy(request, arrays)}"
        )
    batch = keep.shape[:-1]
    # The other operands may have an axis of windows, which then stays with the item.
    axes = [2, *(count + plan.windows for count in plan.item_axes[1:])]
    columns = [spread(array, batch, count) for array, count in zip(arrays, axes, strict=True)]
    return run(request, batch, list(zip(*columns, strict=True)), drop_missing=True)
