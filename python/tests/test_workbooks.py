"""The command's reading of workbooks that openpyxl writes."""

import datetime
import subprocess

import numpy as np
import pytest

openpyxl = pytest.importorskip("openpyxl")

VALUES = np.random.default_rng(0).normal(size=(30, 3))


def test_sheets(program, cli, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    sheet = book.create_sheet("Daily returns")
    sheet.append([None, "A title"])
    sheet.append([None, "when", "a, b", "c\nd", "e"])
    for k, row in enumerate(VALUES):
        day = datetime.date(2024, 1, 1) + datetime.timedelta(k * k)
        sheet.append([None, day, *row])
    for cell in sheet["C"]:
        cell.number_format = "0%"
    path = tmp_path / "book.xlsx"
    book.save(path)

    want = cli("cov", VALUES.T)
    got = cli("cov", tmp_path / "book.xlsx:Daily returns")
    np.testing.assert_allclose(got, want, rtol=1e-13)
    done = subprocess.run([program, "check", path], capture_output=True, check=False)
    assert done.returncode == 2
    assert b'"Sheet" "Daily returns"' in done.stderr

    book.remove(book["Sheet"])
    book.save(path)
    np.testing.assert_array_equal(cli("cov", path), got)


def test_empty_cells_and_errors_are_gaps(cli, tmp_path):
    book = openpyxl.Workbook()
    for row in [["a", "b", "c"], *VALUES.tolist()]:
        book.active.append(row)
    book.active["A4"], book.active["C9"], book.active["B20"] = None, None, "#N/A"
    book.save(tmp_path / "book.xlsx")
    gapped = VALUES.copy()
    gapped[2, 0] = gapped[7, 2] = gapped[18, 1] = np.nan
    want = cli("cov", gapped.T, "--fit-missing")
    np.testing.assert_allclose(
        cli("cov", tmp_path / "book.xlsx", "--fit-missing"), want, rtol=1e-12
    )
