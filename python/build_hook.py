"""Compile the Go engine into the wheel, with the notices and the platform tag that it needs."""

import os
import re
import runpy
import shutil
import struct
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ENGINE = "./python/engine"
NOTICES = "python/spdopt/NOTICES.txt"
NOTICE_NAME = re.compile(r"LICEN[CS]E|COPYING|NOTICE|PATENTS", re.IGNORECASE)
GLIBC_LIBRARY = re.compile(r"(lib(c|m|dl|rt|pthread|resolv)|ld-linux[\w-]*|ld64)\.so\.\d+")
# The oldest glibc 2.x with a tag for every architecture, and the oldest macOS that Go runs on.
OLDEST_GLIBC, OLDEST_MACOS = 17, "12.0"


class EngineHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        name = runpy.run_path(str(root / "python/spdopt/_library.py"))["FILE_NAME"]
        library = root / "python/spdopt" / name
        flags = ["-buildmode=c-shared", "-buildvcs=false", "-trimpath", "-ldflags=-s"]
        go(root, "build", *flags, "-o", str(library), ENGINE)
        library.with_suffix(".h").unlink(missing_ok=True)
        (root / NOTICES).write_text(notices(root), encoding="utf-8")
        build_data["artifacts"] += [f"python/spdopt/{name}", NOTICES]
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(root, library)}")


def environment() -> dict[str, str]:
    return {"MACOSX_DEPLOYMENT_TARGET": OLDEST_MACOS, **os.environ, "CGO_ENABLED": "1"}


def go(root: Path, *arguments: str) -> str:
    program = shutil.which("go")
    if program is None:
        raise RuntimeError("building spdopt needs Go 1.26 and a C compiler; a wheel does not")
    output = subprocess.check_output([program, *arguments], cwd=root, env=environment())
    return output.decode().strip()


def notices(root: Path) -> str:
    """Return the licences of Go and of every other module that the engine links."""
    goroot, release = go(root, "env", "GOROOT", "GOVERSION").splitlines()
    # Some packagers of Go move its licence up a folder, and some out of reach.
    own = [path for path in (Path(goroot), Path(goroot).parent) if (path / "LICENSE").is_file()]
    parts = {release: licences(own[0]) if own else "See https://go.dev/LICENSE"}
    line = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}"
    modules = go(root, "list", "-buildvcs=false", "-deps", "-f", line, ENGINE).splitlines()
    for module, folder in sorted({tuple(module.split("\t")) for module in modules if module}):
        parts[module] = licences(Path(folder))
    sections = (f"{'=' * 80}\n{title}\n\n{text}\n" for title, text in parts.items())
    return "\n".join(["spdopt's library contains code from the following.\n", *sections])


def licences(folder: Path) -> str:
    named = sorted(path for path in folder.iterdir() if NOTICE_NAME.search(path.name))
    files = [file for path in named for file in (path, *sorted(path.glob("*"))) if file.is_file()]
    if not files:
        raise RuntimeError(f"found no licence in {folder}")
    return "\n".join(
        f"--- {file.relative_to(folder).as_posix()}\n{file.read_text('utf-8', 'replace')}"
        for file in files
    )


def platform_tag(root: Path, library: Path) -> str:
    if sys.platform == "darwin":
        # Python may be universal, but the library is not.
        major = environment()["MACOSX_DEPLOYMENT_TARGET"].split(".")[0]
        return f"macosx_{major}_0_{go(root, 'env', 'GOARCH').replace('amd64', 'x86_64')}"
    tag = re.sub(r"[-.]", "_", sysconfig.get_platform())
    if tag.startswith("linux_") and (minor := glibc_needed(dynamic_names(library.read_bytes()))):
        return f"manylinux_2_{minor}_{tag.removeprefix('linux_')}"
    return tag


def glibc_needed(names: list[str]) -> int | None:
    """Return the x of the glibc 2.x that has these names, or None if glibc may not be enough."""
    libraries = [name for name in names if ".so" in name]
    versions = [re.fullmatch(r"GLIBC_2\.(\d+)[.\d]*", name) for name in names if "GLIBC_" in name]
    if not versions or not all(versions) or not all(map(GLIBC_LIBRARY.fullmatch, libraries)):
        return None
    return max(OLDEST_GLIBC, *(int(version[1]) for version in versions if version))


def dynamic_names(elf: bytes) -> list[str]:
    """Return the libraries, symbols and versions that a 64-bit little-endian ELF file names."""
    if not elf.startswith(b"\x7fELF\x02\x01"):
        return []
    table, step, count = struct.unpack_from("<Q10xHH", elf, 0x28)
    # Each section's type, offset, size and linked section.
    sections = [struct.unpack_from("<4xI16xQQI", elf, table + k * step) for k in range(count)]
    dynamic = 6
    _, offset, size, _ = next(sections[link] for kind, _, _, link in sections if kind == dynamic)
    return elf[offset : offset + size].decode().split("\0")
