"""A full disk, a folder that cannot be written, Ctrl-C, an output that names an input, and another locale."""

import ctypes
import os
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
from formats import dome_lights, write_dome_lp, write_room
from PIL import Image
from scans import write_ply
from slurm import wait_until

BOX = "--box 6,0,3.5,0.3,2.4,1.8"
COMMANDS = [
    "rti fit set -o out/a.ptm --normals out/more/n.png",
    "rti fit set -o out/a.html",
    "rti fit set -o out/web/",
    "rti convert a.ptm out/a.rti",
    "rti render a.ptm --light 0,0,1 -o out/a.png",
    *(f"scan convert a.ply out/a.{extension}" for extension in ("e57", "las", "pcd", "xyz")),
    "scan register a.ply -o out",
    "scan floorplan a.ply -o out/a.png",
    "map build a.ply -o out/a.vmap",
    "map build a.ply --add -o out/a.vmap",
    "map convert a.vmap out/a.bt",
    "map merge a.vmap -o out/a.ot",
    f"plan lights room.ply {BOX} -o out",
    "survey site.yaml -o out",
]


@pytest.fixture(scope="module")
def inputs(vestige, tmp_path_factory):
    folder = tmp_path_factory.mktemp("inputs")
    (folder / "set").mkdir()
    draw = np.random.default_rng(1)
    for i in range(len(dome_lights())):
        Image.fromarray(draw.integers(0, 256, (40, 60, 3), np.uint8)).save(folder / f"set/p{i}.png")
    write_dome_lp(folder / "set/set.lp")
    write_ply(folder / "a.ply", draw.normal(0, 2, (3000, 3)))
    write_room(folder / "room.ply")
    (folder / "site.yaml").write_text("site: {mesh: room.ply}\ntargets: [{name: set, photos: set}]\n")
    vestige("rti", "fit", folder / "set", "-o", folder / "a.ptm")
    vestige("map", "build", folder / "a.ply", "-o", folder / "a.vmap")
    return folder


@pytest.fixture
def _at_home(inputs, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(inputs, tmp_path / "home"))


pytestmark = pytest.mark.usefixtures("_at_home")


def run(command, prepare=None, **more):
    return subprocess.run(
        [os.environ["VESTIGE"], *command.split()], capture_output=True, text=True, preexec_fn=prepare, **more
    )


def snapshot():
    return {path: path.is_file() and path.read_bytes() for path in Path().rglob("*")}


def fill_the_disk():
    resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))


def obey_permissions():
    drop_from_bounding_set, override_permissions = 24, 1
    ctypes.CDLL(None).prctl(drop_from_bounding_set, override_permissions, 0, 0, 0)


@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_or_a_read_only_folder_changes_nothing(command):
    assert run(command).returncode == 0
    command = command.replace("a.ply --add", "room.ply --add") + (" --force" if "survey" in command else "")
    before = snapshot()
    full = run(command, fill_the_disk)
    assert (full.returncode, full.stderr.count("\n"), ".partial" in full.stderr) == (1, 1, False), full.stderr
    assert "cannot write out" in full.stderr or "cannot write ./out" in full.stderr
    assert snapshot() == before
    folders = [path for path in before if path.is_dir()]
    for folder in folders:
        folder.chmod(0o555)
    refused = run(command, obey_permissions)
    for folder in folders:
        folder.chmod(0o755)
    assert (refused.returncode, "Permission denied" in refused.stderr) == (1, True), refused.stderr
    assert snapshot() == before


def test_a_full_standard_output_is_an_error():
    with open("/dev/full", "w") as full:
        result = subprocess.run([os.environ["VESTIGE"], "scan", "info", "a.ply"], stdout=full, stderr=subprocess.PIPE)
    assert (result.returncode, b"cannot write standard output" in result.stderr) == (1, True)


@pytest.fixture(scope="module")
def large_set(inputs, tmp_path_factory):
    folder = shutil.copytree(inputs / "set", tmp_path_factory.mktemp("large") / "set")
    for photo in folder.glob("*.png"):
        Image.open(photo).resize((2400, 1600)).save(photo, compress_level=0)
    return folder


def start_a_long_fit(photos):
    outputs = "-o", "out/a.ptm", "--normals", "out/new/deep/n.png"
    fit = subprocess.Popen([os.environ["VESTIGE"], "rti", "fit", photos, *outputs], stderr=subprocess.PIPE)
    wait_until(
        lambda: any(file.stat().st_size for file in Path("out").glob("new/deep/.partial-*/new/n.png")), "the fit"
    )
    return fit


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_an_interruption_leaves_nothing(large_set, how):
    run(COMMANDS[0], check=True)
    before = {path: contents for path, contents in snapshot().items() if path.parts[0] == "out"}
    fit = start_a_long_fit(large_set)
    fit.send_signal(how)
    assert (fit.communicate()[1], fit.returncode) == (b"", -how)
    assert {path: contents for path, contents in snapshot().items() if path.parts[0] == "out"} == before


def test_the_next_run_clears_up_after_a_kill_but_not_beside_a_living_run(large_set):
    fit = start_a_long_fit(large_set)
    fit.send_signal(signal.SIGSTOP)
    assert run("scan convert a.ply out/a.xyz").returncode == 0
    assert len(list(Path("out").glob(".partial-*"))) == 1
    fit.kill()
    fit.communicate()
    assert run("scan convert a.ply out/a.xyz").returncode == 0
    assert sorted(os.listdir("out")) == ["a.xyz", "new"]


@pytest.mark.parametrize(
    "command",
    [
        "rti fit set -o b.ptm --normals set/p1.png",
        "rti fit set -o b.ptm --albedo link/p1.png",
        "rti convert a.ptm ./a.ptm",
        "scan convert a.ply set/../a.ply",
        "scan register a.ply -o . --merged a.ply",
        "map build a.ply -o a.ply",
        "map convert a.vmap a.vmap",
        "map merge a.vmap -o a.vmap",
    ],
)
def test_no_command_writes_over_its_input(command):
    Path("link").symlink_to("set")
    before = snapshot()
    refused = run(command)
    assert (refused.returncode, "is an input" in refused.stderr) == (2, True), refused.stderr
    assert snapshot() == before


def test_a_locale_with_decimal_commas_changes_nothing(tmp_path):
    subprocess.run(["localedef", "-i", "de_DE", "-f", "ISO-8859-1", tmp_path / "de_DE"], check=True)
    german = os.environ | {"LOCPATH": str(tmp_path), "LC_ALL": "de_DE"}
    assert subprocess.check_output(["/usr/bin/printf", "%.1f", "1"], env=german) == b"1,0"
    outputs = []
    for environment in (os.environ | {"LC_ALL": "C"}, german):
        commands = (
            "scan convert a.ply b.xyz",
            "map build b.xyz --voxel-m 0.25 -o b.bt",
            "rti fit set -o b.ptm",
            "scan info b.xyz",
        )
        outputs.append(([run(command, env=environment, check=True).stdout for command in commands], snapshot()))
    assert outputs[0] == outputs[1]
