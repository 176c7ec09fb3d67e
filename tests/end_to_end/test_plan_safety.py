"""The safety model, the limits and `plan check`, as a drone team meets them."""

import json

import chancel
import numpy as np
import places
import pytest
from chancel import PANEL, distance_m, tracks_of
from formats import read_json, write_room
from test_map_server import Server

CABLE = (3.995, 1.795, 1.5), (4.005, 1.805, 7)
BANNER, LAMP = ((-1, 0.7, 2.2), (-0.98, 1.3, 2.9)), ((3.9, 1.9, 3.6), (4.3, 2.3, 4.1))
START = "--start=1,-2,1.5"


def run_json(vestige, *arguments, exit_code=0):
    return json.loads(vestige(*arguments, "--json", exit_code=exit_code).stdout)


@pytest.fixture
def room(tmp_path):
    write_room(tmp_path / "room.ply")
    return [tmp_path / "room.ply", "--voxel-m=0.1"]


def test_a_cable_survives_a_map_its_merge_and_the_server(vestige, tmp_path):
    stations = [(2.5, 0, 1.5), (-1, 2, 1.5), (-2, -2, 1.5), (-4, 1, 1.5), (-5, -3, 1.5), (-5, 4, 1.5)]
    chancel.write_scans(tmp_path, stations[:1], [CABLE])
    hitting = (tmp_path / "scans/s0.ply").read_bytes()  # The beams of the farther scans pass beside it.
    chancel.write_scans(tmp_path, stations)
    (tmp_path / "scans/s0.ply").write_bytes(hitting)
    halves = tmp_path / "near.vmap", tmp_path / "far.vmap"
    for half, numbers in zip(halves, ("0", "12345"), strict=True):
        scans = [tmp_path / f"scans/s{number}.ply" for number in numbers]
        vestige("map", "build", *scans, "--poses", tmp_path / "poses.txt", "--voxel-m=0.1", "-o", half)
    vestige("map", "merge", *halves, "-o", tmp_path / "merged.vmap")
    server = Server(tmp_path / "store")
    try:
        for half in halves:
            vestige("map", "push", half, "--server", server.url, "--robot", half.stem)
        vestige("map", "pull", tmp_path / "pulled.vmap", "--server", server.url)
    finally:
        server.kill()
    for name in ("merged", "pulled"):
        plan = run_json(vestige, "plan", "lights", tmp_path / f"{name}.vmap", PANEL, START, "-o", tmp_path / name)
        assert distance_m(tracks_of(tmp_path / name), CABLE) > 0.6
        assert plan["lights"] >= 40
    # OctoMap's rule outvotes the cable, so a way home through it passes there, and nowhere else.
    assert "plan flights in a .vmap" in vestige("map", "convert", tmp_path / "merged.vmap", tmp_path / "a.bt").stderr
    vestige("plan", "views", tmp_path / "a.bt", PANEL, START, "-o", tmp_path / "erased")
    erased = read_json(tmp_path / "erased/plan.json")
    erased["cameras"][0]["way_home"]["path_m"].insert(1, [4, 1.8, 3])
    (tmp_path / "erased/plan.json").write_text(json.dumps(erased))
    vestige("plan", "check", tmp_path / "erased")
    vestige("plan", "check", tmp_path / "erased", "--site", tmp_path / "pulled.vmap", exit_code=1)
    raw = "--site", tmp_path / "scans", "--poses", tmp_path / "poses.txt"
    check = run_json(vestige, "plan", "check", tmp_path / "erased", *raw, exit_code=1)
    assert (check["safe"], check["violations"][0]["kind"]) == (False, "obstacle")
    assert distance_m(np.array([check["violations"][0]["position_m"]]), CABLE) < 0.35
    refused = vestige("fly", tmp_path / "erased", "--link=sim", *raw, "-o", tmp_path / "flight", exit_code=2)
    assert check["violations"][0]["reason"] in refused.stderr
    assert not (tmp_path / "flight").exists()


