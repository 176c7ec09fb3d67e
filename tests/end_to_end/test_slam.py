"""`vestige slam` on EuRoC, judged by evo, and on a car's camera."""

import json
import os
import re
import shutil
import subprocess
import sys
import xml.etree.ElementTree as ET
from pathlib import Path

import numpy as np
import pytest
import scans
import streets
from PIL import Image
from stereo import sensor_of, write_rig


@pytest.fixture
def slam(vestige, tmp_path):
    def run(*arguments, exit_code=0):
        result = vestige("slam", *arguments, "-o", tmp_path / "out", "--json", exit_code=exit_code)
        if exit_code == 2:
            assert not (tmp_path / "out").exists()
            return result.stderr
        return json.loads(result.stdout)

    return run


def evo_rms_m(track, truth, cam0, folder):
    """Only positions count, so the body's orientation can stand for the camera's."""
    rows = np.loadtxt(truth)
    lever = sensor_of(cam0)[0][:3, 3]
    rows[:, 1:4] += lever + 2 * np.cross(rows[:, 4:7], np.cross(rows[:, 4:7], lever) + rows[:, 7:] * lever)
    np.savetxt(folder / "camera.tum", rows, "%.6f")
    command = [Path(sys.executable).with_name("evo_ape"), "tum", folder / "camera.tum", track, "--align"]
    said = subprocess.run(command, env={**os.environ, "HOME": str(folder)}, capture_output=True, text=True, check=True)
    return float(re.search(r"rmse\s+(\S+)", said.stdout)[1])


@pytest.fixture
def hall(data, tmp_path):
    """The first eight pairs of euroc_mh01, to be spoilt."""
    for camera in ("cam0", "cam1"):
        source, copy = data / "uav/euroc_mh01/mav0" / camera, tmp_path / "hall" / camera
        (copy / "data").mkdir(parents=True)
        for file in [source / "sensor.yaml", source / "data.csv", *sorted((source / "data").iterdir())[:8]]:
            shutil.copyfile(file, copy / file.relative_to(source))
    return tmp_path / "hall"


def pictures(hall, camera):
    return sorted((hall / camera / "data").iterdir())


def test_the_machine_hall(slam, data, tmp_path, open_page):
    folder, out = data / "uav/euroc_mh01", tmp_path / "out"
    report = slam(folder, "--truth", folder / "MH_01_easy.txt")
    rms_m = evo_rms_m(out / "trajectory.tum", folder / "MH_01_easy.txt", folder / "mav0/cam0", tmp_path)
    print(rms_m)
    assert rms_m <= 0.006
    assert report["error"]["rms_m"] == pytest.approx(rms_m, abs=1e-4)
    times_s = [int(file.stem) / 1e9 for file in pictures(folder / "mav0", "cam0")]
    assert np.loadtxt(out / "trajectory.tum")[:, 0] == pytest.approx(times_s, abs=1e-6, rel=0)
    assert len(scans.read_ply(out / "map.ply")[0]) == report["points"] > 1000
    assert ET.parse(out / "trajectory.svg").getroot().tag == "{http://www.w3.org/2000/svg}svg"
    assert "43 of 43" in open_page(out / "index.html").inner_text("main")
    assert report["error"]["truth_is_of_body"]


def test_views_that_are_far_apart(slam, data, tmp_path):
    folder = data / "uav/euroc_v101"
    slam(folder)
    rms_m = evo_rms_m(tmp_path / "out/trajectory.tum", folder / "V1_01_easy.txt", folder / "cam0", tmp_path)
    print(rms_m)
    assert len(np.loadtxt(tmp_path / "out/trajectory.tum")) == 100
    assert not (tmp_path / "out/other-maps").exists()
    assert rms_m <= 0.019


