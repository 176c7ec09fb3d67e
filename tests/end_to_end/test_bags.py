"""Bags in each container, whole and spoilt, written by PyPI's rosbags and mcap."""

import json
import shutil
import sqlite3
import struct

import bags
import numpy as np
import pytest
import scans
from maps import read_vertices, report
from mcap.writer import CompressionType, IndexType, Writer
from memory import run_within_mb
from PIL import Image
from rosbags.highlevel import AnyReader
from scans import Hall, moved, pose

START_NS = 1_700_000_000 * 10**9
HALL = Hall([[-5, -4, 0], [6, 4, 4]], [[[2, 1, 0], [3.5, 3, 1.5]], [[-4, -3, 0], [-2.5, -1.5, 2]]])


def counts_of(vestige, *bag):
    info = report(vestige, "bag", "info", *bag)
    return {topic["name"]: topic["messages"] for topic in info["topics"]}, info["warnings"]


def numbered_clouds(count, points=4000):
    """Cloud i has x = i + 1, and noise that does not compress."""
    random = np.random.default_rng(0)
    for i in range(count):
        ns = START_NS + i * 10**8
        yield "/points", ns, bags.cloud(ns, "lidar", np.c_[np.full(points, i + 1), random.random((points, 2))])


def numbers_in(vestige, tmp_path, *bag):
    said = vestige("scan", "convert", *bag, tmp_path / "all.ply").stderr
    x = read_vertices(tmp_path / "all.ply")[0][:, 0]
    return x[np.r_[True, np.diff(x) != 0]].tolist(), said


def test_the_real_bags(vestige, data, tmp_path):
    can, packets = data / "uav/bags/watercan.bag", data / "uav/bags/vlp16"
    with AnyReader([can]) as reader:
        assert counts_of(vestige, can) == ({name: topic.msgcount for name, topic in reader.topics.items()}, [])
        clouds = [one for one in reader.connections if one.msgtype.endswith("PointCloud2")]
        [theirs] = [reader.deserialize(raw, one.msgtype) for one, _, raw in reader.messages(clouds)]
    assert "its poses are not used" in vestige("scan", "convert", can, tmp_path / "can.ply").stderr
    expected = theirs.data.view("<f4").reshape(theirs.width * theirs.height, -1)[:, :3]
    assert len(expected) == 13966
    assert read_vertices(tmp_path / "can.ply")[0] == pytest.approx(expected, abs=1e-6)
    [topic] = report(vestige, "bag", "info", packets)["topics"]
    assert (topic["type"], topic["messages"], topic["readable"]) == ("velodyne_msgs/msg/VelodyneScan", 4, False)
    for command in (["scan", "info"], ["map", "build", "-o", tmp_path / "a.vmap"], ["slam", "-o", tmp_path / "out"]):
        said = vestige(*command, packets, exit_code=2).stderr
        assert "/velodyne_packets (velodyne_msgs/msg/VelodyneScan, a type that is not read)" in said


@pytest.mark.parametrize("container", bags.CONTAINERS)
def test_slam_gives_the_folders_result(vestige, data, tmp_path, container):
    euroc = data / "uav/euroc_mh01/mav0"
    encode = bags.compressed_image if container.endswith(("bz2", "message")) else bags.image
    bag = bags.write(tmp_path, container, bags.euroc_messages(euroc, pairs=6, encode=encode))
    vestige("slam", euroc, "--duration-s", 0.8, "-o", tmp_path / "folder")
    assert report(vestige, "slam", bag, "-o", tmp_path / "bag")["warnings"] == []
    ours, theirs = (np.loadtxt(tmp_path / name / "trajectory.tum") for name in ("bag", "folder"))
    assert len(ours) == 6
    assert ours == pytest.approx(theirs, abs=2e-6, rel=0)


