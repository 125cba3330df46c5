"""Read one container of pandas, polars or xarray, without importing any of them."""

import datetime
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.arrays import as_numbers, is_complex, is_lazy, is_single
from .._core.eager import DataWarning, warn
from .labelled import Axis, Labelled, bare, listing

_SAMPLES = re.compile(r"(n_?)?(time(stamp|point|step)?|date(time)?|sample|obs(ervation)?)s?|t")
_CHANNELS = re.compile(
    r"(n_?)?(ch(an(nel)?)?(_names?)?|sensor|electrode|ticker|asset|symbol|region|roi|feature)s?"
)
_TRIALS = re.compile(r"(n_?)?(trial|epoch|subject|session|run|window|voxel|batch)s?")
_DATE = re.compile(r"(\d{4}[-/]\d\d?([-/]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{4})([ T]\d\d?:.*)?")


def _is_a(value: object, package: str, *classes: str) -> bool:
    module = sys.modules.get(package)
    return any(isinstance(value, getattr(module, name, ())) for name in classes)


def is_gap(value: object) -> bool:
    """Whether an entry of a list stands for a missing number."""
    return value is None or value is getattr(sys.modules.get("pandas"), "NA", None)


def _is_date(label: object) -> bool:
    if isinstance(label, str):
        return bool(_DATE.fullmatch(label))
    kinds = datetime.date | datetime.time | datetime.timedelta
    return isinstance(label, kinds) or _is_a(label, "pandas", "Period")


def axis_of(labels: Iterable[Any] | None, name: object = None) -> Axis:
    """Return an axis that holds what its name or its labels say."""
    if labels is not None and not isinstance(labels, np.ndarray):
        labels = np.fromiter(labels, object)
    axis, word = Axis(labels, name), str(name).lower()
    if _CHANNELS.fullmatch(word):
        return replace(axis, holds="channels")
    if _TRIALS.fullmatch(word):
        return replace(axis, holds="trials")
    dated = (
        labels is not None
        and labels.size
        and (labels.dtype.kind in "mM" or all(map(_is_date, labels)))
    )
    return replace(axis, holds="samples") if dated or _SAMPLES.fullmatch(word) else axis


def _labels(index: Any) -> NDArray[Any]:
    """Return the entries of a pandas index, with times in UTC."""
    return np.asarray((index.tz_convert(None) if getattr(index, "tz", None) else index).to_numpy())


def _index_axis(index: Any, *, of_columns: bool = False) -> Axis:
    axis = axis_of(_labels(index), index.name)
    arguments = ["axis=1"] if of_columns else []
    for k in range(index.nlevels if index.nlevels > 1 else 0):
        level = _index_axis(index.get_level_values(k))
        if level.holds == "samples":
            axis = replace(axis, holds="samples", times=level.labels)
            arguments.append(f"level={k}")
            break
    return replace(axis, sorter=f"sort_index({', '.join(arguments)})")


def _xarray_axis(array: Any, dim: object) -> Axis:
    axis = axis_of(array[dim].values if dim in array.coords else None, dim)
    return replace(axis, sorter=f"sortby({dim!r})")


def read(value: Any, *, text_is_gap: bool) -> Labelled:
    """Return a container's numbers, with NaN for its gaps, and its axes."""
    if is_lazy(value):
        return bare(value)
    if type(value).__module__.startswith("dask.dataframe"):
        value = value.compute()
    if _is_a(value, "polars", "LazyFrame"):
        value = value.collect()
    if _is_a(value, "xarray", "Dataset"):
        value = next(iter(value.values())) if len(value) == 1 else value.to_array("channel")
    if _is_a(value, "xarray", "DataArray"):
        axes = [_xarray_axis(value, dim) for dim in value.dims]
        return Labelled(value.data if is_lazy(value.data) else _array(value.data), tuple(axes))
    if _is_a(value, "pandas", "DataFrame"):
        return _read_pandas(value, text_is_gap)
    if _is_a(value, "polars", "DataFrame"):
        made_up = value.columns == [f"column_{k}" for k in range(value.width)]
        columns = axis_of(np.arange(value.width) if made_up else value.columns)
        cells = [_polars_cells(series) for series in value.get_columns()]
        return _table(cells, value.height, Axis(), columns, "sort", text_is_gap)
    if _is_a(value, "pandas", "Series"):
        return Labelled(_array(_pandas_cells(value)), (_index_axis(value.index),))
    return bare(_array(value))


def _array(value: Any) -> NDArray[Any]:
    # Single precision is kept, since the tolerance for asymmetry follows it.
    parts = value if isinstance(value, list | tuple) else [value]
    if parts and all(type(part) is np.ndarray and is_single(part) for part in parts):
        return np.asarray(value)
    if isinstance(value, np.ma.MaskedArray) and is_single(value):
        return np.asarray(value.filled(np.nan))
    if isinstance(value, np.ndarray) and value.dtype == object and "pandas" in sys.modules:
        gaps = sys.modules["pandas"].isna(value) | np.ma.getmaskarray(value)
        value = np.where(gaps, np.nan, value)
    return as_numbers(value)


