"""Compile the Go engine into the wheel."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class EngineHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        go = shutil.which("go")
        if go is None:
            raise RuntimeError("building spdopt needs Go 1.26 and a C compiler; a wheel does not")
        library = Path(self.root, "python", "spdopt", "libspdopt.so")
        flags = ["-buildmode=c-shared", "-buildvcs=false", "-trimpath", "-ldflags=-s"]
        subprocess.run(
            [go, "build", *flags, "-o", str(library), "./python/engine"],
            cwd=self.root,
            env=os.environ | {"CGO_ENABLED": "1"},
            check=True,
        )
        library.with_suffix(".h").unlink(missing_ok=True)
        platform = sysconfig.get_platform().replace("-", "_").replace(".", "_")
        build_data.update(pure_python=False, tag=f"py3-none-{platform}")
