"""The preflight check, the scanner and signing, against the stand-ins."""

import hashlib

import nave
import numpy as np
import pytest
from autopilots import ArduPilot, Px4
from link_flights import BOTH, EXACT_STARTS, commands, preflight, run, sent, team, with_rplidar
from nave import ORIGIN_FLAGS, VIDEO
from pymavlink.dialects.v20 import ardupilotmega as mav
from pymavlink.quaternion import QuaternionBase as Quaternion


@pytest.fixture
def plan(tour, tmp_path):
    return nave.plan_for_one(tour, tmp_path)


def advice(checked, severity):
    return {f["parameter"]: f["advised"] for f in checked.report["drones"][0]["findings"] if f["severity"] == severity}


@pytest.mark.parametrize(
    ("kind", "wrong", "errors"),
    [
        (Px4, {"EKF2_EV_CTRL": 0}, {"EKF2_EV_CTRL": 11}),
        (Px4, {"COM_OBL_RC_ACT": 3, "MNT_MODE_IN": 1}, {"COM_OBL_RC_ACT": 4, "MNT_MODE_IN": 4}),
        (ArduPilot, {"EK3_SRC1_VELXY": 3, "EK3_SRC1_VELZ": 3}, {"EK3_SRC1_VELXY": 0, "EK3_SRC1_VELZ": 0}),
        (ArduPilot, {"VISO_TYPE": 0, "GUID_OPTIONS": 17}, {"VISO_TYPE": 1, "GUID_OPTIONS": 1}),
    ],
)
def test_wrong_settings_are_named_and_not_flown_with(plan, tmp_path, kind, wrong, errors):
    def drones():
        (drone,) = team([kind], vision=True)
        drone.parameters |= wrong
        return [drone]

    checked = preflight(tmp_path, drones(), *ORIGIN_FLAGS)
    assert (checked.code, checked.report["passed"], advice(checked, "error")) == (1, False, errors)
    flight = run(plan, tmp_path, drones(), "--arm", *ORIGIN_FLAGS)
    assert (flight.code, flight.report["ending"]) == (1, "not_ready")
    assert all(f"{name} is {wrong[name]}, " in flight.report["reason"] for name in errors)
    assert flight.track[-1][0] < 15
    for drone in (checked.camera, flight.camera):
        assert not sent(drone, "PARAM_SET")
        assert {command.command for command in commands(drone)} == {511, 512}


@BOTH
def test_a_drone_fresh_from_the_box_flies_once_it_is_fixed(plan, tmp_path, kind):
    (drone,) = team([kind], vision=True)
    drone.parameters = dict(kind.DEFAULTS)
    fixed = preflight(tmp_path, [drone], plan, "--fix", *ORIGIN_FLAGS)
    assert (fixed.code, fixed.report["drones"][0]["findings"]) == (0, []), fixed.stderr
    assert drone.parameters.items() >= kind.WITHOUT_GPS.items()
    assert fixed.report["drones"][0]["blind_s"] == pytest.approx(1)
    (restarted,) = team([kind], vision=True)
    restarted.parameters = drone.parameters
    flight = run(plan, tmp_path, [restarted], with_rplidar(restarted), "--arm", *ORIGIN_FLAGS)
    assert (flight.code, restarted.faults) == (0, []), flight.stderr


def test_an_armed_drone_is_not_fixed(tmp_path):
    checked = preflight(tmp_path, team([Px4], airborne=True), "--locate=start", "--fix")
    assert (checked.code, sent(checked.camera, "PARAM_SET")) == (1, [])
    assert advice(checked, "warning") == {"COM_OF_LOSS_T": 0.5, "NAV_RCL_ACT": 1, "COM_RC_OVERRIDE": 3}


@pytest.mark.parametrize(("kind", "name"), [(Px4, "MNT_RANGE_PITCH"), (ArduPilot, "MNT1_PITCH_MAX")])
def test_a_plan_that_looks_higher_than_the_gimbal_can_is_refused(tour, tmp_path, kind, name):
    plan = nave.plan_for_one(tour, tmp_path, [(4, 0, 2)], (6, 0, 5))
    flight = run(plan, tmp_path, team([kind], airborne=True), *EXACT_STARTS[:2])
    assert flight.report["ending"] == "not_ready"
    assert "from 56 to 56 degrees" in flight.report["reason"]
    assert name in flight.report["reason"]
    heedless = run(plan, tmp_path, team([kind], airborne=True), *EXACT_STARTS[:2], "--ignore-preflight")
    assert any(name in warning for warning in heedless.report["warnings"])
    upwards = np.array(heedless.report["photos"][0]["world_from_camera"])[2, 2]
    assert np.degrees(np.arcsin(upwards)) == pytest.approx(heedless.camera.gimbal_range_deg()[1], abs=1.5)


