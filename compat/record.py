"""Record a release as compat/NAME/api.zip and record.zip.

    CHECKOUT/.venv/bin/python compat/record.py NAME

The release is the checkout whose package that Python has installed as editable.
apidiff must be on the PATH.
"""

import inspect
import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import cases
import input_files
import replay
import spdopt

CHECKOUT = Path(spdopt.__file__).parents[2]
MODULE = "github.com/spdopt/spdopt"


def write_zip(path: Path, members: dict[str, bytes]) -> None:
    with ZipFile(path, "w") as archive:
        for name, data in sorted(members.items()):
            archive.writestr(ZipInfo(name), data, ZIP_DEFLATED, 9)


def go_api(work: Path) -> dict[str, bytes]:
    """Return apidiff's export data for the packages that users import."""
    env = os.environ | {"GOFLAGS": "-trimpath"}
    command = ["apidiff", "-m", "-w", str(work / "api.zip"), MODULE]
    subprocess.run(command, cwd=CHECKOUT, env=env, check=True)
    private = re.compile(r"/(internal|cmd|bench|examples|python)[/.]")
    with ZipFile(work / "api.zip") as archive:
        return {name: archive.read(name) for name in archive.namelist() if not private.search(name)}


def flags(program: Path, *command: str) -> Iterator[tuple[str, dict[str, list[str]]]]:
    """Yield each command with its flags and their choices, from help and completion."""

    def output(*words: str) -> str:
        return subprocess.run([program, *words], capture_output=True, text=True, check=True).stdout

    # A long list comes in groups, under titles such as "Solver flags:".
    text, listed = re.split(r"\n(?:F|\w+ f)lags:\n", output(*command, "--help"), maxsplit=1)
    found: dict[str, list[str]] = {}
    for short, long, kind in re.findall(r"^ +(?:(-\w), )?(--[\w-]+)( name)?", listed, re.MULTILINE):
        offered = output("__complete", *command, long, "").splitlines()[:-1] if kind else []
        found |= {flag: offered for flag in (short, long) if flag}
    yield " ".join(command), found
    for name in re.findall(r"^  (\S+)", text.partition("Available Commands:")[2], re.MULTILINE):
        yield from flags(program, *command, name)


def signatures() -> Iterator[tuple[str, dict[str, list[str]]]]:
    """Yield the parameters of each function, estimator and method."""
    functions = {}
    for name, value in replay.public().items():
        if inspect.isfunction(value) or hasattr(value, "fit"):
            functions[name] = value
        if hasattr(value, "fit"):
            own = (k for k, v in vars(value).items() if inspect.isfunction(v))
            methods = (k for k in own if not k.startswith(("_", "set_")))
            functions |= {f"{name}.{k}": getattr(value(), k) for k in methods}
    for name, function in functions.items():
        parameters = inspect.signature(function).parameters
        positional = [k for k, p in parameters.items() if p.kind == p.POSITIONAL_OR_KEYWORD]
        named = [k for k, p in parameters.items() if p.kind == p.KEYWORD_ONLY]
        yield name, {"positional": positional, "named": named}


def case(text: str, tolerance: float | None, outcome: dict[str, Any]) -> dict[str, Any]:
    outcome.pop("message", None)
    return {"text": text, "tolerance": tolerance, "outcome": outcome}


def runnable(line: str) -> str:
    """Let plain Go stand in for a backend that this processor lacks, and others will replay."""
    for backend in replay.LACKING_BACKENDS:
        line = line.replace(f"--backend {backend}", "--backend go")
    return line


def behaviour(work: Path) -> dict[str, bytes]:
    program, inputs = replay.build(CHECKOUT, work), work / "inputs"
    inputs.mkdir()
    input_files.write_inputs(inputs)
    for line in cases.STORED:
        subprocess.run([program, *line.split(), "-q"], cwd=inputs, check=True)
    members = {f"inputs/{path.name}": path.read_bytes() for path in inputs.iterdir()}

    surface = dict(flags(program))
    helps = [(f"{name} {flag}".strip(), cases.ANY) for name in surface for flag in ("-h", "--help")]
    record: dict[str, Any] = {"flags": surface, "signatures": dict(signatures()), "pickles": []}
    record["commands"] = []
    for line, tol in [*cases.commands(), *helps]:
        folder = Path(tempfile.mkdtemp(dir=work))
        outcome = replay.run_command(program, runnable(line), inputs, folder)
        record["commands"].append(case(line, tol, outcome))
    names = replay.namespace(inputs)
    record["calls"] = [case(text, tol, replay.run_call(text, names)) for text, tol in cases.calls()]
    warnings.simplefilter("ignore", spdopt.BadItemWarning)
    for k, (maker, uses) in enumerate(cases.pickles()):
        model, file = eval(maker, dict(names)), f"pickles/{k}.pickle"
        members[file] = pickle.dumps(model)
        for use in uses:
            outcome = replay.run_call(use, names | {"model": model})
            record["pickles"].append(case(use, cases.SOLVED, outcome) | {"of": maker, "file": file})
    return members | {"record.json": json.dumps(record).encode()}


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(__file__).parent / sys.argv[1]
    if folder.exists():
        sys.exit(f"{folder} exists, and a release is recorded once")
    with tempfile.TemporaryDirectory() as work:
        api, record = go_api(Path(work)), behaviour(Path(work))
    folder.mkdir()
    write_zip(folder / "api.zip", api)
    write_zip(folder / "record.zip", record)


if __name__ == "__main__":
    main()
