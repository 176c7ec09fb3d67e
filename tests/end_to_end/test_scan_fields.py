"""Every attribute survives `convert`, `register` and `colorize`, or a warning names it."""

import json

import laspy
import numpy as np
import pye57
import pytest
import scans
from PIL import Image
from point_files import e57_fields, e57_images, full_las, info, read_records

HALL = scans.Hall([[-6, -4, 0], [7, 4, 4]], [[[3, -2, 0], [4, 1, 2]], [[-4, 2, 0], [-2, 4, 3]]])
STATIONS = [scans.pose((0, 0, 1.5)), scans.pose((1.5, -2.5, 1.4), 50)]


def assert_same_fields(found, expected, but=("X", "Y", "Z"), rows=slice(None)):
    for name in set(expected.point_format.dimension_names) - set(but):
        if name != "triple" or name in found.point_format.dimension_names:
            np.testing.assert_array_equal(np.array(found[name])[rows], expected[name], name)


@pytest.mark.parametrize("ending", [".e57", ".ply", ".pcd", ".csv"])
def test_las_fields_come_back_from_each_format_that_has_fields(vestige, tmp_path, ending):
    las = full_las(8)
    las.return_number[:] = np.maximum(las.return_number, 1)
    las.write(tmp_path / "a.las")
    between = tmp_path / f"b{ending}"
    said = vestige("scan", "convert", tmp_path / "a.las", between).stderr
    assert "the LAS file's own records" in said
    assert ("last digits of stamp_ns" in said) == (ending == ".ply")
    if ending == ".e57":
        fields = e57_fields(between)
        names = {"timeStamp": "gps_time", "colorRed": "red", "ext:classification": "classification"}
        np.testing.assert_array_equal(fields["returnIndex"] + 1, las.return_number)
    else:
        fields = read_records(between)
        names = {"gps_time": "gps_time", "red16": "red", "classification": "classification", "Amplitude": "Amplitude"}
    for theirs, ours in names.items():
        np.testing.assert_array_equal(fields[theirs], las[ours])
    vestige("scan", "convert", between, tmp_path / "c.las")
    back = laspy.read(tmp_path / "c.las")
    assert back.header.point_format.id == 8
    np.testing.assert_allclose(back.xyz, las.xyz, rtol=0, atol=1e-6)
    np.testing.assert_allclose(back["temperature"], las["temperature"], rtol=1e-6)
    assert_same_fields(back, las, ["X", "Y", "Z", "temperature"] + ["stamp_ns"] * (ending == ".ply"))


def test_what_a_format_cannot_hold_is_named(vestige, data, tmp_path):
    full_las(3).write(tmp_path / "a.las")
    for output in ("b.xyz", "folder"):
        said = vestige("scan", "convert", tmp_path / "a.las", tmp_path / output).stderr
        assert all(name in said for name in ("classification", "gps_time", "user_data", "temperature", "red16"))
    said = vestige("scan", "convert", data / "scan/e57/tiny_pc_and_images.e57", tmp_path / "b.las").stderr
    assert "4 images" in said
    (tmp_path / "a.csv").write_text("x,y,z,Code,Quality\n1,2,3,WALL,7\n4,5,6,ROOF,9\n")
    assert "Code" in vestige("scan", "convert", tmp_path / "a.csv", tmp_path / "b.las").stderr
    assert list(laspy.read(tmp_path / "b.las")["Quality"]) == [7, 9]


def test_a_merged_cloud_keeps_each_field_and_says_each_station(vestige, tmp_path):
    sources = [full_las(7, seed=i, points=HALL.scan(station, 1.5)) for i, station in enumerate(STATIONS)]
    for i, las in enumerate(sources):
        las.write(tmp_path / f"s{i}.laz")
    scans.register(vestige, tmp_path / "out", tmp_path / "s0.laz", tmp_path / "s1.laz", "--merged", "m.laz")
    merged = laspy.read(tmp_path / "out/m.laz")
    for i, las in enumerate(sources):
        assert_same_fields(merged, las, rows=merged["station"] == i)
    truth = scans.moved(np.linalg.inv(STATIONS[0]) @ STATIONS[1], sources[1].xyz)
    np.testing.assert_allclose(merged.xyz[merged["station"] == 1], truth, rtol=0, atol=0.01)


def test_normals_turn_with_their_scan_and_a_missing_field_has_no_value(vestige, tmp_path):
    (tmp_path / "scans").mkdir()
    (tmp_path / "scans/a.csv").write_text("x,y,z,temperature\n1,0,0,20.5\n")
    (tmp_path / "scans/b.csv").write_text("x,y,z,normal_x,normal_y,normal_z\n" + "1,0,0,1,0,0\n")
    (tmp_path / "poses.txt").write_text("a 0 0 0 0 0 0 1\nb 0 0 5 0 0 0.6 0.8\n")
    files = [tmp_path / "scans/a.csv", tmp_path / "scans/b.csv"]
    for file in files:
        vestige("scan", "convert", file, file.with_suffix(".pcd"))
    for name in ("m.ply", "m.las"):
        vestige("scan", "convert", tmp_path / "scans", tmp_path / name, "--poses", tmp_path / "poses.txt")
    merged = read_records(tmp_path / "m.ply")
    np.testing.assert_allclose([merged[name][1] for name in ("nx", "ny", "nz")], [0.28, 0.96, 0], atol=1e-6)
    np.testing.assert_array_equal(merged["temperature"], [20.5, np.nan])
    assert list(merged["station"]) == [0, 1]
    assert list(laspy.read(tmp_path / "m.las").point_source_id) == [1, 2]


