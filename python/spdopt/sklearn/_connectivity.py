"""Functional connectivity, as nilearn defines it."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin, clone
from sklearn.covariance import OAS, EmpiricalCovariance, LedoitWolf

from .._core.arrays import as_floats
from .._core.settings import request
from .._dispatch import dispatch
from .._geometry import expm, inv, invsqrtm, logdet, sqrtm, tangent
from ._base import Estimator, Floats, Labels
from ._inputs import read_subjects
from ._maps import from_features
from ._trials import explain, listed, warn_of_dead_channels

_CORRELATIONS = ("correlation", "partial correlation")
_KINDS = ("covariance", *_CORRELATIONS, "precision", "tangent")
# nilearn's bound on the gradient of the geometric mean, for each entry of a matrix.
_TOLERANCE = 1e-7
# The engine computes these itself. A subclass may compute something else.
_OWN_ESTIMATORS = {LedoitWolf: "lwf", OAS: "oas", EmpiricalCovariance: "scm"}


class ConnectivityMeasure(TransformerMixin, Estimator):
    """Turn subjects' (samples, regions) signals, of any lengths, into connectivity matrices.

    `kind` is "covariance", "correlation", "partial correlation", "precision" or "tangent".
    `cov_estimator` is Ledoit-Wolf by default, or anything with `fit` and `covariance_`. With
    `standardize`, "correlation" scales the signals to unit variance first.

    `vectorize` keeps the lower triangles, row by row, with the diagonal divided by √2 or, with
    `discard_diagonal`, left out. `mean_` is the subjects' mean. For "tangent" it is the geometric
    mean of the covariances, and `whitening_` its inverse square root. `verbose` has no effect.
    """

    def __init__(
        self,
        cov_estimator: Any = None,
        kind: str = "covariance",
        vectorize: bool = False,
        discard_diagonal: bool = False,
        standardize: bool | str | None = True,
        verbose: int = 0,
        n_jobs: int | None = None,
    ) -> None:
        self.cov_estimator = cov_estimator
        self.kind = kind
        self.vectorize = vectorize
        self.discard_diagonal = discard_diagonal
        self.standardize = standardize
        self.verbose = verbose
        self.n_jobs = n_jobs

    def fit(self, X: Iterable[ArrayLike], y: ArrayLike | None = None) -> "ConnectivityMeasure":
        """Find the mean."""
        self._fit(*_subjects(X))
        return self

    def fit_transform(
        self, X: Iterable[ArrayLike], y: ArrayLike | None = None, confounds: ArrayLike | None = None
    ) -> Floats:
        """Find the mean, and transform the same subjects."""
        subjects, channels = _subjects(X)
        if self.kind == "tangent" and len(subjects) == 1:
            raise ValueError("one subject is its own mean: kind='tangent' needs a group")
        return self._finish(self._fit(subjects, channels), confounds)

    def transform(self, X: Iterable[ArrayLike], confounds: ArrayLike | None = None) -> Floats:
        """Return a matrix or a vector for each subject.

        `confounds` has a row for each subject. The vectors lose their fit to those and to a
        linear trend over the subjects, and each feature is then scaled to unit variance.
        """
        regions, subjects = len(self._fitted("mean_")), _subjects(X, self._channels)[0]
        if subjects[0].shape[1] != regions:
            raise ValueError(f"X has {subjects[0].shape[1]} regions, but fit had {regions}")
        return self._finish(self._matrices(subjects, self.cov_estimator_), confounds)

    def inverse_transform(
        self, connectivities: ArrayLike, diagonal: ArrayLike | None = None
    ) -> Floats:
        """Return the matrices; for "tangent", the covariances.

        `diagonal` is what `discard_diagonal` left out, divided by √2. Correlations need none.
        """
        mean, matrices = self._fitted("mean_"), as_floats(connectivities, "connectivities")
        if self.vectorize:
            if self.discard_diagonal and diagonal is None:
                if self.kind not in _CORRELATIONS:
                    raise ValueError(f"the diagonal of {self.kind} was discarded: give diagonal")
                diagonal = 1 / math.sqrt(2)
            matrices = _from_vectors(matrices, len(mean), diagonal)
        if self.kind != "tangent":
            return matrices.copy()
        root = sqrtm(mean, workers=self._workers())
        return np.asarray(root @ expm(matrices, workers=self._workers()) @ root)

    def _fit(self, subjects: list[Floats], channels: Labels) -> Floats:
        """Fit, and return the subjects' matrices."""
        if self.kind not in _KINDS:
            raise ValueError(f"unknown kind {self.kind!r}: choose one of {', '.join(_KINDS)}")
        if self.cov_estimator is None:
            estimator = LedoitWolf(store_precision=False)
        elif hasattr(self.cov_estimator, "fit"):
            estimator = clone(self.cov_estimator, safe=False)
        else:
            raise ValueError("cov_estimator must have fit and covariance_, as LedoitWolf() has")
        matrices, workers = self._matrices(subjects, estimator), self._workers()
        variances = np.array([signal.var(axis=0) for signal in subjects])
        warn_of_dead_channels(variances, np.ones(len(subjects), bool), "subject")
        if self.kind == "tangent":
            _refuse_gaps(logdet(matrices, workers=workers), matrices)
            self.mean_ = _geometric_mean(matrices, workers)
            self.whitening_ = invsqrtm(self.mean_, workers=workers)
        else:
            total = matrices.mean(axis=0)
            self.mean_, self.whitening_ = (total + total.T) / 2, None
        self.cov_estimator_, self.n_features_in_ = estimator, len(self.mean_)
        self._channels = channels
        return matrices

    def _matrices(self, subjects: list[Floats], estimator: Any) -> Floats:
        """Return the matrices of the kind; for "tangent", the covariances."""
        if self.standardize not in (True, "zscore_sample", False, None):
            raise ValueError(f"standardize must be True or False, not {self.standardize!r}")
        if self.kind == "correlation" and self.standardize:
            subjects = [_z_scores(signal, np.abs(signal).max(axis=0)) for signal in subjects]
        covariances = _covariances(subjects, estimator, self._workers())
        if self.kind in ("covariance", "tangent"):
            return covariances
        if self.kind == "correlation":
            return _correlations(covariances, 1)
        precisions = _refuse_gaps(inv(covariances, workers=self._workers()), covariances)
        return precisions if self.kind == "precision" else _correlations(precisions, -1)

    def _finish(self, matrices: Floats, confounds: ArrayLike | None) -> Floats:
        if confounds is not None and not self.vectorize:
            raise ValueError("confounds are removed only from vectors: set vectorize=True")
        if self.kind == "tangent":
            features = tangent(matrices, self.mean_, workers=self._workers())
            matrices = from_features(_refuse_gaps(features, matrices), len(self.mean_))
        if not self.vectorize:
            return matrices
        vectors = _to_vectors(matrices, self.discard_diagonal)
        return vectors if confounds is None else _without(confounds, vectors)


