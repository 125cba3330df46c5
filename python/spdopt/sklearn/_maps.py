"""The maps between matrices and tangent features, as pyRiemann defines them."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._geometry import expm, logm, tangent
from ._base import Floats, Numbers

# Matrices or features, a reference and the workers.
Map = Callable[[Numbers, Numbers, int | None], Numbers]


@lru_cache(maxsize=8)
def _upper_triangle(n: int) -> tuple[NDArray[np.intp], NDArray[np.intp], Floats]:
    rows, columns = np.triu_indices(n)
    return rows, columns, np.where(rows == columns, 1, math.sqrt(2))


def _to_features(matrices: Numbers) -> Numbers:
    rows, columns, scales = _upper_triangle(matrices.shape[-1])
    return matrices[..., rows, columns] * scales


def from_features(features: Numbers, n: int) -> Numbers:
    """Return the Hermitian matrices whose upper triangles, scaled to keep the norm, are given."""
    rows, columns, scales = _upper_triangle(n)
    if features.shape[-1:] != scales.shape:
        raise ValueError(f"order {n} has {scales.size} features, but the shape is {features.shape}")
    matrices = np.empty((*features.shape[:-1], n, n), features.dtype)
    entries = features / scales
    matrices[..., columns, rows] = entries.conj()
    matrices[..., rows, columns] = entries
    return matrices


def adjoint(matrices: Numbers) -> Numbers:
    return matrices.conj().swapaxes(-1, -2)


def _hermitian_part(matrices: Numbers) -> Numbers:
    return np.asarray((matrices + adjoint(matrices)) / 2)


@lru_cache(maxsize=8)
def _exp_derivative(reference: bytes, dtype: str, n: int) -> tuple[Numbers, Numbers, Floats]:
    """Return a reference's logarithm, its eigenvectors, and exp's divided differences there."""
    logarithm = logm(np.frombuffer(reference, dtype).reshape(n, n))
    values, vectors = np.linalg.eigh(logarithm)
    # In this form, close eigenvalues lose no digits.
    gaps = np.abs(values[:, None] - values)
    slopes = np.divide(-np.expm1(-gaps), gaps, out=np.ones((n, n)), where=gaps > 0)
    return logarithm, vectors, slopes * np.exp(np.maximum(values[:, None], values))


def _derivative_at(reference: Numbers) -> tuple[Numbers, Numbers, Floats]:
    return _exp_derivative(reference.tobytes(), reference.dtype.char, len(reference))


def _check_order(X: Numbers, reference: Numbers) -> None:
    if X.shape[1:] != reference.shape:
        raise ValueError(f"the matrices are {X.shape[1:]}, but the reference is {reference.shape}")


def _logeuclid(X: Numbers, reference: Numbers, workers: int | None) -> Numbers:
    _check_order(X, reference)
    logarithm, vectors, slopes = _derivative_at(reference)
    steps = adjoint(vectors) @ (logm(X, workers=workers) - logarithm) @ vectors
    tangents = vectors @ (steps * slopes) @ adjoint(vectors)
    # Rounding leaves an imaginary part on the diagonal.
    return _to_features(_hermitian_part(tangents) if tangents.dtype.kind == "c" else tangents)


def _logeuclid_inverse(features: Numbers, reference: Numbers, workers: int | None) -> Numbers:
    logarithm, vectors, slopes = _derivative_at(reference)
    tangents = from_features(features, len(reference))
    steps = adjoint(vectors) @ tangents @ vectors
    logarithms = _hermitian_part(logarithm + vectors @ (steps / slopes) @ adjoint(vectors))
    if tangents.dtype.kind == "c":
        # An imaginary diagonal in the features is for expm to judge.
        logarithms += tangents - _hermitian_part(tangents)
    return np.asarray(expm(logarithms, workers=workers))


def _euclid(X: Numbers, reference: Numbers, workers: int | None) -> Numbers:
    _check_order(X, reference)
    return _to_features(X - reference)


def _euclid_inverse(features: Numbers, reference: Numbers, workers: int | None) -> Numbers:
    return reference + from_features(features, len(reference))


def _riemann(X: Numbers, reference: Numbers, workers: int | None) -> Numbers:
    return np.asarray(tangent(X, reference, workers=workers))


def _riemann_inverse(features: Numbers, reference: Numbers, workers: int | None) -> Numbers:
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
