"""Plan and run calls of the Go library."""

import ctypes
import json
import math
import struct
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, wait
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .library import library, require_room

Shape = tuple[int, ...]
# The kinds of item that an operand can have, as internal/call names them.
Item = Literal["signal", "signal or matrix", "matrix", "group", "weights", "vector", "number"]
# A flag's name, the name of its value's type, and the value. The type keeps True apart from 1, and
# lets the strings "nan", "inf" and "-inf" stand for the floats that JSON lacks.
Setting = tuple[str, str, bool | int | float | str]

# Python handles Ctrl-C only in a main thread that is not inside C, so long work needs another
# thread. Work below these numbers of multiplications a pass is over too soon for that to pay.
_BRIEF_WORK, _BRIEF_SOLVE = 1 << 26, 1 << 22
# A solve may take any number of passes. After so many milliseconds it starts again as long work.
_TIME_LIMIT = 100

_PUBLIC_INFO = ("backend", "backends", "metrics", "penalties", "problems", "solvers", "statuses")


def _answer(address: int) -> dict[str, Any]:
    answer: dict[str, Any] = json.loads(ctypes.string_at(address))
    library().spdopt_free(ctypes.c_void_p(address))
    if "refused" in answer:
        raise ValueError(answer["refused"])
    if "failed" in answer:
        raise RuntimeError(f"spdopt has a bug: {answer['failed']}")
    return answer


def info() -> dict[str, Any]:
    """Return the backend in use, and the backends, problems, penalties, solvers,
    metrics and statuses there are."""
    everything = _answer(library().spdopt_info())
    return {key: value for key, value in everything.items() if key in _PUBLIC_INFO}


@lru_cache
def names(kind: str) -> tuple[str, ...]:
    """Return one of the engine's lists: one of `info`, "estimators" or "signal_problems"."""
    return tuple(_answer(library().spdopt_info())[kind])


@dataclass(frozen=True)
class Operands:
    """How a request reads its operands, whatever their shapes."""

    # The kind of item of each, with the extras last.
    items: tuple[Item, ...]
    # The order of a signal's axes, or "" if the request leaves it open.
    layout: str
    # The samples in a window, or 0 for whole signals.
    window: int
    # The result is a table of the first operand's items against the last one's.
    pairs: bool
    # Some setting takes the samples to be in order of time.
    timed: bool

    @property
    def sample_axis(self) -> int:
        return -2 if self.layout == "samples-first" else -1

    @property
    def channel_axis(self) -> int:
        return -1 if self.layout == "samples-first" else -2


@dataclass
class Plan:
    """A result's shape and type, how many axes of each input make an item, and the traits."""

    batch: Shape
    item: Shape
    dtype: np.dtype[Any]
    item_axes: Shape
    solver: str
    # The result is a table of the first input's items against the last one's.
    pairs: bool
    # Each item has iterations, an objective, a residual and a λ.
    solves: bool
    # The batch's last axis counts windows of the first input.
    windows: bool
    # The shapes that the statuses count: a table of pairs has one for each matrix, not each pair.
    status_batches: list[Shape]
    status_count: int
    # The request with its shapes, by which the engine finds its own half of the plan.
    text: bytes
    # It needs no thread of its own. A solve that times out clears this.
    brief: bool
    # About how many bytes the engine needs besides the arrays.
    scratch: int


@dataclass(frozen=True)
class Findings:
    """What a run has to say besides its outputs."""

    # Some item has no good result.
    bad: bool
    # A sentence for each bad status, and one for each cause of a warning.
    advice: list[str]
    warnings: list[str]


_NOTHING = Findings(False, [], [])


