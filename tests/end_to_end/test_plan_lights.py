"""`plan tour`, `plan lights` and `plan export`."""

import itertools
import json

import numpy as np
import places
import pytest
from pymavlink import mavwp

TARGET = "--box=6,0,3.5,0.3,2,1.4", "--start=-2,-3,1.5", "--voxel-m=0.1"
COLUMN = (3.2, 2.2, 0), (3.8, 2.8, 7)


def tour(vestige, file, *flags):
    return json.loads(vestige("plan", "tour", file, "--json", *flags).stdout)


@pytest.mark.parametrize("seed", places.SEEDS)
def test_tsplib_tours_are_optimal_or_nearly(vestige, data, seed):
    folder = data / "uav/tsplib"
    optima = {row[0]: int(row[2]) for row in map(str.split, (folder / "solutions").read_text().splitlines()) if row}
    files = sorted(folder.glob("*.tsp"))
    assert len(files) == 11
    for file in files:
        rows = [row.split() for row in file.read_text().split("NODE_COORD_SECTION")[1].splitlines()]
        cities = np.array([row[1:] for row in rows if len(row) == 3], float)
        result = tour(vestige, file, "--seed", seed)
        assert sorted(result["order"]) == list(range(len(cities)))
        way = cities[result["order"]]
        assert result["length"] == np.floor(np.linalg.norm(way - np.roll(way, 1, 0), axis=1) + 0.5).sum()
        print(file.stem, f"{100 * (result['length'] / optima[file.stem] - 1):.3f}%")
        assert optima[file.stem] <= result["length"] <= (1.0033 if file.stem == "lin318" else 1) * optima[file.stem]


@pytest.mark.parametrize("form", ["FULL_MATRIX", "UPPER_ROW", "LOWER_DIAG_ROW", "UPPER_DIAG_COL", "LOWER_COL"])
def test_a_matrix_of_weights(vestige, tmp_path, form):
    weights = np.triu(np.random.default_rng(0).integers(1, 99, (7, 7)), 1)
    weights += weights.T
    cells = [(b, a) if "COL" in form else (a, b) for a in range(7) for b in range(7)]
    kept = [
        weights[r, c]
        for r, c in cells
        if "FULL" in form or (c - r) * (1 if "UPPER" in form else -1) >= ("DIAG" not in form)
    ]
    head = f"TYPE: TSP\nDIMENSION: 7\nEDGE_WEIGHT_TYPE: EXPLICIT\nEDGE_WEIGHT_FORMAT: {form}\nEDGE_WEIGHT_SECTION\n"
    (tmp_path / "m.tsp").write_text(head + " ".join(map(str, kept)) + "\nEOF\n")
    lengths = [weights[order, np.roll(order, 1)].sum() for order in itertools.permutations(range(7))]
    assert tour(vestige, tmp_path / "m.tsp")["length"] == min(lengths)


@pytest.mark.parametrize(
    ("kind", "far", "one_way"),
    # A degree of the equator is 111.3 km, and GEO takes 0.30 for thirty minutes.
    [("CEIL_2D", "1 1", 2), ("ATT", "30 40", 16), ("MAN_2D", "3 -4", 7), ("MAX_2D", "3 -4", 4), ("GEO", "0 0.30", 56)],
)
def test_kinds_of_distance(vestige, tmp_path, kind, far, one_way):
    (tmp_path / "k.tsp").write_text(f"DIMENSION : 2\nEDGE_WEIGHT_TYPE : {kind}\nNODE_COORD_SECTION\n1 0 0\n2 {far}\n")
    assert tour(vestige, tmp_path / "k.tsp") == {"length": 2 * one_way, "order": [0, 1]}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("TSP", "ATSP", "only TYPE TSP"),
        (": 2", ": 3", "2 places follow"),
        ("2 1 1", "1 1 1", "each once"),
        ("1 1\n", "1 x\n", "b.tsp:6"),
    ],
)
def test_a_bad_instance(vestige, tmp_path, old, new, message):
    good = "TYPE: TSP\nDIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 1 1\n"
    (tmp_path / "b.tsp").write_text(good.replace(old, new))
    assert message in vestige("plan", "tour", tmp_path / "b.tsp", exit_code=2).stderr


