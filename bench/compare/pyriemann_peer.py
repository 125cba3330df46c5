"""Time pyRiemann, and spdopt's Python package, for command compare."""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.geometry import base, covariance, distance, mean, median, tangentspace
from pyriemann.tangentspace import TangentSpace
from serve import serve
from sklearn.covariance import ledoit_wolf

import spdopt
import spdopt.sklearn as ours

TOL = 1e-8
# pyRiemann weighs samples as if they were complex, so this is spdopt's default of 5.
NU = 10

# These read their files every time. The solvers take one problem to a call.
FILE_TO_FILE: dict[str, Callable[..., Any]] = {
    "logm": base.logm,
    "log_map": lambda x, y: tangentspace.log_map_riemann(y, x, C12=True),
    "distance": distance.distance_riemann,
    "mean": lambda groups: [mean.mean_riemann(g, tol=TOL, maxiter=1000) for g in groups],
    "median": lambda groups: [median.median_riemann(g, tol=TOL, maxiter=1000) for g in groups],
    "tyler": lambda signals: [
        covariance.covariance_mest(s, "tyl", tol=TOL, n_iter_max=1000) for s in signals
    ],
}
IN_MEMORY: dict[str, Callable[..., Any]] = {
    "solve": lambda signals: spdopt.solve(signals, workers=1).x,
    "loose_student": lambda x: Covariances("stu", nu=NU).transform(x),
    "tight_student": lambda x: Covariances("stu", nu=NU, tol=TOL, n_iter_max=10_000).transform(x),
    "ledoit_wolf": lambda signals: [ledoit_wolf(s.T)[0] for s in signals],
    "our_pipeline": lambda x: ours.TangentSpace().fit_transform(ours.Covariances().transform(x)),
    "their_pipeline": lambda x: TangentSpace().fit_transform(Covariances().transform(x)),
}


def file_to_file(task: Callable[..., Any], files: list[str]) -> Any:
    result = task(*map(np.load, files))
    np.save(Path(files[0]).with_name("theirs.npy"), result)
    return result


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    if operation in FILE_TO_FILE:
        return partial(file_to_file, FILE_TO_FILE[operation], files)
    return partial(IN_MEMORY[operation], *map(np.load, files))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Convergence not reached")
    serve(prepare)
