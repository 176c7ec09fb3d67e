"""Calibration, fusion and its check, on a simulated head."""

import json

import bags
import head
import numpy as np
import pytest
from head import CAMERAS, WALL_M
from maps import read_vertices, report
from PIL import Image
from scans import moved, pose, pose_error


@pytest.fixture(scope="module")
def rig(vestige, tmp_path_factory):
    folder = tmp_path_factory.mktemp("boards")
    head.record_boards(folder)
    cameras = [f"--camera={c.name}={folder / (c.name if c.kind != 'depth' else 'amplitude')}" for c in CAMERAS]
    found = report(
        vestige,
        "rig",
        "calibrate",
        "--board",
        "7x5",
        "--square-m",
        head.SQUARE_M,
        *cameras,
        "--depth",
        f"tof={folder / 'tof'}",
        "-o",
        folder / "rig.yaml",
    )
    return folder / "rig.yaml", found


@pytest.fixture(scope="module")
def targets(tmp_path_factory):
    """Three targets in each frame, from 1.1 to 5.7 m away."""
    folder = tmp_path_factory.mktemp("targets")
    random = np.random.default_rng(2)
    frames = []
    for frame, distances in enumerate(np.linspace(5.7, 1.1, 18).reshape(3, 6).T):
        sides = np.roll([-0.27, 0, 0.27], frame)
        poses = [
            pose((0.04 + side * z, random.uniform(-0.17, 0.17) * z, z), 0, *random.uniform(-15, 15, 2))
            for side, z in zip(sides, distances, strict=True)
        ]
        frames.append(list(zip(poses, [0.15, 0.1 + 0.05 * (frame % 2), 0.1], strict=True)))
        head.record(folder, frame, [head.wall(WALL_M)] + [head.target(*each) for each in frames[-1]])
    return folder, frames


def test_calibration_finds_the_head(rig):
    _, found = rig
    print(json.dumps(found["warnings"]))
    for truth, camera in zip(CAMERAS, found["cameras"], strict=True):
        shift_m, turn_deg = pose_error(np.linalg.inv(camera["camera_from_rig"]), truth.rig_from_camera)
        print(
            f"{truth.name}: {camera['views']} views, {camera['rms_px']:.3f} px, "
            f"{1000 * shift_m:.2f} mm, {turn_deg:.3f} deg"
        )
        assert camera["kind"] == truth.kind
        assert camera["views"] >= (9 if truth.kind == "color" else 13)
        assert camera["focal_px"] == pytest.approx([truth.focal] * 2, rel=0.002)
        assert shift_m < 0.0004
        assert turn_deg < 0.017
    fitted = found["cameras"][-1]["range"]
    assert fitted["along"] == "ray"
    true_m = np.array([1.4, 2, 2.6])
    reading_m = true_m + head.range_error_m(true_m)
    assert reading_m + np.polyval(fitted["correction_m"][::-1], reading_m) == pytest.approx(true_m, abs=0.003)


def test_targets_fuse_within_the_limits_and_a_knock_shows(vestige, rig, targets, tmp_path):
    checked = report(vestige, "rig", "check", targets[0], "--rig", rig[0])["cameras"]
    assert [camera["name"] for camera in checked] == [camera.name for camera in CAMERAS[:4]]
    for camera in checked:
        print(
            f"{camera['name']}: {camera['rms_px']:.2f} px RMS, "
            f"{camera['worst_px']:.2f} at worst, {camera['targets']} targets"
        )
        assert camera["targets"] == 18
        assert camera["rms_px"] < (0.55 if camera["kind"] == "color" else 0.22)

    center_px = rig[1]["cameras"][0]["center_px"][0]
    (tmp_path / "rig.yaml").write_text(rig[0].read_text().replace(f"{center_px:#.12g}", str(center_px + 12)))
    knocked = report(vestige, "rig", "check", targets[0], "--rig", tmp_path / "rig.yaml")["cameras"]
    assert knocked[0]["mean_px"][0] - checked[0]["mean_px"][0] == pytest.approx(12, abs=0.01)


