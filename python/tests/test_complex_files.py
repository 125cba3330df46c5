"""The command on complex files, against NumPy, SciPy and pyRiemann."""

import gzip
import io
import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pyriemann.geometry import distance, mean, tangentspace
from scipy import linalg


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=(*shape, 2)) @ [1, 1j]


def scm(z):
    z = z - z.mean(-1, keepdims=True)
    return z @ z.conj().swapaxes(-1, -2) / z.shape[-1]


def close(got, want, atol=1e-11):
    assert_allclose(got, want, rtol=0, atol=atol, strict=True)


@pytest.fixture
def hermitian():
    return scm(noise(7, 3, 20))


@pytest.mark.parametrize("dtype", ["<c16", ">c16", "<c8", ">c8"])
@pytest.mark.parametrize("order", "CF")
def test_reads_what_numpy_writes(run, program, dtype, order):
    z = noise(2, 3, 4, 9000).astype(dtype, order=order)
    np.save("a.npy", z)
    np.savez_compressed("a.npz", z)
    Path("a.npy.gz").write_bytes(gzip.compress(Path("a.npy").read_bytes(), 0))
    z = z.astype(complex)
    windows = np.stack([scm(z[..., k : k + 5000]) for k in (0, 2000, 4000)], 2)
    for name in ["a.npy", "a.npz", "a.npy.gz"]:
        assert "6 complex items of order 4" in run(f"cov {name} -o c.npy")
        close(np.load("c.npy"), scm(z))
        run(f"cov {name} --window 5000 --hop 2000 -o w.npy")
        close(np.load("w.npy"), windows)
    piped = [program, "cov", "-", "--dtype", "float32", "-o", "-"]
    done = subprocess.run(piped, input=Path("a.npy").read_bytes(), capture_output=True, check=True)
    assert b"wrote -: complex64" in done.stderr
    assert_array_equal(np.load(io.BytesIO(done.stdout)), np.load("c.npy").astype("c8"), strict=True)


def test_a_checksum_is_compared(run):
    np.save("a.npy", noise(3, 3000))
    zipped = bytearray(gzip.compress(Path("a.npy").read_bytes(), 0))
    zipped[5000] ^= 1
    Path("a.npy.gz").write_bytes(zipped)
    assert "damaged" in run("cov a.npy.gz", 1)


def test_geometry_beside_real_files(cli, hermitian):
    real = hermitian[0].real
    close(cli("fn log", hermitian), np.array([linalg.logm(a) for a in hermitian]))
    close(cli("fn eigvals", hermitian), np.linalg.eigvalsh(hermitian))
    close(cli("fn logdet", hermitian), np.linalg.slogdet(hermitian)[1])
    close(cli("mean", hermitian), mean.mean_riemann(hermitian, tol=1e-13), 1e-7)
    for a, b in [(hermitian, hermitian[:2].real), (hermitian.real, hermitian[:2])]:
        want = np.array([[distance.distance_riemann(x + 0j, y + 0j) for y in b] for x in a])
        close(cli("pairwise", a, b), want)
        close(cli("distance", a[:, None], b), want)
    close(cli("pairwise", hermitian), cli("distance", hermitian[:, None], hermitian))
    features = cli("tangent --ref", real, hermitian)
    close(features, tangentspace.tangent_space(hermitian, real + 0j))
    close(cli("tangent --inverse --ref", real, features), hermitian)


def test_a_target_and_a_start(cli, hermitian):
    for x, target in [(hermitian, hermitian[0].real), (hermitian.real, hermitian[0])]:
        close(cli("batch --lambda 1e9 --target", target, x)[3], target + 0j, 1e-6)
        close(cli("batch --penalty none --init", target, x), x + 0j, 1e-5)


def test_stacks_of_both_kinds(cli):
    z, x = noise(3, 40), noise(3, 40, seed=1).real
    for parts in [(x, z), (z, x), (x[:, :30], z, x[:, :25])]:
        close(cli("cov", *parts), np.array([scm(part) for part in parts]))


