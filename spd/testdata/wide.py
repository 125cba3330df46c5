"""Write wide.json.gz: answers for wide spectra, on both sides of each change of method.

The file holds recipes in place of matrices, and a few parts of each answer, so that large orders
take little room. wide_test.go follows the recipes to the same bits. Needs mpmath, and some minutes.
"""

import gzip
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import mpmath as mp

mp.mp.dps = 70
Recipe = dict[str, Any]


def matrix(recipe: Recipe) -> Any:
    """Return D·X·W·Xᵀ·D. X has small integers, W falls by Bits, and D holds 2^Units."""
    units, state = recipe["Units"], recipe["Seed"]
    n, columns = len(units), len(units) + 4
    x = []
    for _ in range(n * columns):
        state = state * 48271 % (2**31 - 1)
        x.append(state % 17 - 8)
    a = mp.matrix(n)
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for k in range(columns):
                weight = 2.0 ** -(recipe["Bits"] * k // n)
                total += x[i * columns + k] * x[j * columns + k] * weight
            a[i, j] = a[j, i] = total * 2.0 ** (units[i] + units[j])
    return a


def graded(n: int, bits: int, step: int = 11) -> list[int]:
    return [i * step % n * bits // (n - 1) for i in range(n)]


def grouped(n: int, groups: int, bits: int) -> list[int]:
    return [i % groups * bits for i in range(n)]


def recipes() -> Iterator[tuple[int, list[int], list[int]]]:
    """Yield the bits of a pair, and the units of each of its matrices."""
    for n in (8, 9, 20):
        for bits in (14, 18, 22, 26, 32, 36, 39):
            yield bits, [0] * n, [0] * n
        for bits in (2, 14, 26):
            for units in (2, 4, 6, 8, 10, 12, 14, 30):
                yield bits, graded(n, units), graded(n, units)
        for bits in (18, 30):
            for units in (1, 2, 3, 4, 6):
                yield bits, graded(n, units), graded(n, units, 7)
        yield 2, graded(n, 70), graded(n, 70)
    yield 32, [0] * 64, [0] * 64
    yield 2, grouped(64, 3, 12), grouped(64, 3, 12)
    yield 30, [0] * 104, [0] * 104
    yield 2, graded(104, 20), graded(104, 20)
    for gap in (15, 27):
        yield 2, grouped(104, 2, gap), grouped(104, 2, gap)


def eigenvalues(a: Any) -> Any:
    return mp.eigsy((a + a.T) / 2, eigvals_only=True)


def scaled_condition(a: Any) -> float:
    with mp.workdps(25):
        unit = mp.matrix(a.rows)
        for i in range(a.rows):
            for j in range(a.rows):
                unit[i, j] = a[i, j] / mp.sqrt(a[i, i] * a[j, j])
        values = eigenvalues(unit)
        return float(max(values) / min(values))


def case(first: Recipe, second: Recipe) -> dict[str, Any]:
    a, b = matrix(first), matrix(second)
    n = a.rows
    values, vectors = mp.eigsy(a)
    logs = [mp.log(v) for v in values]

    def log_at(i: int, j: int) -> float:
        return float(mp.fsum(vectors[i, k] * logs[k] * vectors[j, k] for k in range(n)))

    turned = vectors.T * b * vectors
    relative, product = mp.matrix(n), mp.matrix(n)
    for i in range(n):
        for j in range(n):
            root = mp.sqrt(values[i] * values[j])
            relative[i, j], product[i, j] = turned[i, j] / root, turned[i, j] * root
    traces = mp.fsum(a[i, i] + b[i, i] for i in range(n))
    overlap = mp.fsum(mp.sqrt(abs(v)) for v in eigenvalues(product))
    return {
        "A": first,
        "B": second,
        "LogValues": sorted(map(float, logs)),
        "LogDiagonal": [log_at(i, i) for i in range(n)],
        "LogRow": [log_at(0, j) for j in range(n)],
        "Distance": float(mp.sqrt(mp.fsum(mp.log(v) ** 2 for v in eigenvalues(relative)))),
        "Wasserstein": float(mp.sqrt(traces - 2 * overlap)),
        "ScaledCondition": [scaled_condition(a), scaled_condition(b)],
    }


def main() -> None:
    cases = [
        case(
            {"Seed": 2 * k + 1, "Bits": bits, "Units": first},
            {"Seed": 2 * k + 2, "Bits": bits, "Units": second},
        )
        for k, (bits, first, second) in enumerate(recipes())
    ]
    text = json.dumps(cases, separators=(",", ":"))
    Path(__file__).with_name("wide.json.gz").write_bytes(gzip.compress(text.encode(), mtime=0))


if __name__ == "__main__":
    main()