def test_frames_of_nothing_or_of_elsewhere_get_no_pose(slam, data, hall, tmp_path):
    slam(hall)
    clean = np.loadtxt(tmp_path / "out/trajectory.tum")
    room = sorted((data / "uav/euroc_v101/images").iterdir())
    for side, camera in enumerate(("cam0", "cam1")):
        files = pictures(hall, camera)
        shutil.copy(files[4], files[7])
        Image.new("L", (752, 480), 0).save(files[3])
        Image.new("L", (752, 480), 200).save(files[4])
        for i in (5, 6):
            Image.open(room[2 * (i + 70) + side]).save(files[i])
    report = slam(hall, exit_code=1)
    assert "4 of the 8 frames have no pose" in report["shortfalls"][0]
    assert not {3, 4, 5, 6} & set(report["keyframes"])
    found = np.loadtxt(tmp_path / "out/trajectory.tum")
    assert found[:, 0].tolist() == clean[[0, 1, 2, 7], 0].tolist()
    assert found[:, 1:] == pytest.approx(clean[[0, 1, 2, 4], 1:], abs=0.01)
    assert np.loadtxt(tmp_path / "out/other-maps/1/trajectory.tum")[:, 0].tolist() == clean[5:7, 0].tolist()
    for file in pictures(hall, "cam0")[3:]:
        file.unlink()
    assert "5 of 8 pictures have no twin" in slam(hall)["warnings"][0]
    assert not (tmp_path / "out/other-maps").exists()


def test_two_folders_with_a_rig_give_the_same_on_any_number_of_threads(slam, hall, tmp_path):
    slam(hall)
    expected = np.loadtxt(tmp_path / "out/trajectory.tum")
    shutil.copy(tmp_path / "out/trajectory.tum", tmp_path / "of_the_camera.tum")
    assert slam(hall, "--truth", tmp_path / "of_the_camera.tum")["error"]["rms_m"] < 1e-5
    write_rig(hall, tmp_path / "own", "port", "starboard")
    for arguments in ([tmp_path / "own"], [tmp_path / "own/port", tmp_path / "own/starboard", "--threads", 1]):
        slam(*arguments)
        assert np.loadtxt(tmp_path / "out/trajectory.tum") == pytest.approx(expected, abs=1e-5, rel=0)
    shutil.rmtree(tmp_path / "out")
    assert "swapped" in slam(tmp_path / "own/starboard", tmp_path / "own/port", exit_code=2)


def test_listed_times_count_unless_a_spreadsheet_has_rounded_them(slam, hall, tmp_path):
    files = pictures(hall, "cam0")[:3]
    named = [int(file.stem) for file in files]
    retimed = [named[0] + i * 50_000_000 for i in range(3)]
    for listed, expected in ((retimed, retimed), (["1.40364E+18"] * 3, named)):
        for camera in ("cam0", "cam1"):
            rows = (f"{time},{file.name}\n" for time, file in zip(listed, files, strict=True))
            (hall / camera / "data.csv").write_text("".join(rows))
        slam(hall)
        times_s = np.loadtxt(tmp_path / "out/trajectory.tum")[:, 0]
        assert times_s == pytest.approx(np.array(expected) / 1e9, abs=1e-6, rel=0)


def exchange(first, second):
    first.rename(first.with_name("spare"))
    second.rename(first)
    first.with_name("spare").rename(second)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda hall: exchange(hall / "cam0", hall / "cam1"), "left and right are swapped"),
        (lambda hall: exchange(hall / "cam0/data", hall / "cam1/data"), "left and right are swapped"),
        (lambda hall: (hall / "cam1/sensor.yaml").unlink(), "sensor.yaml: is missing, and with it the cameras' calibr"),
        (lambda hall: shutil.copy(hall / "cam0/sensor.yaml", hall / "cam1"), "no baseline"),
        (
            lambda hall: Image.new("L", (376, 240)).save(pictures(hall, "cam1")[5]),
            ".png: has the wrong size: 376 x 240",
        ),
        (lambda hall: pictures(hall, "cam0")[1].write_bytes(pictures(hall, "cam0")[1].read_bytes()[:999]), "cut off"),
        (lambda hall: shutil.rmtree(hall / "cam0"), "has no calibration"),
    ],
)
def test_bad_input_has_its_cause_named(slam, hall, spoil, cause):
    spoil(hall)
    assert cause in slam(hall, exit_code=2)


