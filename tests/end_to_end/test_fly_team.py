"""Two drones that each fly themselves, and the lamp's switch and dimmer, against the stand-ins."""

import json
from types import SimpleNamespace

import nave
import numpy as np
import pytest
from autopilots import ArduPilot, Px4
from link_flights import (
    EXACT_STARTS,
    assert_safe,
    assert_whole,
    fly_arguments,
    launch,
    outcome_of,
    play,
    run,
    sent,
    team,
    with_rplidar,
)
from nave import ORIGIN_FLAGS
from networks import Network


@pytest.fixture(scope="module")
def plan(tour):
    return tour


def each_on_its_own(plans, folder, *flags, event=None, after_photos=1):
    """Returns the camera's flight, with the lamp's outcome and what crossed the radio."""
    drones, radios, programs, crossed = team(vision=True), [Network("udp", 5), Network("udp", 6)], [], []
    drones[1].has_illuminator = True
    (folder / "lamp").mkdir()
    for role, drone, radio, plan, own in zip(
        ("camera", "lamp"), drones, radios, plans, (folder, folder / "lamp"), strict=True
    ):
        arguments = fly_arguments(plan, own, [f"--role={role}", with_rplidar(drone), "--arm", *ORIGIN_FLAGS, *flags])
        programs.append(launch(arguments, own, [drone.network], radio=radio))

    def relay(now_s):
        for near, far in (radios, radios[::-1]):
            for message in near.exchange(now_s)[1]:
                crossed.append(message)
                far.write(message.get_msgbuf())

    flight = play(
        programs,
        folder,
        drones,
        each_step=relay,
        after_photos=after_photos,
        event=event and (lambda _, *drones: event(radios, *drones)),
    )
    return SimpleNamespace(**vars(flight), of_lamp=outcome_of(programs[1], folder / "lamp"), crossed=crossed)


def test_each_program_feeds_its_own_autopilot_and_little_crosses_the_radio(plan, tmp_path):
    flight = each_on_its_own([plan, plan], tmp_path)
    assert_whole(flight, plan)
    assert flight.of_lamp.code == 0, flight.of_lamp.stderr
    assert {message.get_type() for message in flight.crossed} == {"V2_EXTENSION"}
    assert sum(len(message.get_msgbuf()) for message in flight.crossed) / flight.track[-1][0] < 2200
    assert_powers_logged(flight)


def test_a_lost_radio_costs_neither_its_position(plan, tmp_path):
    def cut(radios, *_):
        for radio in radios:
            radio.is_cut = True

    flight = each_on_its_own([plan, plan], tmp_path, "--linger-s=15", event=cut, after_photos=2)
    assert_safe(flight)
    for outcome in (flight, flight.of_lamp):
        assert (outcome.report["ending"], "radio" in outcome.report["reason"]) == ("link_lost", True), outcome.stderr
    held = np.array([camera for at_s, camera, *_ in flight.track if at_s > flight.event_s])
    assert np.ptp(held, axis=0).max() < 0.2
    for drone in (flight.camera, flight.lamp):
        assert (drone.airborne, drone.mode) == (True, drone.HOLD)
        poses_s = [at_s for at_s, *_ in sent(drone, "ODOMETRY", flight.event_s)]
        assert (np.diff(poses_s).max() < 0.1, poses_s[-1] > flight.event_s + 15) == (True, True)


def test_the_pilot_of_one_stops_the_other(plan, tmp_path):
    def take_over(radios, camera, lamp):
        if not lamp.airborne or lamp.place[2] < 1.8:
            return lambda _, *drones: take_over(radios, *drones)
        return lamp.switch(lamp.PILOTS_MODE) and None

    flight = each_on_its_own([plan, plan], tmp_path, event=take_over)
    assert flight.report["ending"] == "pilot"
    assert flight.report["reason"].startswith("the lamp drone is the pilot's")
    assert flight.camera.mode == Px4.HOLD


def test_two_programs_with_different_plans_do_not_fly(plan, tmp_path):
    other = json.loads((plan / "plan.json").read_text())
    other["site"]["files"] = [str(plan / "room.obj")]
    other["lamp"]["legs"][0]["path_m"][-1][2] += 0.02
    other["lamp"]["legs"][1]["path_m"][0][2] += 0.02
    (tmp_path / "other.json").write_text(json.dumps(other))
    flight = each_on_its_own([plan, tmp_path / "other.json"], tmp_path, "--wait-s=12")
    for outcome in (flight, flight.of_lamp):
        assert "has another plan" in outcome.report["reason"]
    assert not flight.camera.modes + flight.lamp.modes


def assert_powers_logged(flight):
    """The lamp is off for the plain photo, at each other as the log says, and off at the end."""

    def power_at(time_s):
        return [power for at_s, power in flight.lamp.lamp_powers if at_s < time_s][-1]

    true = [power_at(photo["time_s"]) for photo in flight.camera.photos]
    assert true == pytest.approx([0] + [photo["lamp_power"] for photo in flight.report["photos"][1:]], abs=1e-6)
    assert flight.lamp.lamp_power == 0
    return true[1:]


@pytest.mark.parametrize(("kind", "wiring"), [(ArduPilot, "servo:9"), (Px4, "actuator:2"), (ArduPilot, "relay:0")])
def test_a_lamp_is_dimmed_for_its_distance_where_it_can_be(plan, tmp_path, kind, wiring):
    nearer = json.loads((plan / "plan.json").read_text())
    nearer["site"]["files"] = [str(plan / "room.obj")]
    leg = nearer["lamp"]["legs"][0]
    leg["aim_m"] = (0.7 * np.array(leg["aim_m"]) + 0.3 * np.array(leg["path_m"][-1])).tolist()
    (tmp_path / "plan.json").write_text(json.dumps(nearer))
    flight = run(tmp_path / "plan.json", tmp_path, team((Px4, kind), airborne=True), *EXACT_STARTS, f"--lamp={wiring}")
    assert flight.code == 0, flight.stderr
    distances_m = np.array(
        [np.linalg.norm(np.subtract(leg["aim_m"], leg["path_m"][-1])) for leg in nearer["lamp"]["legs"]]
    )
    wanted = np.ones(nave.LIGHTS) if wiring == "relay:0" else (distances_m / distances_m.max()) ** 2
    assert assert_powers_logged(flight) == pytest.approx(wanted, abs=1e-3)


def test_a_lamp_that_refuses_ends_the_flight_before_it_begins(plan, tmp_path):
    flight = run(plan, tmp_path, team(), "--arm", "--locate=gps", *ORIGIN_FLAGS, "--lamp=relay:3")
    assert (flight.report["ending"], "--lamp" in flight.stderr) == ("refused", True)
    assert not flight.camera.armed
