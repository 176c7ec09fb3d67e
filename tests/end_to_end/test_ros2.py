"""ROS 2 topics in both directions, against Eclipse's Python binding."""

import io
import itertools
import json
import os
import signal
import subprocess
import time

import bags
import numpy as np
import pytest
import ros2
from PIL import Image
from scans import Hall, pose

HALL = Hall([[-5, -4, 0], [6, 4, 4]], [[[2, 1, 0], [3.5, 3, 1.5]], [[-4, -3, 0], [-2.5, -1.5, 2]]])
DOMAINS = itertools.count(10 + os.getpid() % 7 * 10)


@pytest.fixture
def node():
    return ros2.Node(next(DOMAINS))


@pytest.fixture
def start(node):
    runs = []

    def run(*arguments):
        command = [os.environ["VESTIGE"], *map(str, arguments)]
        runs.append(
            subprocess.Popen(command, env=node.environment(), stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
        )
        return runs[-1]

    yield run
    for one in runs:
        one.kill()
        one.wait()


def interrupt(run):
    run.send_signal(signal.SIGINT)
    output, said = run.communicate(timeout=60)
    assert run.returncode == 0, said
    return json.loads(output), said


def taken(reader):
    return [sample for sample in reader.take(1000) if sample.sample_info.valid_data]


def test_a_map_from_a_lidar_that_drops_out(node, start, vestige, tmp_path):
    poses, frames = (
        node.subscribe("/vestige/pose", "geometry_msgs/PoseStamped"),
        node.subscribe("/tf", "tf2_msgs/TFMessage"),
    )
    path = node.subscribe("/vestige/path", "nav_msgs/Path", ros2.LATCHED)
    cloud = node.subscribe("/vestige/map", "sensor_msgs/PointCloud2", ros2.LATCHED)
    node.publish("/tf_static", bags.transforms(0, ("base_link", "lidar", pose((0, 0, 0.5)))))
    run = start(
        "map",
        "build",
        "ros2://",
        "--publish",
        "--voxel-m=0.2",
        "--record",
        tmp_path / "a.mcap",
        "-o",
        tmp_path / "live.vmap",
        "--json",
    )
    sent, received, gap_at = {}, [], None
    for i in itertools.count():
        assert run.poll() is None, run.communicate()
        assert i < 400
        body, ns = pose((np.sin(0.05 * i), 0, 1), 2 * i), time.time_ns()
        sent[ns] = body
        node.publish("/odom", bags.odometry(ns, "odom", "base_link", body))
        if gap_at is None or not gap_at <= i < gap_at + 25:
            node.publish("/points", bags.cloud(ns, "lidar", HALL.scan(body @ pose((0, 0, 0.5)), step_deg=4, seed=i)))
        if len(received) == 3:
            broken = bags.cloud(ns + 1, "lidar", np.ones((5, 3)))
            node.publish("/points", (broken[0], {**broken[1], "width": 1000}))
        received += taken(poses)
        gap_at = i if gap_at is None and len(received) >= 8 else gap_at
        if len(received) >= 20:
            break
        time.sleep(0.1)
    assert len(taken(path)[-1].poses) > 5
    assert taken(cloud)[-1].width > 3000
    assert taken(frames)[0].transforms[0].child_frame_id == "vestige_body"
    for message in received:
        body = sent[min(sent, key=lambda ns: abs(ns / 1e9 - bags.seconds_of(message)))]
        assert [message.pose.position.x, message.pose.position.z] == pytest.approx(body[[0, 2], 3], abs=1e-4)
    built, said = interrupt(run)
    assert said.index("/points has fallen silent") < said.index("/points is back after")
    assert "messages of /points cannot be read, and are left out" in said
    assert built["poses_from"] == "/odom"
    vestige("map", "build", tmp_path / "a.mcap", "--voxel-m=0.2", "-o", tmp_path / "replay.vmap")
    assert (tmp_path / "live.vmap").read_bytes() == (tmp_path / "replay.vmap").read_bytes()


def test_the_simulator_rehearses_slam_over_ros2(node, start, vestige, tmp_path):
    lens = node.subscribe("/left/camera_info", "sensor_msgs/CameraInfo")
    pictures = node.subscribe("/vestige/left/image/compressed", "sensor_msgs/CompressedImage")
    cloud = node.subscribe("/vestige/map", "sensor_msgs/PointCloud2", ros2.LATCHED)
    topics = [f"--topic=/{side}/{name}" for side in ("left", "right") for name in ("image_raw", "camera_info")]
    start("bag", "play", "sim://?size=376x240", *topics, "--topic=/tf_static", "--rate=0.5")
    run = start(
        "slam", f"ros2://{node.number}", "--publish", "--record", tmp_path / "a.mcap", "-o", tmp_path / "live", "--json"
    )
    seen, deadline = [], time.monotonic() + 60
    while len(seen) < 30:
        assert run.poll() is None, run.communicate()
        assert time.monotonic() < deadline
        seen += taken(pictures)
        time.sleep(0.1)
    assert taken(lens)[0].k[0] == pytest.approx(188 / np.tan(np.radians(40)))
    assert Image.open(io.BytesIO(bytes(seen[0].data))).size == (376, 240)
    assert taken(cloud)[0].width > 200
    live, _ = interrupt(run)
    assert live["tracked"] == live["frames"] >= 30
    vestige("slam", tmp_path / "a.mcap", "-o", tmp_path / "replay")
    assert (tmp_path / "live/trajectory.tum").read_bytes() == (tmp_path / "replay/trajectory.tum").read_bytes()


def test_the_operators_view_goes_to_a_topic(node, start):
    views = node.subscribe("/vestige/view/image", "sensor_msgs/Image")
    run = start("rig", "fuse", "sim://?size=160x120", "--publish", "--json")
    seen, deadline = [], time.monotonic() + 60
    while len(seen) < 3 and time.monotonic() < deadline:
        seen += taken(views)
        time.sleep(0.1)
    assert (seen[0].width, seen[0].encoding, len(seen[0].data)) == (320, "rgb8", 3 * 320 * seen[0].height)
    interrupt(run)


def test_topics_that_are_absent_silent_unknown_or_on_another_clock(node, start, tmp_path):
    def refusal(*flags):
        run = start("map", "build", "ros2://", "--wait-s=2.5", *flags, "-o", tmp_path / "a.vmap")
        return run

    runs = {
        "has no topic /nothing; it has ": refusal("--topic=cloud=/nothing"),
        "/mute is silent": refusal("--topic=cloud=/mute"),
    }
    runs["/chatter is of the type std_msgs/msg/String, which is not read"] = refusal("--topic=cloud=/chatter")
    runs["/odom is on another clock than /points"] = refusal("--topic=cloud=/points")
    listing = start("bag", "info", "ros2://", "--json")
    node.advertise("/mute", "sensor_msgs/PointCloud2")
    while any(run.poll() is None for run in [*runs.values(), listing]):
        node.publish("/chatter", ("std_msgs/String", {"data": "hello"}))
        node.publish("/points", bags.cloud(time.time_ns(), "lidar", np.ones((5, 3))))
        node.publish("/odom", bags.odometry(time.monotonic_ns(), "odom", "lidar", pose()))
        time.sleep(0.05)
    for expected, run in runs.items():
        assert expected in run.communicate()[1]
        assert run.returncode == 2
    topics = {topic["name"]: topic for topic in json.loads(listing.communicate()[0])["topics"]}
    assert topics["/mute"]["messages"] == 0 < topics["/chatter"]["messages"]
    assert topics["/points"]["type"] == "sensor_msgs/msg/PointCloud2"
