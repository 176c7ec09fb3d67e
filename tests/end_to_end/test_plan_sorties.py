"""Two drones: their pads, their downwash, their batteries, and a tour for each view of a long wall."""

import json

import numpy as np
import pytest
from chancel import PANEL, sorties_of, track_of
from formats import read_json, read_lp, write_room
from pymavlink import mavwp

SIM = "--link=sim", "--locate=gps", "--photo-px=64", "--json"


@pytest.fixture
def lights(vestige, tmp_path):
    write_room(tmp_path / "room.ply")

    def plan(name, *flags, exit_code=0):
        arguments = tmp_path / "room.ply", "--voxel-m=0.1", "--start=0,-2,1.5", "-o", tmp_path / name, "--json"
        return json.loads(vestige("plan", "lights", *arguments, *flags, exit_code=exit_code).stdout)

    return plan


def test_each_drone_has_a_pad_and_neither_is_ever_over_the_other(lights, vestige, tmp_path, open_page):
    plan = lights("plan", PANEL, "--origin=50,14,200", "--ground-m=0")
    pads_m = []
    for name in ("camera", "lamp"):
        mission = mavwp.MAVWPLoader()
        mission.load(str(tmp_path / f"plan/{name}.waypoints"))
        pads_m.append([(111_229 * row.x, 71_696 * row.y) for row in mission.wpoints if row.command in (21, 22)])
    assert np.shape(pads_m) == (2, 2, 2)
    assert np.linalg.norm(np.subtract(*pads_m), axis=1).min() > 1.25
    apart_m = track_of(sorties_of(tmp_path / "plan")[0]["lamp"]) - plan["camera_m"]
    assert np.hypot(*apart_m[:, :2].T).min() > 1.2

    flight = json.loads(vestige("fly", tmp_path / "plan", *SIM, "-o", tmp_path / "flight").stdout)
    camera, lamp = (np.loadtxt(tmp_path / f"flight/flight1.{name}.tum") for name in ("camera", "lamp"))
    hovering_m = camera[np.searchsorted(camera[:, 0], lamp[:, 0] - 1e-3), 1:3]
    assert np.linalg.norm(lamp[:, 1:3] - hovering_m, axis=1).min() > 0.95
    assert np.linalg.norm(np.array(plan["lights_m"])[:, None] - lamp[:, 1:4], axis=2).min(1).max() < 0.15
    page = open_page(tmp_path / "flight/flight.html")
    assert f"{plan['lights']} of 51" in page.inner_text(".safety")
    closest_m = float(page.locator(".safety dd").nth(1).inner_text().split()[0])
    assert closest_m == pytest.approx(flight["truth"]["min_clearance_m"], abs=0.05)


def test_a_tour_longer_than_a_battery_is_split_and_resumes(lights, vestige, tmp_path):
    whole, split = lights("whole", PANEL), lights("split", PANEL, "--battery-min=3", "--origin=50,14,200")
    assert (whole["sorties"], split["sorties"], split["lights_m"]) == (1, 3, whole["lights_m"])
    for sortie in sorties_of(tmp_path / "split"):
        for route in (sortie["cameras"][0], sortie["lamp"]):
            assert route["legs"][0]["path_m"][0] == route["way_home"]["path_m"][-1]
    assert {"camera.plan", "lamp-sortie2.plan", "camera-sortie3.waypoints"} < {
        file.name for file in (tmp_path / "split").iterdir()
    }

    flight = json.loads(vestige("fly", tmp_path / "split", *SIM, "-o", tmp_path / "flight").stdout)
    assert (flight["ending"], flight["photos_taken"]) == ("done", 1 + whole["lights"])
    assert flight["duration_s"] < 3 * 180
    assert len(read_lp(tmp_path / "flight/photos/lights.lp")[0]) == whole["lights"]

    journal = read_json(tmp_path / "flight/flight.json")
    journal["photos"] = journal["photos"][:25]
    (tmp_path / "flight/flight.json").write_text(json.dumps(journal))
    resumed = json.loads(vestige("fly", tmp_path / "split", *SIM, "-o", tmp_path / "flight").stdout)
    assert resumed["photos_before"] == 25
    assert np.array([photo["lamp_m"] for photo in resumed["photos"][1:]]) == pytest.approx(
        np.array(whole["lights_m"]), abs=0.15
    )
    assert "one battery does not last" in lights("short", PANEL, "--battery-min=0.5", exit_code=1)["refusal"]


def test_many_views_are_split_too(vestige, tmp_path):
    write_room(tmp_path / "room.ply")
    flags = tmp_path / "room.ply", "--voxel-m=0.1", "--wall=6,4,6,-4,1.5,5", "--distance-m=1,3.5", "--start=0,0,2"
    plan = json.loads(vestige("plan", "views", *flags, "--battery-min=1.1", "-o", tmp_path, "--json").stdout)
    stops = [leg["path_m"][-1] for sortie in sorties_of(tmp_path) for leg in sortie["cameras"][0]["legs"]]
    assert plan["sorties"] > 1
    assert np.array(stops) == pytest.approx(np.array([view["position_m"] for view in plan["views"]]))


def test_a_wall_larger_than_one_view_gets_a_tour_for_each(lights, vestige, tmp_path):
    plan = lights("plan", "--box=6,0,3.5,0.3,7,1.5", "--image-px=4000", "--mm-per-pixel=1", "--rows=4")
    assert (len(plan["tours"]), plan["coverage"] > 0.95) == (2, True)
    assert sorted(tour["aim_m"][1] for tour in plan["tours"]) == pytest.approx([-1.75, 1.75], abs=0.5)
    assert all(tour["lights"] == 16 for tour in plan["tours"])
    vestige("fly", tmp_path / "plan", *SIM, "-o", tmp_path / "flight")
    for tour, folder in zip(plan["tours"], ("", "tour2"), strict=True):
        log = tmp_path / "flight/photos" / folder / "lamps.yaml"
        fit = json.loads(vestige("rti", "fit", log, "-o", tmp_path / "a.ptm", "--json").stdout)
        assert len(fit["photos"]) == tour["lights"]
    one = lights("one", "--box=6,0,3.5,0.3,7,1.5", "--distance-m=1,4.3", "--rows=4", "--max-tours=1")
    assert (len(one["tours"]), "one view shows" in one["warnings"][0]) == (1, True)


def test_a_survey_fits_an_image_for_each_tour(vestige, tmp_path, open_page):
    write_room(tmp_path / "room.ply")
    (tmp_path / "site.yaml").write_text("""
site: {mesh: room.ply, voxel_m: 0.1}
camera: {width: 160, max_distance_m: 4.3}
lights: {rows: 4}
simulator: {localize: false}
targets: [{name: wall, box: {center: [6, 0, 3.5], size: [0.3, 5, 1.5]}}]
""")
    (wall,) = json.loads(vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / "out", "--json").stdout)["targets"]
    assert sorted(file.name for file in (tmp_path / "out/targets/wall").glob("*.ptm")) == [
        "relight.ptm",
        "relight2.ptm",
    ]
    assert wall["lights_reached"] == wall["lights_planned"] > 24
    assert open_page(tmp_path / "out/targets/wall/index.html").locator("canvas[data-light]").count() == 2
