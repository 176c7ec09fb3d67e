"""Registration of analytic halls, whose true poses are known exactly."""

import json

import numpy as np
import places
import pytest
import scans
from PIL import Image
from scans import Hall, pose, register, worst_error

GRID = [170, 205, 240]
ROOM = [[-9, -5, 0], [9, 5, 5]]
COLUMNS = scans.columns_at([-4.5, 0, 4.5], [-2.5, 2.5])
FURNITURE = [[[7, -1.2, 0], [8.2, 1.2, 1.1]], [[-8, 3, 0], [-6.5, 5, 2.4]], [[1.5, -5, 0], [3, -4.2, 1.8]]]
STATIONS = [
    pose((-6, 0.6, 1.5), 20),
    pose((5.5, -0.8, 1.6), 215, 0.5),
    pose((-1.8, -1, 1.4), -70, 0, 0.4),
    pose((2.2, 3.8, 1.7), 110),
]


@pytest.fixture(scope="module")
def furnished(tmp_path_factory):
    return Hall(ROOM, COLUMNS + FURNITURE).write_scans(tmp_path_factory.mktemp("hall"), STATIONS)


def assert_placed(report, truths, within_m=0.003, within_deg=0.02):
    error_m, error_deg = worst_error(report, truths)
    assert error_m < within_m
    assert error_deg < within_deg


def test_the_outputs_and_a_scan_that_fits_nowhere(vestige, furnished, tmp_path, open_page):
    cell = Hall([[-2, -3, 0], [3, 2.5, 3]], [[[0.5, 0.5, 0], [1.5, 2.5, 2]]]).scan(pose((-1, -1, 1.5)))
    stranger = scans.write_ply(tmp_path / "<b>cell & co.ply", cell)
    files = [*furnished[:2], stranger, *furnished[2:]]
    result = vestige("scan", "register", *files, "-o", tmp_path / "out", "--json", exit_code=1)
    report = json.loads((tmp_path / "out/poses.json").read_text())
    assert json.loads(result.stdout) == report
    assert "cell & co.ply is not placed" in result.stderr
    assert [scan["file"] for scan in report["scans"]] == list(map(str, files))
    assert report["scans"].pop(2)["world_from_scan"] is None
    assert_placed(report, STATIONS)

    found = [np.array(scan["world_from_scan"]) for scan in report["scans"]]
    expected = np.concatenate(
        [scans.moved(matrix, scans.read_ply(file)[0]) for matrix, file in zip(found, furnished, strict=True)]
    )
    np.testing.assert_allclose(scans.read_ply(tmp_path / "out/merged.ply")[0], expected, atol=1e-5)
    theirs_from_ours = np.array([[0, -100, 0, 0], [0, 0, 100, 0], [100, 0, 0, 0], [0, 0, 0, 1]])
    frames = np.loadtxt(tmp_path / "out/frames/scan004.frames")[:16].reshape(4, 4).T
    np.testing.assert_allclose(frames @ theirs_from_ours, theirs_from_ours @ found[3], atol=1e-6)
    assert not (tmp_path / "out/frames/scan002.frames").exists()

    page = open_page(tmp_path / "out/report.html")
    assert "<b>cell & co" in page.inner_text("main")
    assert page.locator("b").count() == 0
    assert page.evaluate("document.querySelector('img').naturalWidth") == 1600
    rows = page.locator("table").nth(1).locator("tr").all_inner_texts()[1:]
    assert len(rows) == len(report["links"]) >= 4
    for row, link in zip(rows, report["links"], strict=True):
        assert f"{100 * link['overlap']:.0f}%" in row
        assert f"{1000 * link['residual_m']:.1f} mm" in row

    report = register(vestige, tmp_path / "first", stranger, *furnished[:2], exit_code=1)
    assert report["scans"].pop(0)["world_from_scan"] is None
    assert_placed(report, STATIONS[:2])


