"""Load the Go library, once in each process. The build reads this file without NumPy."""

import ctypes
import mmap
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path

# The address space that a Go runtime reserves as it starts, with its first threads.
_RUNTIME_BYTES = 1344 << 20
_AMPLE_BYTES = 1 << 30
_M_ARENA_MAX = -8

# The library, and the process that loaded it.
_loaded: tuple[ctypes.CDLL | None, int] = None, 0
# A lock for each process that has begun to load it: this one, and those it was forked from.
_loading: dict[int, threading.Lock] = {}


def file_name(platform: str) -> str:
    """Return the library's name where sys.platform is the one given."""
    return "libspdopt" + {"win32": ".dll", "darwin": ".dylib"}.get(platform, ".so")


def library() -> ctypes.CDLL:
    """Return this process's library, which is loaded on first use."""
    global _loaded
    loaded, process = _loaded
    if loaded is not None and process == os.getpid():
        return loaded
    with _loading.setdefault(os.getpid(), threading.Lock()):
        loaded, process = _loaded
        if loaded is None or process != os.getpid():
            require_room(_RUNTIME_BYTES)
            path = Path(__file__).parents[1] / file_name(sys.platform)
            loaded = _load(path) if len(_loading) == 1 else _load_copy(path)
            _loaded = loaded, os.getpid()
        return loaded


def require_room(size: int) -> None:
    """Raise MemoryError unless so many bytes of address space are free: Go would abort."""
    if _has_room(size + _AMPLE_BYTES):
        return
    if not _has_room(size):
        raise MemoryError(
            f"spdopt needs {size >> 20} MB of free address space: raise the limit (ulimit -v)"
        )
    # glibc would give each new thread 64 MB of the little that is left.
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_ARENA_MAX, 1)


def _has_room(size: int) -> bool:
    if sys.platform != "win32":
        try:
            mmap.mmap(-1, size, mmap.MAP_PRIVATE, prot=0).close()
        except (OSError, OverflowError):
            return False
    return True


def _load(path: Path) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(path))
    for function in ("info", "describe", "time_order", "plan", "run"):
        getattr(loaded, f"spdopt_{function}").restype = ctypes.c_void_p
    return loaded


def _load_copy(path: Path) -> ctypes.CDLL:
    """A Go runtime does not survive a fork, and only another file starts a new one."""
    # There every runtime keeps a thread's state in the same slot, so the new would use the old's.
    if sys.platform == "darwin" and os.uname().machine == "x86_64":
        raise RuntimeError(
            "on x86-64 macOS, spdopt cannot run in a fork of a process that has used it. "
            "Use multiprocessing.get_context('spawn')."
        )
    try:
        with tempfile.TemporaryDirectory(prefix="spdopt") as folder:
            return _load(Path(shutil.copy(path, folder)))
    except OSError as error:
        raise RuntimeError(
            f"a forked process needs its own copy of spdopt's library ({error}). Set TMPDIR to a "
            "folder where programs may run, or use multiprocessing.get_context('spawn')."
        ) from error
