"""Standard deviations, loops, levels and the verdict, against halls whose poses are known."""

import base64
import io
import json

import hard_scans
import numpy as np
import pytest
import scans
from PIL import Image
from scans import Hall, pose, register

HALL = Hall(
    [[-9, -5, 0], [9, 5, 5]],
    [*scans.columns_at([-4.5, 4.5], [-2.5, 2.5]), [[7, -1.2, 0], [8.2, 1.2, 1.1]], [[-8, 3, 0], [-6.5, 5, 2.4]]],
)
STATIONS = [pose((-6, 0.6, 1.5), 20), pose((5.5, -0.8, 1.6), 215), pose((-1.8, -1, 1.4), -70), pose((2.2, 3.8, 1.7), 9)]


def test_sigma_holds_in_simulation(vestige, tmp_path):
    """In rooms and naves, dense and sparse, with 1 to 8 mm of noise. Starting poses keep the symmetry out of it."""
    ratios = []
    for seed in range(18):
        random = np.random.default_rng(seed)
        hall = (hard_scans.room, hard_scans.nave)[seed % 2](random)
        stations, at = [], None
        for _ in range(2 + seed % 3):
            at = hard_scans.free_place(random, hall, at)
            stations.append(pose((*at, 1.5), random.uniform(0, 360), *random.normal(0, 1, 2)))
        options = {"step_deg": random.choice([0.6, 1, 1.6]), "noise_m": random.choice([0.001, 0.003, 0.008])}
        files = hall.write_scans(tmp_path / str(seed), stations, **options)
        np.savetxt(tmp_path / "starts.txt", np.concatenate([at @ pose(random.normal(0, 0.05, 3)) for at in stations]))
        report = register(vestige, tmp_path / "out", *files, "--poses", tmp_path / "starts.txt", "--merged=none")
        assert report["scans"][0]["sigma_m"] == 0
        for scan, station in list(zip(report["scans"], stations, strict=True))[1:]:
            errors = scans.pose_error(scan["world_from_scan"], np.linalg.inv(stations[0]) @ station)
            ratios.append(np.divide(errors, [scan["sigma_m"], scan["sigma_deg"]]))
    rms = np.sqrt(np.mean(np.square(ratios), axis=0))
    print(f"{len(ratios)} poses; error over sigma: RMS {rms.round(2)}, largest {np.max(ratios, axis=0).round(2)}")
    assert np.all((rms > 0.4) & (rms < 1))
    assert np.max(ratios) < 3


def test_what_only_a_starting_pose_fixes_is_uncertain(vestige, tmp_path):
    stations = [pose((0, 0.2, 1.4)), pose((2, -0.3, 1.5), 40)]
    files = Hall([[-99, -1.5, 0], [99, 1.2, 3]]).write_scans(tmp_path, stations, max_range_m=12)
    np.savetxt(tmp_path / "starts.txt", np.concatenate([stations[0], pose((2.5, -0.2, 1.45), 42)]))
    flags = ["--poses", tmp_path / "starts.txt", "--tolerance-m=0.1"]
    report = register(vestige, tmp_path / "out", *files, *flags, exit_code=1)
    assert report["scans"][1]["sigma_m"] > 2  # About the size of the scan.
    assert (report["complete"], report["passed"]) == (True, False)


def test_a_loop_misses_by_what_one_scan_is_stretched(vestige, tmp_path):
    """A scan that is 0.2% too large is 2 mm off for each metre between the middles of its two overlaps."""
    files = HALL.write_scans(tmp_path, STATIONS)
    sound = register(vestige, tmp_path / "sound", *files, "--tolerance-m=0.002")
    assert sound["passed"]
    assert len(sound["loops"]) == len(sound["links"]) - 3
    for loop in sound["loops"]:
        corners = np.array([STATIONS[i][:3, 3] for i in loop["scans"]])
        assert loop["length_m"] == pytest.approx(
            np.linalg.norm(corners - np.roll(corners, 1, 0), axis=1).sum(), abs=0.01
        )
        assert loop["misclosure_m"] < 0.001
    scans.write_ply(files[2], 1.002 * scans.read_ply(files[2])[0])
    result = vestige("scan", "register", *files, "-o", tmp_path / "out", "--tolerance-m=0.001", "--json", exit_code=1)
    stretched = json.loads(result.stdout)
    assert max(loop["misclosure_m"] for loop in stretched["loops"] if 2 in loop["scans"]) > 0.002
    assert stretched["scans"][2]["sigma_m"] > 3 * sound["scans"][2]["sigma_m"]
    assert "the tolerance of 0.001 m is not met: the loop" in result.stderr
    assert (tmp_path / "out/merged.ply").exists()


def tilts_deg(report):
    return [np.degrees(np.linalg.norm(np.array(scan["world_from_scan"])[:2, 2])) for scan in report["scans"]]


def test_levelled_scans_stay_level_and_a_tilted_one_stays_tilted(vestige, tmp_path):
    stations = [*STATIONS[:3], STATIONS[3] @ pose(pitch_deg=0.5)]
    files = HALL.write_scans(tmp_path, stations, step_deg=1.6, noise_m=0.01)
    free = register(vestige, tmp_path / "free", *files, "--levelled=no")
    assert max(tilts_deg(free)[:3]) > 0.001
    for word in ("auto", "yes"):
        report = register(vestige, tmp_path / word, *files, "--levelled", word)
        assert [scan["levelled"] for scan in report["scans"]] == [True, True, True, False]
        assert max(tilts_deg(report)[:3]) < 0.0001
        assert tilts_deg(report)[3] == pytest.approx(0.5, abs=0.02)
        assert any("is tilted" in warning for warning in report["warnings"]) == (word == "yes")


def test_the_page_draws_a_passer_by_as_a_conflict(vestige, tmp_path, open_page):
    files = HALL.write_scans(tmp_path, STATIONS[:3])
    scans.write_ply(
        files[2], Hall(HALL.room, [*HALL.boxes, hard_scans.box_at(1, 0, 0.45, 0.3, 1.75)]).scan(STATIONS[2])
    )
    report = register(vestige, tmp_path / "out", *files, "--tolerance-m=0.005")
    page = open_page(tmp_path / "out/report.html")
    assert "Passed at 5 mm" in page.inner_text("main")
    pictures = page.locator(".sections img").evaluate_all("all => all.map(image => image.src)")
    assert len(pictures) == len(report["links"]) == 3
    for picture, link in zip(pictures, report["links"], strict=True):
        pixels = np.array(Image.open(io.BytesIO(base64.b64decode(picture.split(",")[1]))).convert("RGB"))
        has_person = 2 in (link["source"], link["target"])
        assert (pixels == [215, 0, 40]).all(2).any() == has_person == (link["conflict"] > 0)
        for color in ([90, 160, 235], [225, 110, 0]):
            assert all((panel == color).all(2).sum() > 10 for panel in np.split(pixels, 3, axis=1))
