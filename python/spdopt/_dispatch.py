"""Turn keywords into flags, and send a call to NumPy's path or to Dask's."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _eager
from ._engine import Request

# A NumPy array, a Dask array, or as input anything that NumPy can convert.
Array = Any


def _flag(name: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        text = str(value).lower()
    elif isinstance(value, str | numbers.Integral):
        text = str(value)
    elif np.ndim(value) == 0:
        text = f"{_eager.as_floats(value).item():.17g}"
    else:
        raise ValueError(f"{name} must be one number or one name")
    return f"--{name.replace('_', '-')}={text}"


def request(name: str, extras: Sequence[str] = (), **settings: object) -> Request:
    """Leave out the settings that are None."""
    flags = (_flag(key, value) for key, value in settings.items() if value is not None)
    return Request(name, tuple(flags), tuple(extras))


def is_lazy(value: object) -> bool:
    return hasattr(value, "__dask_graph__") and type(value).__module__.startswith("dask.array")


def dispatch(call: Request, *arrays: Array) -> list[Array]:
    if any(map(is_lazy, arrays)):
        from . import _lazy

        return _lazy.run(call, arrays)
    return _eager.run(call, arrays)
