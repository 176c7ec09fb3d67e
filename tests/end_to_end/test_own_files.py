"""No command deletes or replaces a file that Vestige did not write."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import scans
from formats import dome_lights, write_dome_lp, write_room
from PIL import Image

FIXTURES = Path(__file__).parent.parent / "fixtures/format-1"
HALL = scans.Hall([[-6, -4, 0], [7, 4, 4]], [[[3, -2, 0], [4, 1, 2]], [[-4, 2, 0], [-2, 4, 3]]])

# Each with one of its outputs, and a place of the user's among them.
COMMANDS = {
    "survey site.yaml -o out": ("targets/set/index.html", "targets/set/photos/DSC_0001.JPG"),
    "scan register scans -o out": ("merged.ply", "frames/notes.txt"),
    "scan convert scans out": ("scan001.3d", "notes.txt"),
    "rti fit set -o out/": ("plane_0.jpg", "plane_8.jpg"),
    "plan views room.ply --box 6,0,3.5,0.3,2.4,1.8 -o out": ("plan.json", "views/a.jpg"),
    f"plan export {FIXTURES}/views/plan.json --origin 50,14,200 -o out": ("camera.plan", "mine.plan"),
    "batch scans/s0.ply --run=scan\tconvert\t{}\t{out}.las -o out": ("index.html", "notes.txt"),
}


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "set").mkdir()
    for i in range(len(dome_lights())):
        Image.fromarray(np.random.default_rng(i).integers(0, 256, (20, 30, 3), np.uint8)).save(folder / f"set/p{i}.png")
    write_dome_lp(folder / "set/set.lp")
    HALL.write_scans(folder / "scans", [scans.pose((0, 0, 1.5)), scans.pose((1.5, -2.5, 1.4), 50)], step_deg=2)
    write_room(folder / "room.ply")
    (folder / "site.yaml").write_text("site: {mesh: room.ply}\ntargets: [{name: set, photos: set}]\n")
    return folder


@pytest.fixture
def run(vestige, inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "home"))
    return lambda command, **more: vestige(*command.split(" "), **more)


def leave(name):
    file = Path("out", name)
    file.parent.mkdir(parents=True, exist_ok=True)
    file.write_text("mine")
    return file


def files_in(folder):
    return {file for file in Path(folder).rglob("*") if file.is_file() and not any(p[0] == "." for p in file.parts)}


@pytest.mark.parametrize("command", COMMANDS)
def test_a_file_in_the_way_is_refused_and_one_beside_stays(run, command):
    own, other = (leave(name) for name in COMMANDS[command])
    assert "Vestige did not write it" in run(command, exit_code=2).stderr
    assert own.read_text() == "mine"
    own.unlink()
    run(command)
    first = files_in("out")
    run(command)
    # As a version that kept no record leaves its folder.
    shutil.rmtree("out/.stages", ignore_errors=True)
    for _ in range(2):
        run(command)
    assert (files_in("out"), other.read_text()) == (first, "mine")


def test_a_survey_into_its_own_project_keeps_the_raw_photos_and_drops_its_stale_ones(run):
    shutil.move("set", Path("targets/set/raw").parent.mkdir(parents=True) or "targets/set/raw")
    Path("site.yaml").write_text("site: {mesh: room.ply}\ntargets: [{name: set, photos: targets/set/raw}]\n")
    raw = files_in("targets")
    run("survey site.yaml -o .")
    lights = Path("targets/set/raw/set.lp")
    lights.write_text("".join(lights.read_text().splitlines(True)[1:]))
    assert Path("targets/set/photos/p0.png").exists()
    run("survey site.yaml -o .")
    assert (files_in("targets/set/raw"), Path("targets/set/photos/p0.png").exists()) == (raw, False)


def test_an_output_that_was_edited_is_kept_aside(run):
    command = "plan views room.ply --box 6,0,3.5,0.3,2.4,1.8 -o out"
    run(command)
    leave("plan.json")
    run(command)
    assert Path("out/plan.json.kept").read_text() == "mine"
    assert "cameras" in json.loads(Path("out/plan.json").read_text())


@pytest.mark.parametrize("has_record", [True, False])
def test_a_3dtk_folder_holds_only_the_last_runs_scans(run, has_record):
    run("scan convert scans out")
    if not has_record:
        shutil.rmtree("out/.stages")
    run("scan convert scans/s0.ply out")
    assert sorted(file.name for file in files_in("out")) == ["scan000.3d", "scan000.frames", "scan000.pose"]
    theirs = leave("scan005.3d")
    assert "scan005.3d: is in the way" in run("scan convert scans out", exit_code=2).stderr
    assert theirs.read_text() == "mine"


@pytest.mark.parametrize("has_record", [True, False])
def test_a_registration_among_its_scans_does_not_take_its_merged_cloud_for_one(run, has_record):
    run("scan register scans -o scans")
    if not has_record:
        shutil.rmtree("scans/.stages")
    for flags in ("-o scans --merged m.las", "-o scans", "-o out"):
        result = run(f"scan register scans {flags}")
        assert ("2 of 2 scans" in result.stdout, "passed over" in result.stderr) == (True, True)
    assert "PLY" in run("scan info out").stdout
