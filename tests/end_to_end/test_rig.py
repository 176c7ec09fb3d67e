"""Calibration and temperatures, on real pictures."""

import re
import shutil

import numpy as np
import pytest
import scans
import tifffile
from maps import read_vertices, report
from PIL import Image, ImageFilter, ImageOps


def calibrate(vestige, output, board, square_m, *more, exit_code=0, **cameras):
    flags = [f"--camera={name}={path}" for name, path in cameras.items()]
    found = report(
        vestige,
        "rig",
        "calibrate",
        "--board",
        board,
        "--square-m",
        square_m,
        *flags,
        *more,
        "-o",
        output,
        exit_code=exit_code,
    )
    for camera in found.get("cameras", []):
        print(
            f"{camera['name']}: {camera['views_used']} of {camera['views']}, "
            f"{camera['rms_px']:.3f} px, {camera['baseline_m']:.5f} m"
        )
    return found


def corners_in(file):
    return np.array(re.findall(r"\d\.\d*e[+-]\d+|\d+\.", file.read_text().split("points")[1]), float).reshape(-1, 2)


def test_opencv_s_stereo_pair(vestige, data, tmp_path):
    folder = data / "map/opencv_stereo"
    (tmp_path / "rig.yaml").write_text("an earlier result")
    found = calibrate(vestige, tmp_path / "rig.yaml", "9x6", 0.025, left=folder, right=folder / "right*.jpg")
    assert found["rms_px"] <= 0.18
    assert [camera["views_used"] for camera in found["cameras"]] == [13, 13]
    assert found["cameras"][1]["camera_from_rig"][0][3] == pytest.approx(-0.0836, abs=0.0005)
    assert found["cameras"][1]["baseline_m"] == pytest.approx(0.0836, abs=0.0005)
    assert found["cameras"][1]["baseline_m"] == pytest.approx(0.08317, abs=0.00005)
    assert not found["warnings"]


def test_negative_blurred_dim_small_and_upside_down_boards(vestige, data, tmp_path):
    for name in ["left", "right"]:
        (tmp_path / name).mkdir()
    for i, file in enumerate(sorted((data / "map/opencv_stereo").glob("left*.jpg"))[:9]):
        negative = np.asarray(ImageOps.invert(Image.open(file).convert("L")).filter(ImageFilter.GaussianBlur(2.5)))
        counts = 7000 + negative.astype(np.uint16)
        counts[5, 5] = 65535
        if i != 2:
            tifffile.imwrite(tmp_path / "left" / f"a{i}.tif", counts)
        small = Image.open(file.with_name(file.name.replace("left", "right"))).resize((192, 144), Image.LANCZOS)
        (small.rotate(180) if i != 5 else Image.new("L", small.size)).save(tmp_path / "right" / f"cam2_{i:03}.png")
    found = calibrate(vestige, tmp_path / "rig.yaml", "6x9", 0.025, left=tmp_path / "left", right=tmp_path / "right")
    left, right = found["cameras"]
    assert (left["views"], right["views"]) == (8, 8)
    assert right["not_found"][0]["file"].endswith("cam2_005.png")
    assert right["camera_from_rig"][0][3] == pytest.approx(0.0836, abs=0.001)
    assert right["baseline_m"] == pytest.approx(0.08313, abs=0.0001)
    assert (left["focal_px"][0], right["focal_px"][0]) == pytest.approx((536, 542 * 0.3), rel=0.015)


def test_every_thermal_board_is_found(vestige, data, tmp_path):
    folder = data / "map/thermal_visible"
    found = calibrate(
        vestige, tmp_path / "rig.yaml", "6x5", 0.1, thermal=folder / "thermal", visible=folder / "visible"
    )
    thermal, visible = found["cameras"]
    print(f"the thermal camera alone: {thermal['rms_alone_px']:.3f} px")
    assert (thermal["views"], thermal["views_used"], visible["views"]) == (47, 47, 6)
    assert thermal["rms_alone_px"] <= 0.4
    assert thermal["rms_px"] <= 1
    assert visible["rms_px"] <= 2.7
    assert thermal["focal_px"][0] == pytest.approx(657, rel=0.01)
    assert any("moved between their exposures" in warning for warning in found["warnings"])


