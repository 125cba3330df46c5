"""The command's MATLAB files, against SciPy."""

import gzip
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import io, signal, sparse


@pytest.fixture
def covariances(signals):
    return np.array([np.cov(x) for x in signals])


def last(x, axes=2):
    return np.moveaxis(x, range(-axes, 0), range(axes))


@pytest.mark.filterwarnings("ignore:Duplicate variable name")
def test_reads_what_matlab_wrote(data, root, tmp_path):
    """No command copies an array, so a Go test compares them with those saved here."""

    def numeric(name, x):
        if type(x) is not np.ndarray:
            return
        flat = x.ravel(order="F")
        if x.dtype.names:
            for k, element in enumerate(flat, 1):
                for field in x.dtype.names:
                    yield from numeric(f"{name}({k}).{field}", element[field])
        elif x.dtype == object:
            for k, element in enumerate(flat, 1):
                yield from numeric(f"{name}{{{k}}}", element)
        elif x.dtype.kind in "biufc":
            yield name, x

    files = [path for path in (data / "matlab").glob("*.mat") if "hdf5" not in path.name]
    for path in files:
        (tmp_path / path.name).write_bytes(path.read_bytes())
        variables = [item for item in io.loadmat(path).items() if not item[0].startswith("__")]
        np.savez(tmp_path / f"{path.name}.npz", **dict(a for v in variables for a in numeric(*v)))
    test = ["go", "test", "./cmd/spdopt/internal/matlab", "-run", "SciPy", "-scipy", tmp_path]
    subprocess.run(test, cwd=root, check=True)


@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_every_class(run, options):
    rng = np.random.default_rng(0)
    arrays = {"bool": rng.random((3, 9)) < 0.5, "single": rng.random((3, 9), "f4")}
    for dtype in ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"]:
        arrays[dtype] = rng.integers(np.iinfo(dtype).min, np.iinfo(dtype).max, (3, 9), dtype)
    io.savemat("a.mat", arrays, **options)
    for name, x in arrays.items():
        run(f"cov a.mat:{name} --no-center -o c.npy")
        assert_allclose(np.load("c.npy"), x.astype(float) @ x.T / 9, rtol=1e-12)


def test_names_and_refusals(run):
    records = np.array([[(np.eye(2),), (2 * np.eye(2),)]], [("f", object)])
    cells = np.array([["text", 3 * np.eye(2)], [4 * np.eye(2), None]], object)
    cells[1, 1] = {"g": 5 * np.eye(2)}
    others = {"z": 1j * np.eye(2), "sp": sparse.eye(2).tocsc()}
    io.savemat("a.mat", others | {"s": records, "c": cells}, do_compression=True)
    listing = run("fn inv a.mat", 2)
    for scale, name in enumerate(["s(1).f", "s(2).f", "c{3}", "c{2}", "c{4}.g"], 1):
        assert f"{name} (2, 2)" in listing
        run(f"fn inv a.mat:{name} -o x.npy")
        assert_allclose(np.load("x.npy"), np.eye(2) / scale)
    for name in ["s", "s.f", "s(3).f", "c{0}", "c{2}.f", "q"]:
        assert "c{4}.g (2, 2)" in run(f"fn inv a.mat:{name}", 2)
    for name, kind in {"sp": "sparse", "c{1}": "text"}.items():
        assert f"{name} is {kind}" in run(f"fn inv a.mat:{name}", 1)
    io.savemat("one.mat", others | {"s": {"only": np.eye(2)}})
    assert "s.only" in run("fn inv one.mat")
    io.savemat("z.mat", others)
    assert 'complex128 (2, 2), named "z"' in run("check z.mat", 3)
    io.savemat("two.mat", others | {"w": 2j * np.eye(2)})
    assert "z (2, 2), w (2, 2)" in run("fn inv two.mat", 2)


