"""Time NumPy's and SciPy's recipes for command compare, or with --describe say what they run on."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.linalg import eigvalsh
from serve import serve
from threadpoolctl import threadpool_info

Array = NDArray[np.float64]


def spectral(function: Callable[[Array], Array], x: Array) -> Array:
    values, vectors = np.linalg.eigh(x)
    return np.asarray((vectors * function(values)[..., None, :]) @ vectors.mT)


def log(x: Array) -> Array:
    return spectral(np.log, x)


def sqrt(x: Array) -> Array:
    return spectral(np.sqrt, x)


def invsqrt(x: Array) -> Array:
    return spectral(lambda values: 1 / np.sqrt(values), x)


def eigh(x: Array) -> Array:
    return np.asarray(np.linalg.eigh(x).eigenvectors)


def tangent(x: Array, reference: Array) -> Array:
    whitener = invsqrt(reference)
    rows, columns = np.triu_indices(len(reference))
    weights = np.where(rows == columns, 1, np.sqrt(2))
    return np.asarray(log(whitener @ x @ whitener)[:, rows, columns] * weights)


def distance(x: Array, y: Array) -> Array:
    logs = np.log([eigvalsh(a, b, check_finite=False) for a, b in zip(x, y, strict=True)])
    return np.asarray(np.sqrt(np.vecdot(logs, logs)))


def eigen(x: Array) -> Array:
    """Return the eigenvalues alone, since the vectors' signs are arbitrary."""
    return np.asarray(np.linalg.eigh(x).eigenvalues)


def covariance(signals: Array) -> Array:
    centred = signals - signals.mean(axis=-1, keepdims=True)
    return np.asarray(centred @ centred.mT / signals.shape[-1])


def euclid(x: Array) -> Array:
    return np.asarray(x.mean(axis=0))


RECIPES: list[Callable[..., Array]] = [
    log,
    sqrt,
    invsqrt,
    eigh,
    tangent,
    distance,
    eigen,
    covariance,
    euclid,
]


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    recipe = next(r for r in RECIPES if r.__name__ == operation)
    return partial(recipe, *map(np.load, files))


def describe() -> str:
    kernels = ", ".join(sorted({library["architecture"] for library in threadpool_info()}))
    return f"NumPy {np.__version__} and SciPy {scipy.__version__} on {kernels}"


if __name__ == "__main__":
    if "--describe" in sys.argv:
        print(describe(), end="")
    else:
        # In mixed units, LAPACK's smallest eigenvalues can be negative.
        np.seterr(invalid="ignore")
        serve(prepare)
