"""`plan views` in a yard of boxes, where the answers can be worked out."""

import json
import time

import numpy as np
import places
import pytest
import scans
from places import box_triangles, write_obj

GROUND = box_triangles((-20, -20, -1), (20, 20, 0))
KIOSK = box_triangles((-2, -1, 0), (2, 1, 3))
FRONT = "--wall=-2,-1,2,-1,0,3"
WHOLE = "--solid-box=0,0,1.5,4,2,3"


@pytest.fixture
def plan(vestige, tmp_path):
    def run(*flags, parts=(GROUND, KIOSK), site=None, exit_code=0):
        arguments = site or [write_obj(tmp_path / "yard.obj", np.concatenate(parts)), "--voxel-m=0.1"]
        result = vestige("plan", "views", *arguments, *flags, "-o", tmp_path / "out", "--json", exit_code=exit_code)
        return json.loads(result.stdout)

    return run


def positions(plan):
    return np.array([view["position_m"] for view in plan["views"]])


@pytest.mark.parametrize(
    ("flags", "fov_deg", "beta"),
    [
        ([], 50, 0.8),
        (["--sensor-mm=36,27", "--focal-mm=24"], 73.74, 0.8),
        (["--beta=0.6", "--small-utility=0,1,-30,-0.4", "--large-utility=0,1,30,-0.8"], 50, 0.6),
    ],
)
def test_one_square_photo_of_a_free_wall(plan, tmp_path, flags, fov_deg, beta):
    found = plan(FRONT, *flags)
    assert found == json.loads((tmp_path / "out/views.json").read_text())
    assert found["camera"]["fov_deg"] == pytest.approx(fov_deg, abs=0.01)
    assert (found["photos"], found["coverage"], found["unseen"]) == (1, 1, [])
    view, sight = found["views"][0], (0, -1, 1.5) - positions(found)[0]
    assert np.linalg.norm(sight) == pytest.approx(2 / np.tan(np.radians(beta * fov_deg / 2)), rel=0.06)
    assert np.degrees(np.arccos(sight[1] / np.linalg.norm(sight))) < 10
    assert view["yaw_deg"] == pytest.approx(np.degrees(np.arctan2(sight[1], sight[0])), abs=2)
    assert view["pitch_deg"] == pytest.approx(np.degrees(np.arcsin(sight[2] / np.linalg.norm(sight))), abs=2)


@pytest.mark.parametrize("flags", [[], ["--distance-m=1,14"]])
def test_a_long_wall_is_not_taken_from_its_end_or_from_above(plan, flags):
    found = plan("--wall=-12,0,12,0,0,3", *flags, parts=[GROUND])
    assert found["coverage"] > 0.98
    assert found["photos"] <= (4 if flags else 1)
    assert all(abs(view["yaw_deg"] - 90) < 45 and abs(view["pitch_deg"]) < 30 for view in found["views"])


def test_limits_hold_and_what_they_hide_is_named(plan):
    fence = "--geofence=-9,-9,9,-9,9,0.5,-9,0.5"
    found = plan(
        WHOLE, fence, "--height-m=1,2.5", "--pitch-deg=-10,5", "--distance-m=4,9", "--start=8,-8,1", exit_code=1
    )
    track = places.along(found["routes"][0])
    assert (track >= (-9, -9, 1 - 1e-6)).all()
    assert (track <= (9, 0.5, 2.5 + 1e-6)).all()
    assert all(-10.01 <= view["pitch_deg"] <= 5.01 for view in found["views"])
    assert np.linalg.norm(np.maximum(np.abs(positions(found)[:, :2]) - (2, 1), 0), axis=1).min() > 3.98
    # Of 44 square metres, the back has 12 and the top 8.
    assert found["coverage"] == pytest.approx(24 / 44, abs=0.01)
    assert (found["unseen"][0]["cause"], found["unseen"][0]["share"]) == ("limits", pytest.approx(20 / 44, abs=0.01))
    assert "geofence" in found["shortfalls"][0]


