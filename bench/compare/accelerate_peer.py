"""Time pyRiemann for command compare: accelerated, if there is an argument."""

import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pyriemann.artifact_detection import Potato
from pyriemann.classification import MDM
from pyriemann.estimation import Covariances
from pyriemann.geometry import base, distance, mean
from pyriemann.tangentspace import TangentSpace
from serve import serve

import spdopt


def pipeline(estimator: Any, signals: Any, classes: int = 1) -> Any:
    labels = 1 + np.arange(len(signals)) % classes
    return estimator.fit_transform(Covariances("oas").fit_transform(signals), labels)


CALLS: dict[str, Callable[[Any], Any]] = {
    "MDM": partial(pipeline, MDM(), classes=2),
    "TangentSpace": partial(pipeline, TangentSpace()),
    "Potato": partial(pipeline, Potato()),
    "logm": lambda x: base.logm(x[0]),
    "powm": lambda x: base.powm(x[0], 0.3),
    "distance": lambda x: distance.distance_riemann(x[0], x[1]),
    "mean of two": mean.mean_riemann,
    "complex logm": lambda x: base.logm(x[0]).real,
    "indefinite powm": lambda x: base.powm(-x[0], 2),
}


def prepare(operation: str, files: list[str]) -> Callable[[], Any]:
    x = np.load(files[0])
    if operation.startswith("complex"):
        phases = np.exp(1j * np.arange(x.shape[-1]))
        x = x * np.outer(phases, phases.conj())
    return partial(CALLS[operation], x)


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Convergence not reached")
    if sys.argv[1:]:
        spdopt.accelerate()
    serve(prepare)
