"""Geometry and optimisation for batches of symmetric positive definite matrices.

The last axes of an array are one item. Leading axes are the batch, and broadcast as in
NumPy. Dask arrays give lazy results. A bad item becomes NaN and is named in one
`BadItemWarning`; a bad argument raises `ValueError`. A result that is probably not what
was meant gets a `DataWarning`.

Complex input is Hermitian, and gives complex128 matrices and real distances. A real argument
beside a complex one is promoted.

Frames, xarrays and lists of them are matched by their labels, and give NumPy arrays.

The functions share these keywords:

floor
    Raise eigenvalues below `floor` times the largest. Nothing is repaired without it.
packed
    "dipy", "fsl" or "mrtrix": a last axis of 6 is a diffusion tensor in that order.
fit_missing
    Use every number that is there, in signals with gaps and in means of matrices that lack
    channels. A channel that is seen too little is NaN, and its item is "partial".
drop_missing
    Leave out each signal's samples that have a gap.
workers
    Goroutines to use: by default one per processor, or one for each Dask task.
backend
    One of `info()["backends"]`; by default the fastest.
"""

from ._core.eager import BadItemWarning, DataWarning
from ._core.engine import info
from ._geometry import (
    cov,
    distance,
    eigh,
    eigvals,
    exp_map,
    expm,
    geodesic,
    inner,
    inv,
    invsqrtm,
    log_map,
    logdet,
    logm,
    mean,
    pairwise,
    powm,
    sqrtm,
    tangent,
    transport,
)
from ._pickles import register_released_modules as _register_released_modules
from ._pyriemann.patches import accelerate
from ._solve import Result, solve

__all__ = [
    "BadItemWarning",
    "DataWarning",
    "Result",
    "accelerate",
    "cov",
    "distance",
    "eigh",
    "eigvals",
    "exp_map",
    "expm",
    "geodesic",
    "info",
    "inner",
    "inv",
    "invsqrtm",
    "log_map",
    "logdet",
    "logm",
    "mean",
    "pairwise",
    "powm",
    "solve",
    "sqrtm",
    "tangent",
    "transport",
]

# A pickle names an object by its module. `_geometry` and `_solve` stay, but the folders may change.
for _public in (BadItemWarning, DataWarning, accelerate, info):
    _public.__module__ = __name__
_register_released_modules()
