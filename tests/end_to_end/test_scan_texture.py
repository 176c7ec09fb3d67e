"""Intensity and colour fix what the shape of a tunnel cannot."""

import json

import numpy as np
import pytest
import scans
from scans import Hall, pose, register

STATIONS = [pose((0, 0.2, 1.4)), pose((2, -0.3, 1.5), 40)]
TUNNEL = Hall([[-99, -1.5, 0], [99, 1.2, 3]])


def stains(points):
    random = np.random.default_rng(0)
    return np.sin(points @ random.normal(0, 6, (3, 30)) + random.uniform(0, 6, 30)).sum(1) / 20 + 0.5


def write_tunnel(folder, paint, as_color=False, shape=TUNNEL):
    """Too sparse for SIFT. Brightness falls with range, and each scan has its own gain."""
    files = []
    for i, station in enumerate(STATIONS):
        points = shape.scan(station, step_deg=2, seed=i, max_range_m=15)
        value = paint(scans.moved(station, points)) + np.random.default_rng(i).normal(0, 0.02, len(points))
        value = np.clip(value, 0, 1) * (1 - 0.3 * i) / (1 + 0.1 * np.linalg.norm(points, axis=1))
        fields = {"colors": np.outer(value, [255, 200, 150])} if as_color else {"intensity": value}
        files.append(scans.write_ply(folder / f"s{i}.ply", points, **fields))
    np.savetxt(folder / "starts.txt", np.concatenate([STATIONS[0], pose((2.5, -0.2, 1.45), 42)]))
    return files


@pytest.mark.parametrize("as_color", [False, True])
@pytest.mark.parametrize("start", ["poses", "features"])
def test_paint_fixes_the_shift_along_a_tunnel(vestige, tmp_path, start, as_color):
    files = write_tunnel(tmp_path, stains, as_color)
    flags = ["--poses", tmp_path / "starts.txt"] if start == "poses" else []
    report = register(vestige, tmp_path / "out", *files, "--start", start, *flags)
    error_m = scans.worst_error(report, STATIONS)[0]
    print(f"{1000 * error_m:.1f} mm, sigma {1000 * report['scans'][1]['sigma_m']:.1f} mm")
    assert error_m < min(0.01, 3 * report["scans"][1]["sigma_m"])
    assert report["scans"][1]["sigma_m"] < 0.02
    assert (report["links"][0]["uses_brightness"], report["links"][0]["free_motions"]) == (True, [])
    assert not report["warnings"]


class Tube(Hall):
    """Of 1.8 m radius, about the line y = 0, z = 1.5."""

    def cast(self, origin, directions):
        start, across = origin[1:] - [0, 1.5], directions[:, 1:]
        a, b = (across**2).sum(1) + 1e-12, across @ start
        return (np.sqrt(b**2 - a * (start @ start - 1.8**2)) - b) / a


def test_paint_fixes_the_roll_of_a_round_tunnel_too(vestige, tmp_path):
    files = write_tunnel(tmp_path, stains, shape=Tube([]))
    about_axis = pose((0, 0, 1.5)) @ pose((0.4, 0, 0), roll_deg=8) @ pose((0, 0, -1.5))
    np.savetxt(tmp_path / "guess.txt", np.linalg.inv(STATIONS[0]) @ about_axis @ STATIONS[1])
    result = json.loads(vestige("scan", "align", *files[::-1], "--guess", tmp_path / "guess.txt", "--json").stdout)
    errors = scans.pose_error(result["target_from_source"], np.linalg.inv(STATIONS[0]) @ STATIONS[1])
    assert np.all(np.less(errors, [0.01, 0.2]))


@pytest.mark.parametrize(
    "paint",
    [
        lambda points: np.full(len(points), 0.5),
        lambda points: 0.5 + 0.3 * np.sin(points[:, 2] * 9),
        lambda points: 0.5 + 0.3 * np.sin(points[:, 0] * 7),
    ],
    ids=["bare", "lines along it", "rings"],
)
def test_paint_that_says_nothing_or_repeats_fixes_nothing(vestige, tmp_path, paint):
    files = write_tunnel(tmp_path, paint)
    report = register(vestige, tmp_path / "out", *files, "--poses", tmp_path / "starts.txt")
    assert not report["links"][0]["uses_brightness"]
    assert "cannot measure a shift" in report["warnings"][0]
    assert register(vestige, tmp_path / "out", *files, exit_code=1)["scans"][1]["world_from_scan"] is None


def test_paint_tells_the_ends_of_a_sparse_hall_apart(vestige, tmp_path):
    files = write_tunnel(tmp_path, stains, shape=Hall([[-4, -3, 0], [5, 3, 3]]))
    assert scans.worst_error(register(vestige, tmp_path / "out", *files, "--start=features"), STATIONS)[0] < 0.005