def test_the_floor_plan_has_walls_where_they_stand(vestige, furnished, tmp_path):
    np.savetxt(tmp_path / "poses.txt", np.concatenate(STATIONS))
    flags = [
        "--poses",
        tmp_path / "poses.txt",
        "--pixel-m",
        0.07,
        "--cut-m",
        "2.6,4.6",
        "--json",
        "-o",
        tmp_path / "plan.png",
    ]
    plan = json.loads(vestige("scan", "floorplan", furnished[0].parent, *flags).stdout)
    picture = np.array(Image.open(tmp_path / "plan.png")).astype(int)

    def darkest_near(x, y):
        column, row = int((x - plan["top_left_m"][0]) / 0.07), int((plan["top_left_m"][1] - y) / 0.07)
        return picture[row - 2 : row + 3, column - 2 : column + 3].reshape(-1, 3).min(0)

    assert all(darkest_near(*place).max() < 130 for place in [(9, 0), (-3, -5), (-4.8, 2.5)])
    assert darkest_near(7.6, 2.5).min() == 255
    assert darkest_near(7.6, 0).tolist() == GRID
    assert darkest_near(2.2, 3.8).tolist() == [200, 30, 40]


@pytest.mark.parametrize("kind", ["mesh", "map", "scans"])
def test_a_box_can_be_read_off_the_elevations_of_any_site(vestige, tmp_path, kind):
    """A cupboard at the +y wall, from x = 1 to 3 and up to z = 2.5, stands out from that wall."""
    room, cupboard = [[-6, -4, 0], [6, 4, 4]], [[1, 3, 0], [3, 4, 2.5]]
    site = [
        places.write_obj(tmp_path / "a.obj", np.concatenate([places.box_triangles(*box) for box in (room, cupboard)]))
    ]
    if kind != "mesh":
        station = pose((2, 0, 1.5))
        np.savetxt(tmp_path / "poses.txt", station)
        site = [
            *Hall(room, [cupboard]).write_scans(tmp_path, [station], step_deg=0.5),
            "--poses",
            tmp_path / "poses.txt",
        ]
    if kind == "map":
        vestige("map", "build", *site, "--voxel-m=0.05", "-o", tmp_path / "a.vmap")
        site = [tmp_path / "a.vmap"]
    report = json.loads(vestige("scan", "floorplan", *site, "-o", tmp_path / "plan.png", "--json").stdout)
    sides = np.array(Image.open(report["elevations"]).convert("RGB")).astype(int)
    grey = np.where(np.ptp(sides, axis=2) < 8, sides[..., 0], 255)[45 : len(sides) // 4 - 5, 60:]
    rows, columns = (np.flatnonzero((grey < 250).mean(axis) > 0.3) for axis in (1, 0))
    pixel_m = 4 / np.ptp(rows)

    def shade(x, z):
        row, column = int(rows[-1] - z / pixel_m), int(columns[-1] - (6 - x) / pixel_m)
        return np.median(grey[row - 3 : row + 4, column - 3 : column + 4])

    assert min(shade(1.25, 2.25), shade(2.75, 0.5)) > 10 + max(shade(0.25, 1.5), shade(3.75, 1.5), shade(2.2, 3.6))


def test_one_altar_tells_the_ends_of_a_hall_apart(vestige, tmp_path):
    files = Hall(ROOM, COLUMNS + FURNITURE[:1]).write_scans(tmp_path, STATIONS)
    assert_placed(register(vestige, tmp_path / "out", *files), STATIONS)


def test_a_wholly_symmetric_hall_is_not_guessed_unless_it_is_painted(vestige, tmp_path):
    files = Hall(ROOM, COLUMNS).write_scans(tmp_path, STATIONS[:2], step_deg=0.4)
    report = register(vestige, tmp_path / "bare", *files, exit_code=1)
    assert report["scans"][1]["world_from_scan"] is None
    assert "equally well" in report["scans"][1]["reason"]
    for file, station in zip(files, STATIONS, strict=False):
        points = scans.read_ply(file)[0]
        scans.write_ply(file, points, scans.blotches(scans.moved(station, points), 0.45))
    assert_placed(register(vestige, tmp_path / "painted", *files), STATIONS[:2])


def test_scans_that_were_moved_or_lie_in_utm(vestige, furnished, tmp_path):
    moves = [pose((465_000, 5_249_000, 400), 33), pose((3, -2, 0.5), 100), pose((-40, 12, 3), -20, 25, 70), np.eye(4)]
    files = [
        scans.write_ply(tmp_path / file.name, scans.moved(move, scans.read_ply(file)[0]), kind="double")
        for file, move in zip(furnished, moves, strict=True)
    ]
    report = register(vestige, tmp_path / "out", *files, "--merged", "all.las")
    for scan, move in zip(report["scans"], moves, strict=True):
        scan["world_from_scan"] = np.linalg.inv(moves[0]) @ scan["world_from_scan"] @ move
    assert_placed(report, STATIONS)


@pytest.mark.parametrize(("metric", "within_m"), [("gicp", 0.002), ("point-to-plane", 0.003), ("point-to-point", 0.03)])
def test_icp_reports_how_it_ended(vestige, furnished, tmp_path, metric, within_m):
    truth = np.linalg.inv(STATIONS[0]) @ STATIONS[2]
    np.savetxt(tmp_path / "guess.txt", truth @ pose((0.3, -0.2, 0.1), 3))
    result = json.loads(
        vestige(
            "scan", "align", furnished[2], furnished[0], "--guess", tmp_path / "guess.txt", "--metric", metric, "--json"
        ).stdout
    )
    assert scans.pose_error(result["target_from_source"], truth)[0] < within_m
    assert result["stop"] == "converged"
    assert not result["free_motions"]
    assert 0.25 < result["overlap"] < 1
    assert result["residual_m"] < 0.06
    np.savetxt(tmp_path / "guess.txt", pose((100, 0, 0)))
    assert (
        "do not overlap"
        in vestige("scan", "align", *furnished[:2], "--guess", tmp_path / "guess.txt", exit_code=1).stderr
    )


def test_a_corridor_and_a_plane_leave_motions_free(vestige, tmp_path):
    stations = [pose((0, 0.2, 1.4)), pose((2, -0.3, 1.5), 40)]
    files = Hall([[-99, -1.5, 0], [99, 1.2, 3]]).write_scans(
        tmp_path / "corridor", stations, step_deg=0.5, max_range_m=12
    )
    np.savetxt(tmp_path / "guess.txt", pose((2.25, -0.4, 0.05), 42))
    result = json.loads(
        vestige("scan", "align", *files[::-1], "--guess", tmp_path / "guess.txt", "--json", exit_code=1).stdout
    )
    (motion,) = result["free_motions"]
    assert result["stop"] == "degenerate"
    assert motion["kind"] == "shift"
    assert abs(motion["direction"][0]) > 0.999
    np.testing.assert_allclose(np.array(result["target_from_source"])[:3, 3], [2.25, -0.5, 0.1], atol=0.02)
    assert register(vestige, tmp_path / "unguided", *files, exit_code=1)["scans"][1]["world_from_scan"] is None
    np.savetxt(tmp_path / "starts.txt", np.concatenate([stations[0], pose((2.25, -0.2, 1.45), 42)]))
    report = register(vestige, tmp_path / "guided", *files, "--poses", tmp_path / "starts.txt")
    assert_placed(report, [stations[0], pose((2.25, -0.3, 1.5), 40)], 0.02, 0.05)
    assert "cannot measure a shift" in report["warnings"][0]

    files = Hall([[-99, -99, 0], [99, 99, 99]]).write_scans(tmp_path / "plane", stations, step_deg=0.5, max_range_m=8)
    motions = json.loads(vestige("scan", "align", *files, "--json", exit_code=1).stdout)["free_motions"]
    assert [(motion["kind"], round(abs(motion["direction"][2]), 2)) for motion in motions] == [
        ("shift", 0),
        ("shift", 0),
        ("turn", 1),
    ]


@pytest.fixture(scope="module")
def symmetric(tmp_path_factory):
    """Only starting poses can place these."""
    return Hall(ROOM, COLUMNS).write_scans(tmp_path_factory.mktemp("symmetric"), STATIONS[:3], step_deg=1)


def test_a_tracker_with_a_calibrated_mount(vestige, symmetric, tmp_path):
    random = np.random.default_rng(0)
    mount = pose((0.9, -0.6, -0.4), 179.95, 3, -2)  # Its yaw is near the wrap, where a mean of angles fails.
    tracker_from_world = pose((465_000, 5_249_000, 400), 71)

    def as_tracked(station):
        return (
            tracker_from_world
            @ station
            @ np.linalg.inv(mount)
            @ pose(random.normal(0, 0.002, 3), *random.normal(0, 0.1, 3))
        )[:3].ravel()

    known = [pose(random.uniform(-4, 4, 3), *random.uniform(-90, 90, 3)) for _ in range(12)]
    np.savetxt(tmp_path / "marker.txt", [as_tracked(station) for station in known])
    np.savetxt(tmp_path / "scanner.txt", np.concatenate([tracker_from_world @ station for station in known]))
    vestige(
        "scan",
        "mount",
        "--marker",
        tmp_path / "marker.txt",
        "--scanner",
        tmp_path / "scanner.txt",
        "-o",
        tmp_path / "mount.txt",
    )
    assert np.all(scans.pose_error(np.loadtxt(tmp_path / "mount.txt"), mount) < np.array([0.003, 0.12]))

    rows = [
        f"{file.name};" + ";".join(map(str, as_tracked(station))).replace(".", ",")
        for file, station in zip(symmetric, STATIONS, strict=False)
    ]
    (tmp_path / "tracked.csv").write_text("\n".join(rows[::-1]), "utf-16")
    report = register(
        vestige,
        tmp_path / "out",
        *symmetric,
        "--poses",
        tmp_path / "tracked.csv",
        "--mount",
        tmp_path / "mount.txt",
        "--keep-frame",
    )
    for scan, station in zip(report["scans"], STATIONS, strict=False):
        assert scans.pose_error(scan["world_from_scan"], tracker_from_world @ station)[0] < 0.08
    assert [link["start"] for link in report["links"]].count("poses") == 2


def test_wheels_that_slip_are_steered_by_the_imu(vestige, tmp_path):
    """The robot drives an arc of 4.5 m radius. Its right wheel counts 6% too much, and its counters wrap."""
    robot_from_scanner = pose((0.3, 0, 1.3), 90)
    rows, stations = ["time,left,right,heading_deg,scan"], []
    for step in range(121):
        angle = np.radians(step)
        left, right = (round(angle * radius / (np.pi * 0.25) * 4096) % 65536 for radius in (4.25, 4.75 * 1.06))
        rows.append(
            f"{step / 10},{left},{right},{(step + 150 + 180) % 360 - 180},{f's{step // 60}' if step % 60 == 0 else ''}"
        )
        if step % 60 == 0:
            stations.append(pose((4.5 * np.sin(angle) - 2, 1 - 4.5 * np.cos(angle), 0), step) @ robot_from_scanner)
    (tmp_path / "wheels.csv").write_text("\n".join(rows))
    np.savetxt(tmp_path / "mount.txt", robot_from_scanner)
    files = Hall(ROOM, COLUMNS).write_scans(tmp_path, stations, step_deg=1)
    (tmp_path / "robot.yaml").write_text(
        "log: wheels.csv\nwheel_diameter_m: 0.25\nwheel_base_m: 0.5\ncounts_per_turn: 4096\ncounter_bits: 16\n"
    )
    report = register(
        vestige, tmp_path / "out", *files, "--odometry", tmp_path / "robot.yaml", "--mount", tmp_path / "mount.txt"
    )
    assert_placed(report, stations)
    assert [link["start"] for link in report["links"]].count("poses") == 2


def test_a_wrong_starting_pose_is_overruled(vestige, furnished, tmp_path):
    np.savetxt(
        tmp_path / "starts.txt",
        np.concatenate([STATIONS[0], pose(yaw_deg=180) @ STATIONS[1], STATIONS[2], pose((3, 1, 0), 50) @ STATIONS[3]]),
    )
    assert_placed(register(vestige, tmp_path / "out", *furnished, "--poses", tmp_path / "starts.txt"), STATIONS)


def test_bad_flags_and_pose_files(vestige, furnished, tmp_path):
    np.savetxt(tmp_path / "three.txt", np.concatenate(STATIONS[:3]))
    np.savetxt(tmp_path / "scaled.txt", np.diag([2, 2, 2, 1]))
    for flags, words in [
        (["--poses", tmp_path / "three.txt"], "3 poses for 4"),
        (["--poses", tmp_path / "scaled.txt"], "scaled.txt:4: the pose is not a rotation"),
        (["--start", "poses"], "no starting pose"),
        (["--start", "panorama"], "needs intensity"),
        (["--start", "luck"], "--start takes"),
        (["--mount", tmp_path / "scaled.txt"], "--mount needs"),
        (["--merged", "../up.ply"], "without a folder"),
        (["--columns", "x,y"], "x, y and z"),
    ]:
        assert words in vestige("scan", "register", *furnished, "-o", tmp_path / "out", *flags, exit_code=2).stderr
        assert not (tmp_path / "out").exists()
