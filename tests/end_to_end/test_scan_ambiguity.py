"""No wrong pose is called a success: symmetric sites, windows, things that moved, and how a user settles a doubt."""

import json
import os
import subprocess
from concurrent.futures import ThreadPoolExecutor

import hard_scans
import numpy as np
import pytest
import scans
from PIL import Image
from scans import Hall, pose, register

# For each seed, the scans that were placed rightly when overlap and gross conflicts alone judged a match.
PLACED_UNVERIFIED = (
    "0011210112211301101110011100211100011001121001201113101101101110211111101011211111100001111103010001"
    "1310102030110111123120200200001111000201110001220101030101200112001000011111210110031011111211111201"
    "0210031101000102213130121110101101203000000010010301100210101030100110101103111011000102101100000111"
    "1111010110111111030111101111201002013110211001111031100100002101110111310113011102100011001110010131"
    "1101020110001011121311110111001100011000311131101100110110100122021100101001120012011110011102011001"
)
ROOM = [[-9, -5, 0], [9, 5, 5]]
COLUMNS = scans.columns_at([-4.5, 0, 4.5], [-2.5, 2.5])
STATIONS = [pose((-6, 0.6, 1.5), 20), pose((5.5, -0.8, 1.6), 215), pose((-1.8, -1, 1.4), -70)]


def run_jobs(seeds, data, folder):
    """The share of the formerly placed scans that still are, and the seeds that gave a wrong pose."""

    def run(seed):
        job = hard_scans.job_of(seed, data / "scan/eth_tls_facade")
        files = hard_scans.write_job(job, folder / str(seed))
        flags = ["-o", folder / str(seed) / "out", "--merged=none", "--threads=1", "--json"]
        result = subprocess.run([os.environ["VESTIGE"], "scan", "register", *files, *flags], capture_output=True)
        right, wrong = hard_scans.judge(json.loads(result.stdout), job.truths)
        assert result.returncode == (0 if right + wrong == len(files) - 1 else 1)
        for file in files:
            file.unlink()
        return right, wrong

    with ThreadPoolExecutor(2) as pool:
        right, wrong = np.transpose(list(pool.map(run, seeds)))
    before = np.array([int(PLACED_UNVERIFIED[seed : seed + 1] or 0) for seed in seeds])
    print(f"{right.sum()} right, {wrong.sum()} wrong; {np.minimum(right, before).sum()} of {before.sum()} kept")
    return np.minimum(right, before).sum() / before.sum(), [seed for seed, n in zip(seeds, wrong, strict=True) if n]


@pytest.mark.large
def test_500_hard_jobs(data, tmp_path):
    kept, wrong = run_jobs(range(500), data, tmp_path)
    assert not wrong
    assert kept >= 0.9


def test_a_few_hard_jobs(data, tmp_path):
    """The later seeds each fooled a version that lacked one of the checks."""
    hard = [197, 198, 268, 323, 350, 373, 438, 461, 473, 493, 497, 679, 701, 708, 769, 898]
    kept, wrong = run_jobs([*range(20), *hard], data, tmp_path)
    assert not wrong
    assert kept >= 0.7


@pytest.fixture(scope="module")
def symmetric(tmp_path_factory):
    return Hall(ROOM, COLUMNS).write_scans(tmp_path_factory.mktemp("symmetric"), STATIONS, step_deg=1)


def in_first(station):
    return np.linalg.inv(STATIONS[0]) @ station


def test_both_poses_of_an_ambiguous_scan_are_given(vestige, symmetric, tmp_path):
    result = vestige("scan", "register", *symmetric[:2], "-o", tmp_path, "--json", exit_code=1)
    report = json.loads(result.stdout)
    scan = report["scans"][1]
    assert (scan["world_from_scan"], scan["sigma_m"], report["passed"]) == (None, None, False)
    assert "ambiguous" in result.stderr
    assert "--hint" in result.stderr
    assert len(scan["candidates"]) == 2
    for truth in (in_first(STATIONS[1]), in_first(pose(yaw_deg=180) @ STATIONS[1])):
        assert min(scans.pose_error(candidate, truth)[0] for candidate in scan["candidates"]) < 0.02
        assert f"x {truth[0, 3]:.1f}"[:-1] in result.stderr