def test_a_hidden_lamp_is_avoided_and_one_more_scan_wins_the_lights_back(vestige, tmp_path, open_page):
    site = chancel.write_scans(tmp_path, [(-4, 0, 1.5)], [BANNER, LAMP], 600_000)
    before = run_json(vestige, "plan", "lights", *site, PANEL, START, "-o", tmp_path / "one")
    assert distance_m(tracks_of(tmp_path / "one"), LAMP) > 0.6
    assert before["check"]["unseen_m"] == 0
    lost = [light for light in before["changed"] if "no beam" in light["reason"] and not light["moved_to_m"]]
    assert lost
    page = open_page(tmp_path / "one/index.html")
    assert f"{before['lights']} of 51" in page.inner_text(".safety")
    assert f"{before['min_clearance_m']:.2f} m" in page.inner_text(".safety")
    assert (page.locator("circle.closest").count(), page.locator("text:text-is('next scan')").count()) == (4, 3)

    reckless = run_json(vestige, "plan", "lights", *site, PANEL, START, "--assume-free", "-o", tmp_path / "assumed")
    assert any("assumed to be free" in warning for warning in reckless["warnings"])
    assert run_json(vestige, "plan", "check", tmp_path / "assumed")["unseen_m"] > 1

    chancel.write_scans(tmp_path, [(-4, 0, 1.5), before["next_scan"]["station_m"]], [BANNER, LAMP], 600_000)
    after = run_json(vestige, "plan", "lights", *site, PANEL, START, "-o", tmp_path / "two")
    assert after["lights"] - before["lights"] > len(lost) / 2
    assert distance_m(tracks_of(tmp_path / "two"), LAMP) > 0.6


def test_a_real_office_map_is_flown_below_its_ceiling(vestige, data, tmp_path):
    office = data / "map/octomap_upstream/geb079.bt"
    (tmp_path / "site.yaml").write_text(
        json.dumps(
            {
                "site": {"map": str(office)},
                "camera": {"width": 64},
                "drones": {"radius_m": 0.2, "margin_m": 0.15},
                "simulator": {"localize": False},
                "targets": [
                    {"name": "wall", "box": {"center": [13, -1.2, 1.4], "size": [2, 0.4, 1.5]}, "capture": "photo"}
                ],
            }
        )
    )
    vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / "out")
    assert tracks_of(tmp_path / "out/targets/wall")[:, 2].max() < 2.5
    assert run_json(vestige, "plan", "check", tmp_path / "out/targets/wall", "--site", office)["unseen_m"] == 0


def test_the_site_file_and_the_flags_set_the_same_limits(vestige, room, tmp_path):
    box, fragile = ((3.5, -2.5, 0), (4.5, -1.5, 4)), ((5.8, -1, 2.3), (6, 1, 3.7))
    flags = [
        "--keep-out=4,-2,2,1,1,4", "--keep-out-cylinder=4,2.2,3.5,0.3,7", "--fragile=1.1,5.9,0,3,0.2,2,1.4",
        "--geofence=-3,-4,6,-4,6,3.5,-3,3.5", "--height-m=1,5", "--margin-m=0.4", "--pitch-deg=-30,0",
        "--start=0,-1,1.5", "--start=-1,2,1.5", "--battery-min=20", "--lights=30", "--method=sppa-lk",
        "--image-px=4000", "--mm-per-pixel=1.5", "--max-incidence-deg=50", "--overlap=0.1",
    ]  # fmt: skip
    limits = "--distance-m=1,12", "--max-views=12", "--plain-photos=none"
    vestige("plan", "lights", *room, PANEL, *flags, *limits, "-o", tmp_path / "alone")
    track = tracks_of(tmp_path / "alone")
    assert distance_m(track, box) > 0.74
    assert np.hypot(track[:, 0] - 4, track[:, 1] - 2.2).min() > 0.3 + 0.74
    assert distance_m(track, fragile) > 0.35 + 1.09
    assert ((track >= (-3, -4, 1 - 1e-6)) & (track <= (6, 3.5, 5 + 1e-6))).all()
    (tmp_path / "site.yaml").write_text("""
site:
  mesh: room.ply
  voxel_m: 0.1
  start: [0, -1, 1.5]
  lamp_start: [-1, 2, 1.5]
  geofence: [[-3, -4], [6, -4], [6, 3.5], [-3, 3.5]]
  height_m: [1, 5]
  keep_out:
    - box: {center: [4, -2, 2], size: [1, 1, 4]}
    - cylinder: {center: [4, 2.2, 3.5], radius_m: 0.3, height_m: 7}
    - {box: {center: [5.9, 0, 3], size: [0.2, 2, 1.4]}, margin_m: 1.1}
camera: {width: 4000, pitch_deg: [-30, 0], mm_per_pixel: 1.5, max_incidence_deg: 50, overlap: 0.1}
drones: {margin_m: 0.4, battery_min: 20}
lights: {count: 30, method: sppa-lk}
simulator: {photo_px: 96, localize: false}
targets: [{name: panel, capture: [rti], box: {center: [6, 0, 3], size: [0.3, 2, 1.4]}}]
""")
    vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / "out")
    surveyed, alone = (read_json(tmp_path / name / "plan.json") for name in ("out/targets/panel", "alone"))
    assert surveyed | {"site": None} == alone | {"site": None}
    assert alone["lamp"]["legs"][0]["path_m"][0] == [-1, 2, 1.5]
    flown = np.loadtxt(tmp_path / "out/targets/panel/photos/flight.lamp.tum")[:, 1:4]
    assert min(distance_m(flown, box), distance_m(flown, fragile) - 0.7) > 0.5

    stop = alone["lamp"]["legs"][3]["path_m"][-1]
    added = run_json(
        vestige, "plan", "check", tmp_path / "alone", "--keep-out={},{},{},1,1,1".format(*stop), exit_code=1
    )
    assert {violation["kind"] for violation in added["violations"]} == {"keep_out"}


