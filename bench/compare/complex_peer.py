"""Time spdopt on complex data, or with "theirs" pyRiemann, for command compare."""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from pyriemann.geometry.base import logm
from pyriemann.geometry.covariance import covariances
from pyriemann.geometry.distance import distance_riemann
from serve import serve

import spdopt

OURS: dict[str, Callable[[Any], Any]] = {
    "log": spdopt.logm,
    "distance": lambda z: spdopt.distance(z[1:], z[:-1]),
    "tyler": lambda z: spdopt.solve(z, "tyler").x,
    "loose tyler": lambda z: spdopt.solve(z, "tyler").x,
}
THEIRS: dict[str, Callable[[Any], Any]] = {
    "log": logm,
    "distance": lambda z: distance_riemann(z[1:], z[:-1]),
    "tyler": lambda z: covariances(z, "tyl", tol=1e-8, n_iter_max=1000),
    "loose tyler": lambda z: covariances(z, "tyl"),
}


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    function = (OURS if sys.argv[1] == "ours" else THEIRS)[operation]
    z = np.load(files[0]).view(np.complex128)[..., 0]
    return lambda: np.ascontiguousarray(function(z)).view(np.float64)


if __name__ == "__main__":
    serve(prepare)