@pytest.mark.parametrize("container", ["bag-lz4", "db3", "mcap-storage"])
def test_sweeps_give_the_folders_map_and_registration(vestige, tmp_path, container):
    stations = [pose((-1.01, 0.52, 1.53), 10.3), pose((1.02, -0.51, 1.61), 40.7)]
    clouds = [np.float32(HALL.scan(station, step_deg=2, seed=i)) for i, station in enumerate(stations)]
    (tmp_path / "scans").mkdir()
    messages, mount = [], pose((0.2, 0, 0.3), 90)
    for i, (points, station) in enumerate(zip(clouds, stations, strict=True)):
        ns = START_NS + i * 10**9
        scans.write_ply(tmp_path / f"scans/s{i}.ply", points)
        np.savetxt(tmp_path / f"scans/pose{i}.txt", station)
        messages += [("/tf_static", ns, bags.transforms(ns, ("base_link", "lidar", mount)))]
        messages += [("/points", ns, bags.cloud(ns, "lidar", points, order="<>"[i]))]
        messages += [("/tf", ns + 10**7, bags.transforms(ns, ("/map", "base_link", station @ np.linalg.inv(mount))))]
    bag = bags.write(tmp_path, container, messages)
    vestige("map", "build", tmp_path / "scans", "--poses", tmp_path / "scans", "-o", tmp_path / "folder.bt")
    assert report(vestige, "map", "build", bag, "-o", tmp_path / "bag.bt")["poses_from"] == "tf's frame 'map'"
    assert (tmp_path / "bag.bt").read_bytes() == (tmp_path / "folder.bt").read_bytes()
    found = scans.register(vestige, tmp_path / "site", bag)["scans"]
    between = np.linalg.inv(found[0]["world_from_scan"]) @ found[1]["world_from_scan"]
    assert scans.pose_error(between, np.linalg.inv(stations[0]) @ stations[1])[0] < 0.005
    assert (
        report(vestige, "map", "build", bag, "--poses", tmp_path / "site/poses.json", "-o", tmp_path / "a.vmap")[
            "measurements"
        ]
        == 2
    )


def depth_messages(frames, form):
    for i, name in enumerate(sorted(frames.glob("**/*.depth.png"))[:4]):
        ns, stem = START_NS + i * 10**8, str(name).removesuffix(".depth.png")
        counts = np.array(Image.open(name)).astype("<u2")
        metres = np.where(counts == 65535, np.nan, counts / 1000).astype("<f4")
        yield "/tf", ns, bags.transforms(ns, ("world", "kinect", np.loadtxt(stem + ".pose.txt")))
        yield (
            "/camera/depth/camera_info",
            ns,
            bags.camera_info(ns, "kinect", (1280, 960), (1170, 1170, 640.5, 480.5), binning=2),
        )
        if form == "packed":
            yield (
                "/camera/depth/image/compressedDepth",
                ns,
                bags.compressed_image(ns, "kinect", counts, "16UC1; compressedDepth png", bytes(12)),
            )
        else:
            yield (
                "/camera/depth/image",
                ns,
                bags.image(ns, "kinect", {"floats": metres, "swapped": counts.astype(">u2")}[form], padding=6),
            )
        color = np.array(Image.open(next(name.parent.glob(name.name.replace("depth.png", "color.*")))))
        yield "/camera/rgb/image_color", ns, bags.image(ns + 10**6, "kinect", color[..., ::-1], "bgr8")


@pytest.mark.parametrize(("container", "form"), [("bag", "swapped"), ("mcap", "floats"), ("db3", "packed")])
def test_depth_frames_give_the_folders_map(vestige, data, tmp_path, container, form):
    frames = data / "map/rgbd_7scenes"
    bag = bags.write(tmp_path, container, depth_messages(frames, form))
    vestige("map", "build", frames, "--duration-s", 0.35, "-o", tmp_path / "folder.ply")
    vestige("map", "build", bag, "-o", tmp_path / "bag.ply")
    assert (tmp_path / "bag.ply").read_bytes() == (tmp_path / "folder.ply").read_bytes()


