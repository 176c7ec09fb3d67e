"""Flights that build a model. CI flies with small pictures; the large cases are the manual's figures."""

import json

import numpy as np
import places
import pytest
import scans
from formats import read_json, write_room
from places import SEEDS

SMALL = ["--size", "320,240", "--rate-hz", 2.5]
SIZES = [pytest.param(SMALL, id="small"), pytest.param([], id="full", marks=pytest.mark.large)]
FIGURES = (
    "flight_time_s",
    "points",
    "completeness",
    "mean_error_m",
    "p95_error_m",
    "track_rms_m",
    "loops",
    "false_loops",
)


@pytest.fixture
def fly(vestige, tmp_path):
    def run(*arguments, exit_code=0):
        result = vestige("plan", "coverage", *arguments, "-o", tmp_path / "out", "--json", exit_code=exit_code)
        report = json.loads(result.stdout)
        print(*arguments, *(f"{key} {report[key]:.4g}" for key in FIGURES))
        return report

    return run


def share_within(wanted, points, reach_m):
    return np.mean([(np.abs(points - place) ** 2).sum(1).min() < reach_m**2 for place in wanted])


@pytest.mark.parametrize("size", SIZES)
def test_loops_lower_the_error_of_a_helix(fly, size, tmp_path, open_page):
    turns = 2 if size else 5
    # Drift is a random walk, which over two turns may happen to stay small.
    pairs = [
        [fly("--method", "helix", "--turns", turns, "--seed", seed, *size, *flags) for flags in (["--no-loops"], [])]
        for seed in ((2, 1, 0) if size else (0,))
    ]
    left_open, closed = pairs[-1]
    assert closed["loops"] > left_open["loops"] == 0
    open_m, closed_m = np.mean([[each["track_rms_m"] for each in pair] for pair in pairs], axis=0)
    assert closed_m < 0.7 * open_m
    assert closed["tracked"] == closed["frames"]
    assert closed["false_loops"] == 0
    assert closed["track_rms_m"] < (0.0025 if size else 0.0007)
    assert closed["completeness"] > (0.35 if size else 0.49)
    assert closed["mean_error_m"] < (0.0022 if size else 0.0009)
    assert closed["flight_time_s"] == pytest.approx(turns * 2 * np.pi / 0.25, rel=0.03)
    truth = np.loadtxt(tmp_path / "out/truth.tum")
    assert np.hypot(truth[:, 1] - 3, truth[:, 2]) == pytest.approx(2, abs=0.2)
    assert truth[[0, -1], 3] == pytest.approx([1.4, 2.9], abs=0.1)
    points = scans.read_ply(tmp_path / "out/map.ply")[0]
    assert np.median(np.abs(np.hypot(points[:, 0] - 3, points[:, 1]) - 1)) < 0.01
    assert "no drone flew" in open_page(tmp_path / "out/index.html").inner_text("main")


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("seed", SEEDS)
def test_brick_that_repeats_closes_the_true_loop_and_no_false_one(fly, size, seed, tmp_path):
    turns = 5 if not size or len(SEEDS) > 1 else 3  # With two or fewer, no loop closes.
    report = fly("--method", "helix", "--texture", "brick", "--turns", turns, "--seed", seed, *size)
    assert report["false_loops"] == 0
    assert report["loops"] > 0
    assert report["tracked"] == report["frames"]
    assert report["track_rms_m"] < 0.003
    found, truth = (np.loadtxt(tmp_path / f"out/{name}.tum") for name in ("trajectory", "truth"))
    assert np.abs(found - truth)[:, :4].max() < 0.1


def test_vertical_rescans_start_at_the_poorest_segment(fly, vestige, tmp_path):
    report = fly("--method", "vertical", *SMALL)
    circle, *rescans = report["steps"]
    assert [step["segment"] for step in rescans[:2]] == [np.argmin(circle["points"])] * 2
    assert sorted(step["segment"] for step in rescans) == [0, 0, 1, 1, 2, 2, 3, 3]
    assert np.all(np.array(rescans[-1]["points"]) > 1.3 * np.array(circle["points"]))
    vestige("plan", "export", tmp_path / "out", "--origin", "50,14,200", "-o", tmp_path / "missions")


