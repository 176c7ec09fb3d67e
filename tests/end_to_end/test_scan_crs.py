"""Coordinate systems and units, against pyproj."""

import struct

import laspy
import numpy as np
import pye57
import pyproj
import pytest
import scans
from point_files import UTM, info, plain_las

US_FOOT_M = 1200 / 3937
POINTS = np.random.default_rng(0).uniform(0, 40, (200, 3))
HALL = scans.Hall([[-6, -4, 0], [7, 4, 4]], [[[3, -2, 0], [4, 1, 2]], [[-4, 2, 0], [-2, 4, 3]]])
STATIONS = [scans.pose((0, 0, 1.5), 20), scans.pose((1.5, -2.5, 1.4), 50)]


def transformed(points, source, target):
    return np.column_stack(pyproj.Transformer.from_crs(source, target, always_xy=True).transform(*points.T))


def crs_of(file):
    if file.suffix != ".e57":
        return laspy.read(file).header.parse_crs()
    e57 = pye57.E57(str(file))
    wkt = e57.root["coordinateMetadata"].value()
    return pyproj.CRS(wkt) if wkt else None


def e57_points(file, index=0):
    scan = pye57.E57(str(file)).read_scan(index, ignore_missing_fields=True)
    return np.column_stack([scan["cartesian" + axis] for axis in "XYZ"])


def with_keys(file, points, keys, doubles=()):
    las = laspy.read(plain_las(file, points, version="1.2", point_format=0))
    words = [1, 1, 0, len(keys)] + [word for key in keys for word in (key[0], key[2] if key[2:] else 0, 1, key[1])]
    las.header.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", struct.pack(f"<{len(words)}H", *words)))
    las.header.vlrs.append(laspy.VLR("LASF_Projection", 34736, "", struct.pack(f"<{len(doubles)}d", *doubles)))
    las.write(file)
    return file


@pytest.mark.parametrize(("version", "point_format"), [("1.2", 1), ("1.4", 6)])
def test_a_system_goes_from_keys_or_wkt_through_every_format_that_has_one(vestige, tmp_path, version, point_format):
    file = plain_las(tmp_path / "a.las", POINTS + UTM, "EPSG:25832", version=version, point_format=point_format)
    assert "EPSG:25832" in info(vestige, file)["coordinate_system"]
    for name in ("b.laz", "c.copc.laz", "d.e57", "e.las"):
        assert "coordinate" not in vestige("scan", "convert", file, tmp_path / name).stderr
        file = tmp_path / name
        assert crs_of(file).to_epsg() == 25832
    assert "the coordinate system" in vestige("scan", "convert", file, tmp_path / "f.ply").stderr


def test_keys_that_spell_out_a_projection(vestige, tmp_path):
    keys = [(1024, 1), (2048, 4326), (3072, 32767), (3074, 32767), (3075, 1), (3076, 9001)]
    keys += [(key, i, 34736) for i, key in enumerate((3080, 3081, 3082, 3083, 3092))]
    file = with_keys(tmp_path / "a.las", POINTS + UTM, keys, [10.5, 0, 500_000, 0, 0.9999])
    vestige("scan", "convert", file, tmp_path / "b.las", "--crs", "EPSG:32632")
    truth = transformed(
        laspy.read(file).xyz, "+proj=tmerc +lon_0=10.5 +x_0=500000 +k=0.9999 +datum=WGS84", "EPSG:32632"
    )
    np.testing.assert_allclose(laspy.read(tmp_path / "b.las").xyz, truth, rtol=0, atol=1e-5)


FEET = np.add(POINTS, [984_000, 200_000, 30])
IN_FEET = {
    "wkt": (lambda file: plain_las(file, FEET, "EPSG:2263"), "EPSG:2263", [US_FOOT_M] * 3),
    "heights in metres": (lambda file: plain_las(file, FEET, "EPSG:2263+5703"), "EPSG:2263", [US_FOOT_M, US_FOOT_M, 1]),
    "a metric code with a unit": (
        lambda file: with_keys(file, FEET, [(1024, 1), (3072, 32118), (3076, 9003)]),
        "EPSG:2263",
        [US_FOOT_M] * 3,
    ),
    "only heights": (lambda file: with_keys(file, FEET, [(3072, 32118), (4099, 9002)]), "EPSG:32118", [1, 1, 0.3048]),
}


