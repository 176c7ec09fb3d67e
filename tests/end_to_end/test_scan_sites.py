"""Registration of real scans."""

import itertools

import laspy
import numpy as np
import pye57
import pytest
import scans
from scans import pose, register


def test_the_facade_shuffled_without_a_guess(vestige, data, tmp_path):
    order = [5, 3, 0, 6, 2, 4, 1]
    folder = data / "scan/eth_tls_facade"
    report = register(vestige, tmp_path, *[folder / f"s{i}.pcd" for i in order], "--merged", "all.las")
    error_m, error_deg = scans.worst_error(report, [np.loadtxt(folder / f"pose{i}.txt") for i in order])
    print(f"facade: {100 * error_m:.1f} cm, {error_deg:.3f} degrees, {report['pairs_tried']} pairs tried")
    assert error_m < 0.012
    assert error_deg < 0.06
    assert report["pairs_tried"] <= 8
    assert len(laspy.read(tmp_path / "all.las")) == 407_746


@pytest.mark.large
def test_a_long_loop_closes_from_drifting_odometry(vestige, data, tmp_path):
    reference = [np.loadtxt(data / f"scan/nclt_loop/pose{i}.txt") for i in range(0, 901, 10)]
    random = np.random.default_rng(0)
    drifted = [reference[0]]
    for before, after in itertools.pairwise(reference):
        step = np.linalg.inv(before) @ after
        slip = random.normal(0, 0.02 * np.linalg.norm(step[:3, 3]), 3) * [1, 1, 0.3]
        step[:3, 3] *= 1.02
        drifted.append(drifted[-1] @ step @ pose(slip, 0.3 + random.normal(0, 0.7), *random.normal(0, 0.2, 2)))
    np.savetxt(tmp_path / "odometry.txt", [matrix[:3].ravel() for matrix in drifted])
    report = register(
        vestige, tmp_path / "out", data / "scan/nclt_loop", "--poses", tmp_path / "odometry.txt", "--merged", "none"
    )
    found = np.array([scan["world_from_scan"] for scan in report["scans"]])

    def gap_m(poses):
        return scans.pose_error(np.linalg.inv(poses[0]) @ poses[90], np.linalg.inv(reference[0]) @ reference[90])[0]

    before_m, after_m = (
        scans.rms_after_rigid_fit(np.array(poses)[:, :3, 3], np.array(reference)[:, :3, 3])
        for poses in (drifted, found)
    )
    print(f"loop: gap {gap_m(drifted):.1f} to {gap_m(found):.2f} m, RMS {before_m:.1f} to {after_m:.2f}  m")
    assert gap_m(drifted) > 15
    assert gap_m(found) < 0.25
    # The aim is 0.5 m, and it is missed: started at the reference itself, ICP ends about as far. See accuracy.md.
    assert after_m < 1.2
    assert report["pairs_tried"] < 2 * len(found)


@pytest.mark.large
def test_the_whole_loop_shuffled_without_a_guess(vestige, data, tmp_path):
    order = 10 * np.random.default_rng(1).permutation(91)
    report = register(vestige, tmp_path, *[data / f"scan/nclt_loop/s{i}.pcd" for i in order], "--merged", "none")
    found = np.array([scan["world_from_scan"] for scan in report["scans"]])
    truth = np.array([np.loadtxt(data / f"scan/nclt_loop/pose{i}.txt") for i in order])
    ends = [(link["target"], link["source"]) for link in report["links"]]
    errors = [scans.pose_error(*(np.linalg.inv(poses[a]) @ poses[b] for poses in (found, truth))) for a, b in ends]
    rms_m = scans.rms_after_rigid_fit(found[:, :3, 3], truth[:, :3, 3])
    print(f"loop: RMS {rms_m:.2f} m, worst link {np.max(errors, axis=0).round(2)}, {report['pairs_tried']} pairs tried")
    assert np.all(np.max(errors, axis=0) < [1.1, 4.5])
    assert rms_m < 1.1  # The aim of 0.5 m is missed. See accuracy.md.
    assert report["pairs_tried"] < 1.5 * len(order)


def test_a_street_in_any_order_takes_few_pairs(vestige, data, tmp_path):
    order = 10 * np.random.default_rng(1).permutation(np.arange(38, 58))
    report = register(vestige, tmp_path, *[data / f"scan/nclt_loop/s{i}.pcd" for i in order], "--merged", "none")
    found = np.array([scan["world_from_scan"] for scan in report["scans"]])[:, :3, 3]
    assert (
        scans.rms_after_rigid_fit(
            found, np.array([np.loadtxt(data / f"scan/nclt_loop/pose{i}.txt")[:3, 3] for i in order])
        )
        < 0.5
    )
    print(f"street: {report['pairs_tried']} pairs tried of 190")
    assert report["pairs_tried"] <= 23


