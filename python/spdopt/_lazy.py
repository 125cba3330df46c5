"""Run a request on Dask arrays, chunk by chunk."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from . import _eager
from ._engine import Request


def _as_dask(value: Any) -> Any:
    if not isinstance(value, da.Array):
        return da.from_array(_eager.as_floats(value), chunks=-1)
    if value.dtype.kind == "c":
        raise ValueError("an input is not an array of real numbers: it is complex")
    if any(math.isnan(length) for length in value.shape):
        raise ValueError("a Dask array has chunks of unknown size: call compute_chunk_sizes()")
    return value


def _run_chunk(request: Request, count: int, *blocks: Any) -> list[Any]:
    origin = tuple(int(indices[0]) if len(indices) else 0 for indices in blocks[count:])
    return _eager.run(replace(request, origin=origin), blocks[:count])


def run(request: Request, values: Sequence[Any]) -> list[Any]:
    """Return the lazy fields of the result, which share one task for each chunk."""
    arrays = [_as_dask(value) for value in values]
    plan = request.plan([a.shape for a in arrays])
    if plan.pairs and len(arrays) == 1:
        return [_pairwise_within(request, arrays[0])]
    # The last of a repeated flag counts, so this is only a default.
    request = replace(request, flags=("--workers=1", *request.flags))

    # An axis of windows is made inside a task, so it belongs to the item.
    windows = int(plan.windows)
    outer, inner = plan.batch[: len(plan.batch) - windows], plan.batch[len(plan.batch) - windows :]
    item = plan.item
    if plan.pairs:
        outer, item = outer + item, ()
    axes = [f"batch{k}" for k in range(len(outer))]

    operands: list[Any] = []
    for k, (array, item_axes) in enumerate(zip(arrays, plan.item_axes, strict=True)):
        own = max(array.ndim - item_axes - (windows if k > 0 else 0), 0)
        first = 0 if plan.pairs and k == 0 else len(axes) - own
        whole = range(own, array.ndim)
        operands += [
            array.rechunk(dict.fromkeys(whole, -1)),
            (*axes[first : first + own], *(f"item{k}.{axis}" for axis in whole)),
        ]
    chunks, operands[::2] = da.unify_chunks(*operands)
    for axis, length in zip(axes, outer, strict=True):
        operands += [da.arange(length, chunks=(chunks[axis],)), (axis,)]
    solved = da.blockwise(
        partial(_run_chunk, request, len(arrays)),
        axes,
        *operands,
        concatenate=True,
        token="spdopt",
        meta=np.empty((0,) * len(axes), object),
    )

    def field(k: int, tail: tuple[int, ...]) -> Any:
        added = {f"result{axis}": length for axis, length in enumerate(tail)}
        meta = np.empty((0,) * (len(axes) + len(tail)), _eager.FIELD_TYPES[k])
        pick = operator.itemgetter(k)
        return da.blockwise(pick, (*axes, *added), solved, axes, new_axes=added, meta=meta)

    count = len(_eager.FIELD_TYPES) if plan.solves else 1
    return [field(k, inner + item if k == 0 else inner) for k in range(count)]


def _pairwise_within(request: Request, array: Any) -> Any:
    """Mirror the upper triangle, as the engine does for a set against itself."""
    flat = array.reshape(-1, *array.shape[-2:])
    table = run(request, [flat, flat])[0]
    index = da.arange(len(flat), chunks=(table.chunks[0],))
    rows, columns = index[:, None], index[None, :]
    mirrored = da.where(rows < columns, table, da.where(rows > columns, table.T, table * 0))
    return mirrored.reshape(array.shape[:-2] * 2)
