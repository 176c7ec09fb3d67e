"""Flights that meet what the site lacks: in the simulator, and with a stand-in on MAVLink and sensors on DDS."""

import itertools
import json
import os
import subprocess
import time

import bags
import nave
import numpy as np
import places
import pytest
import ros2
from autopilots import ArduPilot, Px4
from clocks import InLockstep, InRealTime
from link_flights import fly_arguments, launch, outcome_of, play, sent, unhindered
from live_sensors import DepthOnGimbal, Lidar, Rover, Stereo
from nave import BOXES, ORIGIN_FLAGS, ROOM
from networks import Network

PILLAR = (-0.3, 0.2, 0), (0.3, 0.8, 7)
PAST_THE_PILLAR = (-2.2, 0.5, 2), (2.2, 0.5, 2.2)
START = "--start={0},{1},0.15,{3}".format(*nave.STARTS[0])
DOMAINS = itertools.count(110 + os.getpid() % 7 * 10)


def world_with(folder, *boxes):
    triangles = np.concatenate([places.box_triangles(*box) for box in (ROOM, *BOXES, *boxes)])
    return places.write_obj(folder / "world.obj", triangles)


def distance_m(points, box):
    points = np.array(points)
    return np.linalg.norm(points - np.clip(points, *box), axis=1).min()


@pytest.fixture
def simulate(vestige, tmp_path):
    def run(*arguments, exit_code=0, folder="out"):
        flags = "--link=sim", "--photo-px=32", "-o", tmp_path / folder, "--json"
        return json.loads(vestige("fly", *arguments, *flags, exit_code=exit_code).stdout)

    return run


@pytest.fixture
def node():
    return ros2.Node(next(DOMAINS))


@pytest.mark.parametrize("sensor", ["", "scan", "depth"])
def test_a_pillar_that_the_site_lacks_is_flown_round(simulate, tour, tmp_path, sensor):
    plan = nave.plan_for_one(tour, tmp_path, PAST_THE_PILLAR)
    flight = simulate(plan, "--world", world_with(tmp_path, PILLAR), *([f"--sensor={sensor}"] if sensor else []))
    assert flight["sensor"] == {"": "lidar", "scan": "scan", "depth": "depth camera"}[sensor]
    assert (flight["photos_taken"], flight["skipped"]) == (2, [])
    assert flight["truth"]["min_clearance_m"] > 0.45


def test_without_a_sensor_it_is_flown_into(simulate, tour, tmp_path):
    plan = nave.plan_for_one(tour, tmp_path, PAST_THE_PILLAR)
    flight = simulate(plan, "--world", world_with(tmp_path, PILLAR), "--sensor=none", exit_code=1)
    assert (flight["sensor"], flight["shortfalls"][-1]) == (None, "a drone touched an obstacle")


def test_a_scanner_that_is_asked_for_must_be_there(simulate, tour):
    flight = simulate(tour, "--sensor=scan", "--locate=gps", exit_code=1)
    assert (flight["ending"], "its scanner is blind" in flight["reason"]) == ("not_ready", True)


def test_a_position_that_is_taken_is_skipped_and_named(vestige, simulate, tour, tmp_path):
    plan = nave.plan_for_one(tour, tmp_path, [(2, -2, 2), (0, 0.5, 2), (2, 2, 2)])
    flight = simulate(plan, "--world", world_with(tmp_path, PILLAR), exit_code=1)
    assert (flight["ending"], flight["photos_taken"]) == ("done", 2)
    assert flight["skipped"] == [{"number": 2, "position_m": pytest.approx([0, 0.5, 2])}]
    assert flight["shortfalls"][0].endswith("of photo 2")
    assert "that were skipped" in vestige("fly", plan, "--link=sim", "-o", tmp_path / "out", exit_code=2).stderr


def test_it_gives_way_to_a_passer_by(simulate, tour, tmp_path):
    flags = nave.plan_for_one(tour, tmp_path, [(-2.2, 0.5, 1.3)]), "--walker=0,-3.2,0,2,0", "--locate=gps"
    flight = simulate(*flags)
    assert flight["gave_way_s"] > 0
    assert flight["truth"]["min_walker_distance_m"] > 0.6
    assert "touched a person" in simulate(*flags, "--sensor=none", exit_code=1, folder="blind")["shortfalls"][0]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--sensor=radar"], "--sensor takes"),
        (["--explore"], "exactly one of"),
        (["--radius-m=0.2"], "a plan has its own"),
        (["--scans"], "ground robot"),
        (["--locate=slam"], "coverage flight"),
        (["--team-radio=udp://127.0.0.1:1"], "--team-radio"),
        (["--sensor-on-gimbal"], "over ROS 2"),
    ],
)
def test_flags_that_do_not_go_together_are_refused(vestige, tour, tmp_path, flags, said):
    assert said in vestige("fly", tour, "--link=sim", *flags, "-o", tmp_path / "out", exit_code=2).stderr
    assert not (tmp_path / "out").exists()


