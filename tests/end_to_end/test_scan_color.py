"""Painting points from photos, and finding the camera's mount."""

import json

import numpy as np
import pytest
import scans
from PIL import Image
from scans import Hall, pose

WIDTH, HEIGHT, FOCAL = 640, 480, 420.0
CENTER = np.array([325.0, 236.0])
K1, K2, P1, P2 = DISTORTION = [-0.22, 0.04, 0.002, -0.001]
LENS = f"width: {WIDTH}\nheight: {HEIGHT}\nfocal_px: [{FOCAL}, {FOCAL}]\n"
LENS += f"center_px: {CENTER.tolist()}\ndistortion: {DISTORTION}\n"
ALONG_X = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1.0]])
HALL = Hall([[-7, -4, 0], [7, 4, 4]], scans.columns_at([-3, 0, 3], [-1.8, 1.8], 0.5))


def distorted(x, y):
    r2 = x * x + y * y
    radial = 1 + K1 * r2 + K2 * r2 * r2
    return x * radial + 2 * P1 * x * y + P2 * (r2 + 2 * x * x), y * radial + 2 * P2 * x * y + P1 * (r2 + 2 * y * y)


def pixel_rays(samples=1):
    grid = np.meshgrid(
        *[
            ((np.arange(size * samples) + 0.5) / samples - 0.5 - middle) / FOCAL
            for size, middle in zip((WIDTH, HEIGHT), CENTER, strict=True)
        ]
    )
    rays = np.array(grid)
    for _ in range(25):
        rays += np.subtract(grid, distorted(*rays))
    return np.column_stack([rays[0].ravel(), rays[1].ravel(), np.ones(rays[0].size)])


def paint_of(points):
    """Red and green tell the place. Blue is left for the photo's number."""
    return np.column_stack(
        [128 + 120 * np.sin(points @ [2.0, 1.1, 0.4]), 128 + 120 * np.sin(points @ [-0.5, 1.5, 2.0])]
    )


def photograph(file, camera, blue):
    rays = pixel_rays() @ camera[:3, :3].T
    colors = paint_of(camera[:3, 3] + rays * HALL.cast(camera[:3, 3], rays)[:, None])
    Image.fromarray(
        np.uint8(np.column_stack([colors, np.full(len(rays), blue)]).round().reshape(HEIGHT, WIDTH, 3))
    ).save(file)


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
    assert wrong < 0.01
    assert reached > 0.9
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
    assert painted.sum() > 0.8 * in_view.sum()
    photo = np.array(Image.open(f"{frame}.png").convert("RGB")).astype(float)
    u, v = np.clip(u[painted], 0, 1222.999), np.clip(v[painted], 0, 368.999)
    expected = sum(
        photo[v.astype(int) + down, u.astype(int) + across]
        * (np.abs(1 - across - u % 1) * np.abs(1 - down - v % 1))[:, None]
        for down in (0, 1)
        for across in (0, 1)
    )
    assert np.abs(colors[painted] - expected).max() < 1


BOARD_SIZE = np.array([1.0, 0.76])


def meet_board(board, origin, rays):
    """How far each ray goes to the board, infinite if it misses, and where on its plane."""
    start, along = scans.moved(np.linalg.inv(board), origin), rays @ board[:3, :3]
    reach = -start[2] / along[:, 2]
    at = start[:2] + along[:, :2] * reach[:, None]
    return np.where((reach > 0) & (np.abs(at) < BOARD_SIZE / 2).all(1), reach, np.inf), at


def write_pair(stem, board, camera, rays, seed):
    """A board of 8 x 5 inner corners on a pole, with a tilted scanner at the origin."""
    reach, at = meet_board(board, camera[:3, 3], rays @ camera[:3, :3].T)
    squares = np.floor(at / 0.1 + [4.5, 3])
    is_black = ((squares >= 0) & (squares < [9, 6])).all(1) & (squares.sum(1) % 2 == 0)
    grey = np.where(np.isinf(reach), 120, np.where(is_black, 25, 235)).reshape(HEIGHT, 2, WIDTH, 2).mean((1, 3))
    Image.fromarray(np.uint8(grey)).save(f"{stem}.png")
    tilt = pose(pitch_deg=12)
    foot = scans.moved(tilt @ board, np.array([0, 0, 0.06]))
    points = Hall([[-2, -3, -1.5], [5, 3, 2]], [[[*(foot[:2] - 0.02), -2], foot + 0.02]]).scan(tilt, 0.25, seed)
    points = points[points[:, 0] > np.abs(points[:, 1]) * 0.8]
    share = meet_board(board, np.zeros(3), points)[0]
    hit = share < 1
    points[hit] *= share[hit, None] * (1 + np.random.default_rng(seed).normal(0, 0.001, (hit.sum(), 1)))
    scans.write_ply(f"{stem}.ply", points)


def test_the_mount_from_a_chessboard(vestige, tmp_path):
    mount = pose((0.08, -0.05, 0.25), 4, 3, -2) @ ALONG_X
    places = [
        ((2.0, 0.8, 0.4), 30, 5, 10),
        ((2.2, -0.9, -0.2), -28, -15, -20),
        ((1.7, 0, 0.1), 5, 30, 80),
        ((1.9, -0.6, 0.55), -10, -28, 170),
        ((2.1, 0.7, -0.3), -20, 20, 0),
    ]
    rays = pixel_rays(2)
    for i, place in enumerate(places):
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
    for flags, within_m, within_deg in [(["--camera", tmp_path / "lens.yaml"], 0.006, 0.2), ([], 0.015, 0.4)]:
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
    on_board = scans.moved(np.linalg.inv(pose(*places[0]) @ ALONG_X), points[colors[:, 0] < 60])
    assert len(on_board) > 500
    assert (np.floor(on_board[:, :2] / 0.1 + [4.5, 3]).sum(1) % 2 == 0).mean() > 0.97
    (tmp_path / "camera.yaml").unlink()
    (tmp_path / "out.pcd").unlink()
    assert (
        "no free-standing board"
        in vestige(*arguments, "--board", "8x5", "--board-size-m", "1.6,1.4", exit_code=1).stderr
    )
    assert not (tmp_path / "camera.yaml").exists()
