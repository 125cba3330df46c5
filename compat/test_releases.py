"""Hold the code to what each recorded release did."""

import ast
import inspect
import json
import math
import pickle
from collections import defaultdict
from itertools import pairwise
from pathlib import Path
from zipfile import ZipFile

import pytest

import record as recorder
import replay

HERE = Path(__file__).parent


def load(path):
    with ZipFile(path) as archive:
        return json.loads(archive.read("record.json"))


RECORDS = {path.parent.name: load(path) for path in sorted(HERE.glob("*/record.zip"))}


def each(kind):
    params = [
        pytest.param(name, case, id=f"{name}: {case['text']}".replace("model", case.get("of", "")))
        for name, record in RECORDS.items()
        for case in record[kind]
    ]
    return pytest.mark.parametrize(("release", "case"), params)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    return replay.build(HERE.parent, tmp_path_factory.mktemp("bin"))


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    root = tmp_path_factory.mktemp("releases")
    for name in RECORDS:
        with ZipFile(HERE / name / "record.zip") as archive:
            archive.extractall(root / name)
    return root


def assert_keeps(got, want, tolerance, where="outcome", scale=0.0):
    """A dictionary may gain keys. Numbers are judged against the largest in their list."""
    if isinstance(want, dict) and isinstance(got, dict):
        assert want.keys() <= got.keys(), f"{where} is {got}"
        for key in want:
            assert_keeps(got[key], want[key], tolerance, f"{where}.{key}")
    elif isinstance(want, list) and isinstance(got, list):
        assert len(got) == len(want), f"{where} is {got}"
        sizes = (abs(x) for x in want if isinstance(x, float) and math.isfinite(x))
        scale = max(sizes, default=0.0)
        for k, pair in enumerate(zip(got, want, strict=True)):
            assert_keeps(*pair, tolerance, f"{where}[{k}]", scale)
    elif isinstance(want, float) and math.isfinite(want) and isinstance(got, float):
        bound = math.inf if tolerance is None else tolerance * max(scale, abs(want), 1e-3)
        assert abs(got - want) < bound, f"{where} is {got}, and was {want}"
    else:
        # Rounding decides between the two good statuses.
        good = {str(got), str(want)} == {"ok", "at-precision"}
        assert good or repr(got) == repr(want), f"{where} is {got!r}, and was {want!r}"


def test_every_release_is_recorded():
    assert {"d449126", "90723f4"} <= RECORDS.keys()


@each("commands")
def test_command(release, case, program, folders, tmp_path):
    for backend in replay.LACKING_BACKENDS:
        if f"--backend {backend}" in case["text"]:
            pytest.skip(f"this processor has no {backend}")
    got = replay.run_command(program, case["text"], folders / release / "inputs", tmp_path)
    assert_keeps(got, case["outcome"], case["tolerance"])


@each("calls")
def test_call(release, case, folders):
    got = replay.run_call(case["text"], replay.namespace(folders / release / "inputs"))
    assert_keeps(got, case["outcome"], case["tolerance"])


@each("pickles")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_pickle(release, case, folders):
    model = pickle.loads((folders / release / case["file"]).read_bytes())
    names = replay.namespace(folders / release / "inputs") | {"model": model}
    got = replay.run_call(case["text"], names)
    assert_keeps(got, case["outcome"], case["tolerance"])


@pytest.mark.parametrize("release", RECORDS)
def test_parameters_keep_their_names_and_places(release):
    for name, was in RECORDS[release]["signatures"].items():
        owner, _, method = name.partition(".")
        function = replay.public()[owner]
        now = inspect.signature(getattr(function(), method) if method else function)
        assert list(now.bind_partial(*was["positional"]).arguments) == was["positional"], name
        now.bind_partial(**dict.fromkeys(was["positional"] + was["named"]))


@pytest.mark.parametrize("release", RECORDS)
def test_the_recorder_finds_the_released_flags(release, program):
    """A flag that it overlooked in the help would need no case in the next record."""
    found = dict(recorder.flags(program))
    for command, flags in RECORDS[release]["flags"].items():
        for flag, choices in flags.items():
            assert flag in found[command], command
            assert set(choices) <= set(found[command][flag]), (command, flag)


@pytest.mark.parametrize("release", RECORDS)
def test_cases_cover_every_flag_and_choice(release):
    record = RECORDS[release]
    used, chosen = defaultdict(set), set()
    for case in record["commands"]:
        words = case["text"].split()
        if case["outcome"]["exit"] in (0, 3):
            command = next(c for k in (2, 1, 0) if (c := " ".join(words[:k])) in record["flags"])
            used[command].update(words)
            chosen.update(pairwise(words))
    had = [(c, f, choices) for c, flags in record["flags"].items() for f, choices in flags.items()]
    assert {(command, flag) for command, flag, _ in had if flag not in used[command]} == set()
    offered = {(flag, choice) for _, flag, choices in had for choice in choices}
    # netlib needs a build tag.
    assert offered - chosen == {("--backend", "netlib")}


@pytest.mark.parametrize("release", RECORDS)
def test_cases_cover_every_parameter(release):
    signatures, used = RECORDS[release]["signatures"], {}
    for case in RECORDS[release]["calls"]:
        if "raises" in case["outcome"]:
            continue
        for node in ast.walk(ast.parse(case["text"])):
            if isinstance(node, ast.Call):
                name = ast.unparse(node.func)
                if isinstance(node.func, ast.Attribute):
                    name = f"{name.partition('(')[0]}.{node.func.attr}"
                if name in signatures:
                    given = signatures[name]["positional"][: len(node.args)]
                    used.setdefault(name, set()).update(given, (k.arg for k in node.keywords))
    assert used == {name: {*s["positional"], *s["named"]} for name, s in signatures.items()}