def test_the_scanner_that_localises_it_finds_the_pillar_over_mavlink(tour, tmp_path):
    drone = Px4(Network("udp", 0), 1, nave.STARTS[0], vision=True)
    drone.boxes = ROOM, *BOXES, PILLAR
    arguments = fly_arguments(nave.plan_for_one(tour, tmp_path, PAST_THE_PILLAR), tmp_path, ["--arm", *ORIGIN_FLAGS])
    flight = play([launch(arguments, tmp_path, [drone.network])], tmp_path, [drone])
    assert (flight.code, flight.report["sensor"]) == (0, "scan"), flight.stderr
    assert distance_m([place for _, place, _, _ in flight.track], PILLAR) > 0.45


def fly_live(folder, node, kind, arguments, boxes, drone=None, watch=None):
    drone = drone or Px4(Network("udp", 0), 1, nave.STARTS[0])
    drone.boxes = boxes
    sensor = kind(node, drone)

    def each_step(now_s):
        sensor(now_s)
        if watch:
            watch(now_s, sensor)

    flags = *arguments, "--sensor=ros2://", "--arm", START, "--linger-s=2", "-o", folder / "out"
    process = launch(["fly", *flags], folder, [drone.network], InRealTime, env=node.environment())
    flight = play([process], folder, [drone], each_step=each_step)
    flight.places = [place for _, place, _, _ in flight.track]
    return flight


def test_a_lidar_on_dds_steers_it_round_the_pillar_and_holds_it_when_blind(tour, node, tmp_path):
    def attempt(folder):
        blind = []

        def watch(now_s, sensor):
            if not blind and sensor.drone.place[0] < 1.3:
                blind.append(now_s)
            sensor.is_blind = bool(blind) and now_s < blind[0] + 4

        plan = nave.plan_for_one(tour, folder, PAST_THE_PILLAR[:1])
        flight = fly_live(
            folder,
            node,
            Lidar,
            [plan, "--locate=start", "--record", folder / "lidar.mcap"],
            (ROOM, *BOXES, PILLAR),
            watch=watch,
        )
        flight.blind = blind
        return flight

    flight = unhindered(attempt, tmp_path, lambda _: True)
    assert (flight.code, flight.report["sensor"]) == (0, "lidar"), flight.stderr
    assert distance_m(flight.places, PILLAR) > 0.45
    assert len(bags.read_mcap(flight.out.parent / "lidar.mcap")["/points"]) > 5 * flight.report["duration_s"]
    held = [place for now_s, place, _, _ in flight.track if 2.3 < now_s - flight.blind[0] < 4]
    assert np.ptp(held, axis=0).max() < 0.15


def test_an_absent_sensor_is_named_before_anything_flies(tour, node, tmp_path):
    flags = "--link=udp://127.0.0.1:0", "--sensor=ros2://", "--wait-s=1", "-o", tmp_path / "out"
    run = subprocess.run([os.environ["VESTIGE"], "fly", tour, *flags], env=node.environment(), capture_output=True)
    assert (run.returncode, b"point clouds, depth images or stereo pairs" in run.stderr) == (2, True)


# Unknown sites.

WALL = "--wall=6,1.5,6,-1.5,1.5,3.5", "--fov-deg=80", "--geofence=-2,-4,5.5,-4,5.5,4,-2,4", "--height-m=0.8,6"
SCREEN = (4, -0.4, 0), (4.2, 0.4, 7)
CRATE = (4, 0, 0), (4.8, 0.8, 1.2)
CRATE_BOX = "--box=4.4,0.4,0.62,0.84,0.84,1.2"


def shown_share(photos):
    """Of WALL, past SCREEN."""
    points = np.array([(6, y, z) for y in np.linspace(-1.5, 1.5, 40) for z in np.linspace(1.5, 3.5, 20)])
    shown = np.zeros(len(points), bool)
    for pose in (np.array(photo["world_from_camera"]) for photo in photos):
        seen = (points - pose[:3, 3]) @ pose[:3, :3]
        framed = (np.abs(seen[:, :2]) < np.tan(np.radians(40)) * np.array([1, 0.75]) * seen[:, 2:]).all(1)
        shown |= framed & (nave.ranges_m(pose[:3, 3], points - pose[:3, 3], (ROOM, SCREEN)) > 0.999)
    return shown.mean()


