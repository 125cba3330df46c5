"""Write hard matrices and pairs, real and complex, with their logs and distances.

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

Matrix = NDArray[Any]
mp.mp.dps = 260
RNG = np.random.default_rng(1)


def units(n: int, decades: float) -> Matrix:
    scales = RNG.permutation(np.logspace(-decades / 2, decades / 2, n))
    return np.outer(scales, scales)


def pairs(n: int, is_complex: bool) -> Iterator[tuple[str, Matrix, Matrix]]:
    def with_spectrum(values: Matrix) -> Matrix:
        noise = RNG.standard_normal((n, n))
        q = np.linalg.qr(noise + 1j * RNG.standard_normal((n, n)) if is_complex else noise)[0]
        a = (q * values) @ q.conj().T
        return np.asarray((a + a.conj().T) / 2)

    def conditioned(n: int, condition: float) -> Matrix:
        return with_spectrum(np.geomspace(1, 1 / condition, n))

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
    values = mp.eigh(a, eigvals_only=True)
    return float(max(values) / min(values))


def unit_diagonal(a: Any) -> Any:
    scale = mp.diag([1 / mp.sqrt(a[i, i]) for i in range(a.rows)])
    return scale * a * scale


def parts(a: Matrix) -> list[float]:
    return list(a.ravel().view(np.float64).tolist())


def case(name: str, a: Matrix, b: Matrix) -> dict[str, Any]:
    x, y = mp.matrix(a.tolist()), mp.matrix(b.tolist())
    values, vectors = mp.eigh(x)
    log = vectors * mp.diag([mp.log(v) for v in values]) * vectors.H
    whitener = vectors * mp.diag([1 / mp.sqrt(v) for v in values]) * vectors.H
    relative = mp.eigh(whitener * y * whitener, eigvals_only=True)
    return {
        "Name": name,
        "N": len(a),
        "A": parts(a),
        "B": parts(b),
        "LogA": parts(np.array(log.tolist(), dtype=a.dtype)),
        "Distance": float(mp.sqrt(sum(mp.log(v) ** 2 for v in relative))),
        "Condition": [condition(x), condition(y)],
        "ScaledCondition": [condition(unit_diagonal(x)), condition(unit_diagonal(y))],
    }


def main() -> None:
    for name, orders in {
        "reference": (2, 3, 3, 5, 8, 8, 8, 19),
        "complex": (2, 3, 3, 8, 13),
    }.items():
        cases = [case(*pair) for n in orders for pair in pairs(n, name == "complex")]
        data = gzip.compress(json.dumps(cases).encode(), mtime=0)
        Path(__file__).with_name(f"{name}.json.gz").write_bytes(data)


if __name__ == "__main__":
    main()
