"""The stages that find their own poses, on the simulator's sensors and on real data; live, recorded and replayed."""

import json
import os
import re
import subprocess
import time
import urllib.error
import urllib.request

import bags
import numpy as np
import places
import pytest
import scans
from maps import read_vertices, report
from memory import IS_SANITIZED
from PIL import Image
from scans import moved, pose
from stereo import write_rig

ROOM = np.array([[-7, -5, 0], [8, 4, 4.5]])
BOXES = np.array(
    [[[5.5, 1, 0], [8, 4, 2]], [[-7, -5, 0], [-5, -3, 3]], [[0, -1, 0], [1, 0, 4.5]], [[-3, 3.2, 0], [-2.4, 4, 4.5]]]
)
LIDAR = pose((0, 0, 0.12))
OPTICAL = np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    file = tmp_path_factory.mktemp("site") / "hall.obj"
    places.write_obj(
        file, np.concatenate([places.box_triangles(*ROOM)[:, ::-1], *(places.box_triangles(*box) for box in BOXES)])
    )
    return file


@pytest.fixture(scope="module")
def record(vestige, site):
    def run(*topics, duration_s=8, size="320x240"):
        file = site.with_name(f"{abs(hash((topics, duration_s, size)))}.mcap")
        if not file.exists():
            vestige(
                "bag",
                "record",
                f"sim://{site}?duration={duration_s}&size={size}",
                "-o",
                file,
                *(f"--topic={name}" for name in topics),
            )
        return file

    return run


@pytest.fixture(scope="module")
def truth(record):
    return bags.poses_of(bags.read_mcap(record("/ground_truth", duration_s=40))["/ground_truth"])


def camera(name):
    return f"/{name}/image_raw", f"/{name}/camera_info"


def errors_of(file, truth, mount=None, from_start=None):
    """Metres and degrees. With `from_start`, the poses are in that frame of the vehicle at the start."""
    start = np.eye(4) if from_start is None else truth[1000000] @ from_start
    found = {ms: one for ms, one in bags.read_trajectory(file).items() if ms in truth}
    return np.array(
        [
            scans.pose_error(start @ one, truth[ms] @ (np.eye(4) if mount is None else mount))
            for ms, one in found.items()
        ]
    )


def off_surface_m(points):
    boxes = np.r_[[ROOM], BOXES]
    beyond = np.maximum(boxes[:, 0] - points[:, None], points[:, None] - boxes[:, 1])
    return np.abs(np.linalg.norm(np.maximum(beyond, 0), axis=2) + np.minimum(beyond.max(2), 0)).min(1)


def test_lidar_odometry_maps_a_hall(vestige, record, truth, tmp_path):
    bag = record("/lidar/points", "/tf_static", duration_s=30)
    info = report(
        vestige, "map", "build", bag, "--voxel-m=0.1", "--trajectory", tmp_path / "a.tum", "-o", tmp_path / "a.ply"
    )
    assert (info["poses_from"], info["measurements"]) == ("lidar odometry", 300)
    errors = errors_of(tmp_path / "a.tum", truth, LIDAR, np.eye(4))
    print(errors.max(0), np.sqrt((errors**2).mean(0)))
    assert (errors.max(0) < [0.007, 0.1]).all()
    assert np.quantile(off_surface_m(moved(truth[1000000], read_vertices(tmp_path / "a.ply")[0])), 0.99) < 0.13


def test_a_folder_of_real_sweeps_needs_no_poses(vestige, data, tmp_path):
    drive = data / "scan/nclt_run"
    assert (
        report(vestige, "map", "build", drive, "--voxel-m=0.5", "-o", tmp_path / "a.vmap")["poses_from"]
        == "lidar odometry"
    )
    vestige("map", "build", drive, "--voxel-m=0.5", "--trajectory", tmp_path / "a.tum", "-o", tmp_path / "b.vmap")
    assert (tmp_path / "a.vmap").read_bytes() == (tmp_path / "b.vmap").read_bytes()
    reference = np.array([np.loadtxt(drive / f"pose{i}.txt")[:3, 3] for i in range(100, 150)])
    rms_m = scans.rms_after_rigid_fit(np.loadtxt(tmp_path / "a.tum")[:, 1:4], reference)
    print(rms_m)
    assert rms_m < 0.058


