"""Planning from scans holds one scan and the flight's region, however large the site is."""

import shutil

import numpy as np
import pytest
import scans
from formats import read_json
from memory import run_within_mb

# Scans, the beams of each, the street's length, and the limits of planning and of the survey.
SIZES = [
    pytest.param(12, 400_000, 120, 700, 1400, id="small"),
    pytest.param(10, 26_000_000, 30, 1500, 1600, id="dense", marks=pytest.mark.large),
    pytest.param(50, 260_000, 300, 1500, 1500, id="long", marks=pytest.mark.large),
]


@pytest.mark.parametrize(("count", "beams", "length_m", "limit_mb", "survey_limit_mb"), SIZES)
def test_a_wall_at_the_end_of_a_street(tmp_path, count, beams, length_m, limit_mb, survey_limit_mb):
    """A roofed street 40 m wide, so that every beam comes back."""
    street = scans.Hall([[0, -20, 0], [length_m, 20, 14]], [[[9, 4, 0], [12, 7, 5]]])
    rays = np.random.default_rng(0).standard_normal((beams, 3), "f4")
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    (tmp_path / "scans").mkdir()
    stations = [(6 + (length_m - 12) * i / count, 2 * (-1) ** i, 1.5) for i in range(count)]
    try:
        for i, station in enumerate(stations):
            reach = np.concatenate([street.cast(np.array(station), part) for part in np.array_split(rays, 400)])
            scans.write_ply(tmp_path / f"scans/s{i}.ply", rays * np.float32(reach)[:, None])
        (tmp_path / "poses.txt").write_text(
            "".join(f"s{i}.ply 1 0 0 {x} 0 1 0 {y} 0 0 1 {z}\n" for i, (x, y, z) in enumerate(stations))
        )
        site = tmp_path / "scans", "--poses", tmp_path / "poses.txt"
        run_within_mb(limit_mb, "plan", "views", *site, "--box=0,0,3,0.4,3,2", "-o", tmp_path / "views")
        assert read_json(tmp_path / "views/views.json")["coverage"] > 0.98
        (tmp_path / "site.yaml").write_text("""
site: {scans: scans, poses: poses.txt}
simulator: {localize: false}
targets: [{name: wall, capture: [photo], box: {center: [0, 0, 3], size: [0.4, 3, 2]}}]
""")
        run_within_mb(survey_limit_mb, "survey", tmp_path / "site.yaml", "-o", tmp_path / "out")
    finally:
        shutil.rmtree(tmp_path)
