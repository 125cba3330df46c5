"""Run a request on Dask arrays, chunk by chunk."""

import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Any

import dask.array as da
import numpy as np
from dask.base import compute, tokenize
from dask.highlevelgraph import HighLevelGraph

from .._core import eager
from .._core.arrays import as_floats, as_numbers, is_single
from .._core.engine import Request
from . import ragged


def _as_dask(value: Any) -> Any:
    if not isinstance(value, da.Array):
        array = value if is_single(value) else as_numbers(value)
        return da.from_array(array, chunks=-1)
    if any(math.isnan(length) for length in value.shape):
        raise ValueError("a Dask array has chunks of unknown size: call compute_chunk_sizes()")
    if value.dtype.kind == "O":
        # The result's type is promised before any object is seen.
        name = "a Dask array of objects, without astype(complex),"
        value = value.map_blocks(as_floats, name, meta=np.empty((0,) * value.ndim))
    return _without_empty_chunks(value)


def _without_empty_chunks(array: Any) -> Any:
    """Dask broadcasts an axis of length 1 to each of its chunks, even the empty ones."""
    if not any(0 in lengths and len(lengths) > 1 for lengths in array.chunks):
        return array
    kept = ([k for k, length in enumerate(lengths) if length] or [0] for lengths in array.chunks)
    for axis, blocks in enumerate(kept):
        array = array.blocks[(slice(None),) * axis + (blocks,)]
    return array


def _run_chunk(request: Request, count: int, drop_missing: bool, *blocks: Any) -> list[Any]:
    origin = tuple(int(indices[0]) if len(indices) else 0 for indices in blocks[count:])
    run = ragged.run_without_gaps if drop_missing else eager.run
    return run(replace(request, origin=origin), blocks[:count])


def run(request: Request, values: Sequence[Any], *, drop_missing: bool = False) -> list[Any]:
    """Return the lazy fields of the result, which share one task for each chunk."""
    arrays = [_as_dask(value) for value in values]
    plan = eager.plan_for(request, arrays)
    if drop_missing and plan.windows:
        raise ValueError(
            "the gaps decide how many windows there are, which a lazy result must know: "
            "with drop_missing and window, compute() the signals first"
        )
    # Dask runs the chunks in parallel already.
    request = request.with_default("workers", 1)
    if plan.pairs and len(arrays) == 1:
        return [_pairwise_within(request, arrays[0])]
    request = replace(request, whole=arrays[0].shape)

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
        partial(_run_chunk, request, len(arrays), drop_missing),
        axes,
        *operands,
        concatenate=True,
        token="spdopt",
        meta=np.empty((0,) * len(axes), object),
    )

    types = (plan.dtype, *eager.FIELD_TYPES)

    def field(k: int, tail: tuple[int, ...]) -> Any:
        added = {f"result{axis}": length for axis, length in enumerate(tail)}
        meta = np.empty((0,) * (len(axes) + len(tail)), types[k])
        pick = operator.itemgetter(k)
        return da.blockwise(pick, (*axes, *added), solved, axes, new_axes=added, meta=meta)

    count = len(types) if plan.solves else 1
    return [field(k, inner + item if k == 0 else inner) for k in range(count)]


def computed(fields: Sequence[Any]) -> list[Any]:
    return list(compute(*fields))


def _diagonal_block(request: Request, matrices: Any) -> Any:
    return eager.run(request, [matrices])[0]


def _upper_block(request: Request, rows: Any, columns: Any) -> Any:
    """The blocks on the diagonal have warned of these matrices."""
    return eager.compute(request, [rows, columns])[1][0]


def _pairwise_within(request: Request, array: Any) -> Any:
    """Compute the upper triangle and mirror it, as the engine does for a set against itself."""
    batch, matrix = array.shape[:-2], array.shape[-2:]
    if 0 in batch:
        return da.empty(batch * 2)
    flat = array.rechunk(dict.fromkeys(range(min(len(batch), 1), array.ndim), -1))
    flat = flat.reshape(-1, *matrix).rechunk({1: -1, 2: -1})
    name, lengths = f"spdopt-pairwise-{tokenize(request, flat)}", flat.chunks[0]
    starts = np.cumsum((0, *lengths)).tolist()
    tasks: dict[Any, Any] = {}
    for i, j in product(range(len(lengths)), repeat=2):
        rows, columns = (flat.name, i, 0, 0), (flat.name, j, 0, 0)
        if i == j:
            placed = replace(request, origin=(starts[i],))
            tasks[name, i, j] = (partial(_diagonal_block, placed), rows)
        elif i < j:
            tasks[name, i, j] = (partial(_upper_block, request), rows, columns)
        else:
            tasks[name, i, j] = (np.transpose, (name, j, i))
    graph = HighLevelGraph.from_collections(name, tasks, dependencies=[flat])
    return da.Array(graph, name, (lengths, lengths), meta=np.empty((0, 0))).reshape(batch * 2)
