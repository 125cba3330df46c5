"""The files that the cases of the next record read.

A problem that is not convex gets an input whose best minimum is beyond doubt.
"""

import gzip
from pathlib import Path
from zipfile import ZipFile

import nibabel
import numpy as np
import openpyxl
from scipy.io import savemat


def write_inputs(folder: Path) -> None:
    rng = np.random.default_rng(1)
    mixing = np.array([[1, 0, 0], [0.9, 0.8, 0], [-0.5, 0.7, 2]])
    draws = mixing @ rng.standard_t(5, (16, 3, 24)) + 0.5
    covariances = draws @ draws.transpose(0, 2, 1) / 24
    a, b, group = covariances[:2], covariances[2:4], covariances[4:14]
    d, eye = np.diag([1.0, 2.0, 3.0]), np.eye(3)
    unit = a / np.cbrt(np.linalg.det(a))[:, None, None]
    arrays = {
        "signals": draws[:2],
        "tall": draws[0].T,
        "a": a,
        "b": b,
        "v": (a - b) / 10,
        "ref": covariances[14],
        "group": group,
        "groups": group.reshape(2, 5, 3, 3),
        "outlier": np.concatenate([group[:9], 1e3 * group[9:]]),
        "weights": np.arange(1.0, 11),
        "decay": 0.9 ** np.arange(24),
        "penalties": np.array([[0, 0.1, 0], [0.1, 0, 0.6], [0, 0.6, 0]]),
        "mask": np.array([True, False]),
        "last": a.transpose(1, 2, 0),
        "short": draws[2, :, :18],
        "single": draws[3],
        "subjects": draws[:6].transpose(0, 2, 1),
        "holed": np.where(np.arange(24) == 5, np.nan, draws[:2]),
        "lacking": _without_channels(group),
        "spoilt": np.concatenate([group[:9], -group[9:]]),
        "labels": np.arange(10) % 2,
        "features": rng.normal(size=(2, 6)),
        "dipy": a[:, [0, 0, 1, 0, 1, 2], [0, 1, 1, 2, 2, 2]],
        "fsl": a[:, [0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]],
        "mrtrix": a[:, [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
        "pair": np.stack([d, 0.02 * d]),
        "triple": np.stack([d, 4 * d, 5 * eye]),
        "small": 0.06 * unit,
        "large": 1.3 * unit,
        "singular": np.ones((3, 3)),
        "bad": np.stack([a[0], -eye, eye * np.nan, eye + np.eye(3, k=1)]),
    }
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
    np.savez(folder / "both.npz", a=a, b=b)
    (folder / "a.npy.gz").write_bytes(gzip.compress((folder / "a.npy").read_bytes(), mtime=0))
    rows = [
        f"2024-01-{k + 1:02},{x:.3f},{y:.3f},{z:.3f}\n" for k, (x, y, z) in enumerate(draws[0].T)
    ]
    table = "date,x,y,z\n" + "".join(rows)
    (folder / "table.csv").write_text(table)
    (folder / "gaps.csv").write_text(table + "2024-02-01,1,,2\n")
    (folder / "german.csv").write_text(table.replace(",", ";").replace(".", ","))
    _write_tables(folder, table, draws[0].T)
    _write_arrays(folder, draws[:2], covariances[:8])
    _write_complex(folder, draws + 1j * (mixing.T @ rng.standard_t(5, draws.shape)))


def _without_channels(group: np.ndarray) -> np.ndarray:
    """Return a copy in which member k lacks channel k, if there is one."""
    lacking = group.copy()
    for k in range(group.shape[-1]):
        lacking[k, k, :] = lacking[k, :, k] = np.nan
    return lacking


def _write_tables(folder: Path, table: str, samples: np.ndarray) -> None:
    (folder / "sentinel.csv").write_text(table + "2024-02-01,1,-99.99,2\n")
    prices = 100 * np.exp(samples.cumsum(axis=0) / 100)
    rows = [
        f"2024-01-{k % 12 + 1:02},{'uv'[k // 12]},{x:.3f},{y:.3f},{z:.3f}\n"
        for k, (x, y, z) in enumerate(prices)
    ]
    (folder / "prices.csv").write_text("date,market,x,y,z\n" + "".join(rows))
    (folder / "four.csv").write_text(",w,x,y,z\nw,9,1,0,2\nx,1,4,1,0.5\ny,0,1,3,-1\nz,2,0.5,-1,5\n")
    (folder / "triangle.csv").write_text(",x,y,z\nx,4,,\ny,1,3,\nz,0.5,-1,5\n")
    blocks = [f"{k},x,{4 + k},1,0.5\n{k},y,1,3,-1\n{k},z,0.5,-1,{5 - k}\n" for k in range(3)]
    (folder / "rolling.csv").write_text(",,x,y,z\n" + "".join(blocks))
    with ZipFile(folder / "table.zip", "w") as archive:
        archive.writestr("table.csv", table)
    book = openpyxl.Workbook()
    sheet = book.create_sheet("returns")
    for row in [["x", "y", "z"], *samples.tolist()]:
        sheet.append(row)
    book.save(folder / "book.xlsx")


def _write_arrays(folder: Path, signals: np.ndarray, tensors: np.ndarray) -> None:
    cells = np.empty(2, object)
    cells[:] = list(tensors[:2])
    contents = {"trials": signals.transpose(1, 2, 0), "s": {"c": tensors[0]}, "cells": cells}
    savemat(folder / "study.mat", contents, do_compression=True)
    affine = np.array([[0, -2, 0, 10], [1.5, 0, 0, -20], [0, 0, 3, 30], [0, 0, 0, 1]])
    images = {
        "tensors.nii.gz": tensors[:, [0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]].reshape(2, 2, 2, 6),
        "brain.nii": np.arange(8, dtype="u1").reshape(2, 2, 2) % 3,
    }
    for name, values in images.items():
        nibabel.Nifti1Image(values, affine).to_filename(folder / name)


def _write_complex(folder: Path, draws: np.ndarray) -> None:
    """Write arrays that are named as the real ones, after a z."""
    covariances = draws @ draws.conj().transpose(0, 2, 1) / 24
    a, b = covariances[:2], covariances[2:4]
    arrays = {
        "zsignals": draws[:2],
        "za": a,
        "zb": b,
        "zv": (a - b) / 10,
        "zref": covariances[14],
        "zgroup": covariances[4:14],
        "zoutlier": np.concatenate([covariances[4:13], 1e3 * covariances[13:14]]),
        "zfeatures": np.array([[0.3, 0.2 - 0.1j, 0.4j, -0.5, 0.1 + 0.3j, 0.2]]),
        "z64": a.astype(np.complex64),
        # The second is symmetric, but not Hermitian.
        "zbad": np.stack([a[0], np.eye(3) + 0.1j * (1 - np.eye(3))]),
    }
    for name, array in arrays.items():
        np.save(folder / f"{name}.npy", array)
    np.savez(folder / "zboth.npz", a=a, b=b)
    savemat(folder / "zstudy.mat", {"trials": draws[:2].transpose(1, 2, 0)})
    (folder / "ztable.csv").write_text("x,y,z\n1,2,1+2i\n3,1,2-1i\n2,5,0+1i\n4,4,1+1i\n")
