"""`vestige fly` against the stand-in autopilots. They keep its clock, but for the tests that say otherwise."""

import collections
import functools
import itertools
import json
import math
import signal
import time

import nave
import numpy as np
import pytest
from autopilots import ArduPilot, Px4
from clocks import InLockstep, InRealTime
from link_flights import EXACT_STARTS, assert_safe, assert_whole, commands, run, sent, team, unhindered
from nave import LIGHTS, ORIGIN_FLAGS, VIDEO
from networks import Network
from PIL import Image
from pymavlink import mavutil


def wait_for_journal(folder, photos):
    """It is written beside the flight, in real time."""
    due_s = time.monotonic() + 60
    while json.loads((folder / "out/flight.json").read_text())["photos_taken"] < photos:
        assert time.monotonic() < due_s
        time.sleep(0.005)


def by_laser_from_the_ground(plan, folder, clock=InLockstep):
    (folder / "card").mkdir()
    drones = team(links=("udp", "serial"), vision=True, folder=folder / "card")
    return run(plan, folder, drones, "--arm", "--camera", folder / "card", *ORIGIN_FLAGS, clock=clock)


def by_gps_on_one_link(plan, folder):
    return run(
        plan, folder, team((ArduPilot, Px4), ("udpout",)), "--arm", "--locate=gps", "--camera", VIDEO, *ORIGIN_FLAGS
    )


def stall(process, *_):
    process.stall(0.6)


def updraught(process, camera, lamp):
    camera.push[2] = -3 * (camera.place[2] < 4.8)
    return updraught if camera.push[2] else None


FAULTS = {
    "pilot of the camera": ("pilot", lambda process, camera, lamp: camera.switch(camera.PILOTS_MODE) and None),
    "pilot of the lamp": ("pilot", lambda process, camera, lamp: lamp.switch(lamp.PILOTS_MODE) and None),
    "link": ("link_lost", lambda process, camera, lamp: setattr(lamp.network, "is_cut", True)),
    "localisation": ("localisation_lost", lambda process, camera, lamp: setattr(camera, "scan_roll", 17)),
    "pose": ("stale_pose", lambda process, camera, lamp: lamp.silent.add(32)),
    "battery": ("low_battery", lambda process, camera, lamp: setattr(camera, "battery", 12)),
    "jump": ("localisation_lost", lambda process, camera, lamp: setattr(lamp, "drift", np.array([0, 0, 1.2]))),
    "geofence": ("geofence", updraught),
    "late step": ("late_step", stall),
    "ctrl-c": ("interrupted", lambda process, camera, lamp: process.send_signal(signal.SIGINT)),
}


def with_fault(plan, folder, name):
    drones = team(airborne=True, vision=name == "localisation")
    flags = [*EXACT_STARTS, "--height-m=0,4.2"]
    if name == "localisation":
        for drone in drones:
            drone.laser_log = folder / f"{drone.system}.log"
            drone.laser_log.touch()
        flags = [f"--laser-log={drone.laser_log}" for drone in drones]
    return run(plan, folder, drones, *flags, event=FAULTS[name][1], rest_s=4 if name == "link" else 1)


@pytest.fixture(scope="module")
def plan(tour):
    return tour


@pytest.fixture(scope="module")
def flights(plan, tmp_path_factory):
    """Each is flown once, for all the tests that ask for it."""

    @functools.cache
    def fly(name):
        folder = tmp_path_factory.mktemp("flight")
        whole = {job.__name__: job for job in (by_laser_from_the_ground, by_gps_on_one_link)}
        return whole[name](plan, folder) if name in whole else with_fault(plan, folder, name)

    return fly


@pytest.mark.parametrize("name", ["by_laser_from_the_ground", "by_gps_on_one_link"])
def test_a_whole_flight(flights, plan, name):
    assert_whole(flights(name), plan)
    assert any("simulator kept the clock" in warning for warning in flights(name).report["warnings"])


@pytest.mark.large
def test_a_whole_flight_in_real_time(plan, tmp_path):
    flight = unhindered(lambda folder: by_laser_from_the_ground(plan, folder, InRealTime), tmp_path, lambda _: True)
    assert_whole(flight, plan)