@pytest.mark.parametrize("container", bags.CONTAINERS)
@pytest.mark.parametrize("zeros", [0, 50_000])
def test_a_power_failure_loses_only_the_end(vestige, tmp_path, container, zeros):
    bag = bags.write(tmp_path, container, numbered_clouds(120))
    file = bags.data_file(bag)
    file.write_bytes(file.read_bytes()[: int(0.6 * file.stat().st_size)] + bytes(zeros))
    if bag.is_dir():
        (bag / "metadata.yaml").unlink()
    before = sorted(file.parent.iterdir())
    (tmp_path / "out").mkdir()
    numbers, said = numbers_in(vestige, tmp_path / "out", bag)
    assert "cut short" in said
    assert numbers == list(range(1, len(numbers) + 1))
    assert len(numbers) >= 45
    assert len(read_vertices(tmp_path / "out/all.ply")[0]) == 4000 * len(numbers)
    assert (read_vertices(tmp_path / "out/all.ply")[0][:, 1:] > 0).all()
    assert sorted(set(file.parent.iterdir()) - {tmp_path / "out"}) == before


def test_a_ros1_recorder_that_never_closed_its_chunk(vestige, tmp_path):
    whole = bags.write(tmp_path, "bag", numbered_clouds(5)).read_bytes()
    at = whole.index(b"size=", 4096) + 5
    chunk_head = 13 + 4096 + 4 + struct.unpack_from("<I", whole, 13 + 4096)[0]
    (size,) = struct.unpack_from("<I", whole, chunk_head)
    open_chunk = bytearray(whole[: chunk_head + size - 100])
    open_chunk[at : at + 4] = open_chunk[chunk_head : chunk_head + 4] = bytes(4)
    (tmp_path / "a.bag.active").write_bytes(open_chunk)
    assert numbers_in(vestige, tmp_path, tmp_path / "a.bag.active")[0] == [1, 2, 3, 4]


def test_rows_that_are_still_in_the_write_ahead_log(vestige, tmp_path):
    file = bags.data_file(bags.write(tmp_path, "db3", numbered_clouds(3, 50)))
    database = sqlite3.connect(file, isolation_level=None)
    database.execute("PRAGMA journal_mode = WAL")
    database.execute(
        "INSERT INTO messages (topic_id, timestamp, data) SELECT topic_id, timestamp + 1, data FROM messages"
    )
    (tmp_path / "left?").mkdir()
    for ending in ("", "-wal"):
        shutil.copy(f"{file}{ending}", tmp_path / "left?")
    before = {one: one.read_bytes() for one in (tmp_path / "left?").iterdir()}
    assert counts_of(vestige, tmp_path / "left?")[0] == {"/points": 6}
    assert before == {one: one.read_bytes() for one in (tmp_path / "left?").iterdir()}


@pytest.mark.parametrize("container", ["bag", "db3", "mcap"])
def test_a_split_bag_is_one_recording_in_the_order_of_time(vestige, tmp_path, container):
    messages = list(numbered_clouds(30, 10))
    (tmp_path / "split").mkdir()
    for number, part in [(10, messages[20:]), (9, messages[:20:2]), (2, messages[1:20:2][::-1])]:
        file = bags.data_file(bags.write(tmp_path, container, part, f"run_{number}"))
        file.rename(tmp_path / "split" / f"run_{number}{file.suffix}")
    (tmp_path / "split" / f"run_11{file.suffix}").touch()
    (tmp_path / "split/metadata.yaml").write_text(f"relative_file_paths:\n- run_2{file.suffix}\n- run_3{file.suffix}\n")
    numbers, said = numbers_in(vestige, tmp_path, tmp_path / "split")
    assert numbers == list(range(1, 31))
    assert f"run_3{file.suffix} is absent" in said
    assert f"run_11{file.suffix}: is empty" in said


def write_with_mcap(file, messages, **options):
    with open(file, "wb") as stream:
        writer = Writer(stream, chunk_size=100_000, **options)
        writer.start("ros2")
        kind = "sensor_msgs/msg/PointCloud2"
        schema = writer.register_schema(kind, "ros2msg", b"")
        channel = writer.register_channel("/points", "cdr", schema)
        writer.add_message(writer.register_channel("/notes", "json", 0), START_NS, b"{}", START_NS)
        for i, (_, ns, message) in enumerate(messages):
            data = bags.ROS2.serialize_cdr(bags.built(bags.ROS2, message), kind, little_endian=i % 2 == 0)
            writer.add_message(channel, ns, bytes(data), ns)
        writer.finish()


