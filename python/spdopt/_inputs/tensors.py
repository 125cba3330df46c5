"""Diffusion tensors as their six components."""

from typing import Any

from .labelled import Axis, Labelled

_ORDERS = {
    "dipy": ("xx", "xy", "yy", "xz", "yz", "zz"),
    "fsl": ("xx", "xy", "xz", "yy", "yz", "zz"),
    "mrtrix": ("xx", "yy", "zz", "xy", "xz", "yz"),
}
_ELEMENTS = ("xx", "xy", "xz", "xy", "yy", "yz", "xz", "yz", "zz")


def check(packed: object) -> None:
    if not isinstance(packed, str) or packed not in _ORDERS:
        raise ValueError(f"unknown packed {packed!r}: choose dipy, fsl or mrtrix")


def _whole(values: Any, axes: int) -> Any:
    """Give a Dask array's last axes one chunk."""
    merged = dict.fromkeys(range(values.ndim - axes, values.ndim), -1)
    return values.rechunk(merged) if hasattr(values, "rechunk") else values


def unpack(components: Labelled, packed: str) -> Labelled:
    """Labels such as "Dxy" say where each component is, whatever the convention."""
    named = ["".join(sorted(str(key).lower()[-2:])) for key in components.axes[-1].keys()]  # noqa: SIM118
    order = named if set(named) == set(_ELEMENTS) else _ORDERS[packed]
    values = _whole(components.values, 1)[..., [order.index(element) for element in _ELEMENTS]]
    axes = (*components.axes[:-1], Axis(), Axis())
    return Labelled(_whole(values, 1).reshape(*values.shape[:-1], 3, 3), axes)


def pack(matrices: Any, packed: str) -> Any:
    flat = matrices.reshape(*matrices.shape[:-2], 9)
    return _whole(flat[..., [_ELEMENTS.index(component) for component in _ORDERS[packed]]], 1)
