"""Runs `vestige fly` or `preflight` against the stand-in autopilots, which keep its clock."""

import json
import math
import os
from types import SimpleNamespace

import nave
import numpy as np
import pytest
from autopilots import ArduPilot, Px4
from clocks import InLockstep
from networks import Network
from rplidars import Rplidar

EXACT_STARTS = ["--locate=start", *(f"--start={x},{y},{z},{yaw}" for x, y, z, yaw in nave.STARTS)]
BOTH = pytest.mark.parametrize("kind", [Px4, ArduPilot])


def team(kinds=(Px4, ArduPilot), links=("udp", "udp"), **options):
    networks = [Network(kind, seed) for seed, kind in enumerate(links)]
    return [kind(networks[i % len(networks)], i + 1, nave.STARTS[i], **options) for i, kind in enumerate(kinds)]


def with_rplidar(drone, **mount):
    """Returns the flag for it."""
    drone.rplidar = Rplidar(**mount)
    return f"--laser={drone.rplidar.url}"


def launch(arguments, folder, networks, clock=InLockstep, **options):
    with (folder / "stdout").open("w") as stdout, (folder / "stderr").open("w") as stderr:
        return clock(
            [os.environ["VESTIGE"], *arguments, "--json", "--threads=1"],
            networks,
            stdout=stdout,
            stderr=stderr,
            **options,
        )


def fly_arguments(plan, folder, flags):
    lingers = any(str(flag).startswith("--linger-s") for flag in flags)
    return ["fly", plan, "-o", folder / "out", *([] if lingers else ["--linger-s=2"]), *flags]


def networks_of(drones):
    return list(dict.fromkeys(drone.network for drone in drones))


def advance(drones, now_s):
    for network in networks_of(drones):
        sent, arrived = network.exchange(now_s)
        for drone in (drone for drone in drones if drone.network is network):
            own = [message for message in sent if message.get_srcSystem() == drone.system]
            drone.heard += [(now_s, message, drone.position + drone.drift) for message in own]
            for message in arrived:
                if message.get_srcSystem() == drone.system:
                    drone.receive(message)
            drone.advance(now_s)


def outcome_of(process, folder):
    stdout, journal = (folder / "stdout").read_text(), folder / "out/flight.json"
    report = json.loads(stdout or (journal.read_text() if journal.exists() else "null"))
    return SimpleNamespace(
        report=report, code=process.wait(), stderr=(folder / "stderr").read_text(), out=folder / "out"
    )


def play(processes, folder, drones, *, event=None, after_photos=1, rest_s=0.0, each_step=None):
    """Until the programs end, and `rest_s` longer. `event` is called a second after that many photos, and then what it
    returns is. The outcome is that of the first program, whose folder this is."""
    start_s = now_s = drones[0].now_s
    event_s, end_s, track = math.inf, math.inf, []
    try:
        while now_s < min(end_s, start_s + 300):
            for process in processes:
                process.step()
            now_s = start_s + processes[0].elapsed_s
            if end_s == math.inf and all(process.poll() is not None for process in processes):
                end_s = now_s + rest_s
            advance(drones, now_s)
            if each_step:
                each_step(now_s)
            track.append(
                (now_s, drones[0].place, drones[-1].place, len(drones) > 1 and all(drone.airborne for drone in drones))
            )
            if event and event_s == math.inf and f"photo {after_photos} of" in (folder / "stderr").read_text():
                event_s = now_s + 1
            if event and now_s > event_s:
                event = event(processes[0], *drones)
    finally:
        for process in processes:
            process.kill()
    flight = outcome_of(processes[0], folder)
    vars(flight).update(camera=drones[0], lamp=drones[-1], track=track, event_s=event_s)
    return flight


def run(plan, folder, drones, *flags, clock=InLockstep, **options):
    return play(
        [launch(fly_arguments(plan, folder, flags), folder, networks_of(drones), clock)], folder, drones, **options
    )


def preflight(folder, drones, *flags):
    return play([launch(["preflight", *flags], folder, networks_of(drones))], folder, drones)


def sent(drone, kind, after_s=0):
    return [
        (at_s, message, place) for at_s, message, place in drone.heard if message.get_type() == kind and at_s > after_s
    ]


def commands(drone, after_s=0):
    return [message for _, message, _ in sent(drone, "COMMAND_LONG", after_s)]


def assert_safe(flight):
    assert not flight.camera.faults + flight.lamp.faults
    for _, camera, lamp, both_fly in flight.track[::5]:
        assert min(nave.clearance_m(camera), nave.clearance_m(lamp)) > 0.35
        assert not both_fly or np.linalg.norm(camera - lamp) > 0.7
    for drone in (flight.camera, flight.lamp):
        _, first, place = sent(drone, "SET_POSITION_TARGET_LOCAL_NED")[0]
        assert np.linalg.norm([first.x, first.y, first.z] - place) < 0.1


def assert_whole(flight, plan):
    assert (flight.code, flight.report["ending"]) == (0, "done"), flight.stderr
    assert_safe(flight)
    planned = json.loads((plan / "lights.json").read_text())
    photos = flight.report["photos"]
    assert len(photos) == nave.LIGHTS + 1
    assert np.array([photo["lamp_m"] for photo in photos[1:]]) == pytest.approx(np.array(planned["lights_m"]), abs=0.2)
    for light in planned["lights_m"]:
        assert min(np.linalg.norm(lamp - light) for _, _, lamp, _ in flight.track) < 0.2
    for drone in (flight.camera, flight.lamp):
        assert not drone.armed
        assert drone.place == pytest.approx(drone.home, abs=0.4)
        assert any(command.confirmation > 0 for command in commands(drone))
        beats_s = [at_s for at_s, _, _ in sent(drone, "HEARTBEAT")]
        assert np.median(np.diff(beats_s)) == pytest.approx(1, abs=0.05)
    assert (flight.out / "photos/lights.lp").read_text().split()[0] == str(nave.LIGHTS)


def unhindered(fly, folder, is_hindered):
    """A machine that stalls for half a second rightly ends a flight in a hold. Such a flight is flown again."""
    for attempt in "abc":
        (folder / attempt).mkdir()
        flight = fly(folder / attempt)
        if flight.report["ending"] not in ("late_step", "stale_pose", "link_lost") or not is_hindered(flight):
            break
        print("hindered:", flight.report["reason"])
    return flight
