"""Painting points from photos, and finding the camera's mount."""

import json

import bags
import numpy as np
import pytest
import scans
from PIL import Image
from scanner_camera import (
    ALONG_X,
    BOARD_PLACES,
    CENTER,
    DISTORTION,
    FOCAL,
    HALL,
    HEIGHT,
    LENS,
    WIDTH,
    distorted,
    paint_of,
    photograph,
    pixel_rays,
    write_pair,
)
from scans import pose


def is_seen(points, camera):
    x, y, z = scans.moved(np.linalg.inv(camera), points).T
    u, v = np.array(distorted(x / z, y / z)) * FOCAL + CENTER[:, None]
    in_view = (z > 0) & (np.hypot(x, y) < 1.4 * z) & (u > -0.6) & (u < WIDTH - 0.4) & (v > -0.6) & (v < HEIGHT - 0.4)
    return in_view & (HALL.cast(camera[:3, 3], points - camera[:3, 3]) > 1 - 1e-4)


@pytest.mark.parametrize("station_count", [1, 3])
def test_only_what_a_camera_sees_is_painted_and_the_best_view_wins(vestige, tmp_path, station_count):
    stations = [pose((-1.4, 0.3, 1.5), 10), pose((4.8, -2.9, 1.6), 100), pose((-5, 2.9, 1.4), -40)][:station_count]
    cameras = [
        pose(*place) @ ALONG_X
        for place in [((-6, -3, 2.5), 25, 10), ((6, 3, 1.2), 205), ((5.2, 0, 2), 0), ((-5.5, 0.2, 2), 0)]
    ]
    if station_count == 1:  # From elsewhere a camera would look past the sides of columns that no scan holds.
        cameras = [
            pose(*place) @ ALONG_X
            for place in [((-1.7, 0.6, 1.9), 115), ((-1.2, 0, 1.8), 230), ((-0.9, 0.5, 2), 0), ((-1.9, 0.1, 1.2), 0)]
        ]
    files = HALL.write_scans(tmp_path / "scans", stations, step_deg=0.4)
    truth = np.concatenate([scans.moved(station, HALL.scan(station, 0.4, noise_m=0)) for station in stations])
    (tmp_path / "photos").mkdir()
    for i, camera in enumerate(cameras):
        photograph(tmp_path / f"photos/{i}.png", camera, 10 * i)
    (tmp_path / "camera.yaml").write_text(LENS)
    np.savetxt(tmp_path / "stations.txt", np.concatenate(stations))
    np.savetxt(tmp_path / "cameras.txt", np.concatenate(cameras))
    vestige(
        "scan",
        "colorize",
        *files,
        "--poses",
        tmp_path / "stations.txt",
        "--photos",
        tmp_path / "photos",
        "--camera",
        tmp_path / "camera.yaml",
        "--photo-poses",
        tmp_path / "cameras.txt",
        "-o",
        tmp_path / "out.ply",
    )
    colors = scans.read_ply(tmp_path / "out.ply")[2]
    painted = colors[:, 2] != 128
    seen = np.array([is_seen(truth, camera) for camera in cameras])
    photo = colors[painted, 2] // 10
    wrong = 1 - seen[photo, np.flatnonzero(painted)].mean()
    reached = painted[seen.any(0)].mean()
    print(f"{station_count} stations: {wrong:.2%} of the painted were hidden; {reached:.1%} of the seen are painted")
    assert wrong < {1: 0.0011, 3: 0.0016}[station_count]
    assert reached > {1: 0.98, 3: 0.965}[station_count]
    assert np.all(np.percentile(np.abs(colors[painted, :2] - paint_of(truth[painted])), [50, 95]) < [1, 5])
    near_the_third = (truth[:, 0] > 6.99) & (np.abs(truth[:, 1:] - [0, 2]) < 0.7).all(1) & seen[3]
    assert near_the_third.sum() > 100
    assert np.all(colors[near_the_third, 2] == 20)


def test_a_camera_that_turns_with_the_scanner(vestige, tmp_path):
    station, mount = pose((-1.4, 0.3, 1.5), 10), pose((0.1, 0, 0.3), 5) @ ALONG_X
    (file,) = HALL.write_scans(tmp_path, [station])
    (tmp_path / "camera.yaml").write_text(LENS + f"scanner_from_camera: {mount.tolist()}\n")
    for i in range(3):
        photograph(tmp_path / f"s0_{i}.png", station @ pose(yaw_deg=-100 * i) @ mount, 0)
    arguments = [
        "scan",
        "colorize",
        file,
        "--photos",
        tmp_path,
        "--camera",
        tmp_path / "camera.yaml",
        "-o",
        tmp_path / "out.ply",
    ]
    assert "--turn-deg" in vestige(*arguments, exit_code=2).stderr
    vestige(*arguments, "--turn-deg", -100, "--drop-unpainted")
    points, _, colors = scans.read_ply(tmp_path / "out.ply")
    assert len(points) > 15000
    assert np.percentile(np.abs(colors[:, :2] - paint_of(scans.moved(station, points))), 95) < 2
    Image.new("RGB", (HEIGHT, WIDTH)).save(tmp_path / "s0_1.png")
    assert "is 480 x 640" in vestige(*arguments, "--turn-deg", -100, exit_code=2).stderr