@pytest.mark.parametrize("turn_deg", [0, 180])
@pytest.mark.parametrize("kind", ["position", "yaw", "one pair", "three pairs"])
def test_the_user_chooses_either_end(vestige, symmetric, tmp_path, kind, turn_deg):
    meant = in_first(pose(yaw_deg=turn_deg) @ STATIONS[1])
    if kind.endswith(("pair", "pairs")):
        picked = np.array([[2, 1, -1], [-3, 2, 1], [1, -3, 2]])[: 1 if kind == "one pair" else 3]
        rough = scans.moved(meant, picked) + np.random.default_rng(0).normal(0, 0.1, picked.shape)
        rows = [",".join(map(str, ["s1", *a, "s0.ply", *b])) for a, b in zip(picked, rough, strict=True)]
        (tmp_path / "pairs.csv").write_text("\n".join(["scan,x,y,z,other,x,y,z", *rows]))
        flags = ["--point-pairs", tmp_path / "pairs.csv"]
    else:
        yaw = f",{np.degrees(np.arctan2(meant[1, 0], meant[0, 0])) + 15}" if kind == "yaw" else ""
        flags = [f"--hint=s1={meant[0, 3] + 1},{meant[1, 3] - 0.8}{yaw}"]
    report = register(vestige, tmp_path / "out", *symmetric[:2], *flags)
    assert scans.pose_error(report["scans"][1]["world_from_scan"], meant)[0] < 0.003
    assert report["links"][0]["start"] == "hint"


def test_a_hint_that_no_pose_meets_places_nothing(vestige, symmetric, tmp_path):
    report = register(vestige, tmp_path / "out", *symmetric[:2], "--hint=s1=60,40", exit_code=1)
    assert "no pose that fits lies where --hint" in report["scans"][1]["reason"]
    for hint, words in [("s7=1,2", "none of the scans"), ("s0=1,2", "against the first"), ("s1=1", "X,Y")]:
        assert (
            words in vestige("scan", "register", *symmetric, "-o", tmp_path / "no", "--hint", hint, exit_code=2).stderr
        )


def window(points, yaw_deg=0):
    return points[scans.moved(pose(yaw_deg=-yaw_deg), points)[:, 0] > 0]


def test_opposite_ends_of_a_nave_are_not_folded_onto_each_other(vestige, tmp_path):
    """They share nothing. Folded, all fits but for one chest."""
    hall = Hall(ROOM, [*COLUMNS, hard_scans.box_at(7, 0.5, 1.2, 1.5, 1)])
    stations = [pose((1.5, 0.3, 1.5)), pose((-1.2, 0.6, 1.6), 180)]
    files = [scans.write_ply(tmp_path / f"s{i}.ply", window(hall.scan(at))) for i, at in enumerate(stations)]
    report = register(vestige, tmp_path / "out", *files, exit_code=1)
    assert "saw through" in report["scans"][1]["reason"]


@pytest.mark.parametrize("change", ["people", "door", "glass"])
def test_people_doors_and_glass_are_allowed_for(vestige, tmp_path, change):
    """A wall with an opening parts the room. The first scan finds it shut, or has people before it."""
    wall = [[[4, -5, 0], [4.2, -0.5, 5]], [[4, 0.5, 0], [4.2, 5, 5]], [[4, -0.5, 2.1], [4.2, 0.5, 5]]]
    fixed = [*wall, *scans.columns_at([0], [-2.5, 2.5]), hard_scans.box_at(2.5, 3.5, 1.5, 1, 1.2)]
    moved = {
        "people": [hard_scans.box_at(*at, 0.45, 0.3, 1.75) for at in [(-1, 1), (2, -1.5)]],
        "door": [[[4, -0.5, 0], [4.05, 0.5, 2.1]]],
        "glass": [[[4, -0.5, 0.8], [4.01, 0.5, 2.1]]],
    }[change]
    stations = [pose((-4, 0.3, 1.5), 10), pose((-2, -0.6, 1.6), -20)]
    halls = [Hall(ROOM, fixed + moved), Hall(ROOM, fixed)]
    files = [scans.write_ply(tmp_path / f"s{i}.ply", window(halls[i].scan(stations[i], 0.5))) for i in range(2)]
    report = register(vestige, tmp_path / "out", *files)
    assert scans.worst_error(report, stations)[0] < 0.003
    assert report["links"][0]["conflict"] > 0.001


