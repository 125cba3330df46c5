"""Make one operand of containers in lists, tuples and dicts, with its axes in order."""

import numbers
from collections.abc import Callable, Iterator, Mapping, Sequence, ValuesView
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._core.eager import DataWarning, warn
from .._core.engine import Item, Shape
from . import frames
from .labelled import Axis, Labelled, leading

ITEM_AXES: dict[Item, int] = {
    "group": 3,
    "signal": 2,
    "matrix": 2,
    "weights": 1,
    "vector": 1,
    "number": 0,
}


@dataclass(frozen=True)
class Nest:
    axis: Axis
    parts: "list[Nest | Labelled]"


Tree = Nest | Labelled


@dataclass(frozen=True)
class Ragged:
    """A batch whose items differ in their lengths or labels, listed in row-major order."""

    shape: Shape
    axes: tuple[Axis, ...]
    items: list[Labelled]


def _is_plain(value: object) -> bool:
    if type(value) is list or type(value) is tuple:
        return all(map(_is_plain, value))
    return type(value) in (float, np.ndarray) or isinstance(value, numbers.Number)


def parse(value: Any, *, text_is_gap: bool) -> Tree:
    if _is_plain(value):
        with suppress(ValueError):
            return frames.read(value, text_is_gap=text_is_gap)
    listed = isinstance(value, Sequence | ValuesView) and not isinstance(
        value, str | bytes | memoryview
    )
    if isinstance(value, Mapping):
        axis, value = frames.axis_of(value.keys()), value.values()
    elif listed or (type(value) is np.ndarray and value.dtype == object and value.ndim == 1):
        axis = Axis()
    else:
        return frames.read(value, text_is_gap=text_is_gap)
    parts = [np.nan if frames.is_gap(part) else part for part in value]
    if not parts:
        return frames.read([], text_is_gap=text_is_gap)
    nest = Nest(axis, [parse(part, text_is_gap=text_is_gap) for part in parts])
    if all(isinstance(part, Labelled) and not part.axes for part in nest.parts):
        return Labelled(np.stack([leaf.values for leaf in leaves(nest)]), (axis,))
    return nest


def leaves(tree: Tree) -> Iterator[Labelled]:
    if isinstance(tree, Labelled):
        yield tree
    else:
        for part in tree.parts:
            yield from leaves(part)


def each(tree: Tree, change: Callable[[Labelled], Labelled]) -> Tree:
    if isinstance(tree, Labelled):
        return change(tree)
    return Nest(tree.axis, [each(part, change) for part in tree.parts])


def joined_rows(tree: Tree) -> Tree:
    """Make a matrix or a signal of each list of rows."""
    if isinstance(tree, Labelled):
        return tree
    rows = [part for part in tree.parts if isinstance(part, Labelled) and len(part.axes) == 1]
    if len(rows) < len(tree.parts):
        return Nest(tree.axis, [joined_rows(part) for part in tree.parts])
    return _stack(tree.axis, rows)


def _holding(leaf: Labelled, what: str) -> list[int]:
    return [k - len(leaf.axes) for k, axis in enumerate(leaf.axes) if axis.holds == what]


def _signal_axes(leaf: Labelled) -> tuple[int, int] | None:
    """Return the axes of the channels and of the samples, if the container tells them."""
    samples, channels, trials = (_holding(leaf, what) for what in ("samples", "channels", "trials"))
    free = [k for k in range(-len(leaf.axes), 0) if k not in samples + channels + trials]
    if len(channels) > 1 or samples[-2:] == [-2, -1]:
        return None
    if samples and samples[-1] >= -2:
        others = channels or free or samples[:-1] or trials
        return (others[-1], samples[-1]) if others else None
    if channels and (others := [k for k in free if k >= -2] or samples or free):
        return channels[0], others[-1]
    return None


def shows_signals(tree: Tree) -> bool:
    """Whether items that might be matrices are signals."""
    for leaf in map(as_matrices, leaves(tree)):
        marked = [axis.holds == "samples" for axis in leaf.axes[-2:]]
        if len(set(leaf.values.shape[-2:])) > 1 or (len(marked) == 2 and sum(marked) == 1):
            return True
    return False


def _samples_come_first(unmarked: list[Labelled]) -> bool | None:
    """Judge by shapes: samples are what trials differ in, and what a long frame has in rows."""
    rows, columns = ({leaf.values.shape[k] for leaf in unmarked} for k in (-2, -1))
    tables = all(leaf.table for leaf in unmarked)
    if len(columns) == 1 and max(rows) > max(columns) and (tables or len(rows) > 1):
        return True
    if len(columns) == 1 and len(rows) > 1 and tables:
        return True
    if len(rows) == 1 and len(columns) > 1 and max(columns) > max(rows):
        return False
    if len(rows) > 1 or len(columns) > 1:
        raise ValueError(
            "the trials' shapes do not tell their samples from their channels, which must be as "
            f"many in each: they have {sorted(rows)} rows and {sorted(columns)} columns"
        )
    return None


