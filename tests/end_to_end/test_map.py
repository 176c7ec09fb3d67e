"""Building, converting and merging maps."""

import bz2
import lzma

import numpy as np
import pytest
from maps import read_vertices, report
from memory import run_within_mb
from PIL import Image
from scans import Hall, columns_at, pose, write_ply

HALL = Hall([[-6.03, -4.03, -1.03], [5.03, 4.03, 3.03]], columns_at([-2], [1.5]))
STATIONS = [pose((-3, -1, 0.2), 20), pose((2, 2, 0.4), -100, 3), pose((0, -2, 1), 170)]


@pytest.mark.parametrize(
    ("name", "occupied", "free", "share_of_xz"),
    [
        ("octomap_upstream/geb079.bt", 185673, 950759, 0.56),
        ("octomap_freiburg/fr_078_tidyup.bt", 287664, 2610011, 0.63),
        ("octomap_freiburg/fr_campus.bt", 1198329, 11967785, 0.65),
    ],
)
def test_octomaps_shrink_below_xz(vestige, data, tmp_path, name, occupied, free, share_of_xz):
    vestige("map", "convert", data / "map" / name, tmp_path / "a.vmap")
    info = report(vestige, "map", "info", tmp_path / "a.vmap")
    xz_bytes = len(lzma.compress((data / "map" / name).read_bytes(), preset=9 | lzma.PRESET_EXTREME))
    print(f"{name}: {info['bytes']} bytes, {info['bytes'] / xz_bytes:.3f} of xz's {xz_bytes}")
    assert (info["occupied"], info["free"]) == (occupied, free)
    assert info["bytes"] <= (share_of_xz + 0.005) * xz_bytes


def test_a_real_scan_agrees_with_octomap(vestige, data, tmp_path):
    (tmp_path / "scan.xyz").write_bytes(bz2.decompress((data / "map/octomap_upstream/scan.dat.bz2").read_bytes()))
    info = report(vestige, "map", "build", tmp_path / "scan.xyz", "--voxel-m", 0.1, "-o", tmp_path / "a.bt")
    print(info["occupied"], info["free"])
    assert info["occupied"] == pytest.approx(23537, abs=5)
    assert info["free"] == pytest.approx(794069, rel=0.01)


def test_real_depth_frames_agree_with_octomap_in_any_memory(vestige, data, tmp_path):
    info = report(vestige, "map", "build", data / "map/rgbd_7scenes", "-o", tmp_path / "a.vmap")
    assert (info["occupied"], info["free"]) == pytest.approx((19578, 96362), rel=0.03)
    assert (info["with_color"], info["measurements"]) == (info["occupied"], 40)
    vestige("map", "build", data / "map/rgbd_7scenes", "--memory-mb", 1.5, "--threads", 1, "-o", tmp_path / "b.vmap")
    assert (tmp_path / "a.vmap").read_bytes() == (tmp_path / "b.vmap").read_bytes()
    assert len(list(tmp_path.iterdir())) == 2


