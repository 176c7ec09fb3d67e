"""Thermal sequences and TIFFs. The sequences are made here, from the records of a real camera's JPEG."""

import struct

import jpeg_ls
import numpy as np
import pytest
import tifffile
from maps import report

COUNTS, CAMERA = 1, 0x20


@pytest.fixture(scope="module")
def real(vestige, data, tmp_path_factory):
    """The counts and the camera's record of a JPEG, and its temperatures."""
    file = data / "map/radiometric/FLIR_E40.jpg"
    jpeg, fff, at = file.read_bytes(), b"", 2
    while jpeg[at + 1] != 0xDA:
        size = struct.unpack_from(">H", jpeg, at + 2)[0]
        fff += jpeg[at + 12 : at + 2 + size] if jpeg[at + 4 : at + 8] == b"FLIR" else b""
        at += 2 + size
    first, count = struct.unpack_from(">II", fff, 0x18)
    entries = [struct.unpack_from(">H10xII", fff, first + 32 * i) for i in range(count)]
    records = {kind: fff[offset : offset + size] for kind, offset, size in entries}
    table = tmp_path_factory.mktemp("real") / "a.csv"
    vestige("rig", "thermal", file, "-o", table)
    return (
        np.frombuffer(records[COUNTS][32:], "<u2").reshape(120, 160),
        records[CAMERA],
        np.loadtxt(table, delimiter=","),
    )


def frame(counts, camera, is_compressed):
    pixels = bytes(jpeg_ls.encode(np.ascontiguousarray(counts))) if is_compressed else counts.tobytes()
    records = [(COUNTS, struct.pack("<HHH26x", 2, *counts.shape[::-1]) + pixels)] + [(CAMERA, camera)] * bool(camera)
    head, body = b"FFF\0RTP".ljust(20, b"\0") + struct.pack("<III32x", 101, 64, len(records)), b""
    for kind, record in records:
        head += struct.pack("<H10xII12x", kind, 64 + 32 * len(records) + len(body), len(record))
        body += record
    return head + body


@pytest.mark.parametrize("name", ["a.seq", "a.csq"])
def test_each_frame_of_a_sequence_has_the_temperatures_of_its_jpeg(vestige, real, tmp_path, name):
    counts, camera, truth = real
    frames = [frame(np.roll(counts, 9 * i, 1), camera * (i != 1), name == "a.csq") + b"\0" * i for i in range(3)]
    (tmp_path / name).write_bytes(b"".join(frames))
    first = report(vestige, "rig", "thermal", tmp_path / name)
    assert (first["frames"], first["center_c"]) == (3, pytest.approx(20.9, abs=0.1))  # As the camera drew it.
    assert "--frame" in first["warnings"][0]
    vestige("rig", "thermal", tmp_path / name, "-o", tmp_path / "all")
    for i in range(3):
        np.testing.assert_allclose(
            tifffile.imread(tmp_path / f"all/a_{i:06}.tif"), np.roll(truth, 9 * i, 1), atol=0.006
        )
    vestige("rig", "thermal", tmp_path / name, "--frame", 2, "-o", tmp_path / "last.tif")
    assert (tmp_path / "last.tif").read_bytes() == (tmp_path / "all/a_000002.tif").read_bytes()
    assert "has 3 frames" in vestige("rig", "thermal", tmp_path / name, "--frame", 3, exit_code=2).stderr

    (tmp_path / name).write_bytes(b"".join(frames)[:-4000])
    assert "cut off after 2 whole frames" in vestige("rig", "thermal", tmp_path / name, "-o", tmp_path / "all").stderr
    assert len(list(tmp_path.glob("all/*.tif"))) == 2


def test_a_jpeg_with_its_counts_as_jpeg_ls(vestige, real, data, tmp_path):
    counts, camera, truth = real
    segment = b"FLIR\0\1\0\0" + frame(counts, camera, True)
    picture = (data / "map/thermal_visible/thermal/Img05.jpg").read_bytes()
    (tmp_path / "a.jpg").write_bytes(b"\xff\xd8\xff\xe1" + struct.pack(">H", len(segment) + 2) + segment + picture[2:])
    assert report(vestige, "rig", "thermal", tmp_path / "a.jpg")["max_c"] == pytest.approx(truth.max(), abs=0.006)


CELSIUS = np.random.default_rng(0).uniform(-5, 60, (40, 50)).round(1)
TIFFS = {
    "celsius": (CELSIUS.astype("f4"), {}, [], "Celsius is assumed"),
    "kelvin": (CELSIUS + 273.15, {"tile": (16, 32), "byteorder": ">"}, [], "kelvin is assumed"),
    "described": (
        (CELSIUS * 1.8 + 32).astype("f4"),
        {"description": "Degrees Fahrenheit", "compression": "zlib"},
        [],
        None,
    ),
    "told": ((CELSIUS * 1.8 + 32).astype("f4"), {}, ["--temperature-unit", "f"], None),
    "tenths": ((CELSIUS * 10).round().astype("i2"), {}, ["--temperature-unit", "c"], "steps of 0.1"),
    "pages": (np.stack([0 * CELSIUS, CELSIUS]).astype("f4"), {}, ["--frame", 1, "--temperature-unit", "c"], None),
}


@pytest.mark.parametrize("name", TIFFS)
def test_temperature_tiffs_go_in_and_out(vestige, tmp_path, name):
    values, options, flags, warning = TIFFS[name]
    tifffile.imwrite(tmp_path / "a.tif", values, photometric="minisblack", metadata=None, **options)
    warnings = report(vestige, "rig", "thermal", tmp_path / "a.tif", "-o", tmp_path / "b.tif", *flags)["warnings"]
    assert [warning in said for said in warnings] == [True] * bool(warning)
    np.testing.assert_allclose(tifffile.imread(tmp_path / "b.tif"), CELSIUS, atol=1e-4)
    again = report(vestige, "rig", "thermal", tmp_path / "b.tif")
    assert (again["warnings"], again["max_c"]) == ([], pytest.approx(CELSIUS.max(), abs=1e-4))


def test_pixels_without_data_have_no_temperature(vestige, tmp_path):
    values = np.float32([[-99, 20], [-3e38, 30]])
    tifffile.imwrite(tmp_path / "a.tif", values, extratags=[(42113, "s", 0, "-99")])
    assert report(vestige, "rig", "thermal", tmp_path / "a.tif")["min_c"] == 20


def test_dji_files_are_read_or_truthfully_named(vestige, data):
    folder = data / "map/radiometric"
    found = report(vestige, "rig", "thermal", folder / "DJI_XT2.jpg")
    assert (found["width"], found["height"], 15 < found["min_c"] < found["max_c"] < 100) == (640, 512, True)
    said = vestige("rig", "thermal", folder / "DJI_H20T.jpg", exit_code=2).stderr
    assert all(words in said for words in ("DJI radiometric JPEG", "holds temperatures", "TIFF"))