def _pandas_cells(series: Any) -> NDArray[Any]:
    kind = series.dtype.kind
    if kind in "biuf":
        return np.asarray(series.to_numpy(np.float64, na_value=np.nan))
    if kind == "c":
        return np.asarray(series)
    if kind in "mM":
        return _labels(sys.modules["pandas"].Index(series))
    return np.asarray(series.astype(object).where(series.notna(), None), object)


def _polars_cells(series: Any) -> NDArray[Any]:
    return np.asarray((series.cast(float) if series.dtype.is_numeric() else series).to_numpy())


def _read_pandas(frame: Any, text_is_gap: bool) -> Labelled:
    rows, columns = _index_axis(frame.index), _index_axis(frame.columns, of_columns=True)
    if all(dtype.kind in "biuf" for dtype in frame.dtypes):
        table = Labelled(frame.to_numpy(np.float64, na_value=np.nan), (rows, columns), table=True)
    else:
        cells = [_pandas_cells(series) for _, series in frame.items()]
        table = _table(cells, len(frame), rows, columns, "sort_values", text_is_gap)
    if frame.index.nlevels > frame.columns.nlevels:
        return _unstacked(table, frame.index, frame.columns.nlevels)
    return table


def _unstacked(table: Labelled, index: Any, levels: int) -> Labelled:
    """Make matrices of blocks of rows that bear the columns' labels, as in `rolling().cov()`."""
    columns, split = table.axes[1], index.nlevels - levels
    places = {key: k for k, key in enumerate(columns.keys())}
    n, inner = len(places), Axis(_labels(index.droplevel(list(range(split)))))
    rows = np.array([places.get(key, -1) for key in inner.keys()], np.intp)  # noqa: SIM118
    blocks, outer = index.droplevel(list(range(split, index.nlevels))).factorize()
    cells = blocks * n + rows
    if (rows < 0).any() or not np.array_equal(np.sort(cells), np.arange(len(outer) * n)):
        return table
    values = table.values[np.argsort(cells)].reshape(len(outer), n, table.values.shape[1])
    channels = replace(columns, holds="channels")
    return Labelled(values, (Axis(_labels(outer)), channels, channels), table=True)


def _numbers(cells: NDArray[Any], name: object, text_is_gap: bool) -> NDArray[Any] | None:
    """Return None for a column of dates or of text."""
    if cells.dtype.kind in "mM":
        return None
    with suppress(ValueError):
        return as_numbers(cells)
    numbers, text = np.full(len(cells), np.nan, complex if is_complex(cells) else float), []
    for k, cell in enumerate(cells):
        try:
            numbers[k] = cell
        except (TypeError, ValueError):
            text.append(cell)
    if np.isnan(numbers).all():
        return None
    if not text_is_gap:
        raise ValueError(f"column {name} has text among its numbers: {listing(text)}")
    return numbers


def _table(
    cells: list[NDArray[Any]], height: int, rows: Axis, columns: Axis, sort: str, text_is_gap: bool
) -> Labelled:
    """Keep the columns of numbers. Another may label the rows, if they have no labels yet.

    `sort` is the frame's method that sorts by a column.
    """
    assert columns.labels is not None
    kept, left_out = {}, []
    for k, (name, column) in enumerate(zip(columns.labels, cells, strict=True)):
        if (numbers := _numbers(column, name, text_is_gap)) is not None:
            kept[k] = numbers
            continue
        axis = axis_of(column, name)
        dates = axis.holds == "samples" and rows.holds != "samples"
        if dates or (rows.numbered and len(set(map(str, column))) == height):
            key = name.item() if isinstance(name, np.generic) else name
            rows = replace(axis, sorter=f"{sort}({key!r})")
        elif axis.holds != "samples":
            left_out.append(name)
    if not kept:
        raise ValueError("a frame has no column of numbers")
    if left_out:
        text = f"columns of text were left out, and all rows read together ({listing(left_out)})"
        warn(f"{text}: drop those columns, or give a list with a frame for each group", DataWarning)
    columns = replace(columns, labels=columns.labels[list(kept)])
    return Labelled(np.array(list(kept.values())).T, (rows, columns), table=True)


def table_warnings(signal: Labelled) -> list[str]:
    """Return a warning for each sign that a (channels, samples) table is not one signal."""
    channels, samples = signal.axes
    texts = []
    clocks = [
        name
        for name, row in zip(channels.keys(), signal.values, strict=False)
        if _SAMPLES.fullmatch(str(name).lower())
        and not row.imag.any()
        and (np.diff(row.real) >= 0).all()
    ]
    if clocks:
        texts.append(f"column {listing(clocks)} looks like a clock, but is a channel: drop it")
    if samples.holds == "samples" and samples.labels is not None and samples.labels.dtype == object:
        keys = samples.keys()
        if keys and isinstance(keys[0], tuple):
            levels = [axis_of(level) for level in zip(*keys, strict=True)]
            if all(1 < len(set(level.keys())) < len(keys) for level in levels):
                texts.append(
                    "the index repeats its times, but all rows were read as one signal: "
                    "give a list with a frame for each group, or droplevel() to pool them"
                )
    return texts