@pytest.fixture(scope="module")
def scans(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scans")
    files = HALL.write_scans(folder, STATIONS, step_deg=1.5)
    rows = [
        f"{file.name} {' '.join(map(str, station[:3].ravel()))}\n"
        for file, station in zip(files, STATIONS, strict=True)
    ]
    (folder / "poses.lst").write_text("".join(rows))
    return files, ["--poses", folder / "poses.lst", "--voxel-m", 0.1]


def test_scans_fill_the_hall_and_nothing_beyond(vestige, scans, tmp_path):
    info = report(vestige, "map", "build", *scans[0], *scans[1], "-o", tmp_path / "a.ply")
    assert not info["warnings"]
    assert info["min_m"] + info["max_m"] == pytest.approx([-6.1, -4.1, -1.1, 5.1, 4.1, 3.1])
    assert info["free"] == pytest.approx(110 * 80 * 40, rel=0.01)
    points, _ = read_vertices(tmp_path / "a.ply")
    on_column = np.abs(points[:, :2] - (-2, 1.5)).max(1) < 0.36
    assert np.abs(points[:, None] - HALL.room).min((1, 2))[~on_column].max() < 0.05


def test_any_way_of_adding_up_gives_the_same_bytes(vestige, scans, tmp_path):
    files, flags = scans

    def build(name, indices, *more):
        vestige("map", "build", *[files[i] for i in indices], *flags, *more, "-o", tmp_path / f"{name}.vmap")
        return tmp_path / f"{name}.vmap"

    def merge(*arguments):
        vestige("map", "merge", *arguments, "-o", tmp_path / "merged.vmap")
        return (tmp_path / "merged.vmap").read_bytes()

    whole = build("whole", [0, 1, 2]).read_bytes()
    one, two, first, second = build("one", [1]), build("two", [2]), build("first", [0, 1]), build("second", [2, 1])
    assert merge(two, one, first) == whole
    assert merge(first, second, "--base", one) == whole
    assert "--base" in vestige("map", "merge", first, second, "-o", tmp_path / "x.vmap", exit_code=2).stderr
    assert "is an input" in vestige("map", "merge", first, two, "-o", first, exit_code=2).stderr
    assert build("second", [1, 0], "--add").read_bytes() == whole


def test_a_site_in_utm_coordinates_and_a_part_of_it(vestige, scans, tmp_path):
    offset = np.array([512000, -5400000, 300])
    np.savetxt(tmp_path / "pose.txt", pose(offset) @ STATIONS[0])
    info = report(vestige, "map", "build", scans[0][0], "--poses", tmp_path / "pose.txt", "-o", tmp_path / "a.vmap")
    assert info["min_m"] - offset == pytest.approx([-6.05, -4.05, -1.05])
    assert "--recenter" in vestige("map", "convert", tmp_path / "a.vmap", tmp_path / "a.bt", exit_code=2).stderr
    shift_m = report(vestige, "map", "convert", tmp_path / "a.vmap", tmp_path / "a.bt", "--recenter")["shift_m"]
    moved = report(vestige, "map", "info", tmp_path / "a.bt")
    assert (moved["occupied"], moved["free"]) == (info["occupied"], info["free"])
    assert np.subtract(moved["min_m"], shift_m) == pytest.approx(info["min_m"], abs=1e-6)
    box = ",".join(map(str, [*(offset - 9), *(offset + np.array([-6, 9, 9]))]))
    vestige("map", "convert", tmp_path / "a.vmap", tmp_path / "a.ply", f"--box-m={box}")
    assert read_vertices(tmp_path / "a.ply")[0][:, 0] - offset[0] == pytest.approx(-6.025, abs=1e-6)


def test_real_stations_are_trusted_though_some_have_their_origin_on_the_ground(vestige, data, tmp_path):
    for scan in data.glob("scan/eth_tls_facade/s*.pcd"):
        assert report(vestige, "map", "build", scan, "--voxel-m=0.5", "-o", tmp_path / "a.vmap")["warnings"] == []


def test_a_scan_that_was_moved_is_not_trusted(vestige, tmp_path):
    points = HALL.scan(STATIONS[0], step_deg=1.5)
    for shift_m, message in [(15, "seems not to have been taken from its origin"), (5000, "clears no space")]:
        write_ply(tmp_path / "a.ply", points + shift_m)
        info = report(vestige, "map", "build", tmp_path / "a.ply", "--voxel-m", 0.2, "-o", tmp_path / "a.vmap")
        assert message in info["warnings"][0]
    assert info["free"] == 0


def test_memory_does_not_follow_the_size_of_the_site(tmp_path):
    cloud = HALL.scan(STATIONS[0], step_deg=4)
    (tmp_path / "scans").mkdir()
    for i in range(40):
        write_ply(tmp_path / "scans" / f"s{i}.ply", cloud)
    np.savetxt(tmp_path / "poses.txt", [pose((20 * i, 0, 0))[:3].ravel() for i in range(40)])
    flags = ["--poses", tmp_path / "poses.txt", "--voxel-m", 0.05, "-o", tmp_path / "a.vmap", "--memory-mb", 40]
    run_within_mb(400, "map", "build", tmp_path / "scans", *flags)  # In memory, it takes 1,200 MB.


def test_one_scan_that_outgrows_the_memory_is_carved_in_slabs(vestige, tmp_path):
    hangar = Hall([[-45, -30, -1], [45, 30, 9]], columns_at([-2], [1.5]))
    flags = [*hangar.write_scans(tmp_path / "in", [pose((0, 0, 0), 20)], step_deg=0.7), "--voxel-m", 0.06]
    run_within_mb(600, "map", "build", *flags, "-o", tmp_path / "a.vmap", "--memory-mb", 200)
    vestige("map", "build", *flags, "-o", tmp_path / "b.vmap", "--memory-mb", 8000)
    assert (tmp_path / "a.vmap").read_bytes() == (tmp_path / "b.vmap").read_bytes()


def test_tum_frames_take_poses_between_the_recorded_ones(vestige, tmp_path):
    depth = np.full((48, 64), 10100, np.uint16)
    depth[:, :32] = 0
    for folder, picture in [("depth", Image.fromarray(depth)), ("rgb", Image.new("RGB", (128, 96), (200, 100, 50)))]:
        (tmp_path / folder).mkdir()
        picture.save(tmp_path / folder / "a.png")
    (tmp_path / "depth.txt").write_text("# depth maps\n1305031102.15 depth/a.png\n1305031109.0 depth/a.png\n")
    (tmp_path / "rgb.txt").write_text("1305031102.16 rgb/a.png\n")
    (tmp_path / "groundtruth.txt").write_text("1305031102.1 0 0 -1 0 0 0 1\n1305031102.2 0 0 -3 0 0 0 1\n")
    plain = report(vestige, "map", "build", tmp_path, "-o", tmp_path / "a.ply")
    points, table = read_vertices(tmp_path / "a.ply")
    assert points[:, 2] == pytest.approx(0.025)
    assert points[:, 0].max() == pytest.approx(2.02 * 31.5 / 52.5, abs=0.025)
    assert set(table[["red", "green", "blue"]].tolist()) == {(200, 100, 50)}
    assert "1 of 2 messages of /depth/image_raw have none of /color" in plain["warnings"][1]
    assert "1 frames" in plain["warnings"][2]
    assert plain["min_m"][0] == 0
    cleared = report(vestige, "map", "build", tmp_path, "--no-return-m", 5, "-o", tmp_path / "a.vmap")
    assert cleared["occupied"] == plain["occupied"]
    assert cleared["max_m"][2] == pytest.approx(3, abs=0.051)


def test_bad_input_is_named_and_writes_nothing(vestige, scans, tmp_path):
    (tmp_path / "in").mkdir()
    Image.new("L", (8, 8)).save(tmp_path / "in/frame-0.depth.png")
    np.savetxt(tmp_path / "in/frame-0.pose.txt", np.eye(4))
    for arguments, message in [
        (["build", tmp_path / "in", "-o", tmp_path / "a.vmap"], "frame-0.depth.png: is an 8-bit picture"),
        (["build", scans[0][0], "--voxel-m", 0, "-o", tmp_path / "a.vmap"], "a voxel's side"),
        (["build", scans[0][0], "-o", tmp_path / "a.map"], "must end in .vmap"),
        (["info", scans[0][0]], "neither a .vmap nor an OctoMap"),
        (["convert", tmp_path / "none.bt", tmp_path / "a.vmap"], "none.bt: cannot be read"),
    ]:
        assert message in vestige("map", *arguments, exit_code=2).stderr
    assert [file.name for file in tmp_path.iterdir()] == ["in"]
