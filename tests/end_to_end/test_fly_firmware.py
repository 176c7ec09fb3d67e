"""Flies against real firmware in its own simulator, in real time. docs/autopilots.md says how to start one.

VESTIGE_SITL has its address as pymavlink takes it, and after a comma that of a second drone. A drone whose estimator
takes external poses is flown by laser, and any other by `--locate start`. Start them afresh for each test.
"""

import json
import os
import subprocess
import time

import nave
import numpy as np
import pytest
from firmware import Firmware, Relay
from link_flights import fly_arguments, outcome_of

ADDRESSES = [address for address in os.environ.get("VESTIGE_SITL", "").split(",") if address]
RADIUS_M = 0.35

pytestmark = pytest.mark.skipif(not ADDRESSES, reason="VESTIGE_SITL names no simulator")


@pytest.fixture
def tour(vestige, tmp_path):
    (tmp_path / "tour").mkdir()
    return nave.plan_tour(vestige, tmp_path / "tour")


@pytest.fixture
def drone():
    return Firmware(ADDRESSES[0], nave.STARTS[0])


def start(plan, folder, drone, *flags):
    x, y, _, yaw = drone.start
    locating = (
        ["--locate=start", f"--start={x},{y},{nave.GROUND_Z_M},{yaw}"]
        if drone.has_gps
        else [f"--laser={drone.rplidar.url}", *nave.ORIGIN_FLAGS]
    )
    arguments = fly_arguments(
        plan, folder, [f"--link={drone.url}", "--arm", "--wait-s=90", "--json", *locating, *flags]
    )
    with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
        return subprocess.Popen([os.environ["VESTIGE"], *arguments], stdout=stdout, stderr=stderr)


def attend(programs, drones, folder, event=None, rest_s=0, radio=None):
    """Returns the first program's outcome, with where the drones were at each photo. `event` says once it has acted."""
    due_s, photos, event_s = time.monotonic() + 400, [], None
    try:
        while time.monotonic() < due_s:
            for part in [*drones, radio] if radio else drones:
                part.step()
            if len(drones[0].shots_s) > len(photos):
                photos.append([drone.place for drone in drones])
            if event and photos and not event_s and event():
                event_s = time.monotonic()
            if all(program.poll() is not None for program in programs):
                due_s = min(due_s, time.monotonic() + rest_s)
            time.sleep(0.004)
    finally:
        for program in programs:
            program.kill()
    for i, drone in enumerate(drones):  # By the date, as the .tlog is.
        np.savetxt(folder / f"truth{i}.txt", [(at_s + time.time() - time.monotonic(), *at) for at_s, at in drone.track])
    flight = outcome_of(programs[0], folder)
    flight.photos, flight.event_s = np.array(photos), event_s
    flight.clearance_m = min(nave.clearance_m(place) for drone in drones for _, place in drone.track)
    print(f"\n{flight.stderr}least clearance {flight.clearance_m:.2f} m")
    # A drone that flies by laser loses its position with its link, and then drifts as its IMU does.
    until_s = event_s + 2 if any(drone.is_cut and not drone.has_gps for drone in drones) else np.inf
    assert min(nave.clearance_m(at) for drone in drones for at_s, at in drone.track if at_s < until_s) > RADIUS_M
    return flight


def assert_photos_where_planned(flight, drones, logged_m, planned_m):
    """The GPS and the barometer of PX4's simulator wander by most of a metre."""
    misses_m = [np.linalg.norm(flight.photos - places_m, axis=2).max() for places_m in (logged_m, planned_m)]
    print(
        "true places from the logged ones {:.2f} m, and from the planned ones {:.2f} m".format(*misses_m),
        f"in {flight.report['duration_s']:.0f} s",
    )
    is_rough = any(drone.has_gps and drone.is_px4 for drone in drones)
    assert np.all(np.less(misses_m, (1.3, 1.3) if is_rough else (0.15, 0.3)))