def test_a_corridor_is_not_passed_off_as_a_map(vestige, tmp_path):
    corridor = scans.Hall([[-300, -1.5, 0], [300, 1.5, 3]])
    sweeps = [corridor.scan(pose((0.1 * i, 0, 1.5)), step_deg=1.5, seed=i, max_range_m=20) for i in range(12)]
    bag = bags.write(
        tmp_path,
        "mcap",
        [("/points", i * 10**8, bags.cloud(i * 10**8, "lidar", points)) for i, points in enumerate(sweeps, 1)],
    )
    assert (
        "as in a corridor"
        in vestige("map", "build", bag, "--voxel-m=0.2", "-o", tmp_path / "a.vmap", exit_code=1).stderr
    )


def test_a_lidar_that_drops_out_and_returns(vestige, record, truth, tmp_path):
    recorded = bags.read_mcap(record("/lidar/points"))["/lidar/points"]
    messages = []
    for one in recorded[:20] + recorded[45:]:
        ns, table = round(1e9 * bags.seconds_of(one)), one.data.view("<f4").reshape(-1, 4)
        messages.append(("/points", ns, bags.cloud(ns, "lidar", table[:, :3], time=table[:, 3])))
    info = report(
        vestige,
        "map",
        "build",
        bags.write(tmp_path, "db3", messages),
        "--trajectory",
        tmp_path / "a.tum",
        "--voxel-m=0.2",
        "-o",
        tmp_path / "a.vmap",
    )
    assert info["warnings"] == ["/points fell silent 1 time, for up to 2.6 s"]
    errors = errors_of(tmp_path / "a.tum", truth, LIDAR, LIDAR)
    assert len(errors) == 55
    assert errors[:, 0].max() < 0.06


@pytest.mark.parametrize(
    ("topics", "flags", "within"),
    [
        (("/lidar/points", "/odom"), (), (0.0035, 0.03)),
        (("/lidar/points",), (), (0.0035, 0.03)),
        ((*camera("depth"), "/odom"), ("--start=0.5,-2.4,1.5,0", "--spread-m=0.5"), (0.004, 0.05)),
        (("/scan", "/odom"), ("--height-m=1.6",), (0.008, 0.06)),
        (("/scan",), ("--height-m=1.6",), (0.008, 0.06)),
    ],
)
def test_localize_takes_any_sensor(vestige, record, site, truth, tmp_path, topics, flags, within):
    found = report(vestige, "localize", record(*topics, "/tf_static"), "--site", site, *flags, "-o", tmp_path)
    assert found["tracked"] >= 0.85 * len(found["scans"])
    if "/scan" in topics:
        truth = {
            ms: pose((*one[:2, 3], 1.6), np.degrees(np.arctan2(one[1, 0], one[0, 0]))) for ms, one in truth.items()
        }
    errors = errors_of(tmp_path / "trajectory.tum", truth)
    print(topics, np.sqrt((errors**2).mean(0)), errors.max(0))
    assert (np.sqrt((errors**2).mean(0)) < within).all()


def test_a_map_is_built_where_the_site_says(vestige, record, site, tmp_path):
    info = report(
        vestige,
        "map",
        "build",
        record("/lidar/points", "/odom", "/tf_static"),
        "--site",
        site,
        "-o",
        tmp_path / "a.ply",
    )
    assert info["poses_from"] == "the site"
    assert np.quantile(off_surface_m(read_vertices(tmp_path / "a.ply")[0]), 0.99) < 0.06


def test_stereo_pairs_alone_give_a_dense_map(vestige, record, truth, tmp_path):
    bag = record(*camera("left"), *camera("right"), "/tf_static", size="480x320")
    info = report(vestige, "map", "build", bag, "--voxel-m=0.1", "-o", tmp_path / "a.ply")
    assert info["poses_from"] == "SLAM"
    off_m = off_surface_m(moved(truth[1000000], read_vertices(tmp_path / "a.ply")[0]))
    print(len(off_m), np.quantile(off_m, [0.5, 0.9, 0.99]))
    assert len(off_m) > 4000
    assert np.quantile(off_m, 0.9) < 0.18


def test_a_map_takes_temperatures_from_another_cameras_topic(vestige, record, tmp_path):
    bag = record(*camera("depth"), *camera("thermal"), *camera("left"), "/tf_static", "/ground_truth", duration_s=1)
    vestige("map", "build", bag, "--topic=odometry=/ground_truth", "--voxel-m=0.1", "-o", tmp_path / "a.ply")
    points, table = read_vertices(tmp_path / "a.ply")
    celsius = table[next(name for name in table.dtype.names if "temp" in name)]
    known = np.isfinite(celsius)
    assert known.mean() > 0.8
    assert np.median(np.abs(celsius - (15 + 2 * points[:, 2]))[known]) < 0.2


