"""Reach the processes that joblib starts. Its threads need no help."""

from collections.abc import Callable
from functools import partial
from typing import Any


def wrap_tasks(run: Callable[[Callable[[], Any]], Any]) -> Callable[[], None]:
    """Have local worker processes call `run(task)`, and return what ends that.

    Other backends are left alone, because their machines may lack spdopt.
    """
    from joblib.parallel import LokyBackend, MultiprocessingBackend

    restorers = [_wrap(backend, run) for backend in (LokyBackend, MultiprocessingBackend)]

    def release() -> None:
        for restore in restorers:
            restore()

    return release


def _wrap(backend: type, run: Callable[[Callable[[], Any]], Any]) -> Callable[[], None]:
    name = "submit" if hasattr(backend, "submit") else "apply_async"  # before joblib 1.5
    submit, inherited = getattr(backend, name), name not in vars(backend)

    def submit_wrapped(self: object, func: Callable[[], Any], *args: Any, **keywords: Any) -> Any:
        return submit(self, partial(run, func), *args, **keywords)

    setattr(backend, name, submit_wrapped)
    return partial(delattr, backend, name) if inherited else partial(setattr, backend, name, submit)
