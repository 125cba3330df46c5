"""Turn keywords into flags, and send a call to NumPy's path or to that of other containers."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _eager
from ._engine import Request
from ._numbers import as_floats

# A NumPy array, a Dask array, or as input anything that NumPy can convert.
Array = Any

_MOST_REQUESTS = 256
_IMMUTABLE = (type(None), str, int, float, np.generic)
_requests: dict[tuple[object, ...], Request] = {}


def _flag(name: str, value: Any) -> str:
    if isinstance(value, bool | np.bool_):
        text = str(value).lower()
    elif isinstance(value, str | numbers.Integral):
        text = str(value)
    elif np.ndim(value) == 0:
        text = f"{as_floats(value, name).item():.17g}"
    else:
        raise ValueError(f"{name} must be one number or one name")
    return f"--{name.replace('_', '-')}={text}"


def request(name: str, extras: Sequence[str] = (), **settings: object) -> Request:
    """Leave out the settings that are None."""
    # The types tell True from 1 and 1.0.
    values = settings.values()
    key = (name, len(extras), *extras, *settings, *values, *map(type, values))
    try:
        return _requests[key]
    except (KeyError, TypeError):
        pass
    flags = (_flag(flag, value) for flag, value in settings.items() if value is not None)
    made = Request(name, tuple(flags), tuple(extras))
    if all(isinstance(value, _IMMUTABLE) for value in values):
        if len(_requests) >= _MOST_REQUESTS:
            _requests.clear()
        _requests[key] = made
    return made


def is_lazy(value: object) -> bool:
    return hasattr(value, "__dask_graph__") and type(value).__module__.startswith("dask.array")


def are_plain(arrays: Sequence[Array]) -> bool:
    """Whether they have nothing to say but their numbers."""
    for array in arrays:  # noqa: SIM110 - a generator is slower
        if type(array) is not np.ndarray or array.dtype.hasobject:
            return False
    return True


def dispatch(
    call: Request, *arrays: Array, packed: str | None = None, drop_missing: bool = False
) -> list[Array]:
    if packed is None and not drop_missing and are_plain(arrays):
        return _eager.run(call, arrays)
    from . import _containers

    return _containers.run(call, arrays, packed, drop_missing)[0]