@pytest.mark.parametrize("rate", [1, 30])
def test_live_slam_replays_to_the_same_result(vestige, record, truth, tmp_path, rate):
    """At 30 times its pace it drops frames, and tracks on while several keyframes wait."""
    bag = record(*camera("left"), *camera("right"), "/tf_static", size="480x320")
    flags = (
        "--rate",
        rate,
        "--queue-length",
        4 if rate == 1 else 60,
        "--duration-s",
        3,
        "--record",
        tmp_path / "live.mcap",
    )
    live = report(vestige, "slam", bag, *flags, "-o", tmp_path / "live")
    assert live["sensors"]["live"]
    assert live["tracked"] == live["frames"] > 20
    recorded = bags.read_mcap(tmp_path / "live.mcap")
    assert {one["name"]: one["messages"] for one in live["sensors"]["topics"]}.items() <= {
        name: len(all) for name, all in recorded.items()
    }.items()
    assert len(recorded["/vestige/slam/map_updates"]) > 1
    vestige("slam", tmp_path / "live.mcap", "-o", tmp_path / "replay")
    for name in ("trajectory.tum", "map.ply"):
        assert (tmp_path / "live" / name).read_bytes() == (tmp_path / "replay" / name).read_bytes()
    eye = pose((0.1, 0.06, 0)) @ OPTICAL
    assert errors_of(tmp_path / "live/trajectory.tum", truth, eye, eye)[:, 0].max() < 0.1


@pytest.mark.parametrize(
    "topics", [("/lidar/points", "/odom"), ("/lidar/points",), (*camera("left"), *camera("right"))]
)
def test_a_live_map_drops_what_it_must_and_replays(vestige, record, tmp_path, topics):
    arguments = (
        record(*topics, "/tf_static"),
        "--rate",
        1000 if "/odom" in topics else 3,
        "--queue-length=2",
        "--record",
        tmp_path / "live.mcap",
    )
    live = report(vestige, "map", "build", *arguments, "--voxel-m=0.1", "-o", tmp_path / "live.vmap")
    if "/odom" in topics:
        [sweeps] = [one for one in live["sensors"]["topics"] if one["name"] == "/lidar/points"]
        assert sweeps["messages"] + sweeps["dropped"] == 80
        assert f"{sweeps['dropped']} of 80 messages of /lidar/points were dropped" in " ".join(live["warnings"])
    vestige("map", "build", tmp_path / "live.mcap", "--voxel-m=0.1", "-o", tmp_path / "replay.vmap")
    assert (tmp_path / "live.vmap").read_bytes() == (tmp_path / "replay.vmap").read_bytes()


def test_live_localisation_replays_and_a_killed_recording_opens(vestige, record, site, tmp_path):
    bag = record("/lidar/points", "/odom", "/tf_static")
    vestige("localize", bag, "--site", site, "--rate=3", "--record", tmp_path / "live.mcap", "-o", tmp_path / "live")
    vestige("localize", tmp_path / "live.mcap", "--site", site, "-o", tmp_path / "replay")
    assert (tmp_path / "live/trajectory.tum").read_bytes() == (tmp_path / "replay/trajectory.tum").read_bytes()
    killed = tmp_path / "killed.mcap"
    with start("map", "build", bag, "--rate=1", "--record", killed, "-o", tmp_path / "a.vmap") as run:
        wait_until(lambda: killed.exists() and killed.stat().st_size > 2e6)
        run.kill()
    assert report(vestige, "map", "build", killed, "-o", tmp_path / "b.vmap")["measurements"] >= 4