@pytest.fixture(scope="module")
def fused(vestige, rig, targets, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fused")
    paths = [f"--camera={c.name}={next((targets[0] / c.name).glob('005.*'))}" for c in CAMERAS]
    vestige("rig", "fuse", "--rig", rig[0], *paths, "--scale-c", "15,60", "--above-c", 37, "--opacity", 1, "-o", folder)
    return folder


def test_the_cloud_has_each_surface_s_own_colour_and_temperature(fused, targets):
    points, table = read_vertices(fused / "005.ply")
    known = ~np.isnan(table["temperature"])
    on_wall = abs(points[:, 2] - WALL_M) < 0.15
    assert known[on_wall].mean() > 0.9
    # Without the occlusion test, the wall behind a target would take the target's heat and red.
    assert np.abs(table["temperature"] - head.wall_celsius(points[:, 0]))[on_wall & known].max() < 5
    assert np.median(np.abs(table["temperature"] - head.wall_celsius(points[:, 0]))[on_wall & known]) < 0.05
    assert (table["red"].astype(int) - table["blue"])[on_wall].max() < 20
    for rig_from_target, radius_m in targets[1][5]:
        local = moved(np.linalg.inv(rig_from_target), points)
        middle = (np.hypot(local[:, 0], local[:, 1]) < 0.45 * radius_m) & (abs(local[:, 2]) < 0.1)
        assert middle.any()
        assert table["temperature"][middle] == pytest.approx(55, abs=0.3)
        assert table["green"][middle].astype(int) == pytest.approx(25, abs=10)


def test_each_eye_sees_the_heat_on_the_targets_and_a_scale(fused, targets):
    views = [np.asarray(Image.open(fused / f"005.{name}.jpg")).astype(int) for name in ["left", "right", "left+right"]]
    assert np.abs(np.hstack(views[:2]) - views[2]).mean() < 0.5
    for camera, view in zip(CAMERAS, views[:2], strict=False):
        photo = np.asarray(Image.open(targets[0] / camera.name / "005.jpg"))
        heated = np.abs(view[:960] - photo).max(2) > 40
        ramp = view[960 + 15, 20:-20].sum(1)
        assert ramp[-1] - ramp[0] > 500
        for rig_from_target, radius_m in targets[1][5]:
            u, v = camera.project(rig_from_target[None, :3, 3])[0].round().astype(int)
            assert view[v, u] == pytest.approx(view[960 + 15, 14 + round(1252 * 40 / 45)], abs=10)
            rows, columns = np.ogrid[:960, :1280]
            heated &= np.hypot(columns - u, rows - v) > 1.15 * radius_m * camera.focal / rig_from_target[2, 3] + 4
        assert heated.sum() < 200


def test_a_map_takes_the_rig_s_heat(vestige, rig, targets, tmp_path):
    world_from_rig = pose((-20, 3, 1), 30, 0, -90)
    np.savetxt(tmp_path / "poses.txt", np.tile(world_from_rig[:3].ravel(), (6, 1)))
    arguments = ["map", "build", targets[0], "--rig", rig[0], "--poses", tmp_path / "poses.txt"]
    assert report(vestige, *arguments, "-o", tmp_path / "a.vmap")["measurements"] == 6
    vestige("map", "convert", tmp_path / "a.vmap", tmp_path / "a.ply")
    points, table = read_vertices(tmp_path / "a.ply")
    points = moved(np.linalg.inv(world_from_rig), points)
    on_wall = abs(points[:, 2] - WALL_M) < 0.15
    assert on_wall.mean() > 0.95
    assert np.nanmedian(np.abs(table["temperature"] - head.wall_celsius(points[:, 0]))[on_wall]) < 0.05
    assert np.nanmax(table["temperature"]) == pytest.approx(55, abs=0.3)


def test_what_is_missing_is_named(vestige, rig, targets, tmp_path):
    assert (
        "no depth pictures of tof"
        in vestige("rig", "fuse", tmp_path, "--rig", rig[0], "-o", tmp_path / "out", exit_code=2).stderr
    )
    depth = f"--camera=tof={targets[0] / 'tof'}"
    assert "amplitude pictures are needed" in vestige("rig", "check", "--rig", rig[0], depth, exit_code=2).stderr
    wrong = f"--camera=thermal_left={targets[0] / 'left'}"
    assert (
        "no radiometric data"
        in vestige("rig", "fuse", "--rig", rig[0], depth, wrong, "-o", tmp_path / "out", exit_code=2).stderr
    )
    assert not list(tmp_path.iterdir())


def bag_of(folder, output):
    """The cameras expose up to 8 ms apart."""
    messages = []
    for order, camera in enumerate([*(each.name for each in CAMERAS), "amplitude"]):
        topic = {"tof": "/tof/depth", "amplitude": "/tof/amplitude"}.get(camera, f"/{camera}/image_raw")
        for file in sorted((folder / camera).iterdir()):
            ns = (int(file.stem) + 1) * 10**9 + min(order, 4) * 2 * 10**6
            messages.append((topic, ns, bags.image(ns, topic.split("/")[1], np.array(Image.open(file)))))
    return bags.write(output, "mcap", sorted(messages, key=lambda message: message[1]))


def test_a_bag_calibrates_as_its_folders_do(vestige, rig, tmp_path):
    bag, board = bag_of(rig[0].parent, tmp_path), ("--board=7x5", "--square-m", head.SQUARE_M)
    found = report(vestige, "rig", "calibrate", bag, *board, "-o", tmp_path / "rig.yaml")
    by_kind = [sorted(each["cameras"], key=lambda camera: camera["name"]) for each in (found, rig[1])]
    for camera, expected in zip(*by_kind, strict=True):
        assert camera["name"].startswith(expected["name"])
        assert (camera["kind"], camera["views"]) == (expected["kind"], expected["views"])
        assert camera["focal_px"] == pytest.approx(expected["focal_px"], rel=1e-4)
        assert np.allclose(camera["camera_from_rig"], expected["camera_from_rig"], atol=1e-4)


def test_a_bag_fuses_as_its_folders_do(vestige, rig, targets, fused, tmp_path):
    flags = "--rig", rig[0], "--scale-c=15,60", "--above-c=37", "--opacity=1"
    vestige("rig", "fuse", bag_of(targets[0], tmp_path), *flags, "-o", tmp_path / "fused")
    for ending in ("ply", "left+right.jpg"):
        assert (tmp_path / f"fused/000005.{ending}").read_bytes() == (fused / f"005.{ending}").read_bytes()
