"""Send a call to NumPy's path or to that of other containers."""

from collections.abc import Sequence

import numpy as np

from ._core import eager
from ._core.arrays import Array
from ._core.engine import Request
from ._inputs import containers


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
        return eager.run(call, arrays)
    return containers.run(call, arrays, packed, drop_missing)[0]
