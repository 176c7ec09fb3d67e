"""Bad input gets exit 2, one message with the line, and no output."""

import json
from pathlib import Path

import numpy as np
import pytest
from formats import write_room
from rti_formats import write_capture
from rti_scenes import spiral_lights

GOOD = """site:
  mesh: room.ply
targets:
  - name: wall
    box:
      center: [6, 0, 3.5]
      size: [0.3, 2.4, 1.8]
"""

BAD = {
    "unknown top key": (GOOD + "colour: red\n", 8, "unknown key 'colour'"),
    "unknown box key": (GOOD + "      yaw: 3\n", 8, "which takes center, size, yaw_deg"),
    "repeated key": (GOOD + "      size: [1, 1, 1]\n", 8, "given twice"),
    "missing mesh": (GOOD.replace("room.ply", "gone.ply"), 2, "gone.ply, which does not exist"),
    "missing scan": (GOOD.replace("mesh: room.ply", "scans:\n    - room.ply\n    - gone.pcd"), 4, "gone.pcd"),
    "missing lp": (GOOD + "  - name: icon\n    photos: gone.lp\n", 9, "gone.lp"),
    "box of no size": (GOOD.replace("0.3, 2.4, 1.8", "0, 0, 0"), 7, "must be above 0"),
    "flat box": (GOOD.replace("0.3,", "0,"), 7, "must be above 0"),
    "negative box": (GOOD.replace("2.4", "-2.4"), 7, "must be above 0"),
    "box without size": (GOOD.replace("      size: [0.3, 2.4, 1.8]\n", ""), 5, "lacks 'size'"),
    "decimal commas": (GOOD.replace("3.5", "3,5"), 6, "3 numbers with decimal points"),
    "not a number": (GOOD.replace("3.5", ".nan"), 6, "must be a number"),
    "unknown capture": (GOOD + "    capture: [photo, video]\n", 8, "photo, rti or model"),
    "name is a path": (GOOD.replace("wall", "../wall"), 4, "becomes a folder"),
    "name twice": (GOOD + GOOD[GOOD.index("  - name") :].replace("wall", "Wall"), 8, "earlier target"),
    "neither box nor photos": (GOOD + "  - name: other\n", 8, "either a box"),
    "two geometries": (GOOD.replace("site:\n", "site:\n  scans: [room.ply]\n"), 1, "exactly one of"),
    "no targets": (GOOD[: GOOD.index("targets")], 1, "lacks 'targets'"),
    "out of range": (GOOD + "drones: {radius_m: 35}\n", 8, "from 0.05 to 1.5"),
    "keep-out of no shape": (GOOD.replace("targets", "  keep_out: [{margin_m: 1}]\ntargets"), 3, "box or a cylinder"),
    "flat geofence": (GOOD.replace("targets", "  geofence: [[0, 0], [1, 1], [2, 2]]\ntargets"), 3, "enclose an area"),
    "heights swapped": (GOOD.replace("targets", "  height_m: [5, 1]\ntargets"), 3, "the lower one first"),
    "unknown unit": (GOOD.replace("targets", "  mesh_unit: yd\ntargets"), 3, "m, dm, cm, mm, ft or in"),
    "tab": (GOOD.replace("      size", "\tsize"), 7, "indented with a tab"),
    "broken yaml": (GOOD.replace("3.5]", "3.5"), 7, "not valid YAML"),
    "empty": ("", 1, "must hold 'key: value' entries"),
}


@pytest.fixture
def site(tmp_path):
    write_room(tmp_path / "room.ply")
    return tmp_path / "site.yaml"


@pytest.mark.parametrize(("text", "line", "cause"), BAD.values(), ids=BAD.keys())
def test_a_bad_site_file(vestige, site, text, line, cause):
    site.write_text(text)
    result = vestige("survey", site, "-o", site.parent / "out", exit_code=2)
    (message,) = result.stderr.splitlines()
    assert message.startswith(f"vestige: {site}:{line}: ")
    assert cause in message
    assert not result.stdout
    assert not (site.parent / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_encodings_and_windows_line_ends(vestige, site, encoding):
    text = GOOD.replace("wall", "Façade").replace("[6,", "[60,")
    site.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    report = json.loads(vestige("survey", site, "-o", site.parent / "out", "--json", exit_code=1).stdout)
    assert report["targets"][0]["name"] == "Façade"


def test_the_example_is_valid_up_to_its_empty_scans(vestige, site):
    site.write_text((Path(__file__).parents[2] / "examples/site.yaml").read_text())
    write_capture(site.parent / "icon", np.full((12, 60, 60, 3), 99), spiral_lights(12))
    (site.parent / "icon/lights.lp").rename(site.parent / "icon/dirs.lp")
    (site.parent / "scans").mkdir()
    for name in ("scans/s0.pcd", "scans/s1.pcd", "truth.ply"):
        (site.parent / name).touch()
    assert "site.yaml" not in vestige("survey", site, "-o", site.parent / "out", exit_code=2).stderr


def test_a_legacy_code_page_is_not_guessed(vestige, site):
    site.write_bytes(GOOD.replace("wall", "Икона").encode("cp1251"))
    assert "site.yaml:4: has a character" in vestige("survey", site, "-o", site.parent / "out", exit_code=2).stderr


def test_a_damaged_scan_leaves_earlier_results_alone(vestige, site):
    (site.parent / "cut.pcd").write_text("FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nPOINTS 999999999999\nDATA binary\nabc")
    site.write_text(GOOD.replace("mesh: room.ply", "scans: [cut.pcd]"))
    (site.parent / "out").mkdir()
    (site.parent / "out/report.json").write_text("earlier")
    result = vestige("survey", site, "-o", site.parent / "out", "--json", exit_code=2)
    assert "cut.pcd: is cut off" in json.loads(result.stdout)["error"]
    assert [file.read_text() for file in (site.parent / "out").iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    "arguments",
    [
        [],
        ["survey"],
        ["survey", "a.yaml"],
        ["demo", "-o", "x", "--device", "tpu"],
        ["fly"],
        ["rti"],
        ["rti", "fit", "x"],
    ],
)
def test_bad_usage(vestige, arguments):
    assert "--help" in vestige(*arguments, exit_code=2).stderr


@pytest.mark.parametrize(
    "command", ["survey", "demo", "doctor", "rti", "rti fit", "rti render", "rti lights", "rti convert"]
)
def test_help_has_an_example(vestige, command):
    assert f"Example:\n  vestige {command}" in vestige(*command.split(), "--help").stdout


def test_cuda_without_a_gpu_is_a_clear_error(vestige, site, monkeypatch):
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    site.write_text(GOOD)
    out = site.parent / "out"
    for command in (["survey", site, "-o", out], ["demo", "-o", out], ["doctor"]):
        assert "use --device cpu" in vestige(*command, "--device", "cuda", exit_code=2).stderr
    assert not out.exists()
    assert json.loads(vestige("doctor", "--json").stdout)["gpu"] is None
