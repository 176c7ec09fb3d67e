"""Reading and writing scans, against pye57, laspy and readers of the tests' own."""

import os
import re
import struct
import subprocess

import laspy
import numpy as np
import pye57
import pytest
import scans
from memory import cap_at_a_gibibyte
from point_files import e57_fields, info

UTM = np.array([465_000.0, 5_249_000.0, 400.0])


def made_cloud(count=5000, offset=UTM):
    random = np.random.default_rng(1)
    points = np.round(random.uniform(-60, 60, (count, 3)), 3) + offset
    return points, random.integers(1, 60000, count), random.integers(0, 256, (count, 3))


def read_e57(file):
    """Through libE57Format. pye57's own reading assumes cartesian fields and 8-bit colour."""
    e57 = pye57.E57(str(file))
    points, intensity, colors = [], [], []
    for index in range(e57.scan_count):
        header = e57.get_header(index)
        values = e57_fields(file, index)
        if "cartesianX" in values:
            local = np.column_stack([values["cartesian" + axis] for axis in "XYZ"])
        else:
            reach, azimuth, elevation = (values["spherical" + name] for name in ["Range", "Azimuth", "Elevation"])
            local = (
                reach * [np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)]
            ).T
        kept = local.any(1) & (values.get("cartesianInvalidState", values.get("sphericalInvalidState", 0)) == 0)
        points.append((local @ header.rotation_matrix.T + header.translation)[kept])
        if "intensity" in values:
            intensity.append(values["intensity"][kept])
        if "colorRed" in values:
            levels = np.column_stack([values["color" + name] for name in ["Red", "Green", "Blue"]])[kept]
            colors.append(levels // 256 if levels.max() > 255 else levels)
    return [np.concatenate(parts) if parts else None for parts in (points, intensity, colors)]


def read_las(file):
    las = laspy.read(file)
    names = list(las.point_format.dimension_names)
    colors = np.column_stack([las.red, las.green, las.blue]) if "red" in names else None
    intensity = np.array(las["raw_intensity" if "raw_intensity" in names else "intensity"])
    return (
        las.xyz,
        intensity if intensity.any() else None,
        colors // 256 if colors is not None and colors.max() > 255 else colors,
    )


def read_text(file):
    table = np.loadtxt(
        file, delimiter="," if file.suffix == ".csv" else None, skiprows=int(file.suffix in (".csv", ".pts"))
    )
    return (
        table[:, :3],
        table[:, 3] if table.shape[1] in (4, 7) else None,
        table[:, -3:] if table.shape[1] > 5 else None,
    )


READERS = {
    ".e57": read_e57,
    ".las": read_las,
    ".ply": scans.read_ply,
    ".pcd": scans.read_pcd,
    ".xyz": read_text,
    ".csv": read_text,
    ".pts": read_text,
}


def assert_same(found, expected, within_m=2e-6):
    np.testing.assert_allclose(found[0], expected[0], rtol=0, atol=within_m)
    for ours, theirs in zip(found[1:], expected[1:], strict=True):
        assert (ours is None) == (theirs is None)
        if ours is not None:
            np.testing.assert_allclose(ours, theirs, rtol=1e-6)


@pytest.fixture
def as_we_read(vestige, tmp_path):
    def read(file, *flags):
        vestige("scan", "convert", file, tmp_path / "as_read.ply", *flags)
        return scans.read_ply(tmp_path / "as_read.ply")

    return read


def test_every_e57_las_and_pts_file_is_read_and_written_as_the_peers_read_it(vestige, data, tmp_path, as_we_read):
    files = [file for ending in ("e57", "las", "pts") for file in data.glob(f"scan/*/*.{ending}")]
    assert len(files) >= 17
    for file in files:
        expected = READERS[file.suffix](file)
        as_stored = ["--source-crs", "none"]  # Some are in feet.
        assert_same(as_we_read(file, *as_stored), expected)
        facts = info(vestige, file, *as_stored)
        assert facts["points"] == len(expected[0])
        np.testing.assert_allclose(
            [facts["min"], facts["max"]], [expected[0].min(0), expected[0].max(0)], rtol=0, atol=1e-6
        )
        for ending in (".e57", ".las"):
            vestige("scan", "convert", file, tmp_path / f"out{ending}", *as_stored)
            assert_same(READERS[ending](tmp_path / f"out{ending}"), expected, 1e-6 if ending == ".e57" else 1e-4)


def test_the_other_real_files_hold_what_their_sources_say(vestige, data, as_we_read):
    folder = data / "scan"
    counts = {
        "ptx_pts_pcd/complex-transform.ptx": (4, 8),
        "ptx_pts_pcd/no-color.ptx": (15, 0),
        "ptx_pts_pcd/autzen-utm.pcd": (1065, 0),
        "small_gicp_pair/source.ply": (69792 - 5107, 5107),
        "nclt_loop": (1_932_082, 0),
        "eth_tls_facade": (407_746, 0),
        "3dtk_dat": (3 * 81360, 0),
    }
    for name, expected in counts.items():
        facts = info(vestige, folder / name)
        assert (facts["points"], facts["dropped_points"]) == expected, name
    sweep = np.fromfile(folder / "kitti_frame/000000.bin", "<f4").reshape(-1, 4)
    assert_same(as_we_read(folder / "kitti_frame/000000.bin"), (sweep[:, :3], sweep[:, 3], None))
    twice = as_we_read(folder / "ptx_pts_pcd/multiple-and-transform.ptx")[0]
    np.testing.assert_allclose(twice[:4], twice[4:], rtol=0, atol=1e-6)
    lines = (folder / "ptx_pts_pcd/complex-transform.ptx").read_text().splitlines()
    rows = np.loadtxt(lines[14:18])
    assert_same(
        as_we_read(folder / "ptx_pts_pcd/complex-transform.ptx"),
        (scans.moved(np.loadtxt(lines[6:10]).T, rows[:, :3]), rows[:, 3], rows[:, 4:]),
    )


@pytest.mark.parametrize("ending", [".e57", ".las", ".ply", ".pcd", ".xyz", ".csv"])
def test_utm_intensity_colour_and_order_survive(vestige, tmp_path, as_we_read, ending):
    points, whole, colors = made_cloud()
    for intensity in (whole, np.float32(whole / 7 - 2048)):
        source = scans.write_ply(tmp_path / "in.ply", points, intensity, colors, "double")
        vestige("scan", "convert", source, tmp_path / f"out{ending}")
        assert_same(READERS[ending](tmp_path / f"out{ending}"), (points, intensity, colors))
        assert_same(as_we_read(tmp_path / f"out{ending}"), (points, intensity, colors))


@pytest.mark.parametrize(
    ("version", "point_format"),
    [("1.0", 1), ("1.1", 0), ("1.2", 2), ("1.2", 3), ("1.3", 4), ("1.3", 5)] + [("1.4", i) for i in range(6, 11)],
)
def test_what_laspy_writes(vestige, tmp_path, as_we_read, version, point_format):
    points, intensity, colors = made_cloud(300)
    las = laspy.create(point_format=point_format, file_version=max(version, "1.1"))
    las.header.offsets, las.header.scales = UTM, [0.001] * 3
    las.header.vlrs.append(laspy.vlrs.known.WktCoordinateSystemVlr('PROJCS["made up"]'))
    las.x, las.y, las.z = points.T
    las.intensity = intensity
    has_colors = "red" in las.point_format.dimension_names
    if has_colors:
        las.red, las.green, las.blue = colors.T * 256
    las.write(tmp_path / "a.las")
    with open(tmp_path / "a.las", "r+b") as file:  # laspy does not write 1.0, whose layout is the same.
        file.seek(25)
        file.write(bytes([int(version[2])]))
    assert_same(as_we_read(tmp_path / "a.las"), (points, intensity, colors if has_colors else None))
    vestige("scan", "convert", tmp_path / "a.las", tmp_path / "b.las")
    header = laspy.read(tmp_path / "b.las").header
    assert header.vlrs[0].string == 'PROJCS["made up"]'
    np.testing.assert_allclose([header.mins, header.maxs], [points.min(0), points.max(0)], rtol=0, atol=1e-6)


def test_posed_scans_that_pye57_writes_stay_apart_in_e57_and_3dtk(vestige, tmp_path, as_we_read):
    points, intensity, colors = made_cloud(offset=0)
    fields = dict(
        zip(
            ["cartesianX", "cartesianY", "cartesianZ", "colorRed", "colorGreen", "colorBlue"],
            [*points.T, *np.uint8(colors.T)],
            strict=True,
        )
    )
    fields |= {
        "intensity": np.float32(intensity),
        "cartesianInvalidState": np.int8(np.arange(len(points)) % 50 == 3) * np.int8(2),
    }
    with pye57.E57(str(tmp_path / "a.e57"), "w") as e57:
        for i, rotation in enumerate([[0.5, 0.5, -0.5, 0.5], [0.6, 0, 0, 0.8]]):
            e57.write_scan_raw(
                {name: values.copy() for name, values in fields.items()},
                name=f"<Nave & {i}>",
                rotation=np.array(rotation),
                translation=UTM + i,
            )
    expected = read_e57(tmp_path / "a.e57")
    assert info(vestige, tmp_path / "a.e57")["dropped_points"] == 200
    vestige("scan", "convert", tmp_path / "a.e57", tmp_path / "b.e57")
    assert_same(read_e57(tmp_path / "b.e57"), expected)
    written = pye57.E57(str(tmp_path / "b.e57"))
    assert written.get_header(1)["name"].value() == "<Nave & 1>"
    np.testing.assert_allclose(written.scan_position(1)[0], UTM + 1)
    np.testing.assert_allclose(
        written.read_scan(1, ignore_missing_fields=True)["cartesianX"], expected[0][4900:, 0], rtol=0, atol=1e-5
    )
    vestige("scan", "convert", tmp_path / "a.e57", tmp_path / "folder")
    assert_same(as_we_read(tmp_path / "folder"), expected)
    for frames in (tmp_path / "folder").glob("*.frames"):
        frames.unlink()
    assert_same(as_we_read(tmp_path / "folder"), expected)


def test_a_3dtk_folder_is_turned_into_right_handed_metres(data, as_we_read):
    stored = np.loadtxt(data / "scan/3dtk_dat/scan001.3d")
    position, (a, b, c) = np.loadtxt(data / "scan/3dtk_dat/scan001.pose")
    theirs = scans.pose(position, roll_deg=a) @ scans.pose(pitch_deg=b) @ scans.pose(yaw_deg=c)
    np.testing.assert_allclose(theirs[:3, 0], [0.999841, -0.010162, 0.014640], atol=1e-6)
    reach = np.linalg.norm(stored, axis=1)
    x, y, z = scans.moved(theirs, stored[(reach >= 48) & (reach <= 3276)]).T / 100
    found = as_we_read(data / "scan/3dtk_dat/scan001.3d", "--min-range-m", 0.48, "--max-range-m", 32.76)
    assert_same(found, (np.column_stack([z, -x, y]), None, None))


TEXTS = {
    "spaces": ("", "{x} {y} {z} {i} {r} {g} {b}\n", "utf-8"),
    "colour first": ("", "  {x}\t {y}  {z} {r} {g} {b} {i} \r\n", "utf-8-sig"),
    "commas": (
        "Site 12, level 3, 2024, 5, 17\n\nx,y,z,intensity,r,g,b\n",
        "{x}, {y}, {z}, {i}, {r}, {g}, {b}\n",
        "utf-8",
    ),
    "cloudcompare": ("//X Y Z R G B Intensity\n40\n", "{x} {y} {z} {r} {g} {b} {i}\r", "utf-8"),
    "german excel": (
        "Süd\r\nNr;X [m];Y [m];Z [m];Red;Green;Blue;Intensity;Code\r\n",
        "{n};{X};{Y};{Z};{r};{g};{b};{I};Wand Süd\r\n",
        "cp1252",
    ),
    "decimal commas": ("", "{X} {Y} {Z} {I} {r} {g} {b}\n", "utf-8"),
    "quoted": ('"x","y","z","i","r","g","b"\n', '"{X}","{Y}","{Z}","{I}",{r},{g},{b}\n', "utf-8"),
    "utf-16": (
        "Point ID\tNorthing\tEasting\tHeight\tNote\tIntensity\tR\tG\tB\r\n",
        "P{n}\t{Y}\t{X}\t{Z}\t\t{I}\t{r}\t{g}\t{b}\r\n",
        "utf-16",
    ),
    "numbered": ("", "{n}|{x}|{y}|{z}|{i}|{r}|{g}|{b}\n", "utf-16-be"),
    "normals": ("# made up\n", "{x} {y} {z} 0.6 0 -0.8 {i} {r} {g} {b}\n", "utf-8"),
}


@pytest.mark.parametrize("name", TEXTS)
def test_text_as_programs_write_it(tmp_path, as_we_read, name):
    text, row, encoding = TEXTS[name]
    points, intensity, colors = made_cloud(40)
    for n, (point, value, color) in enumerate(zip(points, intensity / 8, colors, strict=True)):
        numbers = {key: f"{number:.3f}" for key, number in zip("xyzi", [*point, value], strict=True)}
        with_commas = {key.upper(): number.replace(".", ",") for key, number in numbers.items()}
        text += row.format(n=n + 1, **numbers, **with_commas, **dict(zip("rgb", color, strict=True)))
    (tmp_path / "a.txt").write_bytes(text.encode(encoding))
    assert_same(as_we_read(tmp_path / "a.txt"), (points, intensity / 8, colors))


def test_missed_returns_units_columns_and_wrong_counts(vestige, tmp_path, as_we_read):
    (tmp_path / "a.csv").write_text("x (mm),y (mm),z (mm)\n1000,2000,3000\nNaN,1,1\n0,0,0\n,,5\n4000,5000,6000")
    facts = info(vestige, tmp_path / "a.csv")
    assert (facts["points"], facts["dropped_points"], facts["max"]) == (2, 3, [4, 5, 6])
    (tmp_path / "b.xyz").write_text("7 1 2 3\n9 4 5 6\n")
    assert as_we_read(tmp_path / "b.xyz", "--columns", "_,y,x,z")[0].tolist() == [[2, 1, 3], [5, 4, 6]]
    (tmp_path / "d.xyz").write_text("1 2 three\n4 5 6\n7 8 9\n")
    assert "line 1 is taken for a title" in info(vestige, tmp_path / "d.xyz")["warnings"][0]
    (tmp_path / "c.pts").write_text("2\n1 2 3\n4 5 6\n3\n7 8 9\n")
    assert "promises 5 points and holds 3" in info(vestige, tmp_path / "c.pts")["warnings"][0]


def test_convert_spares_its_input(vestige, data, tmp_path):
    vestige("scan", "convert", data / "scan/las/simple.las", tmp_path / "a.las")
    assert "is an input" in vestige("scan", "convert", tmp_path / "a.las", tmp_path / "a.las", exit_code=2).stderr
    assert "must end in" in vestige("scan", "convert", tmp_path / "a.las", tmp_path / "a.obj", exit_code=2).stderr


def with_checksums(payload):
    pages = b""
    for first in range(0, len(payload), 1020):
        crc = 0xFFFFFFFF
        for byte in payload[first : first + 1020]:
            crc ^= byte
            for _ in range(8):
                crc = crc >> 1 ^ 0x82F63B78 * (crc & 1)
        pages += payload[first : first + 1020] + struct.pack(">I", crc ^ 0xFFFFFFFF)
    return pages


def test_bad_files_get_a_quick_clear_error_under_a_memory_cap(vestige, tmp_path):
    source = scans.write_ply(tmp_path / "good.ply", *made_cloud(100), "double")
    good = {".ply": source.read_bytes()}
    for ending in (".e57", ".las", ".pcd", ".xyz", ".csv"):
        vestige("scan", "convert", source, tmp_path / f"good{ending}")
        good[ending] = (tmp_path / f"good{ending}").read_bytes()
    grid = b"0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n"
    good |= {
        ".pts": b"100\n" + good[".xyz"],
        ".ptx": b"10\n10\n" + grid + good[".xyz"],
        ".3d": good[".xyz"],
        ".bin": np.ones(404, "<f4").tobytes(),
    }
    bad = [(ending, b"", "is empty") for ending in good]
    bad += [(ending, content[: len(content) // 2 + 12], "cut off") for ending, content in good.items()]
    for ending in (".e57", ".las", ".pcd", ".ply"):
        if ending == ".las":
            bad.append((ending, good[ending][:247] + struct.pack("<Q", 2**62) + good[ending][255:], "promises"))
        elif ending == ".e57":
            payload = b"".join(good[ending][i : i + 1020] for i in range(0, len(good[ending]), 1024))
            absurd = re.sub(
                rb'recordCount="100">\s*<prototype type="Structure">\s*',
                lambda m: b'recordCount="99999999999"><prototype type="Structure">'.ljust(len(m[0])),
                payload,
            )
            bad.append((ending, with_checksums(absurd), "promises"))
        else:
            bad.append((ending, re.sub(rb"(vertex|POINTS) 100", rb"\1 99999999999999", good[ending]), "promises"))
    bad += [
        (".pts", b"99999999999\n" + good[".xyz"], "promises"),
        (".ptx", b"2000000000\n2000000000\n" + grid + good[".xyz"], "promises"),
        (".e57", good[".e57"][:1500] + b"?" + good[".e57"][1501:], "checksum"),
        (".xyz", b"1 2 3\n4 5 6\n7 8 nine\n1 1 1\n", "bad.xyz:3:"),
        (".xyz", b"nan nan nan\n0 0 0\n", "no valid point"),
        (".xyz", b"123" + bytes(range(256)), "not a text file"),
        (".las", b"hello" * 99, "not a LAS"),
    ]

    for i, (ending, content, words) in enumerate(bad):
        file = tmp_path / f"bad{ending}"
        file.write_bytes(content)
        arguments = [
            ["info", file],
            ["convert", file, tmp_path / "out.las"],
            ["register", source, file, "-o", tmp_path / "out"],
        ][i % 3]
        result = subprocess.run(
            [os.environ["VESTIGE"], "scan", *arguments, "--device", "cpu"],
            capture_output=True,
            text=True,
            timeout=20,
            preexec_fn=cap_at_a_gibibyte,
        )
        assert (result.returncode, file.name in result.stderr, words in result.stderr) == (2, True, True), result.stderr
        assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    "text",
    [
        "a 1 2 3 0 0 0.6 0.8\n",
        "name,x,y,z,qw,qx,qy,qz\na,1,2,3,0.8,0,0,0.6\n",
        "# qw qx qy qz tx ty tz\n0.8 0 0 0.6 1 2 3\n",
        "Tracker\nQ_z;Q_w;Q_x;Q_y;X [mm];Y [mm];Z [mm];Scan;Remarks\n0,6;0,8;0;0;1000;2000;3000;a.xyz;checked\n",
    ],
)
def test_a_heading_orders_the_columns_of_poses(vestige, tmp_path, text):
    (tmp_path / "a.xyz").write_text("1 0 0\n0 0 1\n")
    (tmp_path / "poses.csv").write_text(text)
    vestige("scan", "convert", tmp_path / "a.xyz", tmp_path / "b.xyz", "--poses", tmp_path / "poses.csv")
    assert np.allclose(np.loadtxt(tmp_path / "b.xyz"), [[1.28, 2.96, 3], [1, 2, 4]])


def test_a_damaged_first_point_is_not_dropped_in_silence(vestige, tmp_path):
    (tmp_path / "a.csv").write_text("x,y,z\n1.5O,2,3\n4,5,6\n7,8,9\n")
    assert "line 2 is taken for a title" in vestige("scan", "info", tmp_path / "a.csv").stderr
