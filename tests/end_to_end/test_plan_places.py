"""Views of real places. VESTIGE_SEEDS asks for more runs of each than one."""

import json

import numpy as np
import places
import pytest
import scans
from places import SEEDS

RADIUS_M = 0.35
# The most photos and the least coverage, when known and when explored; and the least clearance.
LIMITS = {
    "altar": ((2, 0.998), (3, 0.997), 0.74),
    "lion": ((6, 0.973), (10, 0.973), 0.73),
    "facade": ((2, 0.99), (3, 0.995), 0.87),
    "campus": ((3, 0.965), (3, 0.965), 0.93),
}


def plans(vestige, folder, name, *arguments):
    """With the site known, and then for each seed with nothing but the target known."""
    known, explored, least_clearance_m = LIMITS[name]
    for flags in [[], *(["--explore", "--seed", seed] for seed in SEEDS)]:
        plan = json.loads(vestige("plan", "views", *arguments, *flags, "-o", folder / "out", "--json").stdout)
        print(name, *flags, *(f"{key} {plan[key]:.3g}" for key in ("photos", "coverage", "min_clearance_m")))
        assert plan["simulated"] == bool(flags)
        most_photos, least_coverage = explored if flags else known
        assert plan["photos"] <= most_photos
        assert plan["coverage"] > least_coverage
        assert plan["min_clearance_m"] > least_clearance_m
        assert not plan["assumes_free"]
        yield plan


def test_the_altar_of_the_church(vestige, data, tmp_path):
    parts = places.church_parts(data)
    triangles = np.concatenate(list(parts.values()))
    church = places.write_obj(tmp_path / "church.obj", triangles)
    points, normals = places.points_on(parts["Altar"], 1000)
    surface, _ = places.points_on(triangles, 300_000)
    for plan in plans(vestige, tmp_path, "altar", church, "--box=17.71,6.655,0.96,0.66,1.88,1", "--start=3.66,6.65,2"):
        assert places.shown(plan, points, normals, triangles).mean() > 0.97
        assert places.clearance_m(plan, surface) > RADIUS_M


@pytest.mark.large
def test_the_lion_from_all_sides(vestige, data, tmp_path):
    triangles = places.lion_triangles(data)
    lion = places.write_obj(tmp_path / "lion.obj", triangles)
    points, normals = places.points_on(triangles, 400)
    for plan in plans(vestige, tmp_path, "lion", lion, "--box=-0.26,0,0.9,3,1.2,1.9", "--start=5,5,1.5"):
        coverage = places.shown(plan, points, normals, triangles).mean()
        print(f"by NumPy's rays: {coverage:.3f}")
        assert coverage > 0.93
        assert coverage == pytest.approx(plan["coverage"], abs=0.04)
        assert places.clearance_m(plan, triangles[:, 0]) > RADIUS_M


def test_a_wall_of_the_facade(vestige, data, tmp_path):
    folder = data / "scan/eth_tls_facade"
    files = [folder / f"s{i}.pcd" for i in range(7)]
    np.savetxt(tmp_path / "poses.txt", [np.loadtxt(folder / f"pose{i}.txt")[:3].ravel() for i in range(7)])
    vestige("scan", "convert", folder, tmp_path / "all.ply", "--poses", tmp_path / "poses.txt")
    points = scans.read_ply(tmp_path / "all.ply")[0]
    towards_scanners = np.array([np.sin(np.radians(32)), -np.cos(np.radians(32)), 0])
    wall = "--wall=16.8,5.65,21.9,8.85,1.5,5.5"
    for plan in plans(vestige, tmp_path, "facade", *files, "--poses", tmp_path / "poses.txt", wall):
        assert all((np.array(view["position_m"]) - (19.5, 7, 2)) @ towards_scanners > 1 for view in plan["views"])
        assert places.clearance_m(plan, points) > RADIUS_M


@pytest.mark.large
def test_a_wall_of_the_campus(vestige, data, tmp_path):
    campus = data / "map/octomap_freiburg/fr_campus.bt"
    vestige("map", "convert", campus, tmp_path / "near.ply", "--box-m=40,-70,-9,150,33,20")
    centers = scans.read_ply(tmp_path / "near.ply")[0]
    for plan in plans(vestige, tmp_path, "campus", campus, "--wall=103.5,-22.5,89,-24.1,1,9", "--start=80,-15,2.5"):
        assert places.clearance_m(plan, centers) > RADIUS_M + 0.1 * np.sqrt(3)