def test_colorize_changes_only_the_colours_that_it_paints(vestige, tmp_path):
    las = full_las(7, points=HALL.scan(STATIONS[0], 1.5))
    las.write(tmp_path / "a.las")
    Image.new("RGB", (64, 48), (10, 200, 30)).save(tmp_path / "a.png")
    (tmp_path / "camera.yaml").write_text("width: 64\nheight: 48\nfocal_px: [40, 40]\n")
    flags = ["--photos", tmp_path / "a.png", "--camera", tmp_path / "camera.yaml", "--json"]
    report = json.loads(vestige("scan", "colorize", tmp_path / "a.las", "-o", tmp_path / "b.las", *flags).stdout)
    painted = laspy.read(tmp_path / "b.las")
    assert_same_fields(painted, las, ["red", "green", "blue"])
    is_painted = (painted.red == 2570) & (painted.green == 51400)
    assert 0 < is_painted.sum() == report["painted"] < len(las)
    np.testing.assert_array_equal(painted.blue[~is_painted], las.blue[~is_painted])
    vestige("scan", "colorize", tmp_path / "a.las", "-o", tmp_path / "c.laz", "--drop-unpainted", *flags)
    np.testing.assert_array_equal(laspy.read(tmp_path / "c.laz").gps_time, las.gps_time[is_painted])


def test_an_e57_keeps_its_grid_its_images_and_its_scanner(vestige, data, tmp_path):
    pump = data / "scan/e57/pumpAVisualReferenceImage.e57"
    assert vestige("scan", "convert", pump, tmp_path / "a.e57").stderr == ""
    before, after = e57_fields(pump), e57_fields(tmp_path / "a.e57")
    for name in ("rowIndex", "columnIndex", "intensity", "colorRed"):
        np.testing.assert_allclose(after[name], before[name][before["cartesianInvalidState"] == 0], rtol=1e-7)
    files = [pye57.E57(str(file)) for file in (pump, tmp_path / "a.e57")]
    old, new = (file.get_header(0) for file in files)
    assert new["indexBounds"]["rowMaximum"].value() == old["indexBounds"]["rowMaximum"].value()
    assert new["temperature"].value() == old["temperature"].value()
    assert [image[2:] for image in e57_images(tmp_path / "a.e57")] == [(0, e57_images(pump)[0][3])]

    tiny = data / "scan/e57/tiny_pc_and_images.e57"
    own = info(vestige, tiny)["scans"][0]["file_from_scan"] or np.eye(4)
    move = scans.pose((10, 20, 30), 90)
    np.savetxt(tmp_path / "pose.txt", move @ own)
    vestige("scan", "convert", tiny, tmp_path / "b.e57", "--poses", tmp_path / "pose.txt")
    pairs = list(zip(e57_images(tiny), e57_images(tmp_path / "b.e57"), strict=True))
    assert any(old[1] for old, _ in pairs)
    for old, new in pairs:
        assert (new[0], new[3]) == (old[0], old[3])
        assert old[1] is None or np.allclose(new[1], scans.moved(move, np.array(old[1])))


def test_the_grid_of_a_ptx_or_an_organised_pcd_and_a_viewpoint(vestige, tmp_path):
    grid = "0 0 0\n1 0 0\n0 1 0\n0 0 1\n1 0 0 0\n0 1 0 0\n0 0 1 0\n0 0 0 1\n"
    (tmp_path / "a.ptx").write_text("2\n3\n" + grid + "1 1 1 0.5\n0 0 0 0.5\n" + "2 2 2 0.5\n" * 4)
    vestige("scan", "convert", tmp_path / "a.ptx", tmp_path / "a.e57")
    fields = e57_fields(tmp_path / "a.e57")
    assert (list(fields["rowIndex"]), list(fields["columnIndex"])) == ([0, 2, 0, 1, 2], [0, 0, 1, 1, 1])
    (tmp_path / "a.pcd").write_text(
        "FIELDS x y z hist\nSIZE 4 4 4 1\nTYPE F F F U\nCOUNT 1 1 1 2\nWIDTH 2\nHEIGHT 2\n"
        "VIEWPOINT 10 20 1.5 0.8 0 0 0.6\nPOINTS 4\nDATA ascii\n1 0 0 1 2\nnan nan nan 0 0\n2 0 0 3 4\n3 0 0 5 6\n"
    )
    assert vestige("scan", "convert", tmp_path / "a.pcd", tmp_path / "b.pcd").stderr == ""
    assert b"VIEWPOINT 10 20 1.5 0.8 0 0 0.6\n" in (tmp_path / "b.pcd").read_bytes()
    records = read_records(tmp_path / "b.pcd")
    assert [records[name].tolist() for name in ("x", "hist", "row_index")] == [
        [1, 2, 3],
        [[1, 2], [3, 4], [5, 6]],
        [0, 1, 1],
    ]
    assert "the viewpoint" in vestige("scan", "convert", tmp_path / "a.pcd", tmp_path / "b.ply").stderr