@pytest.mark.parametrize("dtype", ["complex128", "complex64"])
@pytest.mark.parametrize("options", [{"format": "4"}, {}, {"do_compression": True}])
def test_complex_both_ways(run, options, dtype):
    z = (np.random.default_rng(0).normal(size=(3, 9, 2)) @ [1, 1j]).astype(dtype)
    nested = {"s": {"f": z}, "c": np.array([[1, z]], object)} if "format" not in options else {}
    io.savemat("a.mat", {"z": z, "after": np.eye(2)} | nested, **options)
    want = z.astype(complex) @ z.conj().T / 9
    for name in ["z", "s.f", "c{2}"] if nested else ["z"]:
        assert f"{dtype} (3, 9)" in run(f"cov a.mat:{name} --no-center -o c.mat")
        assert_allclose(io.loadmat("c.mat")["X"], want, rtol=1e-12)
    run("cov a.mat:z --no-center --dtype float32 -o single.mat")
    rounded = io.loadmat("c.mat")["X"].astype("complex64")
    assert_array_equal(io.loadmat("single.mat")["X"], rounded, strict=True)


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.parametrize(("function", "axes"), [("log", 2), ("eigvals", 1), ("logdet", 0)])
def test_scipy_reads_the_output(run, covariances, dtype, function, axes):
    x = covariances[:15].reshape(3, 5, 6, 6)
    np.save("first.npy", x)
    io.savemat("last.mat", {"C": last(x)})
    run(f"fn {function} first.npy --dtype {dtype} -o want.npy")
    run(f"fn {function} first.npy --dtype {dtype} -o a.mat")
    summary = run(f"fn {function} last.mat --batch-last --dtype {dtype} -o b.mat")
    assert f"wrote b.mat: {dtype} {io.loadmat('b.mat')['X'].shape}" in summary
    assert_array_equal(io.loadmat("a.mat")["X"], np.load("want.npy"), strict=True)
    assert_array_equal(io.loadmat("b.mat")["X"], last(np.load("want.npy"), axes), strict=True)


def test_batch_last_in_any_format(run, signals, tmp_path):
    x = np.tile(signals, (6, 1, 1))
    np.save("first.npy", x)
    np.save("a.npy", last(x).copy())
    np.savez("a.npz", last(x))
    io.savemat("a.mat", {"x": last(x)})
    (tmp_path / "a.mat.gz").write_bytes(gzip.compress((tmp_path / "a.mat").read_bytes(), 1))
    run("cov first.npy -o want.npy")
    for name in ["a.npy", "a.npz", "a.mat", "a.mat.gz:x"]:
        assert "--batch-last" in run(f"cov {name}", 2)
        assert "warning" not in run(f"cov {name} --batch-last -o got.npy")
        assert_array_equal(np.load("got.npy"), np.load("want.npy"))


def test_complex_batch_last(run):
    z = simulate((288, 22, 100), 0.9) + 1j * simulate((288, 22, 100), 0.9, seed=1)
    want = np.array([np.cov(x, bias=True) for x in z])
    np.save("a.npy", last(z).copy())
    np.savez("a.npz", last(z))
    io.savemat("a.mat", {"z": last(z)})
    assert "288 trials: if it is, give --batch-last" in run("cov a.mat")
    for name in ["a.npy", "a.npz", "a.mat"]:
        run(f"cov {name} --batch-last -o c.mat")
        assert_allclose(io.loadmat("c.mat")["X"], last(want), atol=1e-9)
    assert "Hermitian matrices on its first two axes" in run("batch c.mat --max-iter 1", 3)
    shared = 30 * np.random.default_rng(2).normal(size=(288, 2)) @ [1, 1j]
    white = simulate((22, 100, 288), 0) + 1j * simulate((22, 100, 288), 0, seed=1)
    np.save("first.npy", white + shared)
    assert "--batch-last" not in run("cov first.npy")


def test_groups_weights_and_tensors(run, covariances):
    groups, weights = covariances.reshape(2, 12, 6, 6), np.arange(1.0, 13)
    tensors = covariances[:, [0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]]
    for name, x in {"g": groups, "w": weights, "t": tensors}.items():
        np.save(name, x)
    io.savemat("a.mat", {"g": groups.T, "row": weights, "column": weights[:, None], "t": tensors.T})
    run("batch g.npy --problem mean --weights w.npy -o want.npy")
    for name in ["row", "column"]:
        run(f"batch a.mat:g --problem mean --weights a.mat:{name} --batch-last -o got.npy")
        assert_array_equal(np.load("got.npy"), np.load("want.npy"))
    run("fn log t.npy --packed fsl -o want.npy")
    assert "--batch-last" in run("fn log a.mat:t --packed fsl", 2)
    run("fn log a.mat:t --packed fsl --batch-last -o got.mat")
    assert_array_equal(io.loadmat("got.mat")["X"], np.load("want.npy").T)