def test_in_real_time_it_keeps_its_pace_and_notices_a_stall(plan, tmp_path):
    def fly(folder):
        drones = team(links=("udp", "serial"), airborne=True)
        return run(plan, folder, drones, *EXACT_STARTS, "--camera", VIDEO, clock=InRealTime, event=stall)

    flight = unhindered(fly, tmp_path, lambda flight: flight.event_s > 200 or flight.report["ending"] != "late_step")
    assert (flight.code, flight.report["ending"]) == (1, "late_step"), flight.stderr
    assert_safe(flight)
    assert Image.open(flight.out / "photos/view_001.jpg").getpixel((9, 9)) == pytest.approx((255, 0, 0), abs=3)
    assert not any("simulator" in warning for warning in flight.report["warnings"])
    for drone in (flight.camera, flight.lamp):
        assert drone.mode == drone.HOLD
        assert np.median(np.diff([at_s for at_s, _, _ in sent(drone, "HEARTBEAT")])) == pytest.approx(1, abs=0.05)
        stamps_ms = [message.time_boot_ms for _, message, _ in sent(drone, "SET_POSITION_TARGET_LOCAL_NED")]
        assert np.median(np.diff(stamps_ms)) < 1000 / 30


def test_in_lockstep_a_flight_repeats_exactly(flights, plan, tmp_path):
    def contents(message):
        """A photo's number comes from the date."""
        return "photo" if getattr(message, "command", None) == 2000 else bytes(message.get_msgbuf())

    first, second = flights("localisation"), with_fault(plan, tmp_path, "localisation")
    assert first.report == second.report
    for drones in ((first.camera, second.camera), (first.lamp, second.lamp)):
        once, again = ([(at_s, contents(message)) for at_s, message, _ in drone.heard] for drone in drones)
        assert once == again


def test_in_lockstep_an_autopilot_is_never_commanded(plan, tmp_path):
    drones = team(links=("udpout",), airborne=True)
    drones[0].network.url += InLockstep.SETTING
    flight = run(plan, tmp_path, drones, *EXACT_STARTS, "--wait-s=1", clock=InRealTime)
    assert (flight.code, "has no simulator" in flight.stderr) == (2, True), flight.stderr
    assert drones[0].network.peer, "it was asked for the time, and has answered with its telemetry"
    assert not flight.camera.heard + flight.lamp.heard
    assert not flight.out.exists()


def test_a_simulator_that_stops_is_a_lost_link(plan, tmp_path):
    def stop(process, *_):
        process.wait(120)

    flight = run(plan, tmp_path, team(airborne=True), *EXACT_STARTS, "--wait-s=4", event=stop)
    assert (flight.code, flight.report["ending"]) == (1, "link_lost"), flight.stderr
    assert "stopped keeping the clock" in flight.stderr


def test_each_photo_is_taken_once_where_it_is_logged_and_is_copied_whole(flights, plan):
    flight = flights("by_laser_from_the_ground")
    aim = json.loads((plan / "lights.json").read_text())["aim_m"]
    for i, (logged, true) in enumerate(zip(flight.report["photos"], flight.camera.photos, strict=True)):
        pose, level = np.array(logged["world_from_camera"]), math.cos(true["pitch"])
        forward = np.array([level * math.cos(true["yaw"]), level * math.sin(true["yaw"]), math.sin(true["pitch"])])
        assert pose[:3, 3] == pytest.approx(true["place"], abs=0.08)
        assert pose[:3, 2] == pytest.approx(forward, abs=0.03)
        assert forward == pytest.approx((aim - true["place"]) / np.linalg.norm(aim - true["place"]), abs=0.05)
        assert Image.open(flight.out / logged["file"]).getpixel((60, 45))[0] == pytest.approx(20 * (i + 1), abs=2)


def test_frames_come_from_a_gstreamer_pipeline(flights):
    flight = flights("by_gps_on_one_link")
    for photo in flight.report["photos"]:
        assert Image.open(flight.out / photo["file"]).getpixel((9, 9)) == pytest.approx((255, 0, 0), abs=3)
    assert not flight.camera.photos


def test_the_log_holds_both_ways_and_can_be_localised_again(flights, plan, vestige, tmp_path):
    flight = flights("by_laser_from_the_ground")
    log = flight.out / "flight1.camera.tlog"
    reader = mavutil.mavlink_connection(str(log), dialect="ardupilotmega")
    counts = collections.Counter(message.get_type() for message in iter(reader.recv_msg, None))
    summary = json.loads(vestige("tlog", log, "--json").stdout)
    assert counts == summary["messages"]
    assert summary["duration_s"] == pytest.approx(flight.track[-1][0], abs=0.1)
    assert counts["SET_POSITION_TARGET_LOCAL_NED"] == len(sent(flight.camera, "SET_POSITION_TARGET_LOCAL_NED"))
    poses_s = [at_s for at_s, _, _ in sent(flight.camera, "ODOMETRY")]
    assert len(poses_s) / (poses_s[-1] - poses_s[0]) > 30
    vestige("localize", log, "--site", plan / "room.obj", "-o", tmp_path)
    found, true = np.loadtxt(tmp_path / "trajectory.tum")[:, 1:4], np.array([row[1] for row in flight.track])
    assert np.linalg.norm(found[:, None] - true, axis=2).min(1).max() < 0.15
    assert np.ptp(found, axis=0) == pytest.approx(np.ptp(true, axis=0), abs=0.15)