def test_every_group_is_reported(vestige, tmp_path):
    random = np.random.default_rng(3)
    stations = [pose((-1.5, 0.5, 1.5), 30), pose((1, -0.5, 1.6), 200), pose((0, 1, 1.4), 100)]
    files = [
        file
        for name, count, room in [("a", 2, [[-5, -3, 0], [4, 3.5, 3]]), ("b", 3, [[-4, -6, 0], [8, 4, 4.5]])]
        for file in Hall(
            room, [hard_scans.box_at(*at, *random.uniform(0.9, 1.5, 3)) for at in [(3, 2), (-3, -2), (2.5, -2.2)]]
        ).write_scans(tmp_path / name, stations[:count])
    ]
    report = register(vestige, tmp_path / "out", *files, exit_code=1)
    assert [group["scans"] for group in report["groups"]] == [[2, 3, 4], [0, 1]]
    for group in report["groups"]:
        as_report = {"scans": [{"world_from_scan": found} for found in group["group_from_scan"]]}
        assert scans.worst_error(as_report, stations[: len(group["scans"])])[0] < 0.003


@pytest.mark.parametrize("yaw_deg", [0, 120, 240])
def test_a_window_of_a_real_scan_has_its_station_at_its_origin(vestige, data, tmp_path, yaw_deg):
    for i in (3, 5, 6):
        points = window(scans.read_pcd(data / f"scan/eth_tls_facade/s{i}.pcd")[0], yaw_deg)
        file = scans.write_ply(tmp_path / "window.ply", points)
        plan = json.loads(vestige("scan", "floorplan", file, "-o", tmp_path / "plan.png", "--json").stdout)
        rows, columns = np.nonzero((np.array(Image.open(tmp_path / "plan.png")) == [200, 30, 40]).all(2))
        drawn = np.add(plan["top_left_m"], np.column_stack([columns, -rows]) * plan["pixel_m"])
        assert np.linalg.norm(drawn, axis=1).min() < 0.05


def test_a_survey_flies_only_on_a_registration_that_passed(vestige, symmetric, tmp_path):
    def survey(registration, exit_code):
        (tmp_path / "site.yaml").write_text(f"""
site: {{scans: ["{symmetric[0]}", "{symmetric[1]}"], voxel_m: 0.2}}
registration: {{{registration}}}
camera: {{width: 160, max_views: 1}}
targets: [{{name: wall, box: {{center: [-2.6, 1.1, 0.5], size: [0.6, 1, 1], yaw_deg: -20}}, capture: [photo]}}]
""")
        vestige("survey", tmp_path / "site.yaml", "-o", tmp_path / "out", exit_code=exit_code)
        report = json.loads((tmp_path / "out/report.json").read_text())
        assert json.loads((tmp_path / "out/registration.json").read_text())["passed"] == (exit_code == 0)
        assert (tmp_path / "out/targets/wall/plan.json").exists() == (exit_code == 0)
        return report

    report = survey("levelled: true", 1)
    assert "registration.hints" in report["scans"][1]["reason"]
    assert "no flight is planned" in report["targets"][0]["reason"]
    hint = "hints: [{scan: s1, position: [10, -5]}]"
    survey(f"{hint}, tolerance_m: 0.01", 0)
    assert "tolerance" in survey(f"{hint}, tolerance_m: 0.00001", 1)["registration_failures"][0]