def test_kinect_corners_as_stored_then_fusion(vestige, data, tmp_path):
    corners, images = data / "map/kinect2_tof/corners", data / "map/kinect2_tof/images"
    found = calibrate(vestige, tmp_path / "rig.yaml", "5x7", 0.03, f"--depth=ir={images}", ir=corners, color=corners)
    ir, color = found["cameras"]
    assert found["rms_px"] <= 0.15
    assert (ir["views"], color["views"]) == (102, 102)
    dropped = {int(re.search(r"(\d+)_sync", each["file"])[1]) for each in ir["outliers"] + color["outliers"]}
    assert {1, 3} <= dropped
    assert len(dropped) == 4
    assert not dropped & {4, 6, 8, 11, 17, 19, 30}
    assert color["camera_from_rig"][0][3] == pytest.approx(-0.0523, abs=0.001)
    print(ir["range"])
    assert ir["range"]["along"] == "z"
    assert (ir["range"]["rms_before_m"], ir["range"]["rms_after_m"]) == pytest.approx((0.0104, 0.0068), abs=0.0003)

    frame = report(vestige, "rig", "fuse", images, "--rig", tmp_path / "rig.yaml", "-o", tmp_path / "fused")["frames"][
        0
    ]
    points, table = read_vertices(tmp_path / "fused" / frame["files"][0])
    assert 0.5 < frame["with_color"] / len(points) < 0.95
    # The board's squares, as the infrared camera has them, must be those that the colour camera gave the points.
    ideal = points[:, :2] / points[:, 2:]
    pixels = (
        ideal * (1 + ir["distortion"][0] * (ideal**2).sum(1, keepdims=True)) * ir["focal_px"] + ir["center_px"]
    ).round()
    name = frame["name"].replace("depth", "ir")
    board = corners_in(corners / f"{name}_points.yaml")
    on_board = np.linalg.norm(pixels - board.mean(0), axis=1) < np.linalg.norm(board[17] - board[15])
    u, v = pixels[on_board].astype(int).T
    assert np.corrcoef(np.asarray(Image.open(images / f"{name}.png"))[v, u], table["green"][on_board])[0, 1] > 0.85


def test_corner_files_stand_in_for_failed_pictures_in_any_order(vestige, data, tmp_path):
    for i, file in enumerate(sorted((data / "map/kinect2_tof/corners").glob("*_ir_*"))[::6]):
        grid = corners_in(file).reshape(7, 5, 2)
        grid = [grid, grid[::-1], grid[:, ::-1], grid.transpose(1, 0, 2)][i % 4].reshape(-1, 2)
        Image.new("L", (512, 424)).save(tmp_path / f"v{i}.png")
        np.savetxt(tmp_path / f"v{i}.csv", np.roll(grid, 7 * (i == 5), 0), delimiter=";", header="x;y", comments="")
    (camera,) = calibrate(vestige, tmp_path / "rig.yaml", "5x7", 0.03, ir=tmp_path)["cameras"]
    assert (camera["views"], camera["width"]) == (17, 512)
    assert [each["file"] for each in camera["outliers"]] == [str(tmp_path / "v5.csv")]
    assert camera["focal_px"][0] == pytest.approx(368, rel=0.03)
    assert (
        "holds 35 corners, and the board has 54"
        in calibrate(vestige, tmp_path / "rig.yaml", "9x6", 1, ir=tmp_path, exit_code=2)["error"]
    )


