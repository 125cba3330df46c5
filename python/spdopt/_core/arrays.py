"""Convert inputs to the engine's two types, float64 and complex128."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

# A NumPy array, a Dask array, or as input anything that NumPy can convert.
Array = Any

FLOAT = np.dtype(np.float64)


def as_numbers(value: Any) -> NDArray[Any]:
    """Return contiguous float64 or complex128, copying only what is not that already."""
    # The view has a shape of its own, which no other thread can change.
    if type(value) is np.ndarray and value.dtype is FLOAT and value.flags.carray:
        return value.view()
    try:
        if value is None:
            raise TypeError("it is None")
        dtype = np.complex128 if is_complex(value) else np.float64
        if isinstance(value, np.ma.MaskedArray):
            value = np.ma.filled(value.astype(dtype), np.nan)
        return np.require(value, dtype, ["C", "A", "E"]).view()
    except (TypeError, OverflowError) as error:
        raise ValueError(f"an input is not an array of numbers: {error}") from None


def as_floats(value: Any, name: str) -> NDArray[np.float64]:
    """Return contiguous float64, for an input that has no complex form."""
    array = as_numbers(value)
    if array.dtype.kind == "c":
        raise ValueError(f"{name} must be real, not complex")
    return array


def as_operand(value: Any) -> NDArray[Any]:
    """Convert, but keep matrices in single precision: the tolerance for asymmetry follows it."""
    return value if type(value) is np.ndarray and is_single(value) else as_numbers(value)


def is_complex(value: Any) -> bool:
    """Whether it has a complex type, or holds an object that has."""
    dtype = getattr(value, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind != "O":
        return dtype.kind == "c"
    array = np.asarray(value)
    if array.dtype.kind != "O":
        return array.dtype.kind == "c"
    suspects = (complex, np.complexfloating, np.ndarray)
    return any(np.iscomplexobj(entry) for entry in array.flat if isinstance(entry, suspects))


def is_single(value: Any) -> bool:
    """Whether it is an array of square matrices in less than double precision."""
    if not isinstance(value, np.ndarray) or value.ndim < 2:
        return False
    return value.dtype.char in "efF" and value.shape[-1] == value.shape[-2]


def is_lazy(value: object) -> bool:
    return hasattr(value, "__dask_graph__") and type(value).__module__.startswith("dask.array")
