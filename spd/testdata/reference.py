"""Write reference.json.gz: hard matrices and pairs with their logs and distances.

The answers are those of the float64 inputs, computed by mpmath with enough
digits for the widest spectrum. Needs numpy and mpmath.
"""

import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mpmath as mp
import numpy as np
from numpy.typing import NDArray

Matrix = NDArray[np.float64]
mp.mp.dps = 260
RNG = np.random.default_rng(1)


def with_spectrum(values: Matrix) -> Matrix:
    q = np.linalg.qr(RNG.standard_normal((len(values), len(values))))[0]
    a = (q * values) @ q.T
    return np.asarray((a + a.T) / 2)


def conditioned(n: int, condition: float) -> Matrix:
    return with_spectrum(np.geomspace(1, 1 / condition, n))


def units(n: int, decades: float) -> Matrix:
    scales = RNG.permutation(np.logspace(-decades / 2, decades / 2, n))
    return np.outer(scales, scales)


def pairs(n: int) -> Iterator[tuple[str, Matrix, Matrix]]:
    for exponent in (1, 2.99, 4, 6, 8, 12):
        c = 10.0**exponent
        yield f"condition 1e{exponent:.0f}", conditioned(n, c), conditioned(n, c)
    split = np.where(np.arange(n) < n // 2, 1.0, 1.02e-3)
    yield "two clusters", with_spectrum(split), with_spectrum(split)
    cluster = 1 + 1e-11 * np.arange(n)
    yield "one cluster", with_spectrum(cluster), with_spectrum(cluster)
    tiny = cluster * np.where(np.arange(n) == 0, 1, 1e-9)
    yield "tiny cluster", with_spectrum(tiny), with_spectrum(tiny)
    a = conditioned(n, 1e8)
    yield "near each other", a, a + 1e-12 * conditioned(n, 10)
    for decades in (2, 3, 9, 40):
        same = units(n, decades)
        yield f"units 1e{decades}", same * conditioned(n, 100), same * conditioned(n, 100)
        yield (
            f"different units 1e{decades}",
            units(n, decades) * conditioned(n, 100),
            units(n, decades) * conditioned(n, 100),
        )
    same = units(n, 9)
    yield "units and condition", same * conditioned(n, 1e8), same * conditioned(n, 1e8)
    for x, y in ((1e-200, 1e-200), (1e200, 1e200), (1e-200, 1e200)):
        yield f"scales {x:.0e}, {y:.0e}", x * conditioned(n, 100), y * conditioned(n, 100)
    yield "units at 1e-200", 1e-200 * same * conditioned(n, 100), 1e-200 * same * conditioned(n, 9)


def condition(a: Any) -> float:
    values = mp.eigsy(a, eigvals_only=True)
    return float(max(values) / min(values))


def unit_diagonal(a: Any) -> Any:
    scale = mp.diag([1 / mp.sqrt(a[i, i]) for i in range(a.rows)])
    return scale * a * scale


def case(name: str, a: Matrix, b: Matrix) -> dict[str, Any]:
    x, y = mp.matrix(a.tolist()), mp.matrix(b.tolist())
    values, vectors = mp.eigsy(x)
    log = vectors * mp.diag([mp.log(v) for v in values]) * vectors.T
    whitener = vectors * mp.diag([1 / mp.sqrt(v) for v in values]) * vectors.T
    relative = mp.eigsy(whitener * y * whitener, eigvals_only=True)
    return {
        "Name": name,
        "N": len(a),
        "A": a.ravel().tolist(),
        "B": b.ravel().tolist(),
        "LogA": [float(v) for row in log.tolist() for v in row],
        "Distance": float(mp.sqrt(sum(mp.log(v) ** 2 for v in relative))),
        "Condition": [condition(x), condition(y)],
        "ScaledCondition": [condition(unit_diagonal(x)), condition(unit_diagonal(y))],
    }


def main() -> None:
    cases = [case(*pair) for n in (2, 3, 3, 5, 8, 8, 8, 19) for pair in pairs(n)]
    data = gzip.compress(json.dumps(cases).encode(), mtime=0)
    Path(__file__).with_name("reference.json.gz").write_bytes(data)


if __name__ == "__main__":
    main()
