"""A survey and the stand-alone commands give the same results, to the last digit."""

import json

import numpy as np
import pytest
from formats import read_json, write_room
from scans import write_ply

LIGHTS = ["plan", "lights", "--rows=4"]
COMMANDS = {
    "photo": ["plan", "views"],
    "rti": [*LIGHTS, "--plain-photos=none"],
    "photo, rti": [*LIGHTS, "--plain-photos=cover"],
}
# A survey's own defaults.
LIMITS = ["--distance-m=1,12", "--max-views=12", "--seed=3"]


def write_scans(folder):
    """Of the same room from two stations, with a pillar before the target. The second has a rough pose."""
    boxes = np.array([[[-6, -5, 0], [6, 5, 7]], [[3.9, -0.3, 0], [4.5, 0.3, 7]]])
    folder.mkdir()
    for i, station in enumerate([(1, 2, 2), (2, -2.5, 1.5)]):
        rays = np.random.default_rng(i).normal(size=(120000, 3))
        spans = (boxes[:, :, None] - station) / rays
        enter, leave = spans.min(axis=1).max(axis=2), spans.max(axis=1).min(axis=2)
        ranges = np.where((enter[1] > 0) & (enter[1] < leave[1]), enter[1], leave[0])
        write_ply(folder / f"s{i}.ply", rays * ranges[:, None])
        x, y, z = station
        (folder / f"s{i}.pose").write_text(f"{-100 * y} {100 * z} {100 * x}\n0 0 0\n")


def without_files(plan):
    return plan | {"site": {key: value for key, value in plan["site"].items() if key not in ("files", "poses")}}


@pytest.mark.parametrize("kind", ["mesh", "map", "scans"])
def test_survey_gives_the_planners_plans(vestige, tmp_path, monkeypatch, kind):
    monkeypatch.chdir(tmp_path)
    write_room(tmp_path / "room.ply")
    write_scans(tmp_path / "scans")
    site = {"mesh": ["room.ply"], "map": ["room.vmap"], "scans": ["scans", "--poses=out/poses.json"]}[kind]
    if kind == "map":
        vestige("scan", "register", "scans", "--keep-frame", "-o", "registered")
        vestige("map", "build", "scans", "--poses=registered/poses.json", "--voxel-m=0.1", "-o", "room.vmap")
    center = [5, -2, 1.5] if kind == "scans" else [6, 0, 3.5]  # Scans are in the frame of the first.
    box = "--box={},{},{},0.3,2.4,1.8".format(*center)
    targets = [
        {"name": f"t{i}", "capture": capture.split(", "), "box": {"center": center, "size": [0.3, 2.4, 1.8]}}
        for i, capture in enumerate(COMMANDS)
    ]
    settings = {"camera": {"width": 64}, "lights": {"rows": 4}, "simulator": {"localize": False}}
    (tmp_path / "site.yaml").write_text(json.dumps({"site": {kind: site[0]}, "targets": targets} | settings))
    vestige("survey", "site.yaml", "-o", "out", "--seed=3")
    for i, command in enumerate(COMMANDS.values()):
        vestige(*command, *site, box, *LIMITS, "-o", f"alone{i}")
        surveyed, alone = (
            without_files(read_json(tmp_path / name / "plan.json")) for name in (f"out/targets/t{i}", f"alone{i}")
        )
        assert surveyed["cameras"][0]["legs"]
        alone["camera"] |= {"width": 64, "height": 48}
        assert surveyed == alone
    if kind == "scans":
        vestige("scan", "register", "scans", "--seed=3", "-o", "registered")
        ours, theirs = (read_json(tmp_path / name / "poses.json")["scans"] for name in ("out", "registered"))
        assert [scan["world_from_scan"] for scan in ours] == [scan["world_from_scan"] for scan in theirs]

    vestige("fly", "out/targets/t2", "--link=sim", "--locate=gps", "--photo-px=64", "--seed=3", "-o", "flight")
    if kind == "mesh":  # The others are flown again in the stored map, whose surface is coarser.
        for name in ("light_001.jpg", "lamps.yaml"):
            assert (tmp_path / "flight/photos" / name).read_bytes() == (
                tmp_path / "out/targets/t2/photos" / name
            ).read_bytes()
