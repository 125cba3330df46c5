"""Print the table of docs/accuracy.md: worst errors against mpmath, beside pyRiemann's."""

import gzip
import json
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from pyriemann.geometry.base import logm
from pyriemann.geometry.distance import distance_riemann

import spdopt

REFERENCE = Path(__file__).parents[1] / "spd" / "testdata" / "reference.json.gz"


def error(want: Any, function: Callable[..., Any], *args: Any, **keywords: str) -> float:
    try:
        return float(np.abs(np.ravel(function(*args, **keywords)) - want).max())
    except (ValueError, np.linalg.LinAlgError):
        return np.nan


def worst(errors: list[float]) -> str:
    finite = [e for e in errors if np.isfinite(e)]
    parts = [f"{max(finite):.0e}"] if finite else []
    if len(finite) < len(errors):
        parts.append(f"{len(errors) - len(finite)} of {len(errors)} fail")
    return "; ".join(parts)


def main() -> None:
    warnings.simplefilter("ignore")
    errors: dict[str, list[list[float]]] = defaultdict(lambda: [[], [], [], []])
    for case in json.loads(gzip.decompress(REFERENCE.read_bytes())):
        a, b = (np.reshape(case[key], (case["N"], case["N"])) for key in "AB")
        our_logs, their_logs, our_distances, their_distances = errors[case["Name"]]
        for backend in spdopt.info()["backends"]:
            our_logs.append(error(case["LogA"], spdopt.logm, a, backend=backend))
            our_distances.append(error(case["Distance"], spdopt.distance, a, b, backend=backend))
        their_logs.append(error(case["LogA"], logm, a))
        their_distances.append(error(case["Distance"], distance_riemann, a, b))
    print("| matrices | log: spdopt | log: pyRiemann | distance: spdopt | distance: pyRiemann |")
    print("|---|---|---|---|---|")
    for name, columns in errors.items():
        print("|", " | ".join([name, *map(worst, columns)]), "|")


if __name__ == "__main__":
    main()