def start(*arguments):
    return subprocess.Popen(
        [os.environ["VESTIGE"], *map(str, arguments)], stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    )


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_map_keeps_in_step_with_a_server_that_goes_and_returns(vestige, record, tmp_path):
    def serve(port):
        server = start("map", "serve", "--store", tmp_path / "store", "--port", port, "--json")
        return server, json.loads(server.stdout.readline())["url"]

    def measurements():
        result = subprocess.run(
            [os.environ["VESTIGE"], "map", "pull", tmp_path / "seen.vmap", "--server", url, "--retry-s=0"],
            capture_output=True,
        )
        return report(vestige, "map", "info", tmp_path / "seen.vmap")["measurements"] if result.returncode == 0 else 0

    bag = record("/lidar/points", "/odom", "/tf_static", duration_s=40)
    server, url = serve(0)
    try:
        robot = start(
            "map",
            "build",
            bag,
            "--rate=1",
            "--voxel-m=0.2",
            "--server",
            url,
            "--sync-s=0.3",
            "--robot=a",
            "-o",
            tmp_path / "a.vmap",
            "--json",
        )
        wait_until(lambda: measurements() >= 5)
        server.kill()
        assert "the map server takes nothing for now" in robot.stderr.readline()
        server, _ = serve(url.rsplit(":", 1)[1])
        assert "the map server is back" in robot.stderr.readline()
        vestige(
            "map",
            "build",
            scans.write_ply(tmp_path / "b.ply", np.eye(3)),
            "--voxel-m=0.2",
            "--server",
            url,
            "-o",
            tmp_path / "b.vmap",
        )
        robot.terminate()
        built = json.loads(robot.communicate()[0])
        assert robot.returncode == 0
        assert measurements() == built["measurements"] > built["sensors"]["frames"] - 2
        assert (tmp_path / "seen.vmap").read_bytes() == (tmp_path / "a.vmap").read_bytes()
    finally:
        server.kill()
        robot.kill()
    alone = vestige(
        "map", "build", tmp_path / "b.ply", "--server", url, "--retry-s=0", "-o", tmp_path / "c.vmap", exit_code=1
    )
    assert "not in step with the server" in alone.stderr
    assert report(vestige, "map", "info", tmp_path / "c.vmap")["occupied"] == 3


def test_the_operators_view_streams_to_a_browser(vestige, record, browser, tmp_path):
    bag = record(*camera("depth"), *camera("thermal"), *camera("left"), *camera("right"), "/tf_static", duration_s=30)
    run = start("rig", "fuse", bag, "--port=0", "--scale-c=15,25", "--opacity=1", "--json")
    try:
        url = re.search(r"http://\S+", run.stderr.readline())[0]
        page = browser.new_page(viewport={"width": 640, "height": 264})
        page.goto(url, wait_until="domcontentloaded")
        page.wait_for_function("document.querySelector('img').naturalWidth == 640")
        first = page.screenshot(path=tmp_path / "view.png")
        wait_until(lambda: page.screenshot() != first)
        stalled = urllib.request.urlopen(url + "view.mjpg")
        with pytest.raises(urllib.error.HTTPError, match="403"):
            urllib.request.urlopen(urllib.request.Request(url + "view.jpg", headers={"Host": "example.org"}))
        page.close()
        run.terminate()
        assert json.loads(run.communicate()[0])["sensors"]["frames"] > 2
        assert run.returncode == 0
        stalled.close()
    finally:
        run.kill()
    # Inferno runs from black, for the floor's 15 C, to orange under the ceiling.
    view = np.array(Image.open(tmp_path / "view.png").convert("RGB"), float)
    for eye in (view[:240, 40:280], view[:240, 360:600]):
        assert eye[-15:].mean() < 30 < 120 < eye[:15, :, 0].mean()


def test_a_stereo_camera_on_gstreamer(vestige, data, tmp_path):
    write_rig(data / "uav/euroc_mh01/mav0", tmp_path, "left", "right")
    with open(tmp_path / "pairs.raw", "wb") as video:
        for files in list(zip(*(sorted((tmp_path / side).iterdir()) for side in ("left", "right")), strict=True))[:25]:
            video.write(np.hstack([np.array(Image.open(file)) for file in files]).tobytes())
    pipeline = f"gst:filesrc location={tmp_path / 'pairs.raw'} ! rawvideoparse format=gray8 width=1504 height=480"
    pipeline += " framerate=10/1 ! identity sync=true ! appsink"
    flags = "--rig", tmp_path / "rig.yaml"
    live = report(
        vestige, "slam", pipeline, *flags, "--queue-length=30", "--record", tmp_path / "a.mcap", "-o", tmp_path / "live"
    )
    assert live["tracked"] == 25
    vestige("slam", tmp_path / "a.mcap", *flags, "-o", tmp_path / "replay")
    assert (tmp_path / "live/trajectory.tum").read_bytes() == (tmp_path / "replay/trajectory.tum").read_bytes()
    assert "is no video device" in vestige("slam", "/dev/video99", *flags, "-o", tmp_path / "none", exit_code=2).stderr