def test_a_whole_flight_with_the_gimbal(tour, tmp_path, drone):
    stops, aim = np.array([(2.5, 0.5, 2), (4.5, 0.5, 2), (4, -1.5, 3)]), np.array([6, 0, 2.2])
    program = start(nave.plan_for_one(tour, tmp_path, stops.tolist(), aim.tolist()), tmp_path, drone, "--linger-s=10")
    flight = attend([program], [drone], tmp_path, rest_s=3)
    assert (flight.code, drone.armed) == (0, False)
    poses = np.array([photo["world_from_camera"] for photo in flight.report["photos"]])
    assert_photos_where_planned(flight, [drone], poses[:, None, :3, 3], stops[:, None])
    assert poses[:, :3, 2] == pytest.approx((aim - stops) / np.linalg.norm(aim - stops, axis=1)[:, None], abs=0.15)
    assert not any("gimbal" in warning for warning in flight.report["warnings"])


@pytest.mark.parametrize("failure", ["link", "scans", "pilot"])
def test_a_failure_on_the_way_to_a_wall(tour, tmp_path, drone, failure):
    if failure == "scans" and drone.has_gps:
        pytest.skip("it flies by GPS")

    def fail():
        if drone.place[0] < 3.6:
            return False
        drone.is_cut, drone.rplidar.is_dead = failure == "link", failure == "scans"
        if failure == "pilot":
            drone.take_over()
        return True

    program = start(nave.plan_for_one(tour, tmp_path), tmp_path, drone, "--linger-s=5")
    flight = attend([program], [drone], tmp_path, fail, rest_s=5 * drone.has_gps)
    assert flight.report["ending"] == {"link": "link_lost", "scans": "localisation_lost", "pilot": "pilot"}[failure]
    after = np.array([place for at_s, place in drone.track if at_s > flight.event_s])
    run_m = np.linalg.norm((after - after[0])[:, :2], axis=1).max()
    print(f"it went on for {run_m:.2f} m, and ended {after[-1, 2]:.2f} m high")
    assert drone.armed == (failure != "scans") or (failure == "link" and not drone.has_gps)


@pytest.mark.skipif(len(ADDRESSES) < 2, reason="it takes two simulators")
@pytest.mark.parametrize("loses_radio", [False, True])
def test_two_drones_that_each_fly_themselves(tour, tmp_path, loses_radio):
    drones = [Firmware(*given) for given in zip(ADDRESSES, nave.STARTS, strict=True)]
    (tmp_path / "lamp").mkdir()
    radio = Relay()
    programs = [
        start(tour, folder, drone, f"--role={role}", f"--radio={radio.url}", "--linger-s=15")
        for role, drone, folder in zip(("camera", "lamp"), drones, (tmp_path, tmp_path / "lamp"), strict=True)
    ]

    def cut():
        radio.is_cut = loses_radio and drones[1].place[2] > 1.8
        return radio.is_cut

    flight = attend(programs, drones, tmp_path, cut, radio=radio)
    assert (
        flight.report["ending"]
        == outcome_of(programs[1], tmp_path / "lamp").report["ending"]
        == ("link_lost" if loses_radio else "done")
    )
    if loses_radio:
        wander_m = [
            np.linalg.norm(np.std([place for at_s, place in drone.track if at_s > flight.event_s + 4], axis=0))
            for drone in drones
        ]
        print("they then wandered by {:.2f} and {:.2f} m RMS".format(*wander_m))
        assert np.all(np.less(wander_m, [0.6 if drone.is_px4 else 0.15 for drone in drones]))
        return
    plan, photos = json.loads((tour / "plan.json").read_text()), flight.report["photos"][1:]
    flight.photos = flight.photos[1:]
    logged_m = [[np.array(photo["world_from_camera"])[:3, 3], photo["lamp_m"]] for photo in photos]
    planned_m = [[plan["cameras"][0]["legs"][0]["path_m"][-1], leg["path_m"][-1]] for leg in plan["lamp"]["legs"]]
    assert_photos_where_planned(flight, drones, logged_m, planned_m)