def as_signals(tree: Tree) -> tuple[Tree, bool]:
    """Put every signal's channels first. Also return whether the containers settled that."""
    found = [leaf for leaf in leaves(tree) if len(leaf.axes) > 1]
    if any(leaf.table and len(leaf.axes) > 2 for leaf in found):
        raise ValueError("a frame holds a matrix for each outer label of its index, not a signal")
    told = {leaf: _signal_axes(leaf) for leaf in found}
    unmarked = [leaf for leaf in found if told[leaf] is None]
    first = _samples_come_first(unmarked) if unmarked else False
    if first is None and (marked := {axes for axes in told.values() if axes}):
        first = {(-1, -2): True, (-2, -1): False}.get(marked.pop()) if len(marked) == 1 else None
    if first is None and unmarked[0].values.shape[-2] <= unmarked[0].values.shape[-1]:
        _warn_of_layout(unmarked)

    def orient(leaf: Labelled) -> Labelled:
        if leaf not in told:
            return leaf
        signal = leaf.moved(*(told[leaf] or ((-1, -2) if first else (-2, -1))))
        if leaf.table:
            warnings.update(dict.fromkeys(frames.table_warnings(signal)))
        return signal

    warnings: dict[str, None] = {}
    tree = each(tree, orient)
    for text in warnings:
        warn(text, DataWarning)
    return tree, first is not None


def _warn_of_layout(unmarked: list[Labelled]) -> None:
    channels, samples = unmarked[0].values.shape[-2:]
    if any(leaf.table for leaf in unmarked):
        warn(
            f"a frame's {channels} rows were read as channels and its {samples} columns as "
            'samples: give layout="samples-first" if a row is a sample, or "channels-first"',
            DataWarning,
        )
    elif any(min(_holding(leaf, "samples"), default=0) < -2 for leaf in unmarked):
        warn(
            "an axis of times was read as the batch, and the last two as channels and samples: "
            'transpose it to the end if it holds the samples, or give layout="channels-first"',
            DataWarning,
        )


def as_matrices(leaf: Labelled) -> Labelled:
    """Move the axes of trials or times before the two of a matrix."""
    own = [k for k, axis in enumerate(leaf.axes) if axis.holds not in ("samples", "trials")]
    if len(own) == 2 and len({leaf.values.shape[k] for k in own}) == 1:
        return leaf.moved(*own)
    return leaf


def with_rows_as_columns(leaf: Labelled) -> Labelled:
    """Give a matrix's rows the order of its columns, and both the same labels."""
    if len(leaf.axes) < 2 or leaf.values.shape[-1] != leaf.values.shape[-2]:
        return leaf
    rows, columns = leaf.axes[-2:]
    if set(rows.keys()) & set(columns.keys()):
        leaf = leaf.aligned(-2, columns, "rows and columns", strict=True)
    named = leading([columns, rows])
    return leaf.with_axis(-2, named).with_axis(-1, named)


def _stack(axis: Axis, parts: list[Labelled], channels: Sequence[int] = ()) -> Labelled:
    if len(shapes := {part.values.shape for part in parts}) > 1:
        raise ValueError(f"the parts of a list differ in shape: {sorted(shapes)[:5]}")
    axes = []
    for k in range(-len(parts[0].axes), 0):
        own = [part.axes[k] for part in parts]
        leader = leading(own)
        if len(parts[0].axes) == 1 and not channels:
            parts = [part.aligned(k, leader, "entries", strict=False) for part in parts]
        elif k not in channels and not _agree(own):
            leader = Axis()
        axes.append(leader)
    return Labelled(np.stack([part.values for part in parts]), (axis, *axes))


def _agree(axes: list[Axis]) -> bool:
    first = axes[0].keys()
    return all(axis.keys() == first for axis in axes[1:])


def split(operand: Labelled | Ragged, item_axes: int) -> Ragged:
    if isinstance(operand, Ragged):
        return operand
    count = max(len(operand.axes) - item_axes, 0)
    shape, axes = operand.values.shape[:count], operand.axes
    items = [Labelled(operand.values[index], axes[count:]) for index in np.ndindex(shape)]
    return Ragged(shape, axes[:count], items)


def _promoted(values: Any) -> Any:
    return values.astype(np.promote_types(values.dtype, np.complex64), copy=False)


def assemble(
    tree: Tree, item: Item, channels: Sequence[int], weighed: int | None
) -> Labelled | Ragged:
    """Stack the leaves, whose `channels` axes are in one order already.

    Items stay apart if they differ in length, or in the labels of the axis `weighed`.
    """
    if isinstance(tree, Labelled):
        return tree
    parts = [assemble(part, item, channels, weighed) for part in tree.parts]
    whole, item_axes = [part for part in parts if isinstance(part, Labelled)], ITEM_AXES[item]
    if len(whole) == len(parts):
        below_item = any(len(part.axes) < item_axes for part in whole)
        if below_item or item not in ("signal", "group", "weights"):
            return _stack(tree.axis, whole, channels)
        alike = len({part.values.shape for part in whole}) == 1
        if alike and (weighed is None or _agree([part.axes[weighed] for part in whole])):
            return _stack(tree.axis, whole, channels)
    batches = [split(part, item_axes) for part in parts]
    if len(shapes := {batch.shape for batch in batches}) > 1:
        raise ValueError(
            f"the parts of a list hold different numbers of items, {sorted(shapes)[:5]}: "
            "give one flat list of the items"
        )
    inner = tuple(
        axes[0] if _agree(list(axes)) else Axis()
        for axes in zip(*(batch.axes for batch in batches), strict=True)
    )
    items = [one for batch in batches for one in batch.items]
    # As in a stack, one complex item makes all complex.
    if any(one.values.dtype.kind == "c" for one in items):
        items = [replace(one, values=_promoted(one.values)) for one in items]
    return Ragged((len(batches), *batches[0].shape), (tree.axis, *inner), items)
