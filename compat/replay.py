"""Run a case, and reduce its outcome to the plain values that a release promises.

Recording and testing share this file, so a change here must suit the earlier records.
"""

import csv
import gzip
import io
import json
import shlex
import shutil
import subprocess
import warnings
from pathlib import Path
from typing import Any

import dask.array as da
import nibabel
import numpy as np
from scipy.io import loadmat
from sklearn.base import clone
from sklearn.covariance import EmpiricalCovariance

import spdopt
import spdopt.sklearn

LACKING_BACKENDS = {"avx512", "avx2", "neon"} - set(spdopt.info()["backends"])


def build(checkout: Path, folder: Path) -> Path:
    program = folder / "spdopt"
    subprocess.run(["go", "build", "-o", program, "./cmd/spdopt"], cwd=checkout, check=True)
    return program


def public() -> dict[str, Any]:
    return {name: getattr(m, name) for m in (spdopt, spdopt.sklearn) for name in m.__all__}


def plain(value: Any) -> Any:
    if isinstance(value, spdopt.Result):
        fields = {name: getattr(value, name) for name in ("x", "objective", "status", "good")}
        shapes = {"shapes": [value.iterations.shape, value.residual.shape]}
        return plain(fields | shapes)
    if isinstance(value, da.Array):
        return {"lazy": plain(value.compute())}
    if isinstance(value, np.ndarray | np.generic):
        kind = "str" if value.dtype.kind == "U" else value.dtype.name
        values = value.ravel()
        if value.dtype.kind == "c":
            # Both parts go in one list, so that they are judged on one scale.
            values = np.stack([values.real, values.imag], axis=-1).ravel()
        return {"dtype": kind, "shape": list(value.shape), "values": plain(values.tolist())}
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, set):
        return dict.fromkeys(sorted(value), True)
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return float(f"{value:.13g}") if isinstance(value, float) else value


def _cell(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


def _image(data: bytes) -> dict[str, Any]:
    image: Any = nibabel.Nifti1Image.from_bytes(data)
    return {
        "array": np.asarray(image.dataobj),
        "affine": image.affine,
        "intent": image.header.get_intent()[0],
    }


def _read(name: str, data: bytes) -> Any:
    if data.startswith(b"\x93NUMPY"):
        return {"version": data[6], "array": np.load(io.BytesIO(data))}
    if name.endswith(".mat"):
        return {"X": loadmat(io.BytesIO(data))["X"]}
    if name.endswith((".nii", ".nii.gz")):
        return _image(gzip.decompress(data) if name.endswith(".gz") else data)
    if name.endswith((".png", ".svg")):
        return {"png": data.startswith(b"\x89PNG"), "svg": b"<svg" in data}
    lines = csv.reader(data.decode().splitlines(), delimiter="\t" if ".tsv" in name else ",")
    rows = [[_cell(text) for text in line] for line in lines]
    if name not in ("report.csv", "trace.csv"):
        return rows
    # Of a trace, only each item's last row is kept.
    last = {row[0]: row for row in rows[1:]}.values()
    columns = zip(rows[0], zip(*last, strict=True), strict=True)
    varying = ("iteration", "iterations", "residual", "step")
    return {"header": rows[0], "columns": {k: v for k, v in columns if k not in varying}}


def run_command(program: Path, line: str, inputs: Path, folder: Path) -> Any:
    """Run a line, which may end in `< FILE`, in an empty folder given the files it names."""
    words = shlex.split(line)
    given = {word.split(":")[0] for word in words} & {path.name for path in inputs.iterdir()}
    for name in given:
        shutil.copy(inputs / name, folder)
    stdin = b""
    if "<" in words:
        words, stdin = words[:-2], (folder / words[-1]).read_bytes()
    done = subprocess.run(
        [program, *words], cwd=folder, input=stdin, capture_output=True, check=False
    )
    written = sorted(path for path in folder.iterdir() if path.name not in given)
    outcome: dict[str, Any] = {
        "exit": done.returncode,
        "files": [{path.name: _read(path.name, path.read_bytes())} for path in written],
        "prints": bool(done.stdout),
    }
    if {"-q", "--quiet"} & set(words):
        outcome["complains"] = bool(done.stderr)
    if done.stdout.startswith(b"\x93NUMPY"):
        outcome["stdout"] = _read("", done.stdout)
    elif "--json" in words and done.stdout:
        outcome["stdout"] = {k: type(v).__name__ for k, v in json.loads(done.stdout).items()}
    return plain(outcome)


def namespace(inputs: Path) -> dict[str, Any]:
    """Return what a call may name: the package's names, and each input array by its stem."""
    arrays = {path.stem: np.load(path) for path in inputs.glob("*.npy")}
    tools = {"np": np, "da": da, "clone": clone, "EmpiricalCovariance": EmpiricalCovariance}
    return public() | arrays | tools


def run_call(expression: str, names: dict[str, Any]) -> Any:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            outcome = {"value": plain(eval(expression, dict(names)))}
        except ValueError as error:
            return {"raises": "ValueError", "message": str(error)}
    return outcome | {
        "warnings": sum(issubclass(w.category, spdopt.BadItemWarning) for w in caught)
    }
