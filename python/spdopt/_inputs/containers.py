"""Run a request on containers, heeding what they say of their axes, labels and gaps."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .._core import eager
from .._core.arrays import is_lazy
from .._core.engine import Item, Plan, Request
from . import nesting, ragged, tensors, times
from .labelled import Axis, Labelled, bare, leading
from .nesting import ITEM_AXES, Ragged, Tree, each, leaves


def run(
    call: Request, values: Sequence[Any], packed: str | None, drop_missing: bool
) -> tuple[list[Any], Plan]:
    """Return the fields of the result, and the plan, which for a ragged list is its first item's.

    The fields are lazy only if an operand is itself a Dask array.
    """
    if drop_missing and call.fits_missing:
        raise ValueError("fit_missing uses the samples that drop_missing leaves out: give one")
    text_is_gap = drop_missing or call.fits_missing
    trees = [nesting.parse(value, text_is_gap=text_is_gap) for value in values]
    items = list(call.operands.items[: len(values)])
    if packed is not None:
        trees, items = _unpacked(trees, items, packed)
    call, trees, items = _oriented(call, trees, items)
    if drop_missing and items[0] != "signal":
        raise ValueError("drop_missing is for signals, and the input holds matrices")
    if drop_missing and _is_wide(trees[0]):
        call = _with_layout(call)
    if items[0] == "signal":
        times.warn_of_order(call, trees[0], call.operands.sample_axis)

    operands = _assembled(call, trees, items)
    whole = [operand for operand in operands if isinstance(operand, Labelled)]
    if len(whole) < len(operands):
        fields, plan = _run_ragged(call, operands, items, drop_missing)
    else:
        arrays = [operand.values for operand in _paired(call, whole, items)]
        fields = _run_arrays(call, arrays, drop_missing)
        plan = eager.plan_for(call, arrays)
    if is_lazy(fields[0]) and not any(map(is_lazy, values)):
        from . import lazy

        fields = lazy.computed(fields)
    if packed is not None and plan.item == (3, 3) and not plan.pairs:
        fields[0] = tensors.pack(fields[0], packed)
    return fields, plan


def _with_layout(call: Request) -> Request:
    """Say that the channels come first, unless the request says otherwise."""
    return call if call.operands.layout else call.with_setting("layout", "channels-first")


def _is_wide(tree: Tree) -> bool:
    shapes = [leaf.values.shape for leaf in leaves(tree)]
    return all(len(shape) > 1 and shape[-2] <= shape[-1] for shape in shapes)


def _unpacked(trees: list[Tree], items: list[Item], packed: str) -> tuple[list[Tree], list[Item]]:
    tensors.check(packed)
    if items[0] == "signal":
        raise ValueError("packed is for tensors, and this takes signals")
    if any(leaf.values.dtype.kind == "c" for tree in trees for leaf in leaves(tree)):
        raise ValueError("packed is for real tensors, and an input is complex")
    items = ["matrix" if item == "signal or matrix" else item for item in items]
    found = []

    def unpack(leaf: Labelled) -> Labelled:
        if leaf.values.shape[-1:] != (6,):
            return leaf
        found.append(leaf)
        return tensors.unpack(leaf, packed)

    pairs = list(zip(trees, items, strict=True))
    trees = [each(tree, unpack) if item in ("matrix", "group") else tree for tree, item in pairs]
    # Matrices of 3×3 may be given whole, to have a packed result.
    last = trees[-1] if items[0] == "vector" else trees[0]
    if not found and next(leaves(last)).values.shape[-2:] != (3, 3):
        shape = next(leaves(last)).values.shape
        raise ValueError(f"packed needs a last axis of 6, but the shape is {shape}")
    return trees, items


def _oriented(
    call: Request, trees: list[Tree], items: list[Item]
) -> tuple[Request, list[Tree], list[Item]]:
    """Put each item's axes last and in order, and settle whether the first holds signals."""
    oriented: list[Tree] = []
    settled: list[Item] = []
    for tree, item in zip(trees, items, strict=True):
        if item not in ("weights", "vector", "number"):
            tree = nesting.joined_rows(tree)
        if item == "signal or matrix":
            item = "signal" if nesting.shows_signals(tree) else "matrix"
        if item == "signal" and not call.operands.layout:
            tree, told = nesting.as_signals(tree)
            call = _with_layout(call) if told else call
        elif item in ("matrix", "group"):
            tree = each(each(tree, nesting.as_matrices), nesting.with_rows_as_columns)
        oriented.append(tree)
        settled.append(item)
    return call, oriented, settled


def _channel_axes(call: Request, item: Item) -> tuple[int, ...]:
    if item == "signal":
        return (call.operands.channel_axis,)
    return (-2, -1) if item in ("matrix", "group") else ()


def _weighed_axis(call: Request, item: Item) -> int | None:
    """Return the axis along which weights meet what they weigh, if the call has any."""
    if "weights" not in call.operands.items or call.operands.window:
        return None
    return {"signal": call.operands.sample_axis, "group": -3, "weights": -1}.get(item)