@pytest.mark.parametrize("name", IN_FEET)
def test_feet_become_metres_under_a_label_that_is_still_true(vestige, tmp_path, name):
    make, system, metres = IN_FEET[name]
    source = laspy.read(make(tmp_path / "a.las")).xyz
    np.testing.assert_allclose(info(vestige, tmp_path / "a.las")["max"], source.max(0) * metres, rtol=0, atol=1e-6)
    assert "converted to metres" in vestige("scan", "convert", tmp_path / "a.las", tmp_path / "b.e57").stderr
    points = e57_points(tmp_path / "b.e57")
    np.testing.assert_allclose(points, source * metres, rtol=0, atol=1e-6)
    places = [
        transformed(p, crs, "EPSG:4269")[:, :2] for p, crs in [(points, crs_of(tmp_path / "b.e57")), (source, system)]
    ]
    np.testing.assert_allclose(*places, rtol=0, atol=1e-8)
    vestige("scan", "convert", tmp_path / "a.las", tmp_path / "c.laz")
    np.testing.assert_array_equal(laspy.read(tmp_path / "c.laz").xyz, source)


def test_degrees_stay_exact_in_las_and_become_utm_elsewhere(vestige, tmp_path):
    source = transformed(POINTS + UTM, "EPSG:32632", "EPSG:4326")
    file = plain_las(tmp_path / "a.las", source, "EPSG:4326", (1e-9, 1e-9, 0.001))
    vestige("scan", "convert", file, tmp_path / "b.las")
    np.testing.assert_array_equal(laspy.read(tmp_path / "b.las").xyz, laspy.read(file).xyz)
    assert "UTM zone 32N" in vestige("scan", "convert", file, tmp_path / "b.e57").stderr
    assert crs_of(tmp_path / "b.e57").to_epsg() == 32632
    np.testing.assert_allclose(e57_points(tmp_path / "b.e57"), POINTS + UTM, rtol=0, atol=6e-4)
    vestige("scan", "convert", tmp_path / "b.e57", tmp_path / "c.laz", "--crs", "4326")
    np.testing.assert_allclose(laspy.read(tmp_path / "c.laz").xyz[:, :2], source[:, :2], rtol=0, atol=2e-9)
    np.savetxt(tmp_path / "a.csv", source[:, [1, 0, 2]], "%.11f", ",", header="Lat,Lon,Height", comments="")
    np.testing.assert_allclose(info(vestige, tmp_path / "a.csv")["min"], POINTS.min(0) + UTM, rtol=0, atol=1e-5)
    unnamed = plain_las(tmp_path / "d.las", source, None, (1e-9, 1e-9, 0.001))
    assert "seems to be in degrees" in info(vestige, unnamed)["warnings"][0]


def test_two_systems_are_merged_only_on_request(vestige, tmp_path):
    (tmp_path / "scans").mkdir()
    here = np.add(POINTS, [720_000, 5_412_000, 300])
    plain_las(tmp_path / "scans/a.las", here, "EPSG:32632")
    plain_las(
        tmp_path / "scans/b.las",
        transformed(here, "EPSG:32632", "EPSG:32633"),
        "EPSG:32633",
        version="1.2",
        point_format=0,
    )
    for command in (
        ["convert", tmp_path / "scans", tmp_path / "m.las"],
        ["register", tmp_path / "scans", "-o", tmp_path / "m"],
    ):
        said = vestige("scan", *command, exit_code=2).stderr
        assert all(words in said for words in ("zone 32N", "zone 33N", "--crs"))
    vestige("scan", "convert", tmp_path / "scans", tmp_path / "m.las", "--crs", "EPSG:32632")
    np.testing.assert_allclose(laspy.read(tmp_path / "m.las").xyz, np.tile(here, (2, 1)), rtol=0, atol=1e-3)
    assert crs_of(tmp_path / "m.las").to_epsg() == 32632

    plain_las(tmp_path / "scans/b.las", here, "EPSG:32632", version="1.2", point_format=0)
    vestige("scan", "convert", tmp_path / "scans", tmp_path / "m.las")
    assert crs_of(tmp_path / "m.las").to_epsg() == 32632
    plain_las(tmp_path / "scans/b.las", here)
    assert "names no coordinate system" in vestige("scan", "convert", tmp_path / "scans", tmp_path / "m.las").stderr
    assert crs_of(tmp_path / "m.las") is None
    assert "--source-crs" in vestige("scan", "info", tmp_path / "scans", "--crs", "EPSG:32633", exit_code=2).stderr
    assert "PROJ knows no" in vestige("scan", "info", tmp_path / "scans", "--crs", "utm", exit_code=2).stderr


