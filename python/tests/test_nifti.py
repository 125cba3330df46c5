"""The command's NIfTI images and masks, against nibabel."""

import gzip
import subprocess

import numpy as np
import pytest

nib = pytest.importorskip("nibabel")

AFFINE = np.array([[0, -2, 0, 10], [1.5, 0, 0, -20], [0, 0, -3, 30], [0, 0, 0, 1.0]])
ORDERS = {
    "dipy": ([0, 1, 1, 2, 2, 2], [0, 0, 1, 0, 1, 2]),
    "fsl": ([0, 0, 0, 1, 1, 2], [0, 1, 2, 1, 2, 2]),
    "mrtrix": ([0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]),
}
FACTORS = np.random.default_rng(0).normal(size=(5, 4, 6, 3, 30))
TENSORS = FACTORS @ FACTORS.swapaxes(-1, -2) / 30
INSIDE = FACTORS[..., 0, 0] > 0


def pack(matrices, order):
    return matrices[(..., *ORDERS[order])]


def save(name, values, affine=AFFINE):
    nib.save(nib.Nifti1Image(values, affine), name)


@pytest.fixture
def run(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("t.nii", pack(TENSORS, "fsl"))
    save("mask.nii.gz", INSIDE.astype("u1"))

    def run(line, code=0):
        done = subprocess.run([program, *line.split()], capture_output=True, text=True, check=False)
        assert done.returncode == code, done.stderr
        return done.stdout + done.stderr

    return run


@pytest.mark.parametrize("kind", [nib.Nifti1Image, nib.Nifti2Image])
@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("dtype", ["u1", "i1", "u2", "i2", "u4", "i4", "u8", "i8", "f4", "f8"])
def test_types_scales_and_geometry(run, kind, order, dtype):
    header = kind.header_class(endianness=order)
    header.set_data_dtype(dtype)
    image = kind(pack(TENSORS, "fsl"), AFFINE, header)
    image.set_qform(AFFINE + np.eye(4, k=3), 1)
    image.set_sform(AFFINE, 4)
    image.header.set_xyzt_units("micron", "msec")
    image.header.extensions.append(nib.nifti1.Nifti1Extension("comment", b"text"))
    name = "in.nii" if order == "<" else "in.nii.gz"
    nib.save(image, name)
    run(f"geodesic {name} {name} --t 0 --packed fsl -o out{name}")
    given, got = nib.load(name), nib.load("out" + name)
    assert type(got) is kind
    np.testing.assert_allclose(got.get_fdata(), given.get_fdata(), atol=1e-13)
    np.testing.assert_array_equal(got.affine, given.affine)
    np.testing.assert_array_equal(got.get_qform(), given.get_qform())
    for field in ("qform_code", "sform_code", "pixdim", "xyzt_units"):
        np.testing.assert_array_equal(got.header[field], given.header[field])


def test_real_images(data, root, tmp_path):
    for path in (data / "nifti").iterdir():
        image = nib.load(path)
        (tmp_path / path.name).symlink_to(path)
        np.save(tmp_path / f"{path.name}.npy", image.get_fdata())
    subprocess.run(
        ["go", "test", "./cmd/spdopt/internal/files", "-run", "Twins", "-twins", tmp_path],
        cwd=root,
        check=True,
    )


def test_symmetric_intent(run):
    image = nib.Nifti1Image(pack(TENSORS, "dipy")[:, :, :, None], AFFINE)
    image.header.set_intent("symmetric matrix", (3,))
    nib.save(image, "s.nii")
    for flag in ("", "--packed dipy"):
        run(f"fn inv s.nii {flag} -o out.nii")
        got = nib.load("out.nii")
        assert got.header.get_intent()[:2] == ("symmetric matrix", (3,))
        want = pack(np.linalg.inv(TENSORS), "dipy")[:, :, :, None]
        np.testing.assert_allclose(got.get_fdata(), want, atol=1e-12)
    assert "leave out --packed" in run("fn inv s.nii --packed fsl", 2)
    assert "give --packed" in run("fn inv t.nii", 2)


def test_several_images_keep_their_geometry(run):
    save("u.nii.gz", pack(TENSORS @ TENSORS, "fsl"))
    save("bare.nii", pack(TENSORS, "fsl"), None)
    save("moved.nii", pack(TENSORS, "fsl"), AFFINE + np.eye(4, k=3))
    want = pack(np.stack([TENSORS, TENSORS @ TENSORS, TENSORS], axis=3), "fsl")
    line = "batch {} u.nii.gz {} --packed fsl --penalty none -o o.nii"
    for first in ("t.nii", "bare.nii"):
        assert "warning" not in run(line.format(first, "t.nii"))
        np.testing.assert_array_equal(nib.load("o.nii").affine, AFFINE)
        np.testing.assert_allclose(nib.load("o.nii").get_fdata(), want, atol=1e-7)
    said = run(line.format("bare.nii", "moved.nii"))
    assert "u.nii.gz and moved.nii have different affines, so o.nii has no geometry" in said
    got = nib.load("o.nii")
    assert got.header["sform_code"] == got.header["qform_code"] == 0
    np.testing.assert_allclose(got.get_fdata(), want, atol=1e-7)
    assert "warning" not in run("batch t.nii moved.nii --packed fsl -o o.npy")
    assert np.load("o.npy").shape == (2, 5, 4, 6, 6)
    assert "each voxel" in run("batch t.nii t.nii --packed fsl --problem mean -o o.nii", 2)


def test_several_images_keep_their_intent(run):
    for name, tensors in {"a.nii": TENSORS, "b.nii": TENSORS @ TENSORS}.items():
        image = nib.Nifti1Image(pack(tensors, "dipy")[:, :, :, None], AFFINE)
        image.header.set_intent("symmetric matrix", (3,))
        nib.save(image, name)
    want = pack(np.stack([TENSORS, TENSORS @ TENSORS], axis=3), "dipy")
    for flag in ("", "--packed dipy"):
        run(f"batch a.nii b.nii --penalty none {flag} -o o.nii")
        got = nib.load("o.nii")
        assert got.header.get_intent()[:2] == ("symmetric matrix", (3,))
        np.testing.assert_array_equal(got.affine, AFFINE)
        np.testing.assert_allclose(got.get_fdata(), want, atol=1e-7)
    assert "leave out --packed" in run("batch a.nii b.nii --packed fsl", 2)
    save("c.nii", pack(TENSORS, "fsl")[:, :, :, None])
    assert "run each by itself" in run("batch c.nii a.nii --packed fsl", 2)


def test_mask(run):
    save("holes.nii", pack(TENSORS, "fsl") * INSIDE[..., None])
    np.save("mask.npy", INSIDE)
    np.save("eye.npy", np.eye(3))
    values = np.linalg.eigvalsh(TENSORS)
    for line, want in {
        "fn eigvals holes.nii": values,
        "fn logdet holes.nii": np.log(values).sum(-1),
        "distance eye.npy holes.nii": np.linalg.norm(np.log(values), axis=-1),
        "batch holes.nii --penalty none --plot p.svg": pack(TENSORS, "fsl"),
    }.items():
        want[~INSIDE] = 0
        for mask in ("mask.nii.gz", "mask.npy"):
            said = run(f"{line} --packed fsl --mask {mask} -o o.nii --report r.csv")
            assert "warning" not in said
            np.testing.assert_allclose(nib.load("o.nii").get_fdata(), want, atol=1e-7)
            statuses = np.loadtxt("r.csv", str, delimiter=",", skiprows=1, usecols=1)
            np.testing.assert_array_equal(statuses != "skipped", INSIDE.ravel())
    run("check holes.nii --packed fsl", 3)
    assert f"ok: {INSIDE.sum()}" in run("check holes.nii --packed fsl --mask mask.npy")
    np.save("none.npy", INSIDE & False)
    assert "zero everywhere" in run("batch t.nii --packed fsl --mask none.npy")
    run("check t.nii --packed fsl --mask none.npy")


def test_mask_of_windows(run):
    np.save("x.npy", FACTORS[0, 0, 0])
    np.save("m.npy", [1, 0, 1])
    run("cov x.npy --window 10 --hop 10 -o all.npy")
    run("cov x.npy --window 10 --hop 10 --mask m.npy -o some.npy")
    want = np.load("all.npy") * np.load("m.npy")[:, None, None]
    np.testing.assert_array_equal(np.load("some.npy"), want)


def test_wrong_masks(run):
    save("short.nii", INSIDE[1:].astype("u1"))
    save("moved.nii", INSIDE.astype("u1"), AFFINE + np.eye(4, k=3))
    line = "fn log t.nii --packed fsl --mask "
    assert "shape" in run(line + "short.nii", 2)
    assert "geometry" in run(line + "moved.nii", 2)
    assert "also an input" in run(line + "mask.nii.gz -o mask.nii.gz", 2)


@pytest.mark.parametrize("command", ["fn log", "check"])
@pytest.mark.parametrize("wrong", ["dipy", "mrtrix"])
def test_the_right_order_is_named(run, command, wrong):
    assert "give --packed fsl" in run(f"{command} t.nii --packed {wrong}", 3)
    assert "warning" not in run(f"{command} t.nii --packed fsl")


def test_damage(run, tmp_path):
    whole = (tmp_path / "t.nii").read_bytes()
    zipped = gzip.compress(whole)
    wrong_checksum = zipped[:-8] + bytes([zipped[-8] ^ 1]) + zipped[-7:]
    for damaged in (whole[:200], whole[:-1], zipped[:-3], wrong_checksum):
        (tmp_path / "bad.nii").write_bytes(damaged)
        assert run("fn log bad.nii --packed fsl -o t.nii", 1).count("\n") == 1
        assert (tmp_path / "t.nii").read_bytes() == whole