def test_the_kitti_frame(vestige, data, tmp_path):
    frame = data / "scan/kitti_frame/000000"
    vestige(
        "scan",
        "colorize",
        f"{frame}.bin",
        "--photos",
        f"{frame}.png",
        "--camera",
        f"{frame}.txt",
        "-o",
        tmp_path / "out.ply",
    )
    points, _, colors = scans.read_ply(tmp_path / "out.ply")
    rows = {
        line.split(":")[0]: np.array(line.split()[1:], float).reshape(3, -1)
        for line in frame.with_suffix(".txt").read_text().strip().splitlines()
    }
    u, v, w = scans.moved(rows["P2"], scans.moved(rows["Tr_velo_to_cam"], points) @ rows["R0_rect"].T).T
    u, v = u / w, v / w
    assert ((w > 0) & (u >= 0) & (u < 1224) & (v >= 0) & (v < 370)).sum() == 20285
    in_view = (w > 0) & (u > -0.51) & (u < 1223.51) & (v > -0.51) & (v < 369.51)
    painted = (colors != 128).any(1)
    print(f"KITTI: {painted.sum()} of {in_view.sum()} points in view are painted")
    assert not painted[~in_view].any()
    assert painted.sum() > 0.87 * in_view.sum()
    photo = np.array(Image.open(f"{frame}.png").convert("RGB")).astype(float)
    u, v = np.clip(u[painted], 0, 1222.999), np.clip(v[painted], 0, 368.999)
    expected = sum(
        photo[v.astype(int) + down, u.astype(int) + across]
        * (np.abs(1 - across - u % 1) * np.abs(1 - down - v % 1))[:, None]
        for down in (0, 1)
        for across in (0, 1)
    )
    assert np.abs(colors[painted] - expected).max() < 1


def test_the_mount_from_a_chessboard(vestige, tmp_path):
    mount = pose((0.08, -0.05, 0.25), 4, 3, -2) @ ALONG_X
    rays = pixel_rays(2)
    for i, place in enumerate(BOARD_PLACES):
        write_pair(tmp_path / f"pair{i}", pose(*place) @ ALONG_X, mount, rays, i)
    write_pair(
        tmp_path / "pair5", pose((2, 0, 0), 15) @ ALONG_X, pose(yaw_deg=9) @ mount, rays, 5
    )  # The camera was knocked.
    (tmp_path / "lens.yaml").write_text(LENS)
    arguments = [
        "scan",
        "calibrate",
        tmp_path,
        "--photos",
        tmp_path,
        "--square-m",
        0.1,
        "--json",
        "-o",
        tmp_path / "camera.yaml",
    ]
    for flags, within_m, within_deg in [(["--camera", tmp_path / "lens.yaml"], 0.005, 0.14), ([], 0.0055, 0.12)]:
        report = json.loads(vestige(*arguments, "--board", "8x5", "--board-size-m", "1,0.76", *flags).stdout)
        error_m, error_deg = scans.pose_error(report["scanner_from_camera"], mount)
        print(f"mount, {flags[:1]}: {1000 * error_m:.1f} mm, {error_deg:.3f} degrees, {report['rms_px']:.2f} px")
        assert error_m < within_m
        assert error_deg < within_deg
        assert all(pair["rms_px"] < 1 and not pair["problem"] for pair in report["pairs"][:5])
        assert report["pairs"][5]["rms_px"] > 30
        assert "disagrees" in report["pairs"][5]["problem"]
    vestige(
        "scan",
        "colorize",
        tmp_path / "pair0.ply",
        "--photos",
        tmp_path / "pair0.png",
        "--camera",
        tmp_path / "camera.yaml",
        "-o",
        tmp_path / "out.pcd",
    )
    points, _, colors = scans.read_pcd(tmp_path / "out.pcd")
    on_board = scans.moved(np.linalg.inv(pose(*BOARD_PLACES[0]) @ ALONG_X), points[colors[:, 0] < 60])
    assert len(on_board) > 500
    assert (np.floor(on_board[:, :2] / 0.1 + [4.5, 3]).sum(1) % 2 == 0).mean() > 0.97
    (tmp_path / "camera.yaml").unlink()
    (tmp_path / "out.pcd").unlink()
    assert (
        "no free-standing board"
        in vestige(*arguments, "--board", "8x5", "--board-size-m", "1.6,1.4", exit_code=1).stderr
    )
    assert not (tmp_path / "camera.yaml").exists()


def test_the_mount_from_a_bag(vestige, tmp_path):
    mount, rays, messages = pose((0.08, -0.05, 0.25), 4, 3, -2) @ ALONG_X, pixel_rays(2), []
    for i, place in enumerate(BOARD_PLACES):
        write_pair(tmp_path / "pair", pose(*place) @ ALONG_X, mount, rays, i)
        ns, lens = (i + 1) * 10**9, ((WIDTH, HEIGHT), (FOCAL, FOCAL, *CENTER), [*DISTORTION, 0])
        messages += [
            ("/points", ns, bags.cloud(ns, "lidar", scans.read_ply(tmp_path / "pair.ply")[0])),
            ("/eye/image_raw", ns, bags.image(ns, "eye", np.array(Image.open(tmp_path / "pair.png")))),
            ("/eye/camera_info", ns, bags.camera_info(ns, "eye", *lens)),
        ]
    board = "--board=8x5", "--square-m=0.1", "--board-size-m=1,0.76"
    found = vestige(
        "scan", "calibrate", bags.write(tmp_path, "bag", messages), *board, "--json", "-o", tmp_path / "a.yaml"
    )
    assert np.less(scans.pose_error(json.loads(found.stdout)["scanner_from_camera"], mount), (0.005, 0.14)).all()