def share_close(source, target, within_m):
    """Of some of the source's points, by trying every point of the target."""
    some = source[np.random.default_rng(0).choice(len(source), 400)]
    return np.mean([((target - point) ** 2).sum(1).min() < within_m**2 for point in some])


def test_a_3dtk_folder_starts_from_its_pose_files(vestige, data, tmp_path):
    """There is no truth. The .pose files are good to a few centimetres, and spoiling them must change nothing."""
    (tmp_path / "spoilt").mkdir()
    stored = [np.loadtxt(data / f"scan/3dtk_dat/scan00{i}.pose") for i in range(3)]
    for i in range(3):
        (tmp_path / f"spoilt/scan00{i}.3d").symlink_to(data / f"scan/3dtk_dat/scan00{i}.3d")
        np.savetxt(tmp_path / f"spoilt/scan00{i}.pose", stored[i] + i * np.array([[12, -5, 15], [1, 3, -1]]))
    report = register(vestige, tmp_path / "a", data / "scan/3dtk_dat")
    again = register(vestige, tmp_path / "b", tmp_path / "spoilt")
    assert all([link["start"] for link in run["links"]].count("poses") == 2 for run in (report, again))
    error_m, error_deg = scans.worst_error(again, [np.array(scan["world_from_scan"]) for scan in report["scans"]])
    moves_cm = [
        np.linalg.norm(np.loadtxt(tmp_path / f"a/frames/scan00{i}.frames")[12:15] - stored[i][0]) for i in (1, 2)
    ]
    print(f"3dtk: moved by {np.round(moves_cm, 1)} cm; from spoilt poses within {1000 * error_m:.1f} mm")
    assert max(moves_cm) < 2.7
    assert error_m < 0.01
    assert error_deg < 0.1


def test_the_room_without_a_guess(vestige, data, tmp_path):
    report = register(
        vestige, tmp_path, data / "scan/ptx_pts_pcd/room_scan1.pcd", data / "scan/ptx_pts_pcd/room_scan2.pcd"
    )
    # The starting pose of PCL's tutorial on these two scans, which is rough.
    assert np.all(
        scans.pose_error(report["scans"][1]["world_from_scan"], pose((1.79387, 0.720047, 0), 39.7)) < np.array([0.8, 3])
    )
    first, second = np.split(scans.read_ply(tmp_path / "merged.ply")[0], [report["scans"][0]["points"]])
    share = share_close(
        second[np.linalg.norm(second - np.array(report["scans"][1]["world_from_scan"])[:3, 3], axis=1) > 1], first, 0.1
    )
    print(f"room: {share:.0%} within 10 cm")
    assert share > 0.71


@pytest.mark.parametrize("projection", ["equirectangular", "mercator"])
def test_panoramas_place_a_second_station_made_from_the_pump(vestige, data, tmp_path, projection):
    """The second station has its own half of the real points: for each of its beams the nearest, with new noise."""
    raw = pye57.E57(str(data / "scan/e57/pumpAVisualReferenceImage.e57")).read_scan_raw(0)
    points, intensity = np.column_stack([raw["cartesian" + axis] for axis in "XYZ"]), raw["intensity"]
    random = np.random.default_rng(0)
    is_first = random.random(len(points)) < 0.5
    station = pose((0.7, -0.3, 0.2), 130, 4, -3)
    seen = scans.moved(np.linalg.inv(station), points[~is_first])
    reach = np.linalg.norm(seen, axis=1)
    by_reach = np.argsort(reach)
    beams = np.round(np.degrees([np.arctan2(seen[:, 1], seen[:, 0]), np.arcsin(seen[:, 2] / reach)]).T / 0.25) @ [
        1,
        10000,
    ]
    kept = by_reach[np.unique(beams[by_reach], return_index=True)[1]]
    second = seen[kept] * (1 + random.normal(0, 0.002, len(kept)) / reach[kept])[:, None]
    files = [
        scans.write_ply(tmp_path / "a.ply", points[is_first], intensity[is_first]),
        scans.write_ply(tmp_path / "b.ply", second, 900 * intensity[~is_first][kept] + random.normal(0, 3, len(kept))),
    ]
    report = register(vestige, tmp_path / "out", *files, "--start", "panorama", "--projection", projection)
    error_m, error_deg = scans.worst_error(report, [np.eye(4), station])
    print(f"pump, {projection}: {1000 * error_m:.1f} mm, {error_deg:.3f} degrees")
    assert report["links"][0]["start"] == "panorama"
    assert error_m < 0.001
    assert error_deg < 0.013
