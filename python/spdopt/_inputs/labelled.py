"""An array with what its container says of its axes, and matching axes by their labels."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .._core.eager import DataWarning, warn

_SHOWN = 5


@dataclass(frozen=True, eq=False)
class Axis:
    """`holds` is what the container says lies along it. Weights follow "samples"."""

    labels: NDArray[Any] | None = None
    name: object = None
    holds: Literal["channels", "samples", "trials"] | None = None
    # The dates of the samples, where those are only one level of the labels.
    times: NDArray[Any] | None = None
    # The container's method that sorts by these labels, as it is typed.
    sorter: str | None = None

    @property
    def numbered(self) -> bool:
        """The labels are absent, or those that a container makes up."""
        labels = self.labels
        return labels is None or (
            labels.dtype.kind in "iu" and np.array_equal(labels, np.arange(len(labels)))
        )

    def keys(self) -> list[Any]:
        """Return labels that compare equal whatever their container's unit of time."""
        if self.labels is None:
            return []
        kind = self.labels.dtype.kind
        return list((self.labels.astype(f"{kind}8[ns]") if kind in "mM" else self.labels).tolist())


@dataclass(frozen=True, eq=False)
class Labelled:
    """A NumPy or Dask array. A `table` came from a data frame."""

    values: Any
    axes: tuple[Axis, ...]
    table: bool = False

    def moved(self, *last: int) -> "Labelled":
        """Return it with these axes at the end."""
        ends = [k % len(self.axes) for k in last]
        order = [k for k in range(len(self.axes)) if k not in ends] + ends
        axes = tuple(self.axes[k] for k in order)
        return replace(self, values=self.values.transpose(order), axes=axes)

    def with_axis(self, k: int, axis: Axis) -> "Labelled":
        axes = list(self.axes)
        axes[k] = axis
        return replace(self, axes=tuple(axes))

    def aligned(self, k: int, leader: Axis, noun: str, *, strict: bool) -> "Labelled":
        """Return it with axis `k` in the leader's order."""
        order = matching(leader, self.axes[k], noun, strict=strict)
        if order is None:
            return self
        taken = replace(self, values=self.values[(slice(None),) * (k % len(self.axes)) + (order,)])
        return taken.with_axis(k, replace(self.axes[k], labels=leader.labels))


def bare(values: Any) -> Labelled:
    return Labelled(values, (Axis(),) * values.ndim)


def leading(axes: list[Axis]) -> Axis:
    """Return the first axis with labels, where real ones come before made-up ones."""
    labelled = [axis for axis in axes if axis.labels is not None] or axes
    if labelled[0].numbered:
        named = next((axis for axis in labelled if not axis.numbered), labelled[0])
        if set(named.keys()) != set(labelled[0].keys()):
            return named
    return labelled[0]


def matching(leader: Axis, axis: Axis, noun: str, *, strict: bool) -> NDArray[np.intp] | None:
    """Return the order that gives `axis` the leader's labels, or None to pair by position.

    Labels that no order can match get a warning. If `strict`, they are refused unless they
    may be other names for the same things: those that both have are in the same places.
    """
    if leader.labels is None or axis.labels is None or leader.labels is axis.labels:
        return None
    wanted, given = leader.keys(), axis.keys()
    if wanted == given:
        return None
    places, known = {key: k for k, key in enumerate(given)}, set(wanted)
    if known == set(places) and len(known) == len(wanted) == len(given):
        return np.array([places[key] for key in wanted])
    if leader.numbered or axis.numbered:
        return None
    lone = [leader.labels[k] for k, key in enumerate(wanted) if key not in places]
    lone += [axis.labels[k] for k, key in enumerate(given) if key not in known]
    cause = f"only one has {listing(lone)}" if lone else "some repeat, in different orders"
    text = f"two inputs label their {noun} differently: {cause}"
    if len(wanted) != len(given):
        raise ValueError(f"{text}; select the same in both")
    advice = "select the same in both, or give np.asarray of them to pair by position"
    pairs = zip(wanted, given, strict=True)
    if strict and any(a != b and (a in places or b in known) for a, b in pairs):
        raise ValueError(f"{text}; {advice}")
    warn(f"{text}, so they were paired by position; {advice}", DataWarning)
    return None


def listing(labels: list[Any]) -> str:
    return ", ".join(map(str, labels[:_SHOWN])) + (", ..." if len(labels) > _SHOWN else "")