def test_a_change_of_datum_says_how_good_it_is(vestige, tmp_path):
    source = np.add(POINTS, [2_600_000, 1_200_000, 500])
    file = plain_las(tmp_path / "a.las", source)
    said = vestige(
        "scan", "convert", file, tmp_path / "b.las", "--source-crs", "EPSG:2056", "--crs", "EPSG:32632"
    ).stderr
    assert "accurate to 1 m" in said
    truth = transformed(laspy.read(file).xyz, "EPSG:2056", "EPSG:32632")
    np.testing.assert_allclose(laspy.read(tmp_path / "b.las").xyz, truth, rtol=0, atol=1e-4)


def test_a_registration_is_labelled_only_in_the_frame_of_its_label(vestige, tmp_path):
    HALL.write_scans(tmp_path / "scans", STATIONS, step_deg=1.5)
    np.savetxt(tmp_path / "poses.txt", [(scans.pose(UTM) @ station).ravel() for station in STATIONS])
    site = tmp_path / "site.e57"
    vestige(
        "scan", "convert", tmp_path / "scans", site, "--poses", tmp_path / "poses.txt", "--source-crs", "EPSG:32632"
    )
    assert crs_of(site).to_epsg() == 32632
    local = scans.register(vestige, tmp_path / "local", site, "--merged", "m.las")
    assert "--keep-frame" in local["warnings"][0]
    vestige("scan", "convert", site, tmp_path / "again.las", "--poses", tmp_path / "local/poses.json")
    assert [crs_of(tmp_path / name) for name in ("local/m.las", "again.las")] == [None, None]

    scans.register(vestige, tmp_path / "kept", site, "--merged", "m.las", "--keep-frame", "--crs", "EPSG:32633")
    vestige("scan", "convert", site, tmp_path / "again.las", "--poses", tmp_path / "kept/poses.json")
    truth = transformed(np.concatenate([e57_points(site, i) for i in range(2)]), "EPSG:32632", "EPSG:32633")
    for name in ("kept/m.las", "again.las"):
        assert crs_of(tmp_path / name).to_epsg() == 32633
        np.testing.assert_allclose(laspy.read(tmp_path / name).xyz, truth, rtol=0, atol=0.005)


def test_poses_that_an_earlier_version_found_in_feet_still_fit(vestige, tmp_path):
    file = plain_las(tmp_path / "a.las", FEET, "EPSG:2263")
    shift = scans.pose((10, 0, 0)).tolist()
    (tmp_path / "poses.json").write_text(
        f'{{"pairs_tried": 1, "scans": [{{"file": "a.las", "world_from_scan": {shift}}}]}}'
    )
    vestige("scan", "convert", file, tmp_path / "b.ply", "--poses", tmp_path / "poses.json")
    np.testing.assert_allclose(
        scans.read_ply(tmp_path / "b.ply")[0], np.add(laspy.read(file).xyz, [10, 0, 0]) * US_FOOT_M
    )


def test_a_unit_is_given_for_files_that_name_none(vestige, tmp_path):
    file = scans.write_ply(tmp_path / "a.ply", POINTS, kind="double")
    np.testing.assert_allclose(info(vestige, file, "--unit", "mm")["max"], POINTS.max(0) / 1000)
    (tmp_path / "a.csv").write_text("x [cm],y [cm],z [cm]\n1,2,3\n")
    np.testing.assert_allclose(info(vestige, tmp_path / "a.csv", "--unit", "us-ft")["max"], US_FOOT_M * np.arange(1, 4))
    assert "--unit takes" in vestige("scan", "info", file, "--unit", "cubits", exit_code=2).stderr
