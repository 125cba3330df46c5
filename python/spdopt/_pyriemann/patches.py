"""Route pyRiemann's functions through the engine.

A function keeps its identity, and only its code is exchanged. So every reference to it follows,
whether imported before or after, in a dictionary or as a default, and pickles never name spdopt.
"""

import importlib
import inspect
import mmap
import os
import threading
import warnings
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache, partial
from types import CodeType, FunctionType
from typing import Any

from . import workers
from .probe import agrees_on_complex, objection
from .routes import ROUTES, Route, is_plain, real_only

# The releases whose functions need no probe.
_KNOWN = ("0.12",)

# While an original has the last word, the functions that it calls are the originals too.
_suspended = ContextVar("suspended", default=False)


class Acceleration:
    """What `accelerate` did. `patched` names the functions that it routes, and `left` maps
    the others to the reason."""

    def __init__(self, patched: tuple[str, ...], left: dict[str, str], nested: bool) -> None:
        self.patched, self.left, self._nested = patched, left, nested

    def undo(self) -> None:
        """Give pyRiemann its own functions back, however often it was accelerated."""
        global _patches
        with _lock:
            if _patches is not None:
                _patches.remove()
                _patches = None

    def __enter__(self) -> "Acceleration":  # noqa: PYI034 - Python 3.10 has no Self
        return self

    def __exit__(self, *_: object) -> None:
        """Leave pyRiemann as the call found it."""
        if not self._nested:
            self.undo()

    def __repr__(self) -> str:
        return f"<spdopt: {len(self.patched)} of pyRiemann's functions, {len(self.left)} left>"


def accelerate() -> Acceleration:
    """Route pyRiemann's covariances, means, distances, maps and matrix functions through spdopt,
    here and in joblib's workers. What spdopt cannot do, or does no faster, goes to pyRiemann.

    The result has `undo()`, and works in `with`. On an unknown release of pyRiemann, a warning
    names the functions that could not be verified, and are left alone.
    """
    handle = _start()
    if handle.left and not handle._nested:
        reasons = "; ".join(f"{name}, {reason}" for name, reason in handle.left.items())
        warnings.warn(f"spdopt left these of pyRiemann's functions alone: {reasons}", stacklevel=2)
    return handle


def _start() -> Acceleration:
    global _patches
    with _lock:
        if _patches is not None and not _patches.live[0]:
            _patches.remove()
            _patches = None
        nested = _patches is not None
        _patches = _patches or _Patches()
        return Acceleration(tuple(_patches.patched), dict(_patches.left), nested)


class _Patches:
    """The changes to pyRiemann and joblib."""

    def __init__(self) -> None:
        known = importlib.import_module("pyriemann").__version__ in _KNOWN
        self.patched: dict[str, Callable[[], None]] = {}
        self.left: dict[str, str] = {}
        # Forked processes share this byte, and so learn of their parent's undo.
        self.live, self._owner = mmap.mmap(-1, 1), os.getpid()
        self.live[0] = 1

        # Verify everything first, so that a probe compares with pyRiemann alone.
        accepted = []
        for module, route in ROUTES:
            name, function = route.__name__, _find(module, route.__name__)
            if not isinstance(function, FunctionType):
                self.left[name] = "which is not there"
            elif len(function.__code__.co_freevars) not in _FORWARDERS:
                self.left[name] = "which is wrapped in an unknown way"
            elif reason := objection(function, route, known and _is_pristine(function)):
                self.left[name] = reason
            elif (known and _is_pristine(function)) or agrees_on_complex(function, route):
                accepted.append((name, function, route))
            else:
                accepted.append((name, function, real_only(route)))
        for name, function, route in accepted:
            router = partial(_route, self.live, route, _copy(function))
            self.patched[name] = _redirect(function, router)
        self._release_workers = workers.wrap_tasks(_run_accelerated)

    def remove(self) -> None:
        if self._owner == os.getpid():
            self.live[0] = 0
        self._release_workers()
        for restore in self.patched.values():
            restore()


_patches: _Patches | None = None
_lock = threading.RLock()


def _renew_lock() -> None:
    global _lock
    _lock = threading.RLock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_lock)


def _run_accelerated(task: Callable[[], Any]) -> Any:
    """Workers outlive an undo, so they are accelerated for one task at a time."""
    with _start():
        return task()


def _find(module: str, name: str) -> object:
    for package in ("geometry", "utils"):
        try:
            return getattr(importlib.import_module(f"pyriemann.{package}.{module}"), name, None)
        except ImportError:
            continue
    return None


def _is_pristine(function: FunctionType) -> bool:
    return str(function.__globals__.get("__name__")).startswith("pyriemann.")


def _route(
    live: mmap.mmap, route: Route, original: FunctionType, args: Any, keywords: dict[str, Any]
) -> Any:
    if (args and not is_plain(args[0])) or _suspended.get() or not live[0]:
        return original(*args, **keywords)
    fallback: Route = partial(_unaided, original)
    try:
        result, fallback = route(fallback, *args, **keywords), original
    except Exception:  # noqa: BLE001 - the original has the answer, or the right error
        result = None
    return fallback(*args, **keywords) if result is None else result


def _unaided(original: FunctionType, /, *args: Any, **keywords: Any) -> Any:
    token = _suspended.set(True)
    try:
        return original(*args, **keywords)
    finally:
        _suspended.reset(token)


def _forwarders() -> dict[int, CodeType]:
    """Return code that calls its router, by the size of the closure that it fits."""
    function = axes = None

    def plain(*args: Any, _spdopt_router: Any, **keywords: Any) -> Any:
        return _spdopt_router(args, keywords)

    # These fit pyRiemann's decorators.
    def decorated(*args: Any, _spdopt_router: Any, **keywords: Any) -> Any:
        _ = function
        return _spdopt_router(args, keywords)

    def batched(*args: Any, _spdopt_router: Any, **keywords: Any) -> Any:
        _ = function, axes
        return _spdopt_router(args, keywords)

    return {len(f.__code__.co_freevars): f.__code__ for f in (plain, decorated, batched)}


_FORWARDERS = _forwarders()


def _copy(function: FunctionType) -> FunctionType:
    f = function
    copy = FunctionType(f.__code__, f.__globals__, f.__name__, f.__defaults__, f.__closure__)
    copy.__kwdefaults__, copy.__qualname__ = f.__kwdefaults__, f.__qualname__
    vars(copy).update(vars(f))
    return copy


def _redirect(function: FunctionType, router: Callable[..., Any]) -> Callable[[], None]:
    """Make the function call the router, and return what restores it."""
    code, defaults, attributes = function.__code__, function.__kwdefaults__, dict(vars(function))
    # pyRiemann reads signatures, and joblib.Memory finds the source by the code's place.
    vars(function).update(__signature__=_signature(function), __wrapped__=_copy(function))
    function.__kwdefaults__ = {**(defaults or {}), "_spdopt_router": router}
    function.__code__ = _FORWARDERS[len(code.co_freevars)].replace(
        co_name=code.co_name, co_filename=code.co_filename, co_firstlineno=code.co_firstlineno
    )

    def restore() -> None:
        function.__code__, function.__kwdefaults__ = code, defaults
        function.__dict__ = attributes

    return restore


_signature = cache(inspect.signature)
