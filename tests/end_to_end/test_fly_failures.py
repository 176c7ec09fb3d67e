"""How a flight ends when the link, the scans or the autopilot fail, against the stand-ins."""

import nave
import numpy as np
import pytest
from autopilots import ArduPilot, Px4
from link_flights import BOTH, EXACT_STARTS, commands, run, sent, team, with_rplidar
from nave import ORIGIN_FLAGS, VIDEO

RADIUS_M, MARGIN_M = 0.35, 0.3


@pytest.fixture
def plan(tour, tmp_path):
    return nave.plan_for_one(tour, tmp_path)


def once_past(x_m, act):
    def event(process, drone):
        return event if drone.place[0] < x_m else act(drone) and None

    return event


@BOTH
@pytest.mark.parametrize("x_m", [3.3, 4.3, 4.9])
def test_a_link_that_is_lost_on_the_way_to_a_wall_ends_short_of_it(plan, tmp_path, kind, x_m):
    drones = team([kind], airborne=True)
    cut = once_past(x_m, lambda drone: setattr(drone.network, "is_cut", True))
    flight = run(plan, tmp_path, drones, *EXACT_STARTS[:2], event=cut, rest_s=6)
    assert flight.report["ending"] == "link_lost", flight.stderr
    assert drones[0].place[0] > x_m + 0.1, "it flew on"
    assert min(nave.clearance_m(place) for _, place, *_ in flight.track) > RADIUS_M + MARGIN_M / 3


def test_a_shorter_time_out_lets_it_fly_faster(tour, tmp_path):
    durations_s = []
    for timeout_s in (3, 0.5):
        (folder := tmp_path / str(timeout_s)).mkdir()
        drones = team([ArduPilot], airborne=True)
        drones[0].parameters["GUID_TIMEOUT"] = timeout_s
        flight = run(nave.plan_for_one(tour, folder), folder, drones, *EXACT_STARTS[:2])
        assert flight.code == 0, flight.stderr
        assert ("GUID_TIMEOUT" in flight.stderr) == (timeout_s == 3)
        durations_s.append(drones[0].photos[-2]["time_s"] - drones[0].photos[0]["time_s"])  # Towards the wall.
        assert max(place[0] for _, place, *_ in flight.track) < 5.25
    assert durations_s[1] < 0.8 * durations_s[0]


@BOTH
def test_without_scans_it_stops_and_lands_on_poses_that_are_kept_alive(plan, tmp_path, kind):
    drones = team([kind], vision=True)
    drones[0].parameters |= {"COM_OF_LOSS_T": 0.5, "GUID_TIMEOUT": 0.5}
    fail = once_past(3.5, lambda drone: setattr(drone.rplidar, "is_dead", True))
    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]), "--arm", *ORIGIN_FLAGS, event=fail)
    assert flight.report["ending"] == "localisation_lost", flight.stderr
    assert not drones[0].armed
    assert drones[0].place[:2] == pytest.approx([3.9, 0.5], abs=0.4)
    assert np.diff([at_s for at_s, *_ in sent(drones[0], "ODOMETRY", flight.event_s)]).max() < 0.1


@pytest.mark.parametrize("is_taken", [False, True])
def test_scans_that_stop_after_the_flight_land_it_unless_its_pilot_has_it(plan, tmp_path, is_taken):
    drones = team([ArduPilot], vision=True, airborne=True)

    def fail(_, drone):
        if drone.mode != drone.HOLD or drone.now_s < drone.modes[-1][0] + 2:
            return fail
        drone.rplidar.is_dead = True
        return is_taken and drone.switch(drone.PILOTS_MODE) and None

    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]), "--linger-s=15", event=fail)
    assert (drones[0].armed, "its pilot must land it" in flight.stderr) == (is_taken, is_taken)
    assert (sent(drones[0], "ODOMETRY")[-1][0] < drones[0].modes[-1][0] + 1) == is_taken


def test_it_does_not_land_blind_on_the_edge_of_something(tour, tmp_path):
    plan = nave.plan_for_one(tour, tmp_path, [(0, 0, 5), (-2.9, -2.5, 5), (0, 0, 5)], (6, 0, 5))
    drones = team([Px4], vision=True, airborne=True)

    def fail(_, drone):
        return fail if drone.place[0] > -2.8 else setattr(drone.rplidar, "is_dead", True)

    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]), event=fail)
    assert "its pilot must land it" in flight.stderr
    assert drones[0].place[2] == pytest.approx(5, abs=0.4)


def test_a_scanner_that_drops_out_for_a_moment_only_pauses_it(plan, tmp_path):
    drones, speeds_mps = team([ArduPilot], vision=True, airborne=True), []
    drones[0].parameters["GUID_TIMEOUT"] = 0.5

    def drop_out(_, drone):
        if drone.place[0] > 3.3 or speeds_mps:
            speeds_mps.append(np.linalg.norm(drone.velocity))
            drone.rplidar.is_dead = len(speeds_mps) < 24
        return drop_out if len(speeds_mps) < 70 else None

    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]), event=drop_out)
    assert flight.code == 0, flight.stderr
    assert min(speeds_mps) < 0.75 * speeds_mps[0]


