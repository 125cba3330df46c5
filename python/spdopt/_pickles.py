"""Keep the modules that released pickles name, though their contents have moved."""

import importlib
import sys
from types import ModuleType
from typing import Any

from ._core import engine

# For each released module, where each name that a pickle can hold is now.
_MOVED = {
    "_accelerate": dict.fromkeys(("Acceleration", "accelerate"), "_pyriemann.patches"),
    "_eager": dict.fromkeys(("BadItemWarning", "DataWarning"), "_core.eager"),
    "_engine": {"Request": "_pickles", "info": "_core.engine"},
    # The tasks of a lazy result.
    "_lazy": dict.fromkeys(("_run_chunk", "_diagonal_block", "_upper_block"), "_inputs.lazy"),
}


class Request(engine.Request):
    """A released request, whose settings were strings of the form "--name=value"."""

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "flags" in state:
            flags = [flag.removeprefix("--").split("=", 1) for flag in state.pop("flags")]
            state["settings"] = tuple((name, "str", value) for name, value in flags)
        vars(self).update(vars(engine.Request(**state)))


def _stand_in(name: str, homes: dict[str, str]) -> ModuleType:
    """Return a module that imports a name's home only when the name is asked for."""

    def find(attribute: str) -> Any:
        if attribute not in homes:
            raise AttributeError(f"module {name!r} has no attribute {attribute!r}")
        return getattr(importlib.import_module(f"spdopt.{homes[attribute]}"), attribute)

    module = ModuleType(name)
    vars(module)["__getattr__"] = find
    return module


def register_released_modules() -> None:
    for released, homes in _MOVED.items():
        name = f"spdopt.{released}"
        sys.modules[name] = _stand_in(name, homes)
