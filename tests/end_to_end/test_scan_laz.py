"""LAZ and COPC, against laspy with lazrs, and against copclib."""

import struct

import copclib
import laspy
import numpy as np
import pytest
from memory import run_within_mb
from point_files import UTM, full_las, info, plain_las


def assert_same_records(found, expected):
    assert found.header.point_format.id == expected.header.point_format.id
    assert found.points.array.tobytes() == expected.points.array.tobytes()
    assert [*found.header.scales, *found.header.offsets] == [*expected.header.scales, *expected.header.offsets]


def test_real_files_keep_every_bit_of_every_record(vestige, data, tmp_path):
    files = [*data.glob("scan/las/*.la?"), *data.glob("scan/change/*.las")]
    assert len(files) >= 10
    for file in files:
        for name in ("out.las", "out.laz"):
            vestige("scan", "convert", file, tmp_path / name)
            assert_same_records(laspy.read(tmp_path / name), laspy.read(file))


@pytest.mark.parametrize("point_format", range(11))
def test_each_point_format_goes_in_and_out_in_several_chunks(vestige, tmp_path, point_format):
    las = full_las(point_format, 60_000 if point_format in (3, 8) else 700)
    if point_format in (9, 10):  # lazrs and LASzip agree on wave packets only within one scanner channel.
        las.scanner_channel[:] = 0
    las.write(tmp_path / "a.laz")
    vestige("scan", "convert", tmp_path / "a.laz", tmp_path / "b.las")
    assert_same_records(laspy.read(tmp_path / "b.las"), las)
    for threads in (1, 2):
        vestige("scan", "convert", tmp_path / "b.las", tmp_path / f"{threads}.laz", "--threads", threads)
    assert (tmp_path / "1.laz").read_bytes() == (tmp_path / "2.laz").read_bytes()
    written = laspy.read(tmp_path / "1.laz")
    assert_same_records(written, las)
    assert written.header.global_encoding.gps_time_type == laspy.header.GpsTimeType.STANDARD
    assert written.header.vlrs.get_by_id("a survey firm")[0].record_data == b"kept"
    assert list(written.header.number_of_points_by_return[:5]) == [np.sum(las.return_number == n) for n in range(1, 6)]
    np.testing.assert_array_equal(written["Amplitude"], las["Amplitude"])


def test_copc_is_a_true_octree_that_others_query(vestige, data, tmp_path):
    source = laspy.read(data / "scan/las/lone-star.copc.laz")
    source = source[np.argsort(source.x, kind="stable")]
    plain = laspy.create(point_format=1)
    plain.header.scales, plain.header.offsets = source.header.scales, source.header.offsets
    plain.x, plain.y, plain.z, plain.intensity = source.x, source.y, source.z, source.intensity
    plain.gps_time = np.arange(len(source))
    plain.write(tmp_path / "a.las")
    file = tmp_path / "a.copc.laz"
    vestige("scan", "convert", tmp_path / "a.las", file)
    with laspy.CopcReader.open(file) as copc:
        whole = copc.query()
        order = np.argsort(whole.gps_time)
        for name in ("X", "Y", "Z", "intensity"):
            np.testing.assert_array_equal(whole[name][order], plain[name])
        low, high = np.percentile(plain.xyz, [30, 60], axis=0)
        inside = ((plain.xyz >= low) & (plain.xyz <= high)).all(1).sum()
        assert len(copc.query(laspy.copc.Bounds(low, high))) == pytest.approx(inside, abs=5)
        top = copc.query(level=0)
        assert 1000 < len(top) < len(plain) / 5
        assert np.ptp(top.x) > 0.98 * np.ptp(plain.x)
    other = copclib.FileReader(str(file))
    assert other.ValidateSpatialBounds()
    assert sum(node.point_count for node in other.GetAllNodes()) == info(vestige, file)["points"] == len(plain)


@pytest.mark.parametrize("name", ["a.las", "a.laz", "a.copc.laz", "a.e57", "a.ply", "a.pcd", "a.xyz", "a.csv"])
def test_one_point_is_a_cloud(vestige, tmp_path, name):
    vestige("scan", "convert", plain_las(tmp_path / "in.laz", UTM[None]), tmp_path / name)
    facts = info(vestige, tmp_path / name)
    assert (facts["points"], facts["min"], facts["warnings"]) == (1, UTM.tolist(), [])


@pytest.mark.parametrize("point_format", [3, 7])
def test_a_lost_chunk_table_is_survived_and_damage_is_refused(vestige, tmp_path, point_format):
    las = full_las(point_format, 51_000)
    las.write(tmp_path / "a.laz")
    good = (tmp_path / "a.laz").read_bytes()
    start = struct.unpack_from("<I", good, 96)[0]
    table = struct.unpack_from("<q", good, start)[0]
    stopped = good[:start] + struct.pack("<q", start) + good[start + 8 : table]
    streamed = good[:start] + struct.pack("<q", -1) + good[start + 8 :] + struct.pack("<q", table)
    for content in (stopped, streamed):
        (tmp_path / "b.las").write_bytes(content)  # The name does not decide.
        vestige("scan", "convert", tmp_path / "b.las", tmp_path / "c.las")
        assert_same_records(laspy.read(tmp_path / "c.las"), las)
    absurd = good[:247] + struct.pack("<Q", 2**50) + good[255:]
    for content in (good[: len(good) // 2], good[: start + 900] + b"\0" * 99 + good[start + 999 :], absurd):
        (tmp_path / "b.laz").write_bytes(content)
        assert "cut off or damaged" in vestige("scan", "info", tmp_path / "b.laz", exit_code=2).stderr


def test_memory_grows_with_one_scan_and_not_with_their_number(tmp_path):
    (tmp_path / "scans").mkdir()
    full_las(7, 400_000).write(tmp_path / "scans/0.las")
    for i in range(1, 30):
        (tmp_path / f"scans/{i}.las").symlink_to("0.las")
    # All 12 million points and their fields would take 950 MB.
    run_within_mb(400, "scan", "convert", tmp_path / "scans", tmp_path / "all.copc.laz", "--threads", 2)
    (tmp_path / "all.copc.laz").unlink()