def test_an_estimate_that_runs_away_is_not_followed(plan, tmp_path):
    """On its IMU alone, PX4's was off by 0.3 m/s and more."""
    drones, times_s = team([Px4], vision=True, airborne=True), []

    def run_away(_, drone):
        times_s.append(drone.now_s)
        drone.drift += 0.02 * nave.SITE_FROM_NED.T @ [0, 0.8, 0]
        return run_away if times_s[-1] < times_s[0] + 8 else None

    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]), event=run_away)
    assert flight.code == 0, flight.stderr
    assert max(abs(place[1] - 0.5) for at_s, place, *_ in flight.track if times_s[0] < at_s < times_s[0] + 4) < 0.6


def test_a_hold_that_px4_keeps_rejecting_ends_in_position_mode(plan, tmp_path):
    drones = team([Px4], vision=True, airborne=True)
    flight = run(plan, tmp_path, drones, with_rplidar(drones[0]))
    assert flight.code == 0, flight.stderr
    assert [(command.param2, command.param3) for command in commands(drones[0]) if command.command == 176][-1] == (3, 0)
    switched_s, mode = drones[0].modes[-1]
    assert mode == Px4.PILOTS_MODE
    assert switched_s < drones[0].setpoint_times[-1] + 0.3, "it was asked to, and did not fall into it"


@BOTH
def test_a_refusal_is_given_in_the_autopilots_own_words(plan, tmp_path, kind):
    drones = team([kind])
    drones[0].complaint = "Preflight Fail: the accelerometers are not calibrated, as its long text says"
    flight = run(plan, tmp_path, drones, "--arm", "--locate=gps", *ORIGIN_FLAGS)
    assert flight.report["ending"] == "refused"
    assert "refuses to arm; it says" in flight.report["reason"]
    assert f'"{drones[0].complaint}"' in flight.report["reason"]


def test_positions_that_px4_marks_invalid_are_not_flown_by(plan, tmp_path):
    drones = team([Px4], vision=True)
    flight = run(plan, tmp_path, drones, "--arm", *EXACT_STARTS[:2], "--wait-s=6")
    assert flight.report["ending"] == "not_ready"
    assert "no valid position" in flight.report["reason"]
    assert not sent(drones[0], "SET_POSITION_TARGET_LOCAL_NED")


def test_the_setpoint_stays_where_a_drifting_drone_should_be(plan, tmp_path):
    drones, steps = team([Px4], airborne=True), []
    drones[0].silent.add("others")

    def gust(_, drone):
        steps.append(drone.now_s)
        drone.push[1] = 0.7 * (len(steps) < 100)
        return gust if drone.push[1] else None

    flight = run(plan, tmp_path, drones, *EXACT_STARTS[:2], "--camera", VIDEO, event=gust)
    assert flight.code == 0, flight.stderr
    during = [
        (m, place) for at_s, m, place in sent(drones[0], "SET_POSITION_TARGET_LOCAL_NED") if steps[0] < at_s < steps[-1]
    ]
    sideways = [
        [(drones[0].home + nave.SITE_FROM_NED @ at)[1] - 0.5 for at in ([m.x, m.y, m.z], place)] for m, place in during
    ]
    of_setpoint_m, of_drone_m = np.abs(sideways).max(0)
    assert of_drone_m > 0.3
    assert of_setpoint_m < 0.08


def test_a_drone_that_is_held_off_its_stop_still_aims_at_the_target(tour, tmp_path):
    plan = nave.plan_for_one(tour, tmp_path, [(3.5, 0.5, 2)])
    drones = team([Px4], airborne=True)

    def lift(_):
        drones[0].push[2] = -0.25 * (drones[0].mode == Px4.GUIDED)

    assert run(plan, tmp_path, drones, *EXACT_STARTS[:2], each_step=lift).code == 0
    for photo in drones[0].photos:
        ahead = np.array([6, 0, 2.2]) - photo["place"]
        assert photo["pitch"] == pytest.approx(np.arctan2(ahead[2], np.hypot(*ahead[:2])), abs=np.radians(1))


def test_a_gimbal_that_stops_at_a_limit_that_it_never_told_is_named(plan, tmp_path):
    drones = team([ArduPilot], airborne=True)
    drones[0].gimbal_range_deg = lambda: (-90, -10)
    flight = run(plan, tmp_path, drones, *EXACT_STARTS[:2])
    assert flight.report["ending"] == "blocked"
    assert "gimbal stays at a pitch of -10 degrees, where 3 are wanted" in flight.report["reason"]


def test_px4_releases_a_wired_shutter_by_the_older_command(plan, tmp_path):
    drones = team([Px4], airborne=True)
    drones[0].has_camera, drones[0].parameters["TRIG_MODE"] = False, 1
    assert run(plan, tmp_path, drones, *EXACT_STARTS[:2]).code == 0
    assert len(drones[0].photos) >= 3