def test_one_picture_twice_gives_no_map(slam, hall, tmp_path):
    shutil.copytree(hall / "cam0/data", hall / "cam1/data", dirs_exist_ok=True)
    assert "the same picture" in slam(hall, exit_code=1)["shortfalls"][0]
    assert not (tmp_path / "out").exists()


def test_a_car_that_starts_at_speed_and_turns(slam, tmp_path):
    drive = streets.write_drive(tmp_path / "drive", 48 + np.cumsum(np.linspace(2.5, 1, 14)))
    report = slam(drive, "--truth", drive / "poses.txt")
    found, truth = np.loadtxt(tmp_path / "out/trajectory.tum"), np.loadtxt(drive / "poses.txt")
    assert found[:, 0] == pytest.approx(np.arange(14) / 10)
    assert found[:, 1:4] == pytest.approx(truth[:, 3::4], abs=0.08)
    assert report["error"]["rms_m"] < 0.03
    shutil.rmtree(tmp_path / "out")
    exchange(drive / "image_0", drive / "image_1")
    assert "swapped" in slam(drive, exit_code=2)


@pytest.mark.large
def test_a_car_round_a_block(slam, tmp_path):
    drive = streets.write_drive(tmp_path / "drive", np.arange(0, 260, 1.5))
    closed, left_open = (slam(drive, "--truth", drive / "poses.txt", *flags) for flags in ([], ["--no-loops"]))
    print(closed["error"], left_open["error"])
    assert closed["error"]["compared"] == left_open["error"]["compared"] == 174
    assert closed["error"]["rms_m"] < 0.015
    assert closed["error"]["rms_m"] < left_open["error"]["rms_m"] < 0.04


def test_fisheyes_with_a_truth_in_eurocs_own_rows(slam, tmp_path):
    x, y = (np.mgrid[:400, :400][::-1] - 199.5) / 150
    radius = np.hypot(x, y)
    angles = np.linspace(0, 2, 2000)
    angle = np.interp(radius, angles * (1 + 0.05 * angles**2), angles)
    rays = np.array([x / radius * np.sin(angle), y / radius * np.sin(angle), np.cos(angle)])
    levels, poses = streets.halvings(streets.flakes()), [streets.pose_at(45 + 0.8 * i) for i in range(6)]
    for side in (0, 1):
        camera = tmp_path / f"set/cam{side}"
        (camera / "data").mkdir(parents=True)
        mount = np.eye(4)
        mount[0, 3] = 0.6 * side
        (camera / "sensor.yaml").write_text(
            f"T_BS: {{data: {mount.ravel().tolist()}}}\nresolution: [400, 400]\nintrinsics: [150, 150, 199.5, 199.5]\n"
            "distortion_model: equidistant\ndistortion_coefficients: [0.05, 0, 0, 0]\n"
        )
        for i, pose in enumerate(poses):
            grey = streets.render(levels, pose @ mount, rays, 150)
            Image.fromarray(grey.astype(np.uint8)).save(camera / f"data/{i * 10**8}.png")
    rows = [[i * 10**8, *pose[:3, 3], 0.5, -0.5, 0.5, -0.5, *np.zeros(9)] for i, pose in enumerate(poses)]
    np.savetxt(tmp_path / "truth.csv", rows, "%.6f", ",", header="timestamp,p_RS_R_x [m],...")
    error = slam(tmp_path / "set", "--truth", tmp_path / "truth.csv")["error"]
    assert error["compared"] == 6
    assert error["rms_m"] < 0.03
