"""Control points: stations, picked points, and targets that are found in the scans."""

import laspy
import numpy as np
import pytest
import scans
from scans import Hall, pose, register

UTM_FROM_HALL = pose((465_000, 5_249_000, 400), 71)
STATIONS = [pose((-2.5, 0.6, 1.5), 20), pose((2, -0.8, 1.6), 215), pose((0, 1.5, 1.4), -70), pose((-1, -1.6, 1.7), 9)]
ROOM = [[-5, -3.5, 0], [4.5, 3, 3.2]]
BOXES = [[[3.2, -1.2, 0], [4.5, 1.2, 1.1]], [[-5, 1.8, 0], [-3.5, 3, 2.4]], *scans.columns_at([1.2], [-2.4], 0.3)]
SPHERES = {"K1": (-3.6, -2, 1.2), "K2": (2.6, 1.8, 0.7), "K3": (0.4, -0.3, 2.3), "K4": (-1.7, 2.1, 1.9)}
RADIUS_M = 0.0725
CHEQUERS = {"T1": (-1, 3, 1.3), "T2": (2.7, -3.5, 1.9), "T3": (-2.9, -3.5, 0.9), "T4": (1.6, 3, 2.2)}
CORNERS = np.array([[-5, -3.5, 0], [4.5, 3, 3.2], [3.2, -1.2, 1.1], [-3.5, 1.8, 2.4], [4.5, -3.5, 3.2]])


class HallWithSpheres(Hall):
    def cast(self, origin, directions):
        reach = super().cast(origin, directions)
        for center in np.subtract(list(SPHERES.values()), origin):
            along = directions @ center
            inside = along**2 - center @ center + RADIUS_M**2
            reach = np.where((inside > 0) & (along > 0), np.minimum(reach, along - np.sqrt(np.abs(inside))), reach)
        return reach


def paint(points):
    """Chequers of 20 cm, each turned its own way."""
    value = np.full(len(points), 0.5)
    for turn, center in enumerate(CHEQUERS.values()):
        u, depth, v = scans.moved(pose(pitch_deg=25 * turn), points - center).T
        value = np.where((np.maximum(abs(u), abs(v)) < 0.1) & (abs(depth) < 0.02), 0.5 + 0.4 * np.sign(u * v), value)
    return value + np.random.default_rng(0).normal(0, 0.03, len(points))


def write_control(file, rows, heading="name,easting,northing,height"):
    """Each row is a name, a place in the hall, and more cells."""
    lines = [
        ",".join(map(str, [name, *scans.moved(UTM_FROM_HALL, np.array(place)).round(4), *more]))
        for name, place, *more in rows
    ]
    file.write_text("\n".join([heading, *lines]))
    return file


def station_rows(stations=STATIONS):
    return [(f"s{i}", station[:3, 3]) for i, station in enumerate(stations)]


def assert_in_utm(report, stations=STATIONS, within_m=0.002):
    for scan, station in zip(report["scans"], stations, strict=False):
        error_m = scans.pose_error(scan["world_from_scan"], UTM_FROM_HALL @ station)[0]
        assert error_m < min(within_m, 3 * scan["sigma_m"])


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return Hall(ROOM, BOXES).write_scans(tmp_path_factory.mktemp("plain"), STATIONS, step_deg=1.2)


@pytest.fixture(scope="module")
def with_targets(tmp_path_factory):
    folder = tmp_path_factory.mktemp("targets")
    clouds = [HallWithSpheres(ROOM, BOXES).scan(at, 0.25, i, 0.001) for i, at in enumerate(STATIONS[:2])]
    return [
        scans.write_ply(folder / f"s{i}.ply", points, paint(scans.moved(STATIONS[i], points)))
        for i, points in enumerate(clouds)
    ]


