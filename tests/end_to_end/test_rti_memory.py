"""Large captures, whose peak memory the system reports."""

import os

import numpy as np
import pytest
from memory import run_within_mb
from PIL import Image
from rti_formats import basis_of, write_lp
from rti_scenes import painted_relief, photos_of, spiral_lights


def link_photos(folder, lights, pictures, **options):
    """The lights take turns at a few pictures."""
    for i, picture in enumerate(pictures):
        picture.save(folder / f"{i}.jpg", **options)
    for i in range(len(pictures), len(lights)):
        os.link(folder / f"{i % len(pictures)}.jpg", folder / f"{i}.jpg")
    return write_lp(folder / "lights.lp", [f"{i}.jpg" for i in range(len(lights))], lights)


@pytest.fixture(scope="module")
def plaque():
    (photo,) = photos_of(*painted_relief(1000, 750), [(0.3, 0.2, 0.93)])
    return Image.fromarray(photo.astype(np.uint8)).resize((4000, 3000), Image.BICUBIC)


@pytest.mark.large
def test_48_photos_of_12_megapixels_fit_in_600_mb(plaque, tmp_path):
    source = link_photos(
        tmp_path,
        spiral_lights(48),
        [plaque, plaque.rotate(2.5, Image.BILINEAR, translate=(40, 30)), plaque.rotate(-2.5, Image.BILINEAR)],
    )
    run_within_mb(
        600, "rti", "fit", source, "-o", tmp_path / "a.rti", "--basis", "hsh", "--normals", tmp_path / "n.png"
    )
    run_within_mb(600, "rti", "fit", source, "-o", tmp_path / "a.ptm", "--align")
    for file in ("a.rti", "a.ptm"):
        (tmp_path / file).unlink()


@pytest.mark.parametrize(("width", "height"), [(4000, 3000), pytest.param(8256, 5504, marks=pytest.mark.large)])
def test_a_ptm_becomes_an_rti_in_300_mb(tmp_path, width, height):
    """Only the constant term is set, so each row keeps its own grey under any light."""
    greys = (np.arange(height) % 251).astype(np.uint8)
    with (tmp_path / "a.ptm").open("wb") as file:
        file.write(f"PTM_1.2\nPTM_FORMAT_RGB\n{width}\n{height}\n1 1 1 1 1 1\n0 0 0 0 0 0\n".encode())
        file.writelines(bytes([0, 0, 0, 0, 0, grey]) * width for grey in np.tile(greys[::-1], 3))
    run_within_mb(300, "rti", "convert", tmp_path / "a.ptm", tmp_path / "a.rti")
    terms = np.memmap(tmp_path / "a.rti", np.uint8, "r")[-27 * width * height :].reshape(height, width, 3, 9)
    assert np.abs(terms[:, -1, 2, 0] - greys * (254 / 250)).max() <= 1.5
    for name in ("a.ptm", "a.rti"):
        (tmp_path / name).unlink()


def test_turned_and_progressive_photos_fit_in_600_mb(plaque, tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    source = link_photos(tmp_path, spiral_lights(16), [plaque], exif=exif, progressive=True)
    run_within_mb(600, "rti", "fit", source, "-o", tmp_path / "a.ptm", "--basis", "lptm")
    (tmp_path / "a.ptm").unlink()


@pytest.mark.parametrize(("width", "height"), [(1584, 1056), pytest.param(9504, 6336, marks=pytest.mark.large)])
def test_100_photos_with_few_descriptors(tmp_path, width, height):
    lights = spiral_lights(100)
    pictures = [Image.new("RGB", (width, height), (60 + 50 * i,) * 3) for i in range(2)]
    pictures[1].paste((250, 30, 90), (width - 64, height - 64, width, height))
    run_within_mb(
        600, "rti", "fit", link_photos(tmp_path, lights, pictures), "-o", tmp_path / "a.ptm", "--basis", "ptm"
    )
    with (tmp_path / "a.ptm").open("rb") as file:
        header = [file.readline() for _ in range(6)]
    codes = np.memmap(tmp_path / "a.ptm", np.uint8, "r", len(b"".join(header)), (3, height, width, 6))
    scales, biases = (np.array(line.split(), float) for line in header[4:])
    for (row, column), odd_color in [((0, width - 1), (250, 30, 90)), ((height - 1, 0), (110, 110, 110))]:
        expected = np.linalg.pinv(basis_of(lights, 6)) @ np.array([(60, 60, 60), odd_color] * 50)
        assert np.abs((codes[:, row, column] - biases) * scales - expected.T).max() < 1.5
    (tmp_path / "a.ptm").unlink()