@dataclass(frozen=True)
class Request:
    """An operation of internal/call, with its settings."""

    name: str
    # The last of a name counts.
    settings: tuple[Setting, ...]
    # The names of the optional arrays that follow the others.
    extras: tuple[str, ...] = ()
    # The index of the first item, if the arrays are a chunk of larger ones.
    origin: Shape = ()
    # Warnings and advice name keywords, so they are for a caller who can give those.
    advises: bool = True
    # Which arrays are complex. It is empty if none is.
    complex: tuple[bool, ...] = ()
    # The shape of the whole first array, if it comes in chunks.
    whole: Shape = ()

    def with_setting(self, name: str, value: bool | int | str) -> "Request":
        return replace(self, settings=(*self.settings, (name, type(value).__name__, value)))

    def with_default(self, name: str, value: bool | int | str) -> "Request":
        """Add a setting that counts only if the request has none of that name."""
        return replace(self, settings=((name, type(value).__name__, value), *self.settings))

    @property
    def operands(self) -> Operands:
        return _describe(self.name, self.settings, self.extras)

    @property
    def fits_missing(self) -> bool:
        return ("fit-missing", "bool", True) in self.settings

    def against_time(self, dates: list[str], remedy: str) -> str:
        """Return a warning if the samples' dates are not in the order it needs. It may be empty."""
        text = json.dumps({**vars(self), "dates": dates, "remedy": remedy}).encode()
        return str(_answer(library().spdopt_time_order(text, len(text)))["warning"])

    def plan(self, shapes: Sequence[Shape]) -> Plan:
        return _plan(self, *shapes)

    def run(
        self, plan: Plan, inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]
    ) -> Findings:
        """Fill the outputs. They and the inputs must be contiguous, and fit the plan."""
        arrays = (*inputs, *outputs)
        if plan.brief:
            answer = _run(plan, arrays, _TIME_LIMIT if plan.solves else 0, 0)
            if answer is None:
                return _NOTHING
            if "timed_out" not in answer:
                return Findings(**answer)
            plan.brief = False
        answer = _run_long(plan, arrays)
        return _NOTHING if answer is None else Findings(**answer)


@lru_cache(maxsize=256)
def _describe(name: str, settings: tuple[Setting, ...], extras: tuple[str, ...]) -> Operands:
    text = json.dumps({"name": name, "settings": settings, "extras": extras}).encode()
    answer = _answer(library().spdopt_describe(text, len(text)))
    return Operands(items=tuple(answer.pop("items")), **answer)


@lru_cache(maxsize=256)
def _plan(request: Request, *shapes: Shape) -> Plan:
    text = json.dumps({**vars(request), "shapes": shapes}).encode()
    answer = _answer(library().spdopt_plan(text, len(text)))
    for key in ("batch", "item", "item_axes"):
        answer[key] = tuple(answer[key])
    answer["dtype"] = np.dtype(np.complex128 if answer.pop("complex") else np.float64)
    batches = [shape[:-2] for shape in shapes] if answer["pairs"] else [answer["batch"]]
    brief = answer.pop("work") < (_BRIEF_SOLVE if answer["solves"] else _BRIEF_WORK)
    count = sum(map(math.prod, batches))
    return Plan(**answer, status_batches=batches, status_count=count, text=text, brief=brief)


_first_byte: Callable[[Any], ctypes.c_char] = ctypes.c_char.from_buffer


def _run(
    plan: Plan, arrays: Sequence[NDArray[Any]], time_limit: int, cancel: int
) -> dict[str, Any] | None:
    words = [plan.status_count, time_limit, cancel]
    for array in arrays:
        # The first way is several times quicker, but not for read-only or empty arrays.
        try:
            words.append(ctypes.addressof(_first_byte(array)))
        except (TypeError, ValueError):
            words.append(array.ctypes.data)
    address = library().spdopt_run(plan.text, len(plan.text), struct.pack("P" * len(words), *words))
    return None if address is None else _answer(address)


def _run_long(plan: Plan, arrays: Sequence[NDArray[Any]]) -> dict[str, Any] | None:
    require_room(plan.scratch)
    if threading.current_thread() is not threading.main_thread():
        return _run(plan, arrays, 0, 0)
    outcome: Future[dict[str, Any] | None] = Future()
    cancel = ctypes.c_int32(0)

    # The thread keeps the arrays alive until Go has let go of them.
    def work() -> None:
        try:
            outcome.set_result(_run(plan, arrays, 0, ctypes.addressof(cancel)))
        except Exception as error:  # noqa: BLE001 - the caller gets it
            outcome.set_exception(error)

    try:
        threading.Thread(target=work, name="spdopt").start()
        # On Windows, Ctrl-C does not end a wait.
        while not wait([outcome], 0.1).done:
            pass
        return outcome.result()
    finally:
        cancel.value = 1
