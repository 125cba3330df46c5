"""The Go library: loading it, and calling it safely."""

import ctypes
import json
import os
import threading
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

Shape = tuple[int, ...]

# The library, and the process that loaded it. It is loaded on first use, so that a
# process may fork until then.
_loaded: tuple[ctypes.CDLL, int] | None = None


def _library() -> ctypes.CDLL:
    global _loaded
    if _loaded is None:
        library = ctypes.CDLL(str(Path(__file__).with_name("libspdopt.so")))
        for function in (library.spdopt_info, library.spdopt_plan, library.spdopt_run):
            function.restype = ctypes.c_void_p
        _loaded = library, os.getpid()
    if _loaded[1] != os.getpid():
        raise RuntimeError(
            "spdopt was used before this process was forked, and its Go runtime does not "
            "survive a fork. Use multiprocessing.get_context('spawn'), joblib's default "
            "backend, or threads."
        )
    return _loaded[0]


def _answer(address: int) -> dict[str, Any]:
    answer: dict[str, Any] = json.loads(ctypes.string_at(address))
    _library().spdopt_free(ctypes.c_void_p(address))
    if "refused" in answer:
        raise ValueError(answer["refused"])
    if "failed" in answer:
        raise RuntimeError(f"spdopt has a bug: {answer['failed']}")
    return answer


def info() -> dict[str, Any]:
    """Return the backend in use, and the backends, problems, penalties, solvers,
    metrics and statuses there are."""
    return _answer(_library().spdopt_info())


@dataclass(frozen=True)
class Plan:
    """The shape of a result, how many axes of each input make an item, and the call's traits."""

    batch: Shape
    item: Shape
    item_axes: Shape
    solver: str
    # The result is a table of the first input's items against the last one's.
    pairs: bool
    # Each item has iterations, an objective, a residual and a λ.
    solves: bool
    # The batch's last axis counts windows of the first input.
    windows: bool


@dataclass(frozen=True)
class Findings:
    """What a run has to say besides its outputs."""

    # Some item has no good result.
    bad: bool
    # A sentence for each bad status, and one for each cause of a warning.
    advice: list[str]
    warnings: list[str]


@dataclass(frozen=True)
class Request:
    """A command of the command line with its flags."""

    name: str
    flags: tuple[str, ...]
    # The names of the optional arrays that follow the others.
    extras: tuple[str, ...] = ()
    # The index of the first item, if the arrays are a chunk of larger ones.
    origin: Shape = ()
    # Warnings and advice name keywords, so they are for a caller who can give those.
    advises: bool = True

    def _encode(self, shapes: Sequence[Shape]) -> bytes:
        return json.dumps({**vars(self), "shapes": shapes}).encode()

    def plan(self, shapes: Sequence[Shape]) -> Plan:
        answer = _answer(_library().spdopt_plan(self._encode(shapes)))
        for key in ("batch", "item", "item_axes"):
            answer[key] = tuple(answer[key])
        return Plan(**answer)

    def run(
        self, plan: Plan, inputs: Sequence[NDArray[Any]], outputs: Sequence[NDArray[Any]]
    ) -> Findings:
        """Fill the outputs, which must fit the plan."""
        library, cancel = _library(), ctypes.c_int32(0)
        text = self._encode([a.shape for a in inputs])

        def call() -> Findings:
            pointers = (ctypes.c_void_p * (len(inputs) + 6))(
                *(a.ctypes.data for a in (*inputs, *outputs))
            )
            statuses = ctypes.c_int64(outputs[1].size)
            address = library.spdopt_run(text, pointers, statuses, ctypes.byref(cancel))
            return Findings(**_answer(address))

        brief = not plan.solves and sum(a.size for a in (*inputs, *outputs)) < 1 << 16
        if brief or threading.current_thread() is not threading.main_thread():
            return call()

        # Python handles Ctrl-C only in a main thread that is not inside C. The other
        # thread keeps the arrays alive until Go has let go of them.
        outcome: Future[Findings] = Future()

        def work() -> None:
            try:
                outcome.set_result(call())
            except Exception as error:  # noqa: BLE001 - the caller gets it
                outcome.set_exception(error)

        try:
            threading.Thread(target=work, name="spdopt").start()
            return outcome.result()
        finally:
            cancel.value = 1
