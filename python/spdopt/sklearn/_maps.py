"""The maps between matrices and tangent features, as pyRiemann defines them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._geometry import expm, logm, tangent
from ._base import Floats

# Matrices or features, a reference and the workers.
Map = Callable[[Floats, Floats, int | None], Floats]


@lru_cache(maxsize=8)
def _upper_triangle(n: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(n)
    return rows, columns, np.where(rows == columns, 1, math.sqrt(2))


def _to_features(matrices: Floats) -> Floats:
    rows, columns, scales = _upper_triangle(matrices.shape[-1])
    return matrices[..., rows, columns] * scales


def from_features(features: Floats, n: int) -> Floats:
    """Return the symmetric matrices whose upper triangles, scaled to keep the norm, are given."""
    rows, columns, scales = _upper_triangle(n)
    if features.shape[-1:] != scales.shape:
        raise ValueError(f"order {n} has {scales.size} features, but the shape is {features.shape}")
    matrices = np.empty((*features.shape[:-1], n, n))
    matrices[..., rows, columns] = matrices[..., columns, rows] = features / scales
    return matrices


@lru_cache(maxsize=8)
def _exp_derivative(reference: bytes, n: int) -> tuple[Floats, Floats, Floats]:
    """Return a reference's logarithm, its eigenvectors, and exp's divided differences there."""
    logarithm = logm(np.frombuffer(reference).reshape(n, n))
    values, vectors = np.linalg.eigh(logarithm)
    # In this form, close eigenvalues lose no digits.
    gaps = np.abs(values[:, None] - values)
    slopes = np.divide(-np.expm1(-gaps), gaps, out=np.ones((n, n)), where=gaps > 0)
    return logarithm, vectors, slopes * np.exp(np.maximum(values[:, None], values))


def _check_order(X: Floats, reference: Floats) -> None:
    if X.shape[1:] != reference.shape:
        raise ValueError(f"the matrices are {X.shape[1:]}, but the reference is {reference.shape}")


def _logeuclid(X: Floats, reference: Floats, workers: int | None) -> Floats:
    _check_order(X, reference)
    logarithm, vectors, slopes = _exp_derivative(reference.tobytes(), len(reference))
    steps = vectors.T @ (logm(X, workers=workers) - logarithm) @ vectors
    return _to_features(vectors @ (steps * slopes) @ vectors.T)


def _logeuclid_inverse(features: Floats, reference: Floats, workers: int | None) -> Floats:
    logarithm, vectors, slopes = _exp_derivative(reference.tobytes(), len(reference))
    steps = vectors.T @ from_features(features, len(reference)) @ vectors
    logarithms = logarithm + vectors @ (steps / slopes) @ vectors.T
    return np.asarray(expm((logarithms + logarithms.swapaxes(-1, -2)) / 2, workers=workers))


def _euclid(X: Floats, reference: Floats, workers: int | None) -> Floats:
    _check_order(X, reference)
    return _to_features(X - reference)


def _euclid_inverse(features: Floats, reference: Floats, workers: int | None) -> Floats:
    return reference + from_features(features, len(reference))


def _riemann(X: Floats, reference: Floats, workers: int | None) -> Floats:
    return np.asarray(tangent(X, reference, workers=workers))


def _riemann_inverse(features: Floats, reference: Floats, workers: int | None) -> Floats:
    return np.asarray(tangent(features, reference, inverse=True, workers=workers))


_MAPS: dict[str, tuple[Map, Map]] = {
    "riemann": (_riemann, _riemann_inverse),
    "logeuclid": (_logeuclid, _logeuclid_inverse),
    "euclid": (_euclid, _euclid_inverse),
}


def maps(metric: str) -> tuple[Map, Map]:
    """Return a metric's map to features, and its inverse."""
    if metric not in _MAPS:
        raise ValueError(f"the tangent map must be one of {', '.join(_MAPS)}, not {metric!r}")
    return _MAPS[metric]
