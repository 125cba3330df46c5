"""Time the log of one matrix, by spdopt's Python package or by NumPy, for command compare."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from serve import serve

import spdopt


def by_eigh(a: Any) -> Any:
    values, vectors = np.linalg.eigh(a)
    return (vectors * np.log(values)) @ vectors.T


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    return partial(spdopt.logm if operation == "spdopt" else by_eigh, np.load(files[0])[0])


if __name__ == "__main__":
    serve(prepare)
