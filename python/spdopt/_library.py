"""Load the Go library, once in each process. The build reads this file without NumPy."""

import ctypes
import os
import shutil
import sys
import tempfile
import threading
from pathlib import Path

FILE_NAME = "libspdopt" + {"win32": ".dll", "darwin": ".dylib"}.get(sys.platform, ".so")

# The library, and the process that loaded it.
_loaded: tuple[ctypes.CDLL | None, int] = None, 0
# A lock for each process that has begun to load it: this one, and those it was forked from.
_loading: dict[int, threading.Lock] = {}


def library() -> ctypes.CDLL:
    """Return this process's library, which is loaded on first use."""
    global _loaded
    loaded, process = _loaded
    if loaded is not None and process == os.getpid():
        return loaded
    with _loading.setdefault(os.getpid(), threading.Lock()):
        loaded, process = _loaded
        if loaded is None or process != os.getpid():
            path = Path(__file__).with_name(FILE_NAME)
            loaded = _load(path) if len(_loading) == 1 else _load_copy(path)
            _loaded = loaded, os.getpid()
        return loaded


def _load(path: Path) -> ctypes.CDLL:
    loaded = ctypes.CDLL(str(path))
    for function in (loaded.spdopt_info, loaded.spdopt_plan, loaded.spdopt_run):
        function.restype = ctypes.c_void_p
    return loaded


def _load_copy(path: Path) -> ctypes.CDLL:
    """A Go runtime does not survive a fork, and only another file starts a new one."""
    try:
        with tempfile.TemporaryDirectory(prefix="spdopt") as folder:
            return _load(Path(shutil.copy(path, folder)))
    except OSError as error:
        raise RuntimeError(
            f"a forked process needs its own copy of spdopt's library ({error}). Set TMPDIR to a "
            "folder where programs may run, or use multiprocessing.get_context('spawn')."
        ) from error
