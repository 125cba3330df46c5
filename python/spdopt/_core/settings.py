"""Make a request of keywords."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import as_floats
from .engine import Request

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
