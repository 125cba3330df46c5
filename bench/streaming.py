"""Print the time and the peak memory of the command line on files of growing size.

    .venv/bin/python bench/streaming.py FOLDER [GIGABYTES ...]

FOLDER needs room for twice the largest size; the default sizes are 0.1, 1 and 10.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

PROGRAM = Path(__file__).parents[1] / "bin" / "spdopt"
COMMANDS = [(8, None), (8, "fn log"), (64, "fn log"), (64, "batch"), (3, "fn logdet")]


def write(path: Path, n: int, gigabytes: float) -> None:
    samples = np.random.default_rng(1).standard_normal((250_000 // n**2, n, 2 * n + 4))
    block = samples @ samples.transpose(0, 2, 1)
    repeats = round(gigabytes * 1e9 / block.nbytes)
    header = {"descr": "<f8", "fortran_order": False, "shape": (repeats * len(block), n, n)}
    with path.open("wb") as file:
        np.lib.format.write_array_header_1_0(file, header)
        for _ in range(repeats):
            block.tofile(file)
    os.sync()


def copy(folder: Path) -> str:
    """Time a synced copy of the input: what the disk alone takes."""
    start = time.perf_counter()
    shutil.copyfile(folder / "in.npy", folder / "out.npy")
    os.sync()
    seconds = time.perf_counter() - start
    (folder / "out.npy").unlink()
    return f"{seconds:.3g} s"


def measure(folder: Path, command: str) -> str:
    """Poll the high-water mark: the system's own figure would include this process."""
    start, peak = time.perf_counter(), 0
    child = subprocess.Popen(
        [PROGRAM, *command.split(), "in.npy", "-q", "-o", "out.npy"], cwd=folder
    )
    while child.poll() is None:
        status = Path(f"/proc/{child.pid}/status").read_text().split()
        if "VmHWM:" in status:
            peak = int(status[status.index("VmHWM:") + 1])
        time.sleep(0.01)
    seconds = time.perf_counter() - start
    (folder / "out.npy").unlink()
    return f"{seconds:.3g} s, {peak / 1024:.0f} MB"


def main() -> None:
    sizes = [float(size) for size in sys.argv[2:]] or [0.1, 1, 10]
    print("| |", " | ".join(f"{size:g} GB" for size in sizes), "|")
    print("|---" * (len(sizes) + 1) + "|")
    with tempfile.TemporaryDirectory(dir=sys.argv[1]) as name:
        for n, command in COMMANDS:
            cells = []
            for size in sizes:
                write(Path(name, "in.npy"), n, size)
                cells.append(measure(Path(name), command) if command else copy(Path(name)))
            label = f"`{command}`, n = {n}" if command else "copying the file"
            print(f"| {label} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