@pytest.mark.parametrize("size", SIZES)
@pytest.mark.parametrize("seed", SEEDS)
def test_gain_beats_the_helix_on_the_lion(fly, size, seed, data, tmp_path):
    triangles = places.lion_triangles(data)
    lion = places.write_obj(tmp_path / "lion.obj", triangles)
    surface, _ = places.points_on(triangles, 1500)
    results = []
    for method in (["helix"], ["gain"]):
        report = fly(lion, "--method", *method, "--seed", seed, *size)
        results.append((report, share_within(surface, scans.read_ply(tmp_path / "out/map.ply")[0], 0.03)))
    (helix, helix_share), (gain, gain_share) = results
    assert gain["flight_time_s"] <= 0.7 * helix["flight_time_s"]
    assert gain["flight_time_s"] < (88 if size else 75)
    assert gain["completeness"] > (0.6 if size else 0.61)
    assert gain["mean_error_m"] < (0.01 if size else 0.0036)
    assert helix["completeness"] > (0.41 if size else 0.565)
    assert helix["mean_error_m"] < (0.017 if size else 0.0062)
    assert gain["speed_mps"] == helix["speed_mps"]
    assert gain["completeness"] >= helix["completeness"]
    assert gain["mean_error_m"] <= helix["mean_error_m"]
    # NumPy's points also lie under the plinth, which no flight sees.
    assert helix_share <= gain_share <= gain["completeness"]
    assert gain_share > 0.7 * gain["completeness"]


@pytest.mark.large
@pytest.mark.parametrize(
    ("target", "method", "time_s", "completeness", "mean_error_mm"),
    [
        ("cylinder", "rescan", 51, 0.217, 0.74),
        ("cylinder", "vertical", 72, 0.451, 0.8),
        ("cylinder", "gain", 102, 0.688, 0.74),
        ("lion", "rescan", 50, 0.425, 5.6),
        ("lion", "vertical", 63, 0.510, 5.4),
    ],
)
def test_the_other_flights_of_the_manual(fly, data, tmp_path, target, method, time_s, completeness, mean_error_mm):
    site = [places.write_obj(tmp_path / "lion.obj", places.lion_triangles(data))] if target == "lion" else []
    report = fly(*site, "--method", method)
    # One other choice of a pass changes the rest of a flight by `gain`.
    assert report["flight_time_s"] == pytest.approx(time_s, rel=0.2 if method == "gain" else 0.05)
    assert report["completeness"] > completeness - (0.04 if method == "gain" else 0.015)
    assert 1000 * report["mean_error_m"] < 1.15 * mean_error_mm


def test_gain_keeps_clear_where_there_is_no_room_to_circle(fly, vestige, tmp_path):
    low_high = [((0, 0, 0), (1, 1, 1.6)), ((-6, 1.4, 0), (7, 1.7, 4)), ((0.2, -1.5, 0), (0.5, -1.2, 4))]
    triangles = np.concatenate([places.box_triangles(*box) for box in [*low_high, ((-6, -6, -0.2), (7, 1.7, 0))]])
    scene = [places.write_obj(tmp_path / "yard.obj", triangles), "--box", "0.5,0.5,0.85,1.1,1.1,1.6", *SMALL]
    assert "no room to circle" in fly(*scene, "--method", "helix", exit_code=1)["refusal"]
    assert not (tmp_path / "out").exists()
    report = fly(*scene, "--start=4,-4,1.5", "--max-time-s", 30, "--record")
    assert report["completeness"] > 0.15
    track = np.loadtxt(tmp_path / "out/truth.tum")[:, 1:4]
    for low, high in low_high:
        assert np.linalg.norm(track - track.clip(low, high), axis=1).min() > 0.35
    again = vestige(
        "slam", tmp_path / "out/recording", "--truth", tmp_path / "out/truth.tum", "-o", tmp_path / "again", "--json"
    )
    assert json.loads(again.stdout)["error"]["rms_m"] < 0.02


def test_a_site_file_can_ask_for_a_model(vestige, tmp_path, open_page):
    write_room(tmp_path / "room.ply")
    (tmp_path / "site.yaml").write_text(
        "site: {mesh: room.ply}\nmodel: {width: 320, max_time_s: 12}\n"
        "targets: [{name: wall, box: {center: [6, 0, 3.5], size: [0.3, 2.4, 1.8]}, capture: [model]}]\n"
    )
    vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / "out")
    (target,) = read_json(tmp_path / "out/report.json")["targets"]
    assert (target["status"], target["simulated"], target["photos"]) == ("done", True, 0)
    assert target["coverage"] == target["model"]["completeness"] > 0.3
    points = scans.read_ply(tmp_path / "out/targets/wall/model/map.ply")[0]
    assert np.median(np.abs(points[:, 0] - 6)) < 0.02
    assert "Simulated model" in open_page(tmp_path / "out/report.html").inner_text("main")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--method", "spiral"], "--method takes"),
        (["--distance-m", 0.2], "room for the drone"),
        (["--size", "64,48"], "--size"),
        (["--box", "0,0,0,1,1,1"], "needs the SITE"),
        (["--box", "0,0,0,0,0,0"], "no size"),
    ],
)
def test_bad_options_are_named(vestige, tmp_path, flags, cause):
    assert cause in vestige("plan", "coverage", *flags, "-o", tmp_path / "out", exit_code=2).stderr