@pytest.mark.parametrize(
    ("command", "count", "code"),
    [("fn log", 24, 2), ("fn log", 6, 3), ("batch", 24, 0), ("batch", 3, 2), ("check", 24, 0)],
)
def test_batch_last_is_named(run, covariances, command, count, code):
    io.savemat("a.mat", {"last": last(covariances[:count]), "first": covariances[:count]})
    assert "--batch-last" in run(f"{command} a.mat:last", code)
    assert "--batch-last" not in run(f"{command} a.mat:last --batch-last")
    assert "--batch-last" not in run(f"{command} a.mat:first")


def simulate(shape, memory, seed=0):
    """Return (trials, channels, samples) of mixed sources with the given lag-1 correlation."""
    rng = np.random.default_rng(seed)
    sources = signal.lfilter([1], [1, -memory], rng.normal(size=shape))
    return rng.normal(size=(shape[1], shape[1])) @ sources + 50 * rng.normal(size=(shape[1], 1))


@pytest.mark.parametrize("memory", [0, 0.9])
@pytest.mark.parametrize("command", ["cov", "batch", "check"])
def test_many_trials_last_get_a_warning(run, command, memory):
    x = simulate((288, 22, 100), memory)
    io.savemat("a.mat", {"x": last(x)})
    assert "22 channels × 100 samples × 288 trials: if it is, give --batch-last" in run(
        f"{command} a.mat"
    )
    assert "--batch-last" not in run(f"{command} a.mat --layout channels-first")
    assert "warning" not in run(f"{command} a.mat --batch-last")
    if command == "cov":
        assert_allclose(np.load("a.spdopt.npy"), [np.cov(t, bias=True) for t in x], atol=1e-9)


def test_trials_first_get_no_warning(run):
    shape, time = (22, 100, 288), np.arange(288)
    white, pattern = simulate(shape, 0), np.random.default_rng(1).normal(size=(100, 1))
    clean = {
        "white": white,
        "smooth": simulate(shape, 0.9),
        "evoked": white + 10 * pattern * np.sin(time / 20),
        "flicker": white + 30 * pattern * np.sin(time * np.pi / 2),
        "market": white + 30 * np.random.default_rng(2).normal(size=288),
        "copies": white[:1] * np.arange(1, 23)[:, None, None],
        "flat": np.ones(shape),
    }
    io.savemat("a.mat", clean)
    for name in clean:
        assert "--batch-last" not in run(f"cov a.mat:{name}"), name


def test_the_order_of_real_trials(run, data):
    for name in ["motor_8_30hz", "ssvep_a_filterbank", "ssvep_a_raw"]:
        x = np.load(data / "eeg" / f"{name}.npy")
        # Short epochs, so that there are more trials than samples.
        short = np.concatenate([x[:, :8, k : k + 40] for k in range(0, 200, 40)])
        io.savemat("a.mat", {"first": x[:7], "last": last(short)})
        assert "--batch-last" not in run("cov a.mat:first"), name
        assert "give --batch-last" in run("cov a.mat:last"), name


def test_damage_leaves_the_output(run, covariances, tmp_path):
    io.savemat("a.mat", {"C": covariances}, do_compression=True)
    run("fn log a.mat -o out.mat")
    whole, before = (tmp_path / "a.mat").read_bytes(), (tmp_path / "out.mat").read_bytes()
    for broken in [whole[:60], whole[:-1], whole[:-1] + bytes([whole[-1] ^ 1])]:
        (tmp_path / "a.mat").write_bytes(broken)
        assert "damaged" in run("fn log a.mat -o out.mat", 1)
        assert (tmp_path / "out.mat").read_bytes() == before