@pytest.mark.parametrize("name", FAULTS)
def test_a_fault_ends_in_a_hold_for_both(flights, name):
    flight = flights(name)
    assert (flight.code, flight.report["ending"]) == (1, FAULTS[name][0]), flight.stderr
    assert_safe(flight)
    assert 0 < flight.report["photos_taken"] < LIGHTS
    for role in ("camera", "lamp"):
        drone = getattr(flight, role)
        assert np.linalg.norm(drone.velocity) < 0.2
        assert drone.airborne == ((name, role) != ("localisation", "camera"))
        if not drone.airborne:
            assert "is landed where it is" in flight.stderr
        elif name == f"pilot of the {role}":
            # The heartbeat that tells of it may be lost, and PX4 has only one a second.
            heard_s = flight.event_s + (2.5 if isinstance(drone, Px4) else 1.5)
            assert not commands(drone, heard_s) + sent(drone, "SET_POSITION_TARGET_LOCAL_NED", heard_s)
            assert [mode for at_s, mode in drone.modes if at_s > flight.event_s - 0.1] == [drone.PILOTS_MODE]
        elif (name, role) == ("link", "lamp"):
            assert not commands(drone, flight.event_s)
        else:
            assert drone.mode == drone.HOLD


def test_a_flight_that_is_killed_stops_and_then_resumes_at_the_next_position(plan, tmp_path):
    def kill(process, *_):
        wait_for_journal(tmp_path, 2)
        process.kill()

    drones = team((ArduPilot, Px4), airborne=True)
    first = run(plan, tmp_path, drones, *EXACT_STARTS, event=kill, after_photos=2, rest_s=5)
    assert first.code == -signal.SIGKILL
    assert max(np.linalg.norm(drone.velocity) for drone in drones) < 0.1
    starts = [f"--start={','.join(map(str, d.place))},{math.degrees(nave.NORTH_RAD - d.yaw)}" for d in drones]
    second = run(plan, tmp_path, drones, "--locate=start", *starts)
    assert (second.code, second.report["photos_before"]) == (0, first.report["photos_taken"]), second.stderr
    assert second.report["photos"][:2] == first.report["photos"][:2]
    lights = json.loads((plan / "lights.json").read_text())["lights_m"]
    assert np.array([photo["lamp_m"] for photo in second.report["photos"][1:]]) == pytest.approx(
        np.array(lights), abs=0.2
    )
    assert sorted(log.name for log in second.out.glob("*.tlog")) == [
        f"flight{number}.{role}.tlog" for number, role in itertools.product((1, 2), ("camera", "lamp"))
    ]
    assert second.camera.airborne
    assert second.camera.mode == second.camera.HOLD


def test_real_drones_fly_one_sortie_for_each_run(plan, tmp_path):
    flight = json.loads((plan / "plan.json").read_text())
    again = {key: flight[key] for key in ("cameras", "lamp", "target")} | {"tour": 1, "plain_photos": False}
    flight["site"]["files"] = [str(plan / "room.obj")]
    (tmp_path / "plan.json").write_text(json.dumps(flight | {"later_sorties": [again]}))
    flags = "--arm", "--locate=gps", "--camera", VIDEO, *ORIGIN_FLAGS
    runs = [run(tmp_path / "plan.json", tmp_path, team(), *flags) for _ in range(2)]
    assert [(each.report["ending"], each.report["photos_taken"]) for each in runs] == [
        ("sortie_flown", LIGHTS + 1),
        ("done", 2 * LIGHTS + 1),
    ]
    for each in runs:
        assert_safe(each)
        assert [each.camera.armed, each.lamp.armed] == [False, False]
    assert (runs[1].out / "photos/tour2/lights.lp").read_text().split()[0] == str(LIGHTS)