@pytest.mark.parametrize(
    "options",
    [
        {"compression": CompressionType.LZ4},
        {"use_chunking": False},
        {"repeat_channels": False, "repeat_schemas": False, "index_types": IndexType.NONE},
    ],
)
def test_mcaps_own_writer_in_both_byte_orders(vestige, tmp_path, options):
    write_with_mcap(tmp_path / "a.mcap", numbered_clouds(40), **options)
    assert counts_of(vestige, tmp_path / "a.mcap") == ({"/notes": 1, "/points": 40}, [])
    assert numbers_in(vestige, tmp_path, tmp_path / "a.mcap") == (list(range(1, 41)), "")


def test_a_damaged_chunk_is_named_and_the_others_are_read(vestige, tmp_path):
    write_with_mcap(tmp_path / "a.mcap", numbered_clouds(40), compression=CompressionType.NONE)
    spoilt = bytearray((tmp_path / "a.mcap").read_bytes())
    spoilt[len(spoilt) // 2] ^= 1
    (tmp_path / "a.mcap").write_bytes(spoilt)
    numbers, said = numbers_in(vestige, tmp_path, tmp_path / "a.mcap")
    assert (len(numbers), numbers[-1]) == (37, 40)
    assert "1 of its 14 chunks are damaged" in said


@pytest.mark.parametrize("container", ["bag", "db3", "mcap"])
def test_a_large_bag_takes_little_memory(tmp_path, container):
    pixels = np.zeros((1000, 1000), np.uint8)
    bag = bags.write(tmp_path, container, (("/image", i, bags.image(i, "", pixels)) for i in range(1, 300)))
    run_within_mb(110, "bag", "record", bag, "-o", tmp_path / "copy.mcap")


def test_topics_that_are_absent_silent_doubtful_or_on_another_clock(vestige, data, tmp_path):
    euroc, out = data / "uav/euroc_mh01/mav0", tmp_path / "out"

    def refusal(name, messages, *arguments, **options):
        bag = bags.write(tmp_path, "mcap", messages, name, **options)
        said = vestige(*arguments, bag, "-o", out / "a.vmap" if "map" in arguments else out, exit_code=2).stderr
        assert not out.exists()
        return said

    pairs = list(bags.euroc_messages(euroc, 3))
    assert "has no topic /cam2/image; it has /cam0/camera_info" in refusal(
        "a", pairs, "slam", "--topic=left=/cam2/image"
    )
    assert "/tf_static is of the type tf2_msgs/msg/TFMessage, which does not suit" in refusal(
        "b", pairs, "slam", "--topic=left=tf_static"
    )
    left_only = [one for one in pairs if one[0] != "/cam1/image_raw"]
    assert "/cam1/image_raw (sensor_msgs/msg/Image, silent)" in refusal(
        "c", left_only, "slam", silent=[("/cam1/image_raw", "sensor_msgs/msg/Image")]
    )
    assert "/cam1/image_raw is on another clock than /cam0/image_raw: its stamps are 37 s ahead" in refusal(
        "d", bags.euroc_messages(euroc, 3, clock_ns=37 * 10**9), "slam"
    )
    assert "about 20 ms off, so the two do not expose together" in refusal(
        "e", bags.euroc_messages(euroc, 3, clock_ns=2 * 10**7), "slam"
    )
    assert "/cam0/image_raw has no calibration" in refusal("f", [one for one in pairs if "info" not in one[0]], "slam")
    assert "nothing says how far /cam1/image_raw lies from /cam0/image_raw" in refusal("g", pairs[1:], "slam")
    clouds = list(numbered_clouds(3, 10))
    twice = clouds + [("/rear/points", ns, message) for _, ns, message in clouds]
    assert "several topics could be the cloud: /points, /rear/points; name one with --topic" in refusal(
        "h", twice, "map", "build"
    )
    late = clouds + [
        ("/tf", ns, bags.transforms(ns - START_NS + 10**9, ("odom", "lidar", pose()))) for _, ns, _ in clouds
    ]
    assert "the frame lidar of /tf is on another clock than /points" in refusal("i", late, "map", "build")
    assert len(report(vestige, "scan", "info", tmp_path / "h", "--topic", "/rear/points")["scans"]) == 3


@pytest.mark.parametrize("is_rectified", [False, True])
def test_a_stereo_calibrations_projections_give_the_baseline(vestige, tmp_path, is_rectified):
    """The simulator's pair is 0.12 m apart. Rectified images owe nothing to K, D and R."""
    vestige(
        "bag",
        "record",
        "sim://?duration=1.5&size=376x240",
        "-o",
        tmp_path / "sim.mcap",
        *(f"--topic=/{name}" for name in ("left/image_raw", "right/image_raw", "left/camera_info", "ground_truth")),
    )
    recorded, messages = bags.read_mcap(tmp_path / "sim.mcap"), []
    k = recorded["/left/camera_info"][0].k
    for left, right in zip(recorded["/left/image_raw"], recorded["/right/image_raw"], strict=True):
        ns = round(1e9 * bags.seconds_of(left))
        for name, one, shift_m in (("a", right, -0.12), ("b", left, 0)):
            projection = np.c_[k.reshape(3, 3), [k[0] * shift_m, 0, 0]]
            lens = (
                ((300, 300, 100, 100), (0.3, 0.1, 0, 0), pose(pitch_deg=3)[:3, :3])
                if is_rectified
                else (k[[0, 4, 2, 5]], (), None)
            )
            messages.append((f"/{name}/camera_info", ns, bags.camera_info(ns, "camera", (376, 240), *lens, projection)))
            messages.append(
                (f"/{name}/image" + "_rect" * is_rectified, ns, bags.image(ns, "camera", one.data.reshape(240, 376)))
            )
    vestige("slam", bags.write(tmp_path, "db3", messages), "-o", tmp_path / "out")
    truth, found = bags.poses_of(recorded["/ground_truth"]), bags.read_trajectory(tmp_path / "out/trajectory.tum")
    eye_m = [moved(truth[ms], np.array([0.1, 0.06, 0])) for ms in (1000000, 1001400)]
    assert np.linalg.norm(found[1001400][:3, 3]) == pytest.approx(np.linalg.norm(eye_m[1] - eye_m[0]), rel=0.03)


@pytest.mark.parametrize(
    ("field", "unit_s", "kind"),
    [("t", 1e-9, "u4"), ("time", 1, "f4"), ("timestamp", 1, "f8"), ("timestamp", 1e-9, "f8")],
)
def test_a_sweep_is_deskewed_by_its_drivers_times(vestige, tmp_path, field, unit_s, kind):
    def pose_at(time_s):
        return pose((2 * time_s, 0, 1.5), 90 * time_s)

    messages = [
        ("/odom", START_NS + i * 10**7, bags.odometry(START_NS + i * 10**7, "odom", "lidar", pose_at(i / 100)))
        for i in range(40)
    ]
    times_s = np.linspace(0, 0.1, 720)
    beams = np.c_[np.cos(20 * np.pi * times_s), np.sin(20 * np.pi * times_s), np.full(720, 0.2)]
    room = Hall(HALL.room)
    points = [
        beam * room.cast(pose_at(0.1 + t)[:3, 3], (pose_at(0.1 + t)[:3, :3] @ beam)[None])
        for t, beam in zip(times_s, beams, strict=True)
    ]
    stamps = (times_s + (START_NS / 1e9 + 0.1 if field == "timestamp" else 0)) / unit_s
    messages.insert(
        21,
        (
            "/points",
            START_NS + 2 * 10**8,
            bags.cloud(START_NS + 10**8, "lidar", points, **{field: stamps.astype(kind)}),
        ),
    )
    bag = bags.write(tmp_path, "mcap", messages)
    vestige("scan", "convert", bag, tmp_path / "scan.ply")
    vestige("map", "build", bag, "--voxel-m", 0.02, "-o", tmp_path / "map.ply")
    for name, within_m in (("scan.ply", 0.005), ("map.ply", 0.012)):
        found = read_vertices(tmp_path / name)[0]
        assert np.abs(found[:, None] - HALL.room).min((1, 2)).max() < within_m


def test_scans_are_painted_from_their_bags_images(vestige, tmp_path):
    wall = np.stack(np.meshgrid([3], np.arange(-1, 1, 0.02), np.arange(-0.7, 0.7, 0.02)), -1).reshape(-1, 3)
    picture = np.zeros((120, 160, 3), np.uint8)
    picture[:, :80, 0] = picture[:, 80:, 2] = 255
    optical = pose((0, 0.4, 0)) @ np.array([[0, 0, 1, 0], [-1, 0, 0, 0], [0, -1, 0, 0], [0, 0, 0, 1]])
    messages = [
        ("/tf_static", 5, bags.transforms(5, ("lidar", "eye", optical))),
        ("/points", 5, bags.cloud(5, "lidar", wall)),
    ]
    messages += [
        ("/eye/image", 6, bags.image(6, "eye", picture)),
        ("/eye/camera_info", 6, bags.camera_info(6, "eye", (160, 120), (100, 100, 79.5, 59.5))),
    ]
    vestige("scan", "colorize", bags.write(tmp_path, "bag", messages), "-o", tmp_path / "a.ply")
    points, _, colors = scans.read_ply(tmp_path / "a.ply")
    assert (colors[points[:, 1] > 0.45] == [255, 0, 0]).all()
    assert (colors[points[:, 1] < 0.35] == [0, 0, 255]).all()


def test_2d_scans_localise_as_their_log_does(vestige, data, tmp_path):
    log = next((data / "uav/laser_intel").glob("*.log"))
    lines = [line for line in log.read_text().splitlines() if line.startswith("FLASER")][:40]
    (tmp_path / "short.log").write_text("\n".join(lines) + "\n")
    messages = []
    for i, line in enumerate(lines):
        values, ns = np.array(line.split()[2:185], float), START_NS + i * 10**9
        messages.append(
            ("/odom", ns, bags.odometry(ns, "odom", "laser", pose((*values[180:182], 0), np.degrees(values[182]))))
        )
        messages.append(("/scan", ns, bags.laser_scan(ns, "laser", values[:180], -np.pi / 2, np.pi / 180, 80.0)))
    ours, theirs = (
        report(vestige, "localize", source, "--site", log, "--start=0.6,0,0", "-o", tmp_path / "out")["scans"]
        for source in (bags.write(tmp_path, "bag", messages), tmp_path / "short.log")
    )
    assert sum(one["state"] == "tracking" for one in ours) >= 37
    apart_m = [
        np.linalg.norm(np.subtract(a["position_m"], b["position_m"]))
        for a, b in zip(ours, theirs, strict=True)
        if a["position_m"] and b["position_m"]
    ]
    assert np.median(apart_m) < 0.03


def test_what_is_no_bag_is_refused_and_a_recording_is_never_replaced(vestige, tmp_path):
    for name, contents, said in [
        ("a.bag", b"", "is empty"),
        ("b.mcap", b"hello", "is no ROS 1 bag"),
        ("c.db3", b"SQLite format 3\0" + bytes(200), "cannot be read as a ROS 2 bag"),
    ]:
        (tmp_path / name).write_bytes(contents)
        assert said in json.loads(vestige("bag", "info", tmp_path / name, "--json", exit_code=2).stdout)["error"]
    assert "is there already" in vestige("bag", "record", "sim://", "-o", tmp_path / "b.mcap", exit_code=2).stderr
    assert (tmp_path / "b.mcap").read_bytes() == b"hello"
