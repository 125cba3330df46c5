"""Compile the Go engine into the wheel, with the notices and the platform tag that it needs."""

import os
import platform
import re
import runpy
import shutil
import struct
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

ENGINE = "./python/engine"
PACKAGE = Path(__file__).with_name("spdopt")
NOTICE_NAME = re.compile(r"LICEN[CS]E|COPYING|NOTICE|PATENTS", re.IGNORECASE)
GLIBC_LIBRARY = re.compile(r"(lib(c|m|dl|rt|pthread|resolv)|ld-linux[\w-]*|ld64)\.so\.\d+")
# The oldest glibc 2.x with a tag for every architecture, and the oldest macOS that Go runs on.
OLDEST_GLIBC, OLDEST_MACOS = 17, 12
# The platform tag of each GOOS and GOARCH, with macOS's version left out.
TAGS = {
    ("linux", "amd64"): "linux_x86_64",
    ("linux", "arm64"): "linux_aarch64",
    ("darwin", "amd64"): "macosx_x86_64",
    ("darwin", "arm64"): "macosx_arm64",
    ("windows", "amd64"): "win_amd64",
    ("windows", "arm64"): "win_arm64",
}

file_name: Callable[[str], str] = runpy.run_path(str(PACKAGE / "_core" / "library.py"))["file_name"]


class Target(NamedTuple):
    library: str
    # On Linux, the built library decides whether this becomes a manylinux tag.
    tag: str
    # What Go and the C compiler must be told.
    variables: dict[str, str]


class EngineHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        bits = sys.maxsize.bit_length() + 1
        target = choose_target(sysconfig.get_platform(), platform.machine(), bits, os.environ)
        go = toolchain(Path(self.root), target)
        # A wheel may be for another platform, so it must not replace an editable install's files.
        self.scratch = tempfile.TemporaryDirectory(prefix="spdopt")
        folder = PACKAGE if version == "editable" else Path(self.scratch.name)
        library, licence = folder / target.library, folder / "NOTICES.txt"
        flags = ["-buildmode=c-shared", "-buildvcs=false", "-trimpath", "-ldflags=-s"]
        go("build", *flags, "-o", str(library), ENGINE)
        library.with_suffix(".h").unlink(missing_ok=True)
        licence.write_text(notices(go), encoding="utf-8")
        for file in (library, licence) if version != "editable" else ():
            build_data["force_include"][str(file)] = f"spdopt/{file.name}"
        build_data.update(pure_python=False, tag=f"py3-none-{platform_tag(target, library)}")

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self.scratch.cleanup()


def choose_target(python: str, machine: str, bits: int, environ: Mapping[str, str]) -> Target:
    """Return what to build for a Python of so many bits, given its sysconfig.get_platform() and
    platform.machine(). GOOS and GOARCH in environ overrule it; Go's own defaults do not."""
    tag = re.sub(r"[-.]", "_", python)
    if tag.startswith("macosx"):
        # Python may be universal, but the library is not. Under Rosetta the machine is x86_64.
        own = next((arch for arch in ("arm64", "x86_64") if tag.endswith(arch)), machine)
        asked = re.findall(r"-arch\s+(\S+)", environ.get("ARCHFLAGS", "")) or [own]
        tag = f"macosx_{own if own in asked else asked[0]}"
    elif bits == 32 and "_PYTHON_HOST_PLATFORM" not in environ:
        # Linux reports the kernel's architecture.
        tag = {"linux_x86_64": "linux_i686", "linux_aarch64": "linux_armv8l"}.get(tag, tag)
    pair = next((pair for pair, known in TAGS.items() if known == tag), None)
    if pair is None:
        # Elsewhere, trust that Go builds for the platform that Python runs on.
        return Target(file_name(sys.platform), tag, {})
    goos, goarch = environ.get("GOOS") or pair[0], environ.get("GOARCH") or pair[1]
    if (goos, goarch) not in TAGS:
        raise RuntimeError(f"spdopt has no wheel tag for GOOS={goos} GOARCH={goarch}")
    tag, variables = TAGS[goos, goarch], {"GOOS": goos, "GOARCH": goarch}
    if goos == "darwin":
        # Installers know only major versions, so the library must run on all of its own.
        wanted = environ.get("MACOSX_DEPLOYMENT_TARGET") or "0"
        major = max(OLDEST_MACOS, int(wanted.split(".")[0]))
        tag = tag.replace("macosx", f"macosx_{major}_0")
        variables["MACOSX_DEPLOYMENT_TARGET"] = f"{major}.0"
    return Target(file_name(goos.replace("windows", "win32")), tag, variables)


def toolchain(root: Path, target: Target) -> Callable[..., str]:
    """Return a function that runs the go command for the target, and returns its output."""
    program = shutil.which("go")
    if program is None:
        raise RuntimeError("building spdopt needs Go 1.26 and a C compiler; a wheel does not")
    environment = {**os.environ, **target.variables, "CGO_ENABLED": "1"}

    def go(*arguments: str) -> str:
        output = subprocess.check_output([program, *arguments], cwd=root, env=environment)
        return output.decode().strip()

    # Go's cache ignores the variable, and would give objects compiled for another version.
    if macos := target.variables.get("MACOSX_DEPLOYMENT_TARGET"):
        for name in ("CGO_CFLAGS", "CGO_LDFLAGS"):
            environment[name] = f"{go('env', name)} -mmacosx-version-min={macos}"
    return go


def notices(go: Callable[..., str]) -> str:
    """Return the licences of Go and of every other module that the engine links."""
    goroot, release = go("env", "GOROOT", "GOVERSION").splitlines()
    # Some packagers of Go move its licence up a folder, and some out of reach.
    own = [path for path in (Path(goroot), Path(goroot).parent) if (path / "LICENSE").is_file()]
    parts = {release: licences(own[0]) if own else "See https://go.dev/LICENSE"}
    line = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}{{end}}{{end}}"
    modules = go("list", "-buildvcs=false", "-deps", "-f", line, ENGINE).splitlines()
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


def platform_tag(target: Target, library: Path) -> str:
    tag = target.tag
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