def test_it_arms_only_when_told_to(plan, tmp_path):
    flight = run(plan, tmp_path, team(), *EXACT_STARTS, "--wait-s=10")
    assert (flight.code, flight.report["ending"]) == (1, "not_ready")
    assert "--arm" in flight.stderr
    for drone in (flight.camera, flight.lamp):
        assert {command.command for command in commands(drone)} == {511, 512}
        assert not sent(drone, "SET_POSITION_TARGET_LOCAL_NED")


def test_a_refusal_to_arm_is_reported(plan, tmp_path):
    drones = team()
    drones[0].refused.add(400)
    flight = run(plan, tmp_path, drones, "--arm", "--locate=gps", *ORIGIN_FLAGS)
    assert (flight.code, flight.report["ending"]) == (1, "refused")
    assert "to arm" in flight.stderr or "not arm" in flight.stderr
    assert not flight.lamp.modes


@pytest.mark.parametrize(
    ("name", "frames", "bad", "skipped", "modes", "path_m"),
    [
        ("flight.tlog", 76_791 - 1314, 1314, 19, {"stabilize", "auto", "loiter", "return"}, 1170),
        ("mav.tlog", 21_472, 0, 0, {"stabilize", "guided"}, 0),
    ],
)
def test_real_logs(vestige, data, name, frames, bad, skipped, modes, path_m):
    log = json.loads(vestige("tlog", data / "uav/tlog" / name, "--json").stdout)
    assert (log["frames"], log["bad_frames"], log["skipped_bytes"]) == (frames, bad, skipped)
    counts = {"flight.tlog": (2421, 2829, 1161, 2833, 2), "mav.tlog": (546, 917, 559, 665, 7)}[name]
    kinds = "HEARTBEAT", "ATTITUDE", "LOCAL_POSITION_NED", "GLOBAL_POSITION_INT", "COMMAND_ACK"
    assert tuple(log["messages"][kind] for kind in kinds) == counts
    (vehicle,) = log["vehicles"]
    assert (vehicle["autopilot"], set(vehicle["modes"]), vehicle["armed"]) == ("ArduPilot", modes, True)
    assert vehicle["path_m"] == pytest.approx(path_m, rel=0.05, abs=3)


def test_a_log_with_a_hole_in_it_is_read_past_the_hole(vestige, data, tmp_path):
    whole = (data / "uav/tlog/mav.tlog").read_bytes()
    (tmp_path / "holed.tlog").write_bytes(whole[:5000] + bytes(300) + whole[5100:])
    assert 21_460 < json.loads(vestige("tlog", tmp_path / "holed.tlog", "--json").stdout)["frames"] < 21_472
    (tmp_path / "text.tlog").write_text("no frames here\n" * 99)
    assert "no MAVLink frame" in vestige("tlog", tmp_path / "text.tlog", exit_code=2).stderr


def test_lockstep_is_refused_on_a_port_that_other_machines_reach(vestige, plan, tmp_path):
    link = Network("udp", 0).url.replace("127.0.0.1", "") + InLockstep.SETTING
    assert "could reach a real drone" in vestige("fly", plan, "-o", tmp_path, "--link", link, exit_code=2).stderr


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--link=tcp://127.0.0.1:5760"], "is none of"),
        (["--link=udp://127.0.0.1"], "a port"),
        (["--link=serial:///dev/null:921600"], "no serial port"),
        (["--link=serial:///dev/null:1234"], "baud rate"),
        (["--link=udp://127.0.0.1:1?clock=fast"], "unknown setting"),
        (["--link=udp://127.0.0.1:1?clock=lockstep", "--link=udp://127.0.0.1:2"], "share one clock"),
        (["--link=sim", "--link=sim"], "--link sim"),
        (["--link=udp://127.0.0.1:1", "--locate=start"], "--start X,Y,Z,YAW_DEG"),
        (["--link=udp://127.0.0.1:1", "--locate=gps"], "--origin"),
        (["--link=sim", "--height-m=0,1"], "outside the geofence"),
        (["--link=udp://127.0.0.1:1", "--role=lamp"], "--radio"),
        (["--link=udp://127.0.0.1:1", "--laser=/dev/null"], "rplidar://DEVICE"),
        (["--link=udp://127.0.0.1:1", "--lamp=actuator:7"], "actuator of --lamp"),
        (["--link=udp://127.0.0.1:1", "--lamp=relay"], "relay:N"),
        (["--link=udp://127.0.0.1:1", "--signing-key=/dev/null"], "/dev/null"),
    ],
)
def test_bad_usage(vestige, plan, tmp_path, flags, message):
    assert message in vestige("fly", plan, "-o", tmp_path / "out", *flags, exit_code=2).stderr
    assert not (tmp_path / "out").exists()