def test_stations_put_the_job_into_the_given_system(vestige, plain, tmp_path, open_page):
    rows = [(name, place - [0, 0, 1.25], 1250) for name, place in station_rows()]
    control = write_control(tmp_path / "control.csv", rows, "Station,Easting,Northing,Height,Instrument height [mm]")
    flags = ["--control", control, "--crs=EPSG:25832", "--check=s3", "--tolerance-m=0.015", "--merged=all.las"]
    report = register(vestige, tmp_path / "out", *plain, *flags)
    assert_in_utm(report)
    assert (report["passed"], report["warnings"]) == (True, [])
    assert [point["role"] for point in report["control"]] == ["control", "control", "control", "check"]
    assert max(point["residual_m"] for point in report["control"]) < 0.001
    vestige("scan", "convert", plain[0].parent, tmp_path / "again.las", "--poses", tmp_path / "out/poses.json")
    for file in ("out/all.las", "again.las"):
        cloud = laspy.read(tmp_path / file)
        assert cloud.header.parse_crs().to_epsg() == 25832
        in_hall = scans.moved(np.linalg.inv(UTM_FROM_HALL), cloud.xyz)
        np.testing.assert_allclose([in_hall.min(0), in_hall.max(0)], ROOM, atol=0.015)
    assert "s3\tstation\tcheck" in open_page(tmp_path / "out/report.html").inner_text("main")


def test_a_check_moves_nothing_and_can_fail_the_job(vestige, plain, tmp_path):
    rows = [(*row, "") for row in station_rows()[:3]] + [("s3", STATIONS[3][:3, 3] + [0, 0, 0.012], "check")]
    control = write_control(tmp_path / "control.csv", rows, "name,x,y,z,role")
    report = register(vestige, tmp_path / "out", *plain, "--control", control, "--tolerance-m=0.011", exit_code=1)
    assert_in_utm(report)
    np.testing.assert_allclose(report["control"][3]["residual_xyz_m"], [0, 0, -0.012], atol=0.001)
    assert any("check point 's3' has a residual" in text for text in report["failures"])


@pytest.mark.parametrize("wrong", range(4))
@pytest.mark.parametrize("blunder_m", [(0.05, 0, 0), (0, 0, -0.1), (90, 0, 0)])
def test_a_blunder_is_named_and_left_out(vestige, plain, tmp_path, wrong, blunder_m):
    rows = station_rows()
    rows[wrong] = (rows[wrong][0], rows[wrong][1] + blunder_m)
    np.savetxt(tmp_path / "starts.txt", np.concatenate(STATIONS))
    flags = ["--control", write_control(tmp_path / "c.csv", rows), "--poses", tmp_path / "starts.txt", "--merged=none"]
    report = register(vestige, tmp_path / "out", *plain, *flags, exit_code=1)
    assert_in_utm(report)
    assert [point["name"] for point in report["control"] if point["blunder"]] == [f"s{wrong}"]
    assert f"'s{wrong}' is a blunder" in report["failures"][0]


def test_one_station_places_a_levelled_job(vestige, plain, tmp_path):
    with_yaw = write_control(tmp_path / "a.csv", [("s2", STATIONS[2][:3, 3], 71 - 70)], "name,x,y,z,yaw_deg")
    report = register(vestige, tmp_path / "out", *plain, "--control", with_yaw)
    assert_in_utm(report)
    assert not report["warnings"]
    report = register(
        vestige, tmp_path / "out", *plain, "--control", write_control(tmp_path / "b.csv", station_rows()[2:3])
    )
    assert "no heading" in report["warnings"][0]
    found = np.array([scan["world_from_scan"] for scan in report["scans"]])
    np.testing.assert_allclose(found[2, :3, 3], (UTM_FROM_HALL @ STATIONS[2])[:3, 3], atol=0.001, rtol=0)
    np.testing.assert_allclose(found[0, :3, :3], np.eye(3), atol=1e-5)