def _subjects(X: Iterable[ArrayLike], known: Labels = None) -> tuple[list[Floats], Labels]:
    subjects, channels = read_subjects(X, known)
    if not subjects or any(signal.ndim != 2 or not signal.size for signal in subjects):
        raise ValueError("X must hold an array of shape (samples, regions) for each subject")
    if any(signal.dtype.kind == "c" for signal in subjects):
        raise ValueError("ConnectivityMeasure has no complex form: use Covariances, TangentSpace")
    if len(counts := {signal.shape[1] for signal in subjects}) > 1:
        raise ValueError(f"the subjects have different numbers of regions: {sorted(counts)}")
    if (gaps := np.array([not np.isfinite(signal).all() for signal in subjects])).any():
        raise ValueError(f"{listed('subject', gaps)} hold NaN or infinity")
    return subjects, channels


def _covariances(subjects: list[Floats], estimator: Any, workers: int | None) -> Floats:
    if (name := _OWN_ESTIMATORS.get(type(estimator))) is None:
        estimates = (estimator.fit(signal).covariance_ for signal in subjects)
        return np.array([as_floats(estimate, "covariance_").copy() for estimate in estimates])
    call = request(
        "cov",
        estimator=name,
        layout="samples-first",
        no_center=estimator.assume_centered,
        workers=workers,
    )
    # The advice would name keywords that the class lacks.
    call = replace(call, advises=False)
    return np.array([dispatch(call, signal)[0] for signal in subjects])


def _geometric_mean(covariances: Floats, workers: int | None) -> Floats:
    tol = _TOLERANCE * covariances[0].size
    call = replace(request("batch", problem="mean", tol=tol, workers=workers), advises=False)
    return np.asarray(dispatch(call, covariances)[0])


def _refuse_gaps(result: Floats, covariances: Floats) -> Floats:
    if (bad := np.isnan(result).reshape(len(result), -1).any(axis=1)).any():
        raise ValueError(f"the covariances of {explain(covariances, bad, 'subject')}")
    return result


def _z_scores(columns: Floats, sizes: Floats) -> Floats:
    """Centre and scale each column, but zero one that varies only by rounding, for its size."""
    centred = columns - columns.mean(axis=0)
    spreads = np.sqrt(np.einsum("ij,ij->j", centred, centred) / max(len(columns) - 1, 1))
    return np.asarray(centred / np.where(spreads > 1e-13 * sizes, spreads, np.inf))


def _correlations(matrices: Floats, sign: int) -> Floats:
    scales = 1 / np.sqrt(matrices.diagonal(axis1=1, axis2=2))
    result: Floats = sign * matrices * (scales[:, :, None] * scales[:, None, :])
    np.einsum("kii->ki", result)[:] = 1
    return result


def _to_vectors(matrices: Floats, discard_diagonal: bool) -> Floats:
    rows, columns = np.tril_indices(matrices.shape[-1], -1 if discard_diagonal else 0)
    return matrices[:, rows, columns] / np.where(rows == columns, math.sqrt(2), 1)


def _from_vectors(vectors: Floats, n: int, diagonal: ArrayLike | None) -> Floats:
    rows, columns = np.tril_indices(n, 0 if diagonal is None else -1)
    if vectors.shape[-1:] != rows.shape:
        raise ValueError(f"a vector must have {rows.size} values, but the shape is {vectors.shape}")
    matrices = np.empty((*vectors.shape[:-1], n, n))
    matrices[..., rows, columns] = matrices[..., columns, rows] = vectors
    diagonals = np.einsum("...ii->...i", matrices)
    diagonals[:] = math.sqrt(2) * (
        diagonals if diagonal is None else as_floats(diagonal, "diagonal")
    )
    return matrices


def _without(confounds: ArrayLike, vectors: Floats) -> Floats:
    known = as_floats(confounds, "confounds")
    if known.ndim not in (1, 2) or len(known) != len(vectors) or not np.isfinite(known).all():
        raise ValueError(
            f"confounds must be finite, with a row for each of {len(vectors)} subjects"
        )
    design = np.column_stack([np.arange(len(vectors)), known])
    design = _z_scores(design, np.abs(design).max(axis=0))
    centred = vectors - vectors.mean(axis=0)
    residuals = centred - design @ (np.linalg.pinv(design, 1e-12) @ centred)
    return _z_scores(residuals, np.abs(vectors).max(axis=0))