@pytest.fixture(scope="module")
def room(tmp_path_factory):
    boxes = places.box_triangles((-6, -5, 0), (6, 5, 7)), places.box_triangles(*COLUMN)
    return places.write_obj(tmp_path_factory.mktemp("room") / "room.obj", np.concatenate(boxes))


@pytest.fixture(scope="module")
def lights(vestige, room, tmp_path_factory):
    def plan(*flags, exit_code=0):
        folder = tmp_path_factory.mktemp("lights")
        result = vestige("plan", "lights", room, *TARGET, "-o", folder, "--json", *flags, exit_code=exit_code)
        return json.loads(result.stdout), folder

    return plan


def test_each_method_keeps_clear_and_lists_what_it_changes(lights, open_page):
    plans = {method: lights("--lights=56", "--method", method) for method in ("sppa", "sppa-lk", "fibonacci")}
    for plan, folder in plans.values():
        dropped = [light for light in plan["changed"] if light["moved_to_m"] is None]
        assert plan["lights"] + len(dropped) == 56
        assert {light["reason"].split()[0] for light in plan["changed"]} >= {"too", "in"}
        assert all(light["moved_to_m"] in plan["lights_m"] for light in plan["changed"] if light not in dropped)
        lamp = json.loads((folder / "plan.json").read_text())["lamp"]
        track = np.concatenate([places.along(leg) for leg in [*lamp["legs"], lamp["way_home"]]])
        assert 0.05 * len(track) == pytest.approx(plan["length_m"], rel=0.03)
        assert np.linalg.norm(track - np.clip(track, *COLUMN), axis=1).min() > 0.6
        assert min((track - (-6, -5, 0)).min(), ((6, 5, 7) - track).min()) > 0.6
        forward = np.subtract(plan["aim_m"], plan["camera_m"]) / np.linalg.norm(
            np.subtract(plan["aim_m"], plan["camera_m"])
        )
        right = np.cross(forward, (0, 0, 1)) / np.hypot(*forward[:2])
        x, y, z = np.abs(
            (np.array(plan["lights_m"]) - plan["camera_m"]) @ np.array([right, np.cross(forward, right), forward]).T
        ).T
        assert (np.maximum(x, y / 0.75) > np.tan(np.radians(25)) * z + 0.35).all()
    assert sorted(plans["sppa"][0]["lights_m"]) == sorted(plans["sppa-lk"][0]["lights_m"])
    assert plans["sppa-lk"][0]["length_m"] < plans["sppa"][0]["length_m"]
    plan, folder = plans["sppa"]
    page = open_page(folder / "index.html")
    assert f"{plan['length_m']:.1f} m" in page.inner_text(".facts")
    assert f"{round(plan['flight_time_s']) // 60} min" in page.inner_text(".facts")
    assert page.locator("svg").first.locator("circle.lamp").count() == plan["lights"]


def test_warns_when_the_lights_cannot_fix_the_fit(lights):
    plan, folder = lights("--lights=5", exit_code=1)
    assert "cannot fix the fit" in plan["shortfalls"][0]
    assert "cannot fix the fit" in (folder / "index.html").read_text()


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--rows=1", "--rows"),
        ("--vertical-deg=30,10", "--vertical-deg"),
        ("--origin=91,0,0", "latitude"),
        ("--height-m=3", "two heights"),
    ],
)
def test_bad_usage(lights, flag, message):
    result, folder = lights(flag, exit_code=2)
    assert message in result["error"]
    assert not list(folder.iterdir())


def in_the_site(latitude_deg, longitude_deg):
    """Through Earth-centred coordinates, for an origin at 50 N, 14 E that is (1, 2) in a site whose x points south."""

    def centred(latitude, longitude):
        radius = 6_378_137 / np.sqrt(1 - 6.69438e-3 * np.sin(latitude) ** 2)
        level = (radius + 200) * np.cos(latitude)
        return np.array(
            [level * np.cos(longitude), level * np.sin(longitude), (radius * (1 - 6.69438e-3) + 200) * np.sin(latitude)]
        )

    latitude, longitude = np.radians([50, 14])
    offset = centred(*np.radians([latitude_deg, longitude_deg])) - centred(latitude, longitude)
    east = np.array([-np.sin(longitude), np.cos(longitude), 0])
    north = np.array([-np.sin(latitude) * np.cos(longitude), -np.sin(latitude) * np.sin(longitude), np.cos(latitude)])
    return [1 - offset @ north, 2 + offset @ east]


