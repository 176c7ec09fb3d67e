"""What format 1 stored opens whole. The files in tests/fixtures are never written anew."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from formats import read_json
from maps import read_vertices, report
from test_map_server import Server

FIXTURES = Path(__file__).parents[1] / "fixtures/format-1"
TAKE_PHOTO = 2000


def assert_holds_the_scans(vestige, vmap, tmp_path):
    """Against the scans that the fixtures were built from, in NumPy."""
    scans = [np.loadtxt(FIXTURES / f"scan{i}.xyz") for i in (1, 2)]
    rows = np.concatenate(scans)
    colors = {}
    for voxel, color in zip(map(tuple, np.floor(rows[:, :3] / 0.25)), rows[:, 3:], strict=True):
        colors.setdefault(voxel, []).append(color)
    info = report(vestige, "map", "convert", vmap, tmp_path / "map.ply")
    centers, table = read_vertices(tmp_path / "map.ply")
    found = dict(
        zip(map(tuple, np.floor(centers / 0.25)), map(list, table[["red", "green", "blue"]].tolist()), strict=True)
    )
    assert found == {voxel: list(np.mean(seen, axis=0)) for voxel, seen in colors.items()}
    stored = report(vestige, "map", "info", vmap)
    assert (info["occupied"], stored["free"], stored["voxel_m"], stored["measurements"]) == (77, 303, 0.25, 2)


def test_a_vmap_of_format_1(vestige, tmp_path):
    assert_holds_the_scans(vestige, FIXTURES / "site.vmap", tmp_path)


def test_a_store_of_format_1(vestige, tmp_path):
    server = Server(shutil.copytree(FIXTURES / "store", tmp_path / "store"))
    try:
        facts = server.facts()
        vestige("map", "pull", tmp_path / "pulled.vmap", "--server", server.url)
        vestige("map", "push", tmp_path / "pulled.vmap", "--server", server.url)
        assert server.facts() == facts
    finally:
        server.kill()
    assert (facts["revision"], facts["digest"], list(facts["robots"])) == (
        2,
        "182fa406d3d6ea499597683b0742e328",
        ["rover"],
    )
    assert_holds_the_scans(vestige, tmp_path / "pulled.vmap", tmp_path)


def test_a_plan_of_format_1_is_exported_whole_and_its_flight_resumes(vestige, tmp_path):
    stored = shutil.copytree(FIXTURES, tmp_path / "stored")
    plan, earlier = read_json(stored / "views/plan.json"), read_json(stored / "flight/flight.json")
    stops = [leg["path_m"][-1] for leg in plan["cameras"][0]["legs"]]
    assert (plan["vestige_plan"], len(stops)) == (1, 3)
    vestige("plan", "export", stored / "views", "--origin=50,14,200", "-o", tmp_path / "missions")
    (mission,) = (tmp_path / "missions").glob("*.plan")
    assert [item["command"] for item in read_json(mission)["mission"]["items"]].count(TAKE_PHOTO) == 3

    (stored / "flight/flight.json").write_text(json.dumps(earlier | {"photos": earlier["photos"][:1]}))
    flags = "--link=sim", "--locate=gps", "--photo-px=64"
    flight = report(vestige, "fly", stored / "views", *flags, "-o", stored / "flight")
    assert (flight["ending"], flight["photos_before"]) == ("done", 1)
    assert flight["photos"][0] == earlier["photos"][0] | {"tour": 0}
    assert np.array([photo["world_from_camera"] for photo in flight["photos"]])[:, :3, 3] == pytest.approx(
        np.array(stops), abs=0.2
    )


def test_a_lamp_plan_of_format_1_opens_and_is_refused_for_its_shared_pad(vestige, tmp_path):
    check = json.loads(vestige("plan", "check", FIXTURES / "lights", "--json", exit_code=1).stdout)
    assert {violation["kind"] for violation in check["violations"]} == {"drone"}
    assert check["min_clearance_m"] > 0.6
    refused = vestige("fly", FIXTURES / "lights", "--link=sim", "-o", tmp_path / "flight", exit_code=2).stderr
    assert check["violations"][0]["reason"] in refused
    assert "plan again" in refused
