"""Make a request of keywords."""

import math
import numbers
import reprlib
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from .arrays import as_floats, as_numbers
from .engine import Request, Setting

_MOST_REQUESTS = 256
_IMMUTABLE = (type(None), str, int, float, np.generic)
_requests: dict[tuple[object, ...], Request] = {}


def _value(keyword: str, value: Any) -> bool | int | float | str:
    """Convert to one of Python's own types. The engine checks that it suits the setting."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if isinstance(value, str):
        return str(value)
    if isinstance(value, numbers.Integral) and abs(int(value)) <= sys.float_info.max:
        return int(value)
    try:
        array = as_numbers(value)
    except ValueError:
        array = None
    if array is None or array.ndim > 0:
        raise ValueError(f"{keyword} must be one number or one name, not {reprlib.repr(value)}")
    return float(as_floats(array, keyword))


def _setting(keyword: str, given: object) -> Setting:
    name = "lambda" if keyword == "lam" else keyword.replace("_", "-")
    value = _value(keyword, given)
    if isinstance(value, float) and not math.isfinite(value):
        return name, "float", str(value)
    return name, type(value).__name__, value


def request(name: str, extras: Sequence[str] = (), **settings: object) -> Request:
    """Return the request for an operation. Keywords that are None are left out."""
    # The types tell True from 1 and 1.0.
    values = settings.values()
    key = (name, len(extras), *extras, *settings, *values, *map(type, values))
    try:
        return _requests[key]
    except (KeyError, TypeError):
        pass
    given = (_setting(keyword, value) for keyword, value in settings.items() if value is not None)
    made = Request(name, tuple(given), tuple(extras))
    if all(isinstance(value, _IMMUTABLE) for value in values):
        if len(_requests) >= _MOST_REQUESTS:
            _requests.clear()
        _requests[key] = made
    return made