def test_tilted_scans_need_three_points_off_one_line(vestige, tmp_path):
    stations = [at @ pose(pitch_deg=3 - 2 * i, roll_deg=i) for i, at in enumerate(STATIONS[:3])]
    files = Hall(ROOM, BOXES).write_scans(tmp_path / "scans", stations, step_deg=1.2)
    control = write_control(tmp_path / "control.csv", station_rows(stations)[:2])
    report = register(vestige, tmp_path / "out", *files, "--control", control, "--crs=EPSG:25832", exit_code=1)
    assert ("need three" in report["failures"][0], report["wkt"]) == (True, "")

    def run(places, exit_code):
        rows = [
            (f"P{k}", place, f"s{i}", *scans.moved(np.linalg.inv(stations[i]), place))
            for k, place in enumerate(places)
            for i in (k % 3, (k + 1) % 3)
        ]
        write_control(control, rows, "point,x,y,z,scan,scan_x,scan_y,scan_z")
        return register(vestige, tmp_path / "out", *files, "--control", control, exit_code=exit_code)

    report = run(CORNERS, 0)
    assert_in_utm(report, stations)
    assert [(point["kind"], len(point["observations"])) for point in report["control"]] == [("picked", 2)] * 5
    assert "one line" in run(np.array([[-5, -3.5, 0], [0, -3.5, 0], [4.5, -3.5, 0]]), 1)["failures"][0]


def test_sigma_holds_with_noisy_control(vestige, plain, tmp_path):
    """The stated 3 mm are right in half of the jobs, and a third of the truth in the others."""
    ratios = []
    for seed in range(10):
        random = np.random.default_rng(seed)
        places = random.uniform(*ROOM, (8, 3))
        noise = random.normal(0, (0.003, 0.009)[seed % 2], places.shape)
        rows = [(k, at + noise[k], "s0", *scans.moved(np.linalg.inv(STATIONS[0]), at)) for k, at in enumerate(places)]
        control = write_control(tmp_path / "control.csv", rows, "id,x,y,z,scan,scan_x,scan_y,scan_z")
        for scan, at in zip(
            register(vestige, tmp_path / "out", *plain[:2], "--control", control)["scans"], STATIONS, strict=False
        ):
            ratios.append(scans.pose_error(scan["world_from_scan"], UTM_FROM_HALL @ at)[0] / scan["sigma_m"])
    print(f"error over sigma: RMS {np.sqrt(np.mean(np.square(ratios))):.2f}")
    assert 0.6 < np.sqrt(np.mean(np.square(ratios))) < 1.3


def test_real_scans_on_their_reference_stations_are_a_least_squares_fit(vestige, data, tmp_path):
    """The stations lie metres from the middles of their scans, and the reference is good to a centimetre or two."""
    folder = data / "scan/eth_tls_facade"
    stations = [np.loadtxt(folder / f"pose{i}.txt") for i in range(5)]
    control = write_control(tmp_path / "control.csv", station_rows(stations))
    report = register(vestige, tmp_path / "out", *(folder / f"s{i}.pcd" for i in range(5)), "--control", control)
    residuals_m = np.array([point["residual_xyz_m"] for point in report["control"]])
    assert np.abs(residuals_m.mean(0)).max() < 0.0005
    rms_m = np.sqrt(np.mean(np.sum(residuals_m**2, 1)))
    assert all(rms_m / 3 < scan["sigma_m"] < 2 * rms_m for scan in report["scans"])


@pytest.mark.parametrize(("kind", "targets", "within_m"), [("sphere", SPHERES, 0.0015), ("chequer", CHEQUERS, 0.015)])
def test_targets_are_found_and_named(vestige, with_targets, tmp_path, kind, targets, within_m):
    """The beams are 1 to 5 cm apart on the targets, and a chequer's edge may lie anywhere between two."""
    rows = [*targets.items(), ("gone", (3.9, 2.5, 2.8))]
    report = register(vestige, tmp_path / "out", *with_targets, "--control", write_control(tmp_path / "c.csv", rows))
    assert_in_utm(report, within_m=within_m)
    assert report["control"].pop()["role"] == "not_found"
    assert "'gone' is in none" in report["warnings"][0]
    errors_m = [
        np.linalg.norm(scans.moved(STATIONS[seen["scan"]], np.array(seen["position_m"])) - targets[point["name"]])
        for point in report["control"]
        for seen in point["observations"]
    ]
    print(f"{kind}: {len(errors_m)} seen, within {1000 * max(errors_m):.1f} mm")
    assert {point["kind"] for point in report["control"]} == {kind}
    assert len(errors_m) >= 7
    assert max(errors_m) < within_m


