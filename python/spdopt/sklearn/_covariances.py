"""Covariances of trials."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import TransformerMixin

from .._core.arrays import is_complex
from .._core.engine import names
from .._geometry import cov
from .._solve import solve
from ._base import Estimator, Numbers
from ._inputs import read_signals

# pyRiemann's names for problems and parameters, and its default for nu.
_THEIR_PROBLEMS = {"tyl": "tyler", "stu": "student"}
_THEIR_PARAMETERS = {"n_iter_max": "max_iter", "weights": "sample_weights"}
_THEIR_NU = 5


class Covariances(TransformerMixin, Estimator):
    """Turn (..., trials, channels, samples) into covariances.

    `estimator` is "auto", "scm", "cov", "corr", "lwf", "oas", "sch" or "mcd", as in `spdopt.cov`,
    or one of the problems "gauss", "student", "tyler" (also "tyl") and "glasso", which take the
    other parameters as `spdopt.solve` does. `sample_weights` weighs the samples within a trial.

    pyRiemann's "stu" with `nu` is "student" with no penalty, and with `nu`/2 if the signals are
    real. Its `n_iter_max` and `weights` stand in for `max_iter` and `sample_weights`, and `norm`
    gives Tyler's estimate a "trace" of n or a "determinant" of 1.
    """

    def __init__(
        self,
        estimator: str = "scm",
        *,
        assume_centered: bool = False,
        penalty: str | None = None,
        lam: float | str | ArrayLike | None = None,
        target: str | ArrayLike | None = None,
        nu: float | None = None,
        gamma: float | None = None,
        radius: float | None = None,
        lo: float | None = None,
        hi: float | None = None,
        cond: float | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        floor: float | None = None,
        center: str | None = None,
        sample_weights: ArrayLike | None = None,
        half_life: float | None = None,
        precision: bool = False,
        standardize: bool = False,
        init: str | ArrayLike | None = None,
        n_iter_max: int | None = None,
        weights: ArrayLike | None = None,
        norm: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        self.assume_centered = assume_centered
        self.penalty = penalty
        self.lam = lam
        self.target = target
        self.nu = nu
        self.gamma = gamma
        self.radius = radius
        self.lo = lo
        self.hi = hi
        self.cond = cond
        self.tol = tol
        self.max_iter = max_iter
        self.floor = floor
        self.center = center
        self.sample_weights = sample_weights
        self.half_life = half_life
        self.precision = precision
        self.standardize = standardize
        self.init = init
        self.n_iter_max = n_iter_max
        self.weights = weights
        self.norm = norm
        self.n_jobs = n_jobs

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Give the parameters that an older pickle lacks their defaults."""
        super().__setstate__(_DEFAULTS | state)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> "Covariances":
        """Note only the order of labelled channels: each trial is estimated by itself."""
        self._channels = None if isinstance(X, np.ndarray | None) else read_signals(X)[1]
        return self

    def _settings(self, signals: Any) -> dict[str, Any]:
        """Return the parameters that are set, but none that a subclass adds."""
        state = vars(self)
        given = {key: state[key] for key in _OPTIONAL if state.get(key) is not None}
        given |= {key: True for key in ("precision", "standardize") if state.get(key)}
        for theirs, ours in _THEIR_PARAMETERS.items():
            if theirs in given:
                given.setdefault(ours, given.pop(theirs))
        if self.estimator == "stu":
            nu = given.get("nu", _THEIR_NU)
            # pyRiemann weighs real samples as if they were complex.
            real = not _holds_complex([signals, given.get("target"), given.get("init")])
            given = {"penalty": "none"} | given | {"nu": nu / 2 if real else nu}
        return given

    def transform(self, X: ArrayLike) -> Numbers:
        """Return the covariances, of shape (..., trials, channels, channels)."""
        name = _THEIR_PROBLEMS.get(self.estimator, self.estimator or "scm")
        reading: dict[str, Any] = {
            "layout": "channels-first",
            "no_center": getattr(self, "assume_centered", False),
            "workers": self._workers(),
        }
        signals, _ = read_signals(X, self._channels, vars(self).get("half_life"))
        given = self._settings(signals)
        if name in names("signal_problems") and name not in names("estimators"):
            norm = given.pop("norm", None)
            if norm is not None and (name != "tyler" or norm not in ("trace", "determinant")):
                raise ValueError("norm must be trace or determinant, and is only for tyler")
            return _scaled(np.asarray(solve(signals, name, **reading, **given).x), norm)
        if name not in names("estimators"):
            known = (*names("estimators"), *names("signal_problems"), *_THEIR_PROBLEMS)
            choices = ", ".join(dict.fromkeys(known))
            raise ValueError(f"unknown estimator {name!r}: choose one of {choices}")
        if unused := sorted(given.keys() - {"floor", "sample_weights", "half_life"}):
            raise ValueError(f"estimator {name} does not use {', '.join(unused)}")
        return np.asarray(cov(signals, name, **reading, **given))


_DEFAULTS = vars(Covariances())
_OPTIONAL = [key for key, value in _DEFAULTS.items() if value is None and key != "n_jobs"]


def _holds_complex(value: Any) -> bool:
    """Lists may be ragged."""
    return any(map(_holds_complex, value)) if isinstance(value, list) else is_complex(value)


def _scaled(matrices: Numbers, norm: str | None) -> Numbers:
    if norm is None:
        return matrices
    with np.errstate(invalid="ignore"):
        if norm == "trace":
            sizes = matrices.diagonal(axis1=-2, axis2=-1).real.mean(axis=-1)
        else:
            sizes = np.exp(np.linalg.slogdet(matrices)[1] / matrices.shape[-1])
    return np.asarray(matrices / sizes[..., None, None])