def test_a_target_that_a_keep_out_shuts_off_is_refused_with_the_reason(vestige, room, tmp_path):
    for planner in ("views", "lights"):
        flags = PANEL, "--start=-3,0,2", "--distance-m=1,4", "--keep-out=3.5,0,3.5,5,10,7"
        assert (
            "keep-out"
            in run_json(vestige, "plan", planner, *room, *flags, "-o", tmp_path / "out", exit_code=1)["refusal"]
        )
        assert not (tmp_path / "out").exists()


def test_a_start_over_something_is_moved_and_one_on_the_floor_is_the_pad(vestige, tmp_path):
    rail = (-0.05, -3, 0.9), (0.05, 3, 1)
    room = np.concatenate([places.box_triangles(*chancel.ROOM)[:, ::-1], places.box_triangles(*rail)])
    site = places.write_obj(tmp_path / "room.obj", room), "--voxel-m=0.1", PANEL, "-o", tmp_path / "out"
    assert "is moved" in run_json(vestige, "plan", "views", *site, "--start=0,0,3")["warnings"][0]
    assert abs(chancel.sorties_of(tmp_path / "out")[0]["cameras"][0]["legs"][0]["path_m"][0][0]) > 0.5
    assert not run_json(vestige, "plan", "views", *site, "--start=2,1,0")["warnings"]
    route = chancel.sorties_of(tmp_path / "out")[0]["cameras"][0]
    assert [*route["legs"][0]["path_m"][0][:2], route["ground_m"]] == pytest.approx([2, 1, 0], abs=0.06)


def test_a_mesh_with_y_up_in_millimetres(vestige, tmp_path):
    yard = np.concatenate(
        [places.box_triangles((-9, -9, 0), (9, 9, 0.01))[2:4], places.box_triangles((-2, -1, 0), (2, 1, 3))]
    )
    places.write_obj(tmp_path / "plain.obj", yard)
    places.write_obj(tmp_path / "other.obj", 1000 * yard[..., [0, 2, 1]] * (1, 1, -1))
    wall = "--wall=-2,-1,2,-1,0.5,3", "--start=0,-7,2", "--voxel-m=0.1"
    plain = run_json(vestige, "plan", "views", tmp_path / "plain.obj", *wall, "-o", tmp_path / "plain")
    told = "--mesh-up=y", "--mesh-unit=mm"
    other = run_json(vestige, "plan", "views", tmp_path / "other.obj", *wall, *told, "-o", tmp_path / "other")
    assert (plain["warnings"], other["warnings"]) == ([], [])
    assert other["views"][0]["position_m"] == pytest.approx(plain["views"][0]["position_m"], abs=0.3)
    vestige("fly", tmp_path / "other", "--link=sim", "--locate=gps", "--photo-px=64", "-o", tmp_path / "flight")
    drawn = vestige("scan", "floorplan", tmp_path / "other.obj", "-o", tmp_path / "plan.png").stderr
    assert ("--mesh-unit" in drawn, "--mesh-up y" in drawn) == (True, True)


def test_the_lion_as_it_comes_is_warned_of(vestige, data, tmp_path):
    lion = data / "map/heritage/lionstatue.obj"
    assert "--mesh-up y" in vestige("scan", "floorplan", lion, "-o", tmp_path / "a.png").stderr
    assert not vestige("scan", "floorplan", lion, "--mesh-up=y", "-o", tmp_path / "a.png").stderr


def test_the_check_writes_a_page_that_marks_the_faults(vestige, room, tmp_path, open_page):
    vestige("plan", "views", *room, PANEL, START, "-o", tmp_path / "plan")
    plan = read_json(tmp_path / "plan/plan.json")
    plan["cameras"][0]["way_home"]["path_m"].insert(1, [3, 4.8, 3])
    (tmp_path / "plan/plan.json").write_text(json.dumps(plan))
    check = run_json(vestige, "plan", "check", tmp_path / "plan", "-o", tmp_path / "check.html", exit_code=1)
    assert (check["min_clearance_m"], check["violations"][0]["part"]) == (pytest.approx(0.2, abs=1e-3), "way home")
    page = open_page(tmp_path / "check.html")
    assert "3.00, 4.80, 3.00" in page.inner_text(".problem")
    assert ("failed" in page.inner_text(".safety"), page.locator("circle.limit").count()) == (True, 3)
