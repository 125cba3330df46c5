"""Write sweep.json.gz: every function's answers at orders 2 to 4, over a dense sweep of spreads.

A has the spread, and so has Y relative to X. The rounded Log, LogMap and Tangent are in
turn the inputs of Exp, of ExpMap and Transport, and of Untangent. Matrices are stored as
their upper triangles. Needs numpy and mpmath.
"""

import gzip
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import mpmath as mp
import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
mp.mp.dps = 60
RNG = np.random.default_rng(2)
SPREADS = [1 + 1e-9, 1 + 1e-6, 1.001, 1.1] + [2 ** (k / 2) for k in range(1, 61)]


def symmetric(a: Matrix) -> Matrix:
    return np.asarray((a + a.T) / 2)


def with_spectrum(values: Matrix, tilt: float = 1e3) -> Matrix:
    """A small tilt leaves the eigenvectors near the axes."""
    n = len(values)
    q = np.linalg.qr(np.eye(n) + tilt * RNG.standard_normal((n, n)))[0]
    return symmetric((q * RNG.permutation(values)) @ q.T)


def shapes(n: int, spread: float) -> list[tuple[str, Matrix]]:
    index = np.arange(n)
    one_small = np.where(index == 0, 1, spread)
    return [
        ("geometric", with_spectrum(np.geomspace(1, spread, n))),
        ("one small", with_spectrum(one_small)),
        ("one large", with_spectrum(np.where(index == 0, spread, 1))),
        ("near the axes", with_spectrum(one_small, 0.01)),
        ("near-equal pairs", with_spectrum(np.where(index < 2, 1, spread) * (1 + 1e-10 * index))),
    ]


def matrices(n: int) -> Iterator[tuple[str, Matrix]]:
    for k, spread in enumerate(SPREADS):
        name, a = shapes(n, spread)[k % 5]
        yield name, a * 10 ** RNG.uniform(-2, 2) / np.sqrt(spread)
    yield from shapes(n, 990)
    yield "diagonal", np.diag(np.geomspace(0.3, 70, n))
    for scale in (1e-265, 1e-101, 1e-99, 1e97, 1e101, 1e265):
        yield f"scale {scale:.0e}", scale * with_spectrum(np.geomspace(1, 30, n))


def apply(f: Callable[[Any], Any], a: Any) -> Any:
    values, vectors = mp.eigsy((a + a.T) / 2)
    return vectors * mp.diag([f(v) for v in values]) * vectors.T


def rounded(a: Any) -> Matrix:
    return np.array(((a + a.T) / 2).tolist(), dtype=float)


def exact(a: Matrix) -> Any:
    return mp.matrix(a.tolist())


def upper(a: Matrix) -> list[float]:
    return [float(v) for v in a[np.triu_indices(len(a))]]


def off_diagonal_times(factor: Any, a: Any) -> Any:
    diagonal = mp.diag([a[i, i] for i in range(a.rows)])
    return diagonal + factor * (a - diagonal)


def case(name: str, a: Matrix, x: Matrix, y: Matrix) -> dict[str, Any]:
    root = apply(mp.sqrt, exact(x))
    whitener = root**-1
    relative = whitener * exact(y) * whitener
    relative_log = apply(mp.log, relative)
    carrier = root * apply(mp.sqrt, relative) * whitener
    log = rounded(apply(mp.log, exact(a)))
    v = rounded(root * relative_log * root)
    features = rounded(off_diagonal_times(mp.sqrt(2), relative_log))
    step = off_diagonal_times(1 / mp.sqrt(2), exact(features))
    answers = {
        "Log": log,
        "Sqrt": rounded(apply(mp.sqrt, exact(a))),
        "InvSqrt": rounded(apply(lambda value: 1 / mp.sqrt(value), exact(a))),
        "Exp": rounded(apply(mp.exp, exact(log))),
        "LogMap": v,
        "ExpMap": rounded(root * apply(mp.exp, whitener * exact(v) * whitener) * root),
        "Transport": rounded(carrier * exact(v) * carrier.T),
        "Tangent": features,
        "Untangent": rounded(root * apply(mp.exp, step) * root),
        "Distance": np.array([[float(mp.mnorm(relative_log, "f"))]]),
    }
    values = mp.eigsy(exact(a), eigvals_only=True)
    return {
        "Name": name,
        "N": len(a),
        "Least": float(min(values)),
        "Greatest": float(max(values)),
        "Values": {key: upper(m) for key, m in ({"A": a, "X": x, "Y": y} | answers).items()},
    }


def cases(n: int) -> Iterator[dict[str, Any]]:
    for k, (name, a) in enumerate(matrices(n)):
        x = with_spectrum(np.geomspace(1, (1.2, 4, 64)[k % 3], n))
        root = apply(mp.sqrt, exact(x))
        yield case(name, a, x, rounded(root * exact(a) * root))
    for name, x in shapes(n, 990):
        y = with_spectrum(np.geomspace(1, 990, n))
        whitener = apply(mp.sqrt, exact(x)) ** -1
        yield case(f"{name}, both just under 1e3", rounded(whitener * exact(y) * whitener), x, y)


def main() -> None:
    text = json.dumps([c for n in (2, 3, 4) for c in cases(n)], separators=(",", ":"))
    Path(__file__).with_name("sweep.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
