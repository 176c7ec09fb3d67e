"""A survey reuses the stages that are up to date, and only those."""

import os
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from formats import dome_lights, read_json, write_dome_lp
from PIL import Image
from scans import write_ply
from slurm import wait_until

SITE = """
site: {scans: [room.ply], voxel_m: 0.2}
camera: {width: 96}
simulator: {localize: false}
targets:
  - {name: set, photos: set}
  - {name: wall, box: {center: [4, 0, 0], size: [0.3, 1.6, 1.2]}, capture: [photo]}
"""


def write_photos(level):
    for i in range(len(dome_lights())):
        Image.new("RGB", (16, 8), (level + i,) * 3).save(f"set/p{i}.png")


def write_scan(seed):
    directions = np.random.default_rng(seed).normal(size=(20000, 3))
    write_ply(Path("room.ply"), directions / np.abs(directions / (4, 3, 2)).max(axis=1, keepdims=True))


@pytest.fixture
def survey(vestige, tmp_path, monkeypatch):
    """Returns the first stage of each part that ran anew."""
    monkeypatch.chdir(tmp_path)
    Path("set").mkdir()
    write_dome_lp(Path("set/set.lp"))
    write_photos(50)
    write_scan(1)
    Path("site.yaml").write_text(SITE)

    def run(*flags, out="out"):
        vestige("survey", "site.yaml", "-o", out, *flags)
        fresh = {stage["name"] for stage in read_json(Path(out, "report.json"))["stages"] if not stage["reused"]}
        return [name for name in ("register scans", "build map", "fit", "fly (simulated)") if name in fresh]

    return run


def results(out):
    files = {file.relative_to(out): file.read_bytes() for file in Path(out).glob("targets/**/*.*")}
    report = read_json(Path(out, "report.json")) | {"stages": None}
    return (
        files,
        report,
        Path(out, "site.vmap").read_bytes(),
        Path(out, "report.html").read_text().split("<h2>Stages")[0],
    )


def test_a_killed_survey_resumes_to_the_same_results(survey):
    with subprocess.Popen([os.environ["VESTIGE"], "survey", "site.yaml", "-o", "out"]) as first:
        wait_until(Path("out/.stages/targets/set/state").exists, "the first target")
        first.send_signal(signal.SIGKILL)
    assert not Path("out/report.json").exists()
    assert survey() == ["fly (simulated)"]
    assert not list(Path("out").glob(".partial-*"))
    assert len(survey(out="whole")) == 4
    assert results("out") == results("whole")
    shutil.rmtree("out/targets")
    assert survey() == []
    assert results("out") == results("whole")


def test_each_change_redoes_what_depends_on_it(survey):
    survey()
    write_photos(90)
    assert survey() == ["fit"]
    Path("out/targets/set/relight.ptm").write_text("edited")
    assert survey() == ["fit"]
    Path("out/.stages/targets/set/state").write_text("damaged")
    Path("site.yaml").write_text("# A comment.\n" + SITE)
    assert survey() == ["fit"]
    Path("site.yaml").write_text(SITE.replace("96", "80"))
    assert survey() == ["fly (simulated)"]
    Path("site.yaml").write_text(SITE.replace("0.2", "0.25"))
    assert survey() == ["build map", "fly (simulated)"]
    write_scan(2)
    assert survey() == ["register scans", "build map", "fly (simulated)"]
    Path("site.yaml").write_text(SITE.split("  - {name: wall")[0])
    assert survey("--seed", 1) == survey("--seed", 1, "--force") == ["register scans", "build map", "fit"]