def test_it_explores_for_the_views_of_a_wall_behind_a_screen(simulate, open_page, tmp_path):
    flight = simulate("--explore", *WALL, "--start=2,0.4,2", "--world", world_with(tmp_path, SCREEN))
    assert shown_share(flight["photos"]) > 0.95
    assert flight["coverage"] == pytest.approx(flight["truth"]["coverage"], abs=0.05)
    assert flight["truth"]["min_clearance_m"] > 0.45
    assert len(list((tmp_path / "out/photos").iterdir())) == flight["photos_taken"] <= 3
    assert (tmp_path / "out/map.ply").stat().st_size > 1000
    assert open_page(tmp_path / "out/flight.html").locator("svg circle").count() == 2 * flight["photos_taken"]


@pytest.mark.large
def test_it_explores_with_a_depth_camera_on_dds(node, tmp_path):
    flags = ["--explore", *WALL, "--sensor-on-gimbal"]
    flight = unhindered(
        lambda folder: fly_live(folder, node, DepthOnGimbal, flags, (ROOM, *BOXES, SCREEN)), tmp_path, lambda _: True
    )
    assert flight.code == 0, flight.stderr
    assert shown_share(flight.report["photos"]) > 0.95
    assert distance_m(flight.places, SCREEN) > 0.45
    assert not flight.camera.armed