def test_a_late_camera_is_named(vestige, data, tmp_path):
    euroc = data / "uav/euroc_mh01/mav0"
    for recording in (euroc, data / "uav/euroc_v101"):
        good = report(vestige, "slam", recording, "-o", tmp_path / "good")
        print(good["rig"])
        assert not re.search("calibration|expose", " ".join(good["warnings"] + good["shortfalls"]))
    late = report(
        vestige,
        "slam",
        bags.write(tmp_path, "mcap", bags.euroc_messages(euroc, late=1)),
        "-o",
        tmp_path / "late",
        exit_code=1,
    )
    assert "the cameras do not expose together: the right one is about" in late["shortfalls"][0]
    assert late["rig"]["right_delay_s"] == pytest.approx(0.15, rel=0.25)


@pytest.mark.parametrize("pairs", [3, 8, 14])
def test_a_short_recording_of_a_good_rig_raises_no_alarm(vestige, data, tmp_path, pairs):
    messages = list(bags.euroc_messages(data / "uav/euroc_mh01/mav0"))
    for first in range(0, 28, 4):
        bag = bags.write(tmp_path, "mcap", messages[:1] + messages[1 + 4 * first :][: 4 * pairs], f"from-{first}")
        assert report(vestige, "slam", bag, "-o", tmp_path / "out")["warnings"] == []


@pytest.mark.parametrize(("tilt_deg", "delay"), [(0.8, 0), (0.25, 0), (0, 1), (0, 0)])
def test_rows_that_do_not_line_up_are_named(vestige, record, tmp_path, tilt_deg, delay):
    recorded = bags.read_mcap(record(*camera("left"), *camera("right"), "/tf_static", size="480x320"))
    lens = recorded["/left/camera_info"][0].k[[0, 4, 2, 5]]
    messages = [("/tf_static", 1, bags.transforms(1, ("left", "right", pose((0.12, 0, 0), roll_deg=tilt_deg))))]
    for i in range(40):
        for side, frame in (("left", i), ("right", i + delay)):
            ns, pixels = (i + 1) * 5 * 10**7, recorded[f"/{side}/image_raw"][frame].data.reshape(320, 480)
            messages += [
                (camera(side)[0], ns, bags.image(ns, side, pixels)),
                (camera(side)[1], ns, bags.camera_info(ns, side, (480, 320), lens)),
            ]
    result = subprocess.run(
        [os.environ["VESTIGE"], "slam", bags.write(tmp_path, "db3", messages), "-o", tmp_path / "out", "--json"],
        capture_output=True,
        text=True,
    )
    rig = json.loads(result.stdout)["rig"]
    print(rig, result.stderr)
    assert ("rows do not line up" in result.stderr, "do not expose together" in result.stderr) == (
        tilt_deg > 0,
        delay > 0,
    )
    assert rig["row_offset_px"] == pytest.approx(1.08 * lens[0] * np.radians(tilt_deg), abs=0.3)
    assert rig["right_delay_s"] == pytest.approx(0.05 * delay, abs=0.004)
    assert result.returncode == 1 or tilt_deg < 0.5


@pytest.mark.large
@pytest.mark.parametrize(
    "job",
    [
        ("map", "build", "--topic=cloud=/lidar/points", "--poses-from=lidar", "--voxel-m=0.2", "-o", "a.vmap"),
        ("localize", "--site", "hall.obj", "-o", "track"),
        ("slam", "-o", "track"),
    ],
)
def test_an_hour_leaves_memory_flat(site, job):
    source, samples = f"sim://{site}?duration=3600&size=240x160", []
    run = subprocess.Popen([os.environ["VESTIGE"], *job, source, "--threads=1", "--quiet"], cwd=site.parent)
    while run.poll() is None:
        with open(f"/proc/{run.pid}/statm") as status:
            samples.append(int(status.read().split()[1]) * 4096 / 1e6)
        time.sleep(0.5)
    early_mb, late_mb = (np.median(samples[int(share * len(samples)) :][:9]) for share in (0.15, 0.85))
    print(job[0], early_mb, late_mb)
    assert run.returncode == 0
    assert IS_SANITIZED or late_mb < early_mb + 15