def _assembled(call: Request, trees: list[Tree], items: list[Item]) -> list[Labelled | Ragged]:
    """Give all channels the order of the first that has labels, and stack the lists."""
    channels = [_channel_axes(call, item) for item in items]
    found = [
        leaf.axes[axes[0]]
        for tree, axes in zip(trees, channels, strict=True)
        for leaf in leaves(tree)
        if axes and len(leaf.axes) > 1
    ]
    # Features are in the order of their reference, so that they can be compared and undone.
    leader = leading(found[::-1] if call.name == "tangent" else found) if found else Axis()
    reordered = []

    def align(axes: tuple[int, ...], leaf: Labelled) -> Labelled:
        if not axes or len(leaf.axes) < 2:
            return leaf
        new = leaf.aligned(axes[0], leader, "channels", strict=True)
        if new is leaf:
            return leaf
        reordered.append(leaf)
        return new.aligned(axes[-1], leader, "channels", strict=True)

    trees = [each(tree, partial(align, axes)) for tree, axes in zip(trees, channels, strict=True)]
    if reordered and any(axis.labels is None for axis in found):
        raise ValueError(
            "the inputs have their channels in different orders, and one has no labels to tell "
            "which it follows: reorder them, or label it"
        )
    return [
        nesting.assemble(tree, item, axes, _weighed_axis(call, item))
        for tree, item, axes in zip(trees, items, channels, strict=True)
    ]


def _paired(call: Request, operands: list[Labelled], items: list[Item]) -> list[Labelled]:
    """Match weights to what they weigh, and each batch to those before it."""
    first, weighed = operands[0], _weighed_axis(call, items[0])
    paired: list[Labelled] = []
    batches: list[tuple[Axis, ...]] = []
    for operand, item in zip(operands, items, strict=True):
        if item == "weights" and operand.axes and weighed and len(first.axes) >= -weighed:
            leader, names = first.axes[weighed], [axis.name for axis in operand.axes]
            if leader.name is not None and leader.name in names:
                operand = operand.moved(names.index(leader.name))
            noun = "samples" if items[0] == "signal" else "members"
            operand = operand.aligned(-1, leader, noun, strict=True)
        count = max(len(operand.axes) - ITEM_AXES[item], 0)
        if not call.operands.pairs and not call.operands.window:
            for batch in batches:
                operand, count = _matched(operand, count, batch)
            batches.append(operand.axes[:count])
        paired.append(operand)
    return paired


def _matched(operand: Labelled, count: int, batch: tuple[Axis, ...]) -> tuple[Labelled, int]:
    """Match the first `count` axes to another batch's: by their names, and then their labels."""
    wanted, names = [axis.name for axis in batch], [axis.name for axis in operand.axes[:count]]
    if names and None not in wanted + names and set(names) & set(wanted):
        order = [name for name in names if name not in wanted] + wanted
        own = [names.index(name) for name in order if name in names]
        moved = operand.moved(*own, *range(count, len(operand.axes)))
        rest = iter(moved.axes)
        axes = [next(rest) if name in names else Axis(name=name) for name in order]
        index = tuple(slice(None) if name in names else None for name in order)
        operand, count = Labelled(moved.values[index], (*axes, *rest)), len(order)
    for k, leader in zip(reversed(range(count)), reversed(batch), strict=False):
        length = None if leader.labels is None else len(leader.labels)
        if length == operand.values.shape[k] > 1:
            operand = operand.aligned(k, leader, "items", strict=False)
    return operand, count


def _run_arrays(call: Request, arrays: list[Any], drop_missing: bool) -> list[Any]:
    if not any(map(is_lazy, arrays)):
        return (ragged.run_without_gaps if drop_missing else eager.run)(call, arrays)
    from . import lazy

    return lazy.run(call, arrays, drop_missing=drop_missing)


def _run_ragged(
    call: Request, operands: list[Labelled | Ragged], items: list[Item], drop_missing: bool
) -> tuple[list[Any], Plan]:
    first = nesting.split(operands[0], ITEM_AXES[items[0]])
    columns = [first.items]
    for operand, item in zip(operands[1:], items[1:], strict=True):
        windows = isinstance(operand, Labelled) and call.operands.window != 0
        other = nesting.split(operand, ITEM_AXES[item] + windows)
        # Matching and broadcasting the items' numbers does the same for the items.
        numbers = bare(np.arange(len(other.items)).reshape(other.shape))
        places, _ = _matched(replace(numbers, axes=other.axes), len(other.shape), first.axes)
        columns.append([other.items[k] for k in ragged.spread(places.values, first.shape, 0)])
    rows = [
        [operand.values for operand in _paired(call, list(row), items)]
        for row in zip(*columns, strict=True)
    ]
    if not rows:
        raise ValueError("a list of parts that differ in shape has no items")
    fields = ragged.run(call, first.shape, rows, drop_missing=drop_missing)
    return fields, eager.plan_for(call, rows[0])
