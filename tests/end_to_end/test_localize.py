"""`vestige localize` in the Intel Research Lab: the map is its even scans, and the track its odd ones."""

import itertools
import json

import autopilots
import nave
import numpy as np
import places
import pytest
from places import SEEDS


def motion_between(a, b):
    cos, sin = np.cos(a[2]), np.sin(a[2])
    x, y, turn = b - a
    return np.array([cos * x + sin * y, cos * y - sin * x, (turn + np.pi) % (2 * np.pi) - np.pi])


def noisy_odometry(poses, seed):
    """Noise of 5% and 2 cm, and of 5% of a turn and 2 degrees a metre. Bias of 2%, and of 0.5 degrees a metre."""
    random, track = np.random.default_rng(seed), [np.zeros(3)]
    for a, b in itertools.pairwise(poses):
        step = motion_between(a, b)
        length = np.hypot(*step[:2])
        step[:2] = 1.02 * step[:2] + random.normal(0, 0.02 + 0.05 * length, 2)
        step[2] += random.normal(np.radians(0.5) * length, 0.05 * abs(step[2]) + np.radians(2) * length)
        cos, sin = np.cos(track[-1][2]), np.sin(track[-1][2])
        track.append(track[-1] + [cos * step[0] - sin * step[1], sin * step[0] + cos * step[1], step[2]])
    return track


@pytest.fixture(scope="module")
def lab(data, tmp_path_factory):
    rows = [line.split() for line in (data / "uav/laser_intel/intel.gfs.log").read_text().splitlines()]
    rows = [row for row in rows if row[0] == "FLASER"]
    folder = tmp_path_factory.mktemp("lab")
    (folder / "map.log").write_text("".join(" ".join(row) + "\n" for row in rows[::2]))
    return folder / "map.log", rows[1::2], np.array([row[182:185] for row in rows[1::2]], float)


def localize(vestige, site, rows, odometry, folder, *flags, exit_code=0):
    lines = (
        " ".join(map(str, [*row[:182], *pose, *pose, *row[188:]])) for row, pose in zip(rows, odometry, strict=True)
    )
    (folder / "track.log").write_text("\n".join(lines) + "\n")
    arguments = folder / "track.log", "--site", site, "-o", folder / "out", "--json", *flags
    return json.loads(vestige("localize", *arguments, exit_code=exit_code).stdout)


