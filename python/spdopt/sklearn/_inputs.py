"""Read containers into arrays, with their channels in the order that `fit` saw.

Each function takes that order's labels, if there are any, and also returns the labels of its
result. Where either side has none, channels are paired by position.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.arrays import as_numbers, as_operand
from .._core.settings import request
from .._inputs import nesting, times
from .._inputs.labelled import Axis, Labelled, leading
from .._inputs.nesting import Tree, each, leaves
from ._base import Labels, Numbers


def read_matrices(X: Any, known: Labels = None) -> tuple[Numbers, Labels]:
    """Return an array of (trials, channels, channels)."""
    if not _is_bare(X):
        tree = each(each(_parse(X), nesting.as_matrices), nesting.with_rows_as_columns)
        tree, known = _in_order(tree, (-2, -1), known)
        X = _values(tree)
    array = as_operand(X)
    if array.ndim != 3:
        raise ValueError(f"X must have three axes, trials first, but its shape is {array.shape}")
    return array, known


def read_signals(X: Any, known: Labels = None, half_life: Any = None) -> tuple[Any, Labels]:
    """Return an array of (..., trials, channels, samples), or lists of its parts.

    With a `half_life`, warn of dates that are out of order.
    """
    if _is_bare(X):
        axes = X.ndim
    else:
        tree = _parse(X)
        if any(map(_tells_its_layout, leaves(tree))):
            tree, _ = nesting.as_signals(tree)
        times.warn_of_order(request("cov", half_life=half_life), tree, -1)
        tree, known = _in_order(tree, (-2,), known)
        X, axes = _values(tree), _axis_count(tree)
    if axes < 3:
        raise ValueError(f"X must have three axes or more, trials first, but it has {axes}")
    return X, known


def read_subjects(X: Any, known: Labels = None) -> tuple[list[Numbers], Labels]:
    """Return a (samples, regions) array for each subject. A lone one may be given by itself."""
    if type(X) is list and all(_is_bare(signal) and signal.ndim == 2 for signal in X):
        return [as_numbers(signal) for signal in X], known
    tree = _parse(list(X) if hasattr(X, "__next__") else X)
    if _axis_count(tree) not in (2, 3):
        raise ValueError("X must hold an array of shape (samples, regions) for each subject")
    tree, known = _in_order(each(tree, _with_samples_first), (-1,), known)
    signals = _values(tree)
    return [as_numbers(s) for s in ([signals] if _axis_count(tree) == 2 else signals)], known


def _is_bare(X: Any) -> bool:
    return type(X) is np.ndarray and X.dtype.kind != "O"


def _parse(X: Any) -> Tree:
    return nesting.joined_rows(nesting.parse(X, text_is_gap=False))


def _axis_count(tree: Tree) -> int:
    return len(tree.axes) if isinstance(tree, Labelled) else 1 + _axis_count(tree.parts[0])


def _values(tree: Tree) -> Numbers | list[Any]:
    if isinstance(tree, Labelled):
        return as_numbers(tree.values)
    return [_values(part) for part in tree.parts]


def _tells_its_layout(leaf: Labelled) -> bool:
    marked = any(axis.holds in ("samples", "channels") for axis in leaf.axes)
    return marked or (leaf.table and leaf.values.shape[-2] > leaf.values.shape[-1])


def _with_samples_first(leaf: Labelled) -> Labelled:
    if not any(axis.holds in ("samples", "channels") for axis in leaf.axes):
        return leaf
    return next(leaves(nesting.as_signals(leaf)[0])).moved(-1, -2)


def _in_order(tree: Tree, axes: Sequence[int], known: Labels) -> tuple[Tree, Labels]:
    found = [leaf.axes[axes[0]] for leaf in leaves(tree) if len(leaf.axes) > 1]
    leader = leading([Axis(known), *found])

    def align(leaf: Labelled) -> Labelled:
        for k in axes if len(leaf.axes) > 1 else ():
            leaf = leaf.aligned(k, leader, "channels", strict=True)
        return leaf

    return each(tree, align), leader.labels