def test_drones_share_the_views_and_keep_apart(plan, tmp_path, open_page):
    flags = [WHOLE, "--distance-m=1,7", "--start=0,-9,2"]
    alone, shared = plan(*flags), plan(*flags, "--drones=3")
    assert sorted(map(tuple, positions(alone))) == sorted(map(tuple, positions(shared)))
    assert max(route["delay_s"] + route["length_m"] for route in shared["routes"]) < alone["routes"][0]["length_m"]
    points, normals = places.points_on(KIOSK[2:], 500)
    assert places.shown(shared, points, normals, KIOSK).mean() > 0.97
    tracks = [(round(route["delay_s"] / 0.05), places.along(route)) for route in shared["routes"]]
    for view in shared["views"]:
        assert np.linalg.norm(tracks[view["vehicle"]][1] - view["position_m"], axis=1).min() < 0.05
    at = np.full((3, max(start + len(track) for start, track in tracks), 3), np.nan)
    for i, (start, track) in enumerate(tracks):
        at[i, start : start + len(track)] = track if len(track) > 1 else np.nan
    assert np.nanmin(np.linalg.norm(at - np.roll(at, 1, 0), axis=2)) > 1.25

    page = open_page(tmp_path / "out/index.html")
    assert page.locator("h2").all_inner_texts() == ["Safety", "Score and route", "Coverage", "Views", "Vehicles"]
    assert page.locator("svg image").count() == 6
    assert page.locator(".previews img").count() == shared["photos"]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 100)")


def test_a_ground_robot_finds_a_low_wall_on_its_way(plan, tmp_path):
    low_wall = box_triangles((-4, -11, 0), (4, -10.8, 0.4))
    flags = [FRONT, "--floor-m=0", "--height-m=1", "--start=0,-15,1", "--heading-deg=90"]
    found = plan(*flags, "--obstacles", write_obj(tmp_path / "low.obj", low_wall))
    track = places.along(found["routes"][0])
    assert found["simulated"]
    assert found["coverage"] > 0.99
    assert (track[:, 2] == 1).all()
    assert np.hypot(np.maximum(np.abs(track[:, 0]) - 4, 0), track[:, 1] + 10.9).min() > 0.45
    assert np.abs(track[:5, 0]).max() < 0.05


def test_a_map_is_flown_only_where_beams_have_been(plan, vestige, tmp_path):
    """A hall that was scanned on one side of a screen. Behind that lies the better view."""
    hall = scans.Hall([[-9, -6, 0], [6, 6, 4]], [[[-0.2, -6, 0], [0, 1, 4]]])
    azimuth, elevation = np.meshgrid(np.radians(np.arange(0, 360, 0.7)), np.radians(np.arange(-89, 90, 0.7)))
    beams = np.stack([np.cos(elevation) * np.cos(azimuth), np.cos(elevation) * np.sin(azimuth), np.sin(elevation)], -1)
    beams, station = beams.reshape(-1, 3), scans.pose((-5, -3, 1.5), 0)
    scan = scans.write_ply(tmp_path / "scan.ply", beams * hall.cast(station[:3, 3], beams)[:, None])
    np.savetxt(tmp_path / "poses.txt", [station[:3].ravel()])
    vestige("map", "build", scan, "--poses", tmp_path / "poses.txt", "--voxel-m=0.1", "-o", tmp_path / "hall.vmap")
    wall = "--wall=3,6,6,6,1,3"
    for site in ([tmp_path / "hall.vmap"], [scan, "--poses", tmp_path / "poses.txt"]):
        found = plan(wall, "--start=-5,-3,1.5", site=site)
        track = places.along(found["routes"][0])
        shadow_m = ((track[:, :2] - (-0.2, 1)) @ (4, -4.8)) / np.hypot(4, 4.8)
        assert not found["assumes_free"]
        assert not ((track[:, 0] > 0) & (shadow_m > -0.3)).any()
    assert positions(plan(wall, "--start=-5,-3,1.5", "--assume-free", site=site))[0] == pytest.approx(
        (4.5, 2, 2), abs=1
    )
    assert "no beam has crossed" in plan(wall, "--start=3,-4,2", site=site, exit_code=1)["refusal"]


