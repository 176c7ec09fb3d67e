"""What format 1 stored opens whole. The files in tests/fixtures are never written anew."""

import shutil
from pathlib import Path

import numpy as np
from maps import read_vertices, report
from test_map_server import Server

FIXTURES = Path(__file__).parents[1] / "fixtures/format-1"


def assert_holds_the_scans(vestige, vmap, tmp_path):
    """Against the scans that the fixtures were built from, in NumPy."""
    scans = [np.loadtxt(FIXTURES / f"scan{i}.xyz") for i in (1, 2)]
    rows = np.concatenate(scans)
    colors = {}
    for voxel, color in zip(map(tuple, np.floor(rows[:, :3] / 0.25)), rows[:, 3:], strict=True):
        colors.setdefault(voxel, []).append(color)
    info = report(vestige, "map", "convert", vmap, tmp_path / "map.ply")
    centers, table = read_vertices(tmp_path / "map.ply")
    found = dict(
        zip(map(tuple, np.floor(centers / 0.25)), map(list, table[["red", "green", "blue"]].tolist()), strict=True)
    )
    assert found == {voxel: list(np.mean(seen, axis=0)) for voxel, seen in colors.items()}
    stored = report(vestige, "map", "info", vmap)
    assert (info["occupied"], stored["free"], stored["voxel_m"], stored["measurements"]) == (77, 303, 0.25, 2)


def test_a_vmap_of_format_1(vestige, tmp_path):
    assert_holds_the_scans(vestige, FIXTURES / "site.vmap", tmp_path)


def test_a_store_of_format_1(vestige, tmp_path):
    server = Server(shutil.copytree(FIXTURES / "store", tmp_path / "store"))
    try:
        facts = server.facts()
        vestige("map", "pull", tmp_path / "pulled.vmap", "--server", server.url)
        vestige("map", "push", tmp_path / "pulled.vmap", "--server", server.url)
        assert server.facts() == facts
    finally:
        server.kill()
    assert (facts["revision"], facts["digest"], list(facts["robots"])) == (
        2,
        "182fa406d3d6ea499597683b0742e328",
        ["rover"],
    )
    assert_holds_the_scans(vestige, tmp_path / "pulled.vmap", tmp_path)
