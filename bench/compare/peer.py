"""Do the tasks that command compare sends, one to a line, in the folder it names."""

import os
import sys
import warnings
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.geometry import base, covariance, distance, mean, median, tangentspace
from pyriemann.tangentspace import TangentSpace

import spdopt
import spdopt.sklearn as ours

TOL = 1e-8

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
    "our_pipeline": lambda x: ours.TangentSpace().fit_transform(ours.Covariances().transform(x)),
    "their_pipeline": lambda x: TangentSpace().fit_transform(Covariances().transform(x)),
}


def main() -> None:
    os.chdir(sys.argv[1])
    warnings.filterwarnings("ignore", "Convergence not reached")
    load_once, latest = cache(np.load), np.empty(0)
    for line in sys.stdin:
        task, *files = line.split()
        if task in FILE_TO_FILE:
            np.save("theirs.npy", FILE_TO_FILE[task](*map(np.load, files)))
        elif task in IN_MEMORY:
            latest = IN_MEMORY[task](*map(load_once, files))
        elif task == "save":
            np.save("theirs.npy", latest)
        print("done", flush=True)


if __name__ == "__main__":
    main()
