"""The build's choices for each platform, against what installers accept and Go supports."""

import os
import runpy
import shutil
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from packaging import tags
from packaging.utils import parse_wheel_filename

hook = runpy.run_path(str(Path(__file__).parents[1] / "build_hook.py"))
choose_target = hook["choose_target"]

UNIVERSAL = "macosx-10.9-universal2"


def accepted(monkeypatch, system, python, bits=64):
    """Return the platform tags that an installer takes on Linux or Windows."""
    with monkeypatch.context() as patch:
        patch.setattr("platform.system", lambda: system)
        patch.setattr("sysconfig.get_platform", lambda: python)
        return list(tags._linux_platforms(True) if bits == 32 else tags.platform_tags())


def go_platform(target):
    return "{GOOS}/{GOARCH}".format_map(target.variables)


@pytest.mark.parametrize(
    ("system", "python", "machine", "go", "library"),
    [
        ("Linux", "linux-x86_64", "x86_64", "linux/amd64", "libspdopt.so"),
        ("Linux", "linux-aarch64", "aarch64", "linux/arm64", "libspdopt.so"),
        # _PYTHON_HOST_PLATFORM changes the platform and not the machine.
        ("Linux", "linux-aarch64", "x86_64", "linux/arm64", "libspdopt.so"),
        ("Windows", "win-amd64", "AMD64", "windows/amd64", "libspdopt.dll"),
        ("Windows", "win-arm64", "ARM64", "windows/arm64", "libspdopt.dll"),
        ("Windows", "win-amd64", "ARM64", "windows/amd64", "libspdopt.dll"),
    ],
)
def test_linux_and_windows(monkeypatch, system, python, machine, go, library):
    target = choose_target(python, machine, 64, {"ARCHFLAGS": "-arch arm64"})
    assert (go_platform(target), target.library) == (go, library)
    assert target.tag in accepted(monkeypatch, system, python)
    goos, goarch = go.split("/")
    assert choose_target(UNIVERSAL, "arm64", 64, {"GOOS": goos, "GOARCH": goarch}) == target


@pytest.mark.parametrize(
    ("python", "machine", "environ", "arch"),
    [
        ("macosx-11.0-arm64", "arm64", {}, "arm64"),
        ("macosx-10.9-x86_64", "x86_64", {}, "x86_64"),
        (UNIVERSAL, "arm64", {}, "arm64"),
        (UNIVERSAL, "x86_64", {}, "x86_64"),
        ("macosx-11.0-arm64", "x86_64", {}, "arm64"),
        (UNIVERSAL, "arm64", {"ARCHFLAGS": "-arch x86_64"}, "x86_64"),
        ("macosx-10.9-x86_64", "x86_64", {"ARCHFLAGS": "-arch  arm64"}, "arm64"),
        (UNIVERSAL, "arm64", {"ARCHFLAGS": "-arch x86_64 -arch arm64"}, "arm64"),
        (UNIVERSAL, "arm64", {"GOARCH": "amd64"}, "x86_64"),
        (UNIVERSAL, "arm64", {"GOARCH": "", "ARCHFLAGS": ""}, "arm64"),
    ],
)
def test_macos(python, machine, environ, arch):
    target = choose_target(python, machine, 64, environ)
    assert go_platform(target) == {"arm64": "darwin/arm64", "x86_64": "darwin/amd64"}[arch]
    assert target.library == "libspdopt.dylib"
    for mac in ("arm64", "x86_64"):
        assert (target.tag in tags.mac_platforms((15, 0), mac)) == (mac == arch)


@pytest.mark.parametrize(
    ("asked", "oldest"), [("", 12), ("10.9", 12), ("11.0", 12), ("13.3", 13), ("14", 14)]
)
def test_the_tag_and_the_compiler_agree_on_the_oldest_macos(root, monkeypatch, asked, oldest):
    target = choose_target(UNIVERSAL, "arm64", 64, {"MACOSX_DEPLOYMENT_TARGET": asked})
    assert target.tag in tags.mac_platforms((oldest, 0), "arm64")
    assert target.tag not in tags.mac_platforms((oldest - 1, 7), "arm64")
    for name in ("CGO_CFLAGS", "CGO_LDFLAGS"):
        monkeypatch.setenv(name, "-O1")
    told = hook["toolchain"](root, target)("env", "CGO_CFLAGS", "CGO_LDFLAGS")
    assert told.splitlines() == [f"-O1 -mmacosx-version-min={oldest}.0"] * 2


@pytest.mark.parametrize(
    ("system", "python", "bits"),
    [
        ("Linux", "linux-ppc64le", 64),
        ("Linux", "linux-x86_64", 32),
        ("Linux", "linux-aarch64", 32),
        ("FreeBSD", "freebsd-14.1-RELEASE-amd64", 64),
    ],
)
def test_other_platforms_are_left_to_go(monkeypatch, system, python, bits):
    target = choose_target(python, "", bits, {})
    assert target.tag in accepted(monkeypatch, system, python, bits)
    assert not target.variables


def test_a_library_without_a_tag_is_refused():
    with pytest.raises(RuntimeError, match="GOOS=linux GOARCH=riscv64"):
        choose_target("linux-x86_64", "x86_64", 64, {"GOARCH": "riscv64"})


def machine_of(library):
    """Return the format of an ELF or PE file, and the number of its architecture."""
    if library.startswith(b"\x7fELF"):
        return "ELF", *struct.unpack_from("<H", library, 18)
    (header,) = struct.unpack_from("<I", library, 0x3C)
    return library[header : header + 2].decode(), *struct.unpack_from("<H", library, header + 4)


@pytest.mark.parametrize(
    ("compiler", "variables", "tag", "library", "machine"),
    [
        (
            "aarch64-linux-gnu-gcc",
            {"_PYTHON_HOST_PLATFORM": "linux-aarch64"},
            ("manylinux_2_", "_aarch64"),
            "libspdopt.so",
            ("ELF", 183),
        ),
        (
            "x86_64-w64-mingw32-gcc",
            {"GOOS": "windows", "GOARCH": "amd64"},
            ("win_", "_amd64"),
            "libspdopt.dll",
            ("PE", 0x8664),
        ),
    ],
    ids=["linux/arm64", "windows/amd64"],
)
def test_a_wheel_for_another_platform(root, tmp_path, compiler, variables, tag, library, machine):
    if not shutil.which(compiler):
        pytest.skip(f"{compiler} is absent")

    def checkout():
        return {path: path.read_bytes() for path in root.glob("python/spdopt/libspdopt.*")}

    before = checkout()
    command = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(command, cwd=root, env={**os.environ, **variables, "CC": compiler}, check=True)
    assert checkout() == before
    (path,) = tmp_path.glob("*.whl")
    (found,) = parse_wheel_filename(path.name)[3]
    assert found.platform.startswith(tag[0]) and found.platform.endswith(tag[1])
    with zipfile.ZipFile(path) as wheel:
        assert [name for name in wheel.namelist() if "libspdopt" in name] == [f"spdopt/{library}"]
        assert machine_of(wheel.read(f"spdopt/{library}")) == machine
        assert b"The Go Authors" in wheel.read("spdopt/NOTICES.txt")
