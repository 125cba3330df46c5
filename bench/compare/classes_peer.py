"""Time spdopt's small calls and classes, or with "theirs" its peers', for command compare."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from serve import serve


def logm_by_eigh(matrix: Any) -> Any:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.log(values)) @ vectors.T


def side(name: str) -> tuple[Any, ...]:
    if name == "ours":
        import spdopt.sklearn as ours
        from spdopt import logm

        return logm, ours.MDM, ours.TangentSpace, ours.ConnectivityMeasure
    from nilearn.connectome import ConnectivityMeasure
    from pyriemann.classification import MDM
    from pyriemann.tangentspace import TangentSpace

    return logm_by_eigh, MDM, TangentSpace, ConnectivityMeasure


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    logm, mdm, tangent_space, connectivity = side(sys.argv[1])
    x = np.load(files[0])
    if operation == "logm":
        return partial(logm, x[0])
    if operation == "predict":
        return partial(mdm().fit(x, np.arange(len(x)) % 2 + 1.0).predict, x[:1])
    if operation == "connectivity":
        subjects = [signal.T[: 200 + 5 * k].copy() for k, signal in enumerate(x)]
        return partial(connectivity(kind="tangent", vectorize=True).fit_transform, subjects)
    return partial(tangent_space().fit(x).transform, x[:1] if operation == "transform_one" else x)


if __name__ == "__main__":
    serve(prepare)