def write_corners(folder, seed, spread_deg, k1, noise_px=0.2):
    """Twelve boards before a lens of 800 px, tilted about one common angle."""
    draw = np.random.default_rng(seed)
    board = np.array([[0.03 * (i % 9 - 4), 0.03 * (i // 9 - 2.5), 0] for i in range(54)])
    common = draw.uniform(-35, 35, 2) * (seed % 3 > 0)
    folder.mkdir()
    for view in range(12):
        tilt = scans.pose((0, 0, 0), 0, *(common + draw.uniform(-spread_deg, spread_deg, 2)))
        place = scans.pose(draw.uniform([-0.07, -0.06, 0.5], [0.07, 0.06, 0.8]))
        points = scans.moved(place @ tilt @ scans.pose(yaw_deg=draw.uniform(-20, 20) * (seed % 2)), board)
        rays = points[:, :2] / points[:, 2:]
        pixels = 800 * rays * (1 + k1 * (rays**2).sum(1, keepdims=True)) + [320, 240]
        np.savetxt(folder / f"v{view}.txt", pixels + draw.normal(0, noise_px, pixels.shape))
    return folder


@pytest.mark.parametrize("k1", [0, -0.25])
def test_boards_at_one_angle_give_no_lens(vestige, tmp_path, k1):
    for seed in range(12):
        corners = write_corners(tmp_path / str(seed), seed, 0, k1)
        assert "error" in calibrate(
            vestige, tmp_path / "rig.yaml", "9x6", 0.03, "--size=c=640x480", c=corners, exit_code=1
        )
    assert not (tmp_path / "rig.yaml").exists()


def test_the_reported_uncertainty_is_the_true_spread(vestige, tmp_path):
    errors = []
    for seed in range(30):
        corners = write_corners(tmp_path / str(seed), seed, 25, -0.2)
        found = calibrate(vestige, tmp_path / "rig.yaml", "9x6", 0.03, "--size=c=640x480", c=corners)
        camera = found["cameras"][0]
        errors.append(
            [
                (camera["focal_px"][0] - 800) / camera["focal_deviation_px"],
                *np.subtract(camera["center_px"], [320, 240]) / camera["center_deviation_px"],
            ]
        )
        assert found["warnings"] == []
    assert 0.75 < np.sqrt(np.mean(np.square(errors))) < 1.25


def test_views_that_cannot_fix_a_lens(vestige, data, tmp_path):
    for i in range(4):
        shutil.copy(data / "map/opencv_stereo/left01.jpg", tmp_path / f"{i}.jpg")
    assert "too alike" in calibrate(vestige, tmp_path / "few.yaml", "9x6", 0.025, a=tmp_path, exit_code=1)["error"]
    assert (
        "2 of 2 views"
        in calibrate(vestige, tmp_path / "few.yaml", "9x6", 0.025, a=tmp_path / "[01].jp?", exit_code=1)["error"]
    )
    assert (
        "both a and b"
        in calibrate(vestige, tmp_path / "few.yaml", "9x6", 0.025, a=tmp_path, b=tmp_path, exit_code=2)["error"]
    )
    assert not (tmp_path / "few.yaml").exists()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("IR_2412.jpg", {"min_c": 22.74, "max_c": 35.25}),
        ("ax8.jpg", {"min_c": 24.36, "max_c": 25.47}),
        ("FLIR_E40.jpg", {"center_c": 20.88}),
        ("flir_example.jpg", {"min_c": 25.95, "max_c": 62.32}),
        ("example_radiometric.tiff", {"min_c": -3.4, "max_c": 9.9}),
    ],
)
def test_temperatures(vestige, data, name, expected):
    found = report(vestige, "rig", "thermal", data / "map/radiometric" / name)
    print(name, {key: round(found[key] - value, 2) for key, value in expected.items()})
    assert {key: found[key] for key in expected} == pytest.approx(expected, abs=0.1)


def test_every_pixel_and_other_settings(vestige, data, tmp_path):
    file = data / "map/radiometric/IR_2412.jpg"
    vestige("rig", "thermal", file, "-o", tmp_path / "a.csv")
    table = np.loadtxt(tmp_path / "a.csv", delimiter=",")
    assert table.shape == (480, 640)
    assert table[:5, 0] == pytest.approx([23.73, 23.64, 23.59, 23.57, 23.68], abs=0.02)
    vestige("rig", "thermal", file, "--emissivity", 1, "--distance-m", 0, "-o", tmp_path / "a.csv")
    black_body_c = 1501 / np.log(21106.77 / (0.01254526 * (18090 - 7340)) + 1) - 273.15
    assert np.loadtxt(tmp_path / "a.csv", delimiter=",")[0, 0] == pytest.approx(black_body_c, abs=0.01)
    tifffile.imwrite(tmp_path / "a.tif", np.full((3, 3), 29315, np.uint16), byteorder=">")
    assert report(vestige, "rig", "thermal", tmp_path / "a.tif")["center_c"] == pytest.approx(20, abs=0.01)


def test_pictures_without_temperatures_say_so(vestige, data, tmp_path):
    Image.open(data / "map/radiometric/ax8.jpg").save(tmp_path / "edited.jpg")
    Image.new("L", (8, 8)).save(tmp_path / "a.tif")
    assert (
        "edited.jpg: has no radiometric data" in vestige("rig", "thermal", tmp_path / "edited.jpg", exit_code=2).stderr
    )
    assert "must be 16-bit grey" in vestige("rig", "thermal", tmp_path / "a.tif", exit_code=2).stderr