ORIGIN = "--origin=50,14,200", "--origin-at=1,2,0", "--x-bearing-deg=180"


def stops_of(folder, name, sample, base_m):
    """Each stop's place and the direction that it faces. The two files must agree."""
    plan = json.loads((folder / f"{name}.plan").read_text())
    assert plan.keys() == sample.keys()
    assert plan["mission"].keys() >= sample["mission"].keys()
    loader = mavwp.MAVWPLoader()
    loader.load(str(folder / f"{name}.waypoints"))
    stops, pitch = [], None
    for number, (item, row) in enumerate(zip(plan["mission"]["items"], loader.wpoints[1:], strict=True), 1):
        assert item.keys() >= {"type", "command", "frame", "autoContinue", "doJumpId", "params"}
        assert (item["command"], item["frame"], item["doJumpId"]) == (row.command, row.frame, number)
        written = np.nan_to_num([row.param1, row.param2, row.param3, row.param4, row.x, row.y, row.z])
        assert written == pytest.approx([value or 0 for value in item["params"]], abs=1e-3)
        pitch = np.radians(row.param1) if row.command == 1000 else pitch
        if row.command == 16:  # To PX4, an acceptance radius of 0 means 2 m.
            assert row.param2 == pytest.approx(0.1 if plan["mission"]["firmwareType"] == 12 else 0)
        if row.command == 16 and row.param1 == 2:
            heading = np.radians(row.param4)
            facing = [-np.cos(heading) * np.cos(pitch), np.sin(heading) * np.cos(pitch), np.sin(pitch)]
            stops.append([*in_the_site(row.x, row.y), row.z - base_m, *facing])
    return np.array(stops), [row.command for row in loader.wpoints[1:]], plan


def test_missions_of_lights_and_of_views(vestige, data, room, lights, tmp_path):
    sample = json.loads((data / "uav/missions/qgroundcontrol_sample.plan").read_text())
    plan, folder = lights("--rows=4", *ORIGIN, "--ground-m=0.2", "--autopilot=ardupilot")
    stops, commands, _ = stops_of(folder, "lamp", sample, -0.2)
    assert stops[:, :3] == pytest.approx(np.array(plan["lights_m"]), abs=0.003)
    towards = plan["aim_m"] - stops[:, :3]
    assert stops[:, 3:] == pytest.approx(towards / np.linalg.norm(towards, axis=1, keepdims=True), abs=0.003)
    assert (commands[:2], commands[-1]) == ([93, 22], 21)
    assert stops_of(folder, "camera", sample, -0.2)[1].count(2000) == plan["lights"] + 1
    assert any("timetable" in warning for warning in plan["warnings"])

    flags = "--wall=6,4,6,-4,2,4", "--start=0,0,2", "--drones=2", "--distance-m=1,4", "--geofence=-3,-4,6,-4,6,4,-3,4"
    views = json.loads(vestige("plan", "views", room, *flags, "--voxel-m=0.1", "-o", tmp_path, "--json").stdout)[
        "views"
    ]
    vestige("plan", "export", tmp_path, *ORIGIN, "-o", tmp_path / "missions")
    for vehicle in range(2):
        own = [view for view in views if view["vehicle"] == vehicle]
        stops, commands, written = stops_of(tmp_path / "missions", f"camera{vehicle + 1}", sample, 200)
        poses = np.array([view["world_from_camera"] for view in own])
        assert stops == pytest.approx(np.column_stack([poses[:, :3, 3], poses[:, :3, 2]]), abs=0.003)
        assert commands.count(2000) == len(own)
        assert in_the_site(*written["geoFence"]["polygons"][0]["polygon"][0]) == pytest.approx([-3, -4], abs=0.003)
    assert (
        "not a Vestige plan"
        in vestige("plan", "export", tmp_path / "views.json", *ORIGIN, "-o", tmp_path, exit_code=2).stderr
    )
    far = vestige("plan", "export", tmp_path, ORIGIN[0], "--origin-at=4e5,5e6,0", "-o", tmp_path, exit_code=2)
    assert "--origin-at" in far.stderr