def errors_m(result, poses):
    found = [scan["position_m"] or [np.nan] * 3 for scan in result["scans"]]
    return np.linalg.norm(np.array(found)[:, :2] - poses[:, :2], axis=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_tracks_from_a_rough_pose(vestige, lab, tmp_path, seed, open_page):
    site, rows, poses = lab
    odometry = noisy_odometry(poses, seed)
    assert np.linalg.norm(motion_between(odometry[0], odometry[-1])[:2] - motion_between(poses[0], poses[-1])[:2]) > 3
    start = f"--start={poses[0, 0] + 0.5},{poses[0, 1] - 0.4},0,{np.degrees(poses[0, 2]) + 15}"
    result = localize(vestige, site, rows, odometry, tmp_path, start, "--seed", seed)
    errors = errors_m(result, poses)
    rms_m = np.sqrt(np.nanmean(errors**2))
    print(f"seed {seed}: {result['tracked']} tracked, {rms_m:.3f} m RMS, {np.nanmax(errors):.2f} at worst")
    assert result["tracked"] == len(rows) == 455
    assert rms_m <= 0.034
    assert errors.max() < 0.3
    last = np.loadtxt(tmp_path / "out/trajectory.tum")[-1]
    assert last[0] == pytest.approx(float(rows[-1][188]))
    assert motion_between(poses[-1], [*last[1:3], 2 * np.arctan2(*last[6:])]) == pytest.approx([0, 0, 0], abs=0.1)
    assert str(result["tracked"]) in open_page(tmp_path / "out/index.html").inner_text(".facts")


@pytest.mark.parametrize("first", range(7, 420, 420 // (3 + len(SEEDS))))
def test_finds_its_place_from_none(vestige, lab, tmp_path, first):
    site, rows, poses = lab
    rows, poses = rows[first : first + 25], poses[first : first + 25]
    result = localize(vestige, site, rows, noisy_odometry(poses, first), tmp_path)
    print(f"from scan {first}: searched for {result['searching']}")
    assert result["searching"] <= 5
    assert np.nanmax(errors_m(result, poses)) < 0.5


def test_says_when_it_is_lost_and_finds_its_place_again(vestige, lab, tmp_path):
    site, rows, poses = lab
    kept = [*range(20, 40), *range(200, 230)]
    odometry = [*poses[20:40], *np.add(noisy_odometry(poses[200:230], 0), [*poses[39, :2], 0])]
    result = localize(vestige, site, [rows[i] for i in kept], odometry, tmp_path, exit_code=1)
    assert "lost" in result["shortfalls"][0]
    assert "lost" in [scan["state"] for scan in result["scans"][20:24]]
    assert np.nanmax(errors_m(result, poses[kept])[23:]) < 0.5
    assert result["scans"][-1]["state"] == "tracking"


def test_a_cloud_with_a_height_serves_as_the_site_far_from_the_origin(vestige, lab, tmp_path):
    _, rows, poses = lab
    shift, angles = np.array([458_000, 5_548_000]), np.radians(np.arange(-90, 90))
    points = []
    for row, (x, y, yaw) in zip(rows[:60], poses, strict=False):
        ranges = np.array(row[2:182], float)
        ends = (
            np.column_stack([x + ranges * np.cos(yaw + angles), y + ranges * np.sin(yaw + angles)])[ranges < 20] + shift
        )
        points += [np.column_stack([ends, np.full(len(ends), z)]) for z in np.arange(200, 200.5, 0.05)]
    np.savetxt(tmp_path / "site.xyz", np.concatenate(points), "%.3f")
    arguments = vestige, tmp_path / "site.xyz", rows[20:50], poses[20:50], tmp_path
    assert "--height-m" in localize(*arguments, exit_code=2)["error"]
    result = localize(*arguments, "--height-m=200.2")
    assert np.nanmax(errors_m(result, poses[20:50, :2] + shift)) < 0.15
    assert result["scans"][-1]["position_m"][2] == pytest.approx(200.2)


def test_a_scanner_that_is_upside_down_in_a_nearly_symmetric_room(vestige, tmp_path):
    """Only the pulpit tells the room's two sides apart."""
    boxes = [((-9, -4, -1), (9, 4, 3)), ((2, 3, -1), (3.2, 4, 3))]
    room = places.write_obj(tmp_path / "room.obj", np.concatenate([places.box_triangles(*box) for box in boxes]))
    angles = np.radians(np.linspace(-90, 90, 181)) + 1e-6
    beams = np.column_stack([np.cos(angles), np.sin(angles), np.full(181, 1e-9)])
    for name, order in (("upright", 1), ("flipped", -1)):
        with (tmp_path / f"{name}.log").open("w") as log:
            for step, x in enumerate(np.arange(-6, 3, 0.3)):
                print(
                    "FLASER 181",
                    *nave.ranges_m([x, 0.7, 0], beams, boxes)[::order],
                    *[x, 0.7, 0] * 2,
                    step,
                    "h",
                    step,
                    file=log,
                )

    def locate(name, *flags, exit_code=0):
        arguments = tmp_path / f"{name}.log", "--site", room, "--height-m=0", "--start=-6,0.7,0,0", *flags
        return json.loads(vestige("localize", *arguments, "-o", tmp_path / "out", "--json", exit_code=exit_code).stdout)

    assert any("better mirrored" in warning for warning in locate("flipped", exit_code=1)["warnings"])
    for result in (locate("upright"), locate("flipped", "--laser-at=0,0,0,180,0,0")):
        assert result["scans"][-1]["position_m"] == pytest.approx([2.7, 0.7, 0], abs=0.05)


def test_a_drone_that_leans_with_its_scanner_off_centre(vestige, tmp_path):
    autopilots.write_hover_log(tmp_path / "lean.tlog", roll=0.3, nose=-0.2, laser_at=np.array([0.2, 0.1, -0.15]))
    room = [places.box_triangles(*box) for box in (nave.ROOM, *nave.BOXES)]
    flags = "--site", places.write_obj(tmp_path / "room.obj", np.concatenate(room)), "--laser-at=0.2,-0.1,0.15"
    last = json.loads(vestige("localize", tmp_path / "lean.tlog", *flags, "-o", tmp_path, "--json").stdout)["scans"][-1]
    assert [*last["position_m"], last["yaw_deg"] / 10] == pytest.approx([2, 0.4, 1.2, 2], abs=0.02)
    assert last["fit"] > 0.95


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ODOM 0 0 0\n", "no FLASER"),
        ("FLASER 3 1 1 x 0 0 0 0 0 0 1 host 1\n", "bad.log:1"),
        ("FLASER 99999999999 1 1\n", "cut short"),
        ("FLASER 2 1 1 1 0 0 0 0 0 0 1 host 1\n", "more ranges"),
        ("FLASER 2 1 1 nan 0 0 0 0 0 1 host 1\n", "no pose"),
    ],
)
def test_a_bad_log(vestige, lab, tmp_path, text, message):
    (tmp_path / "bad.log").write_text(text)
    assert (
        message
        in vestige("localize", tmp_path / "bad.log", "--site", lab[0], "-o", tmp_path / "out", exit_code=2).stderr
    )
    assert not (tmp_path / "out").exists()