def test_a_wrong_target_is_a_blunder_and_mirrored_ones_fit_nowhere(vestige, with_targets, tmp_path):
    targets = SPHERES | CHEQUERS | {"K2": np.add(SPHERES["K2"], (0.3, 0, 0))}
    control = write_control(tmp_path / "c.csv", targets.items())
    report = register(vestige, tmp_path / "out", with_targets[0], "--control", control, exit_code=1)
    assert_in_utm(report, within_m=0.003)
    assert [point["name"] for point in report["control"] if point["blunder"]] == ["K2"]
    write_control(control, targets.items(), "name,northing,easting,height")
    report = register(vestige, tmp_path / "out", with_targets[0], "--control", control, "--levelled=yes", exit_code=1)
    assert "order of the axes" in report["failures"][0]


@pytest.mark.parametrize("levelled", ["auto", "no"])
@pytest.mark.parametrize("count", [3, 4])
def test_swapped_axes_do_not_turn_the_job_upside_down(vestige, plain, tmp_path, count, levelled):
    control = write_control(tmp_path / "c.csv", station_rows()[:count], "name,northing,easting,height")
    report = register(vestige, tmp_path / "out", *plain, "--control", control, "--levelled", levelled, exit_code=1)
    assert "order of the axes" in report["failures"][0]


def test_control_in_feet_gives_the_same_place_in_metres(vestige, plain, tmp_path):
    rows = [
        f"{name};" + ";".join(map(str, np.add(place, [300_000, 60_000, 10]) * 3937 / 1200))
        for name, place in station_rows()
    ]
    (tmp_path / "feet.csv").write_text("\n".join(["name;x;y;z", *rows]))
    report = register(vestige, tmp_path / "out", *plain, "--control", tmp_path / "feet.csv", "--crs=EPSG:2263")
    assert scans.pose_error(report["scans"][1]["world_from_scan"], pose((300_000, 60_000, 10)) @ STATIONS[1])[0] < 0.002
    assert "not in metres" in report["warnings"][0]


def test_control_places_groups_that_share_no_surface(vestige, plain, tmp_path):
    away = [pose((40, 0, 0)) @ station for station in STATIONS[:2]]
    other = Hall([[36, -6, 0], [47, 2.5, 5]], [[[44, -5, 0], [46, -3, 1.5]], [[36, 1, 0], [37, 2.5, 2.6]]])
    files = [
        *plain[:2],
        *(scans.write_ply(tmp_path / f"s{i + 2}.ply", other.scan(at, 1.2)) for i, at in enumerate(away)),
    ]
    control = write_control(tmp_path / "c.csv", station_rows(STATIONS[:2] + away))
    assert_in_utm(register(vestige, tmp_path / "out", *files, "--control", control), STATIONS[:2] + away)


def test_bad_control(vestige, plain, tmp_path):
    moved = scans.write_ply(tmp_path / "far.ply", scans.read_ply(plain[0])[0] + [900, 0, 0])
    for text, flags, words in [
        ("name,x,y,z\ns0,1,2,3\ns0,4,5,6", [], "c.csv:3: 's0' stands twice"),
        ("name,lat,lon,height\ns0,47.1,8.2,400", [], "is in degrees"),
        ("name,x,y,z,kind\ns0,1,2,3,prism", [], "'prism' is not known"),
        ("name,x,y,z,kind\nP,1,2,3,picked", [], "needs the columns scan"),
        ("name,x,y,z,sigma\ns0,1,2,3,0", [], "a sigma from"),
        ("name,x,y,z\ns0,1,2,3", ["--check=s9"], "no point of the --control"),
        ("name,x,y,z\ns0,1,2,3", ["--crs=EPSG:4326"], "project the points first"),
        ("name,x,y,z\ns0,1,2,3", ["--tolerance-m=0"], "--tolerance-m must be"),
        ("name,x,y,z\nfar,1,2,3", [moved], "has been moved"),
        ("nothing here", [], "holds no control point"),
    ]:
        (tmp_path / "c.csv").write_text(text)
        result = vestige(
            "scan", "register", plain[0], *flags, "--control", tmp_path / "c.csv", "-o", tmp_path / "out", exit_code=2
        )
        assert words in result.stderr
        assert not (tmp_path / "out").exists()