@pytest.mark.parametrize(
    ("kind", "change", "flags", "words"),
    [
        (Px4, lambda drone: drone.silent.add("scan"), [], "only in collision prevention"),
        (ArduPilot, lambda drone: drone.silent.add("scan"), ORIGIN_FLAGS, "never sends OBSTACLE_DISTANCE"),
        (ArduPilot, lambda drone: None, [], "give --origin"),
        (Px4, lambda drone: setattr(drone, "has_camera", False), [], "nothing would release the shutter"),
        (Px4, lambda drone: drone.silent.add(30), [], "arrives at 0 Hz"),
        (Px4, lambda drone: None, ["--role=lamp", "--lamp=relay:0"], "the other autopilot"),
        (Px4, lambda drone: drone.silent.add(0), ["--wait-s=3"], "no heartbeat"),
    ],
)
def test_what_is_missing_is_said(tmp_path, kind, change, flags, words):
    drones = team([kind], vision=True)
    change(drones[0])
    checked = preflight(tmp_path, drones, *flags)
    assert (checked.code, words in checked.stderr) == (1, True), checked.stderr


def test_an_autopilot_that_tells_no_parameters_gets_a_warning(tmp_path):
    drones = team([ArduPilot])
    drones[0].tell_parameter = lambda name: None
    checked = preflight(tmp_path, drones, "--locate=start")
    assert (checked.code, checked.report["drones"][0]["blind_s"]) == (0, 3.5)
    assert "tells no parameters" in checked.stderr


def test_an_rplidar_is_reset_after_a_fault_and_stopped_at_the_end(tmp_path):
    drones = team([Px4], vision=True)
    flag = with_rplidar(drones[0])
    drones[0].rplidar.health = 2
    assert preflight(tmp_path, drones, flag).code == 0
    drones[0].rplidar.obey()
    assert not drones[0].rplidar.spins
    drones = team([Px4], vision=True)
    assert "does not answer" in preflight(tmp_path, drones, with_rplidar(drones[0]) + ":115200").stderr


def test_an_rplidars_scans_are_logged_and_can_be_localised_again(vestige, tour, plan, tmp_path):
    drones = team([Px4], vision=True, airborne=True)
    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]))
    vestige("localize", flight.out / "flight1.camera.tlog", "--site", tour / "room.obj", "-o", tmp_path / "again")
    found, true = np.loadtxt(tmp_path / "again/trajectory.tum")[:, 1:4], np.array([row[1] for row in flight.track])
    assert np.linalg.norm(found[:, None] - true, axis=2).min(1).max() < 0.1
    assert np.ptp(found, axis=0) == pytest.approx(np.ptp(true, axis=0), abs=0.15)


def test_a_scanner_that_is_upside_down_is_noticed_and_can_be_declared(plan, tmp_path):
    def fly(yaw_deg, *flags):
        drones = team([ArduPilot], vision=True, airborne=True)
        turn = Quaternion([np.pi, 0, -np.radians(yaw_deg)]).dcm
        return run(plan, tmp_path, drones, with_rplidar(drones[0], at=(0.1, 0.2, 0.1), turn=turn), "--wait-s=8", *flags)

    assert "better mirrored" in fly(0, *ORIGIN_FLAGS).report["reason"]
    flight = fly(70, "--laser-at=0.1,-0.2,-0.1,180,0,70")
    assert flight.code == 0, flight.stderr
    for logged in flight.report["photos"]:
        assert (
            min(
                np.linalg.norm(np.array(logged["world_from_camera"])[:3, 3] - true["place"])
                for true in flight.camera.photos
            )
            < 0.08
        )


def signed(kind, folder, text, key):
    (folder / "key").write_text(text)
    drones = team([kind], airborne=True)
    if key:
        drones[0].network.sign_with(key)
    return drones, f"--signing-key={folder / 'key'}"


KEY = hashlib.sha256("a nave full of bats, père".encode()).digest()


@pytest.mark.parametrize("text", [KEY.hex().upper(), "a nave full of bats, père\r\n"])
def test_signed_messages_pass_pymavlink_both_ways_and_others_are_dropped(plan, tmp_path, text):
    drones, flag = signed(ArduPilot, tmp_path, text, KEY)
    network, frames = drones[0].network, []

    def stray(_, drone):
        """A change of mode: unsigned, under another key, and as a true message that is sent again."""
        for key in (None, bytes(32), KEY):
            encoder = mav.MAVLink(None, 1, 1)
            encoder.signing.secret_key, encoder.signing.sign_outgoing = key, bool(key)
            encoder.signing.timestamp = network.parser.signing.timestamp + (-100_000 if key == KEY else 100_000)
            frames.append(encoder.heartbeat_encode(2, 3, 129, drone.PILOTS_MODE, 4).pack(encoder))
            network.write(frames[-1])

    flight = run(plan, tmp_path, drones, *EXACT_STARTS[:2], "--camera", VIDEO, flag, event=stray)
    assert (flight.code, len(frames)) == (0, 3), flight.stderr
    assert network.parser.signing.goodsig_count > 1000
    assert network.parser.signing.badsig_count == 0
    assert all(message.get_signed() for _, message, _ in drones[0].heard)


@pytest.mark.parametrize(
    ("key", "gives_key", "words"),
    [(bytes(32), True, "another key"), (None, True, "arrive unsigned"), (KEY, False, "signs its messages")],
)
def test_keys_that_differ_are_named(tmp_path, key, gives_key, words):
    drones, flag = signed(ArduPilot, tmp_path, KEY.hex(), key)
    checked = preflight(tmp_path, drones, "--locate=start", "--wait-s=8", *[flag] * gives_key)
    assert (checked.code, words in checked.stderr) == (1, True), checked.stderr