def test_masks_reports_and_traces(run, hermitian):
    mask = np.array([0, 1, 1, 0, 1, 0, 1])
    np.save("a.npy", hermitian)
    np.save("mask.npy", mask)
    run("fn inv a.npy --mask mask.npy -o x.npy")
    close(np.load("x.npy"), np.linalg.inv(hermitian) * mask[:, None, None])
    run("batch a.npy -o all.npy")
    run("batch a.npy --mask mask.npy --report r.csv --trace t.csv -o x.npy")
    assert_array_equal(np.load("x.npy"), np.load("all.npy") * mask[:, None, None])
    assert Path("r.csv").read_text().count("skipped") == 3
    assert set(np.loadtxt("t.csv", delimiter=",", skiprows=1)[:, 0]) == {1, 2, 4, 6}


def test_check(run, hermitian):
    hermitian[1] = scm(noise(3, 3))
    hermitian[2] = hermitian[2].real + 0.1j
    np.save("a.npy", hermitian)
    text = run("check a.npy --report r.csv", 3)
    assert "7 complex items: 3×3 matrices" in text
    assert "item 1 is singular: its rank is 2 of 3" in text
    assert "not-symmetric: 1 (index 2)" in text
    assert "conjugate transpose" in text
    conditions = np.loadtxt("r.csv", delimiter=",", skiprows=4, usecols=3)
    assert_allclose(conditions, np.linalg.cond(hermitian[3:]))
    # The last channel is the first one turned, so only the imaginary parts show the rank.
    z = noise(5, 3, 50)
    z[:, 2] = (0.3 + 0.7j) * z[:, 0]
    np.save("single.npy", z.astype("c8"))
    assert "not-positive: 5" in run("check single.npy", 3)


def test_complex64_has_the_tolerance_of_float32(run, hermitian):
    hermitian[:, 0, 1] += 3e-4j
    np.save("double.npy", hermitian)
    np.save("single.npy", hermitian.astype("c8"))
    np.save("real.npy", hermitian.real)
    assert "conjugate transpose" in run("fn log double.npy", 3)
    run("fn log single.npy")
    run("batch real.npy single.npy")


def test_advice_has_a_complex_form(run, hermitian):
    np.save("few.npy", noise(8, 4))
    np.save("singular.npy", scm(noise(8, 4)))
    np.save("a.npy", hermitian)
    for words, code in [
        ("cov few.npy --layout channels-first", 0),
        ("batch few.npy --layout channels-first --problem gauss --penalty none", 3),
        ("fn log singular.npy", 3),
    ]:
        assert "--estimator auto" not in run(words, code)
    assert "looks like covariances already" in run("cov a.npy")
    np.save("b.npy", hermitian.real + 1j * noise(7, 3, 3).real)
    assert "covariances" not in run("cov b.npy")
    np.save("six.npy", noise(3, 6))
    run("batch six.npy --problem gauss")


def test_refusals_leave_the_output(run, hermitian):
    arrays = {
        "a": hermitian,
        "one": hermitian[0],
        "k": noise(7),
        "z": noise(3, 7),
        "t": noise(9, 6),
    }
    for name, x in arrays.items():
        np.save(name, x)
    np.savetxt("a.csv", hermitian[0], delimiter=",")
    run("fn logdet a.npy -o a.nii")
    image = bytearray(Path("a.nii").read_bytes())
    image[70:72] = struct.pack("<h", 32)
    Path("a.nii").write_bytes(image)
    for words, output, code in [
        ("fn log one.npy", "x.csv", 2),
        ("fn log a.npy", "x.nii", 2),
        ("fn log t.npy --packed fsl", "x.npy", 2),
        ("fn log a.npy --mask k.npy", "x.npy", 2),
        ("mean a.npy --weights k.npy", "x.npy", 2),
        ("batch a.npy --problem median --weights k.npy", "x.npy", 2),
        ("cov z.npy --sample-weights k.npy", "x.npy", 2),
        ("cov z.npy --estimator auto", "x.npy", 2),
        ("batch a.npy --problem glasso", "x.npy", 2),
        ("fn log a.csv", "x.npy", 1),
        ("fn log a.nii", "x.npy", 1),
    ]:
        Path(output).write_text("earlier")
        assert "complex" in run(f"{words} -o {output}", code), words
        assert Path(output).read_text() == "earlier"
