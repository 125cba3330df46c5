"""The batch solver."""

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np

from ._core import eager
from ._core.arrays import Array, is_lazy
from ._core.engine import names
from ._core.settings import request
from ._dispatch import are_plain
from ._inputs import containers


@dataclass(frozen=True, eq=False)
class Result:
    """A solved batch. Every field has the batch's shape, and `x` two more axes.

    `x`, `objective` and `residual` are NaN unless the status is "ok", "at-precision",
    "max-iter" or "stalled". `solver` names the method that ran.
    """

    x: Array
    _codes: Array = field(repr=False)
    iterations: Array
    objective: Array
    residual: Array
    solver: str
    # A pickle from before there was a `lam` finds this default.
    _lam: Array = field(default=None, repr=False)

    @property
    def lam(self) -> Array:
        """Each item's λ, whether chosen or given. It is NaN for none, and for a matrix."""
        return np.full_like(self.objective, np.nan) if self._lam is None else self._lam

    def _look_up(self, table: Array) -> Array:
        if is_lazy(self._codes):
            return self._codes.map_blocks(partial(np.take, table), dtype=table.dtype)
        return np.asarray(table[self._codes], table.dtype)

    @cached_property
    def status(self) -> Array:
        """How each item ended, as a string such as "ok" or "not-positive"."""
        return self._look_up(np.array(names("statuses")))

    @cached_property
    def good(self) -> Array:
        """Whether each item is "ok" or "at-precision"."""
        return self._look_up(np.isin(names("statuses"), eager.GOOD))


def solve(
    x: Array,
    problem: str | None = None,
    penalty: str | None = None,
    lam: float | str | Array | None = None,
    *,
    target: str | Array | None = None,
    nu: float | None = None,
    gamma: float | None = None,
    trim: int | None = None,
    radius: float | None = None,
    lo: float | None = None,
    hi: float | None = None,
    cond: float | None = None,
    weights: Array | None = None,
    skip_bad: bool = False,
    precision: bool = False,
    standardize: bool = False,
    layout: str | None = None,
    window: int | None = None,
    hop: int | None = None,
    no_center: bool = False,
    center: str | None = None,
    sample_weights: Array | None = None,
    half_life: float | None = None,
    fit_missing: bool = False,
    drop_missing: bool = False,
    packed: str | None = None,
    solver: str | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    step: float | None = None,
    constant_step: bool = False,
    lipschitz: float | None = None,
    falling: bool = False,
    phi: str | None = None,
    slack: float | None = None,
    init: str | Array | None = None,
    floor: float | None = None,
    workers: int | None = None,
    backend: str | None = None,
) -> Result:
    """Solve one problem for each item of `x`.

    The keywords are the flags of `spdopt batch`, with `lam` for `--lambda`, and None
    takes the same default. Covariances of shape (..., n, n) get "gauss", and signals of
    shape (..., n, T) "student", each with the penalty "ridge" and `lam` 0.1. "mean",
    "median", "trimmed-mean" and "feasible" take groups of shape (..., K, n, n).

    "student" and "tyler" give a scatter, which has the covariance's shape but not its size.
    For a covariance with nothing to tune, use `cov(x, "auto")`. "mcd" is "gauss" without the
    `trim` samples whose terms are largest, at a local minimum; `cov(x, "mcd")` corrects its size.

    `lam="auto"` chooses λ for each item by cross-validation; signals then default to
    `center="joint"` and `target="mad"`. `target`, `weights`, `sample_weights` and `init` may
    be arrays that broadcast to the batch. A keyword that the problem or the solver does not
    use is an error. Signals may be a list of unequal lengths, and so may groups.

    `fit_missing=True` takes NaN for a gap in a signal, or for "mean", rows and columns of NaN for
    the channels that a member lacks. See `cov` and `mean`.

    For "glasso", `standardize=True` solves on the correlations and scales back, so that `lam` has
    no units. Its `lam` may also be a symmetric matrix with a penalty for each pair, or an array of
    them that broadcasts to the batch. The diagonal has no effect.
    """
    settings = dict(locals())
    del settings["x"], settings["packed"], settings["drop_missing"]
    arrays = ["weights", "sample_weights"]
    arrays += [name for name in ("target", "init") if not isinstance(settings[name], str)]
    extras = {
        name.replace("_", "-"): settings.pop(name) for name in arrays if settings[name] is not None
    }
    if problem == "glasso" and (isinstance(lam, list | tuple) or getattr(lam, "ndim", 0) > 0):
        extras["lambda"] = settings.pop("lam")
    call = request("batch", list(extras), **settings)
    values = (x, *extras.values())
    if packed is None and not drop_missing and are_plain(values):
        fields, plan = eager.run(call, values), eager.plan_for(call, values)
    else:
        fields, plan = containers.run(call, values, packed, drop_missing)
    solution, codes, iterations, objective, residual, lams = fields
    return Result(solution, codes, iterations, objective, residual, plan.solver, lams)