def test_a_cloud_without_a_scanner_in_utm_must_be_assumed_free(plan, tmp_path):
    shift = np.array([512_000, 5_403_000, 300])
    np.savetxt(tmp_path / "kiosk.xyz", places.points_on(KIOSK, 20_000)[0] + shift, fmt="%.3f")
    flags, site = ["--box=512000,5402999,301.5,3.6,0.2,2.6", "--start=512000,5402992,302"], [tmp_path / "kiosk.xyz"]
    assert "does not tell free space from unseen" in plan(*flags, site=site, exit_code=1)["refusal"]
    found = plan(*flags, "--assume-free", site=site)
    assert found["assumes_free"]
    assert positions(found)[0] - shift == pytest.approx((0, -5.9, 1.5), abs=1)


@pytest.mark.parametrize("explores", [[], ["--explore"]])
@pytest.mark.parametrize(
    ("flags", "extra", "reason"),
    [
        ([FRONT, "--start=0,-9,2"], ((-2.5, -1.6, 0), (2.5, 1.5, 3.5)), "the target is walled in"),
        ([FRONT, "--start=0,-9,2"], ((-5, -5, 0), (5, 5, 6)), "the target is walled in"),
        ([FRONT], ((-2.5, -1.6, 0), (2.5, 1.5, 3.5)), "the target is walled in"),
        (["--box=80,0,1,2,2,2"], None, "outside the map"),
        (["--solid-box=80,0,1,2,2,2"], None, "outside the map"),
        (["--box=8,0,0.9,1,1,0.5"], None, "holds no surface"),
        ([FRONT, "--start=5,-5,1"], ((4.5, -5.5, 0), (5.5, -4.5, 3)), "inside an obstacle"),
        ([FRONT, "--start=5,-5,1"], ((3, -7, 0), (7, -3, 3)), "inside an obstacle"),
        ([FRONT, "--start=5,-5,1"], ((4.95, -7, 0), (5.05, -3, 3)), "inside an obstacle"),
        ([FRONT, "--start=5,-5,1", "--geofence=-9,-9,0,-9,0,0"], None, "outside the geofence"),
    ],
)
def test_what_cannot_be_done_ends_quickly_with_the_reason(plan, tmp_path, flags, extra, reason, explores):
    began = time.monotonic()
    found = plan(*flags, *explores, parts=[GROUND, KIOSK, *([box_triangles(*extra)] if extra else [])], exit_code=1)
    assert reason in found["refusal"]
    assert time.monotonic() - began < 20
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--box=0,0,1,0,0,0"], "no size"),
        (["--wall=1,1,1,1,0,3"], "no size"),
        (["--wall=0,0,1,1,3,0"], "negative size"),
        ([], "exactly one of"),
        ([FRONT, "--focal-mm=24"], "--sensor-mm"),
        ([FRONT, "--sensor-mm=36,24", "--focal-mm=0"], "field of view"),
        ([FRONT, "--geofence=0,0,1,1,2,2"], "enclose an area"),
        ([FRONT, "--geofence=0,0,1,1,2"], "--geofence takes"),
        ([FRONT, "--2d"], "one --height-m"),
        ([FRONT, "--pitch-deg=10,-10"], "--pitch-deg"),
        ([FRONT, "--small-utility=-1,0,0,0"], "negative"),
        ([FRONT, "--drones=2", "--explore"], "several drones"),
    ],
)
def test_bad_options_are_named(plan, flags, message):
    assert message in plan(*flags, exit_code=2)["error"]


def test_threads_change_nothing(plan):
    column = box_triangles((-0.4, -3.4, 0), (0.4, -3, 4))
    flags = [FRONT, "--start=0,-12,1", "--explore", "--seed=3"]
    assert plan(*flags, "--threads=1", parts=[GROUND, KIOSK, column]) == plan(*flags, parts=[GROUND, KIOSK, column])