@pytest.mark.large
def test_it_covers_a_crate_with_a_stereo_camera_on_dds_and_feeds_the_autopilot(node, tmp_path):
    def attempt(folder):
        drone = Px4(Network("udp", 0), 1, nave.STARTS[0], vision=True)
        drone.silent.add("scan")
        flags = ["--cover", CRATE_BOX, "--assume-free", "--locate=slam", "--max-time-s=25", *ORIGIN_FLAGS]
        return fly_live(folder, node, Stereo, flags, (((-9, -9, 0), (12, 9, 9)), CRATE), drone)

    flight = unhindered(attempt, tmp_path, lambda _: True)
    assert flight.code == 0, flight.stderr
    assert distance_m(flight.places, CRATE) > 0.45
    assert len(flight.camera.pose_times) > 20 * flight.report["duration_s"]
    assert flight.camera.place == pytest.approx(flight.camera.home, abs=0.4)
    header, body = (flight.out / "map.ply").read_bytes().split(b"end_header\n", 1)
    count = flight.report["model_points"]
    kind = "<f8" if b"double x" in header else "<f4"
    points = np.array([np.frombuffer(body, kind, 3, i * (len(body) // count)) for i in range(count)])
    assert count > 1000
    assert np.median(np.linalg.norm(points - np.clip(points, *CRATE), axis=1)) < 0.1


# Ground robots and teams.


def plan_on_ground(vestige, tour, folder):
    flags = "--wall=6,2,6,-2,0.5,1.5", "--floor-m=0", "--height-m=1", "--pitch-deg=0,0", "--start=-2.5,0.5,1", "--2d"
    vestige("plan", "views", tour / "room.obj", *flags, "--fov-deg=60", "--voxel-m=0.1", "-o", folder / "plan")
    return folder / "plan", json.loads((folder / "plan/views.json").read_text())["views"]


def assert_as_planned(photos, views, within=0.15):
    flown, planned = (np.array([each["world_from_camera"] for each in some]) for some in (photos, views))
    assert flown == pytest.approx(planned, abs=within)


def test_a_ground_robot_drives_round_a_pillar_and_scans_at_its_stops(vestige, simulate, tour, tmp_path):
    plan, views = plan_on_ground(vestige, tour, tmp_path)
    flight = simulate(plan, "--world", world_with(tmp_path, PILLAR), "--sensor=scan", "--scans")
    assert_as_planned(flight["photos"], views)
    assert (flight["detours"] > 0, flight["truth"]["min_clearance_m"] > 0.45) == (True, True)
    scan = json.loads(vestige("scan", "info", tmp_path / "out" / flight["photos"][0]["file"], "--json").stdout)
    assert scan["max"][0] == pytest.approx(6 - views[0]["world_from_camera"][0][3], abs=0.2)


def drive(vestige, tour, node, folder, watch=None):
    plan, views = plan_on_ground(vestige, tour, folder)
    rover = Rover(node, (-2.5, 0.5, 1, 30), (ROOM, *BOXES, PILLAR))
    with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
        command = (
            os.environ["VESTIGE"],
            "fly",
            plan,
            "--link=ros2://",
            "--arm",
            "--json",
            "-o",
            folder / "out",
        )
        process = subprocess.Popen(command, env=node.environment(), stdout=stdout, stderr=stderr)
    try:
        due_s = time.monotonic() + 150
        while process.poll() is None and time.monotonic() < due_s:
            rover.step()
            if watch:
                watch(rover)
    finally:
        process.kill()
    flight = outcome_of(process, folder)
    vars(flight).update(rover=rover, views=views)
    return flight


@pytest.mark.large
def test_a_ground_robot_is_driven_by_cmd_vel(vestige, tour, node, tmp_path):
    flight = unhindered(lambda folder: drive(vestige, tour, node, folder), tmp_path, lambda _: True)
    assert flight.code == 0, flight.stderr
    assert_as_planned(flight.report["photos"], flight.views)
    for view in flight.views:
        assert np.linalg.norm(flight.rover.track - np.array(view["world_from_camera"])[:3, 3], axis=1).min() < 0.15
    assert distance_m(flight.rover.track, PILLAR) > 0.45
    assert flight.rover.track[-1] == pytest.approx(flight.rover.track[0], abs=0.2)
    assert (flight.out / flight.report["photos"][0]["file"]).exists()


def test_whoever_else_sends_to_cmd_vel_wins(vestige, tour, node, tmp_path):
    def take_over(rover):
        if np.linalg.norm(rover.track[-1] - rover.track[0]) > 0.3:
            twist = {"linear": bags.vector("Vector3", [0, 0, 0]), "angular": bags.vector("Vector3", [0, 0, 0.123])}
            node.publish("/cmd_vel", ("geometry_msgs/Twist", twist))

    flight = unhindered(lambda folder: drive(vestige, tour, node, folder, take_over), tmp_path, lambda _: True)
    assert (flight.code, flight.report["ending"]) == (1, "pilot"), flight.stderr
    taken_s = min(at_s for at_s, _, turn in flight.rover.heard if turn == 0.123)
    assert {turn for at_s, _, turn in flight.rover.heard if at_s > taken_s + 0.5} <= {0.123}


def crossing_plan(tour, folder):
    """Two cameras whose ways cross. The plan keeps them apart by a delay that is just enough at its own pace."""
    plan = json.loads(nave.plan_for_one(tour, folder).read_text())
    route = plan["cameras"][0]

    def there_and_back(start, stop, delay_s):
        leg = route["legs"][0]
        legs = {"legs": [leg | {"path_m": [start, stop]}], "way_home": leg | {"path_m": [stop, start]}}
        return route | legs | {"delay_s": delay_s}

    plan["cameras"] = [
        there_and_back([2, 0.4, 1.5], [4.5, -2.5, 2], 0),
        there_and_back([1.5, -1.8, 1.5], [4.5, 1.5, 2], 25),
    ]
    (folder / "plan.json").write_text(json.dumps(plan))
    return folder / "plan.json"


def test_the_simulator_flies_a_team_together(vestige, simulate, tour, tmp_path):
    target = (
        "--box=6,0,3,0.3,8,3",
        "--drones=2",
        "--start=0,0,1.5",
        "--distance-m=1,3.5",
        "--fov-deg=70",
        "--voxel-m=0.1",
    )
    views = json.loads(vestige("plan", "views", tour / "room.obj", *target, "-o", tmp_path / "plan", "--json").stdout)[
        "views"
    ]
    team = simulate(tmp_path / "plan", "--team")["drones"]
    assert [drone["route"] for drone in team] == [1, 2]
    assert sum(drone["photos_taken"] for drone in team) == len(views)
    assert all(drone["truth"]["min_separation_m"] > 0.9 for drone in team)
    assert "will not know" not in str(team)
    assert (tmp_path / "out/drone2/flight.html").exists()


def test_each_camera_of_a_team_hears_the_other_and_holds_when_it_does_not(tour, tmp_path):
    def fly_both(folder, cut_s):
        drones = [kind(Network("udp", i), i + 1, nave.STARTS[i]) for i, kind in enumerate((Px4, ArduPilot))]
        radios, programs, folders = [Network("udp", 5), Network("udp", 6)], [], (folder, folder / "second")
        folders[1].mkdir(parents=True)
        for i, (drone, own) in enumerate(zip(drones, folders, strict=True)):
            flags = (
                f"--route={i + 1}",
                "--arm",
                "--locate=start",
                "--start={},{},0.15,{}".format(*nave.STARTS[i][:2], nave.STARTS[i][3]),
            )
            arguments = fly_arguments(crossing_plan(tour, own), own, flags)
            programs.append(
                launch(arguments, own, [drone.network], InLockstep, radio=radios[i], radio_flag="--team-radio")
            )

        def relay(now_s):
            for near, far in (radios, radios[::-1]):
                for message in near.exchange(now_s)[1]:
                    if now_s < cut_s:
                        far.write(message.get_msgbuf())

        return play(programs, folder, drones, each_step=relay), outcome_of(programs[1], folders[1])

    first, second = fly_both(tmp_path / "whole", np.inf)
    assert (first.code, second.code) == (0, 0), first.stderr + second.stderr
    assert (first.report["photos_taken"], second.report["photos_taken"]) == (1, 1)
    first, second = fly_both(tmp_path / "cut", sent(first.camera, "SET_POSITION_TARGET_LOCAL_NED")[0][0] + 6)
    assert (first.report["ending"], second.report["ending"]) == ("link_lost", "link_lost")
    assert "the radio to drone 2 is silent" in first.stderr
