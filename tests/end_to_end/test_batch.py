"""`vestige batch`, here and on a real Slurm."""

import json
import os
import shutil
import signal
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlparse

import numpy as np
import pytest
import slurm
from formats import dome_lights, ptm_basis, read_json, read_ptm, relight, write_dome_lp
from PIL import Image
from scans import write_ply
from slurm import wait_until

ODD_NAMES = [
    'it\'s a "coin"',
    "$(touch ran) `touch ran`;",
    "-x {out} 100%j",
    "<img src=x onerror=alert(1)>#?",
    os.fsdecode(b"caf\xe9"),
]
FIT = ("--run", "rti fit {} --lights dome.lp -o {out}.ptm")


def write_set(folder, level):
    """Its fit is `level` everywhere."""
    folder.mkdir(parents=True, exist_ok=True)
    for i, light in enumerate(dome_lights()):
        Image.new("RGB", (16, 8), (round(ptm_basis(light) @ [0, 0, 0, 20, 0, level]),) * 3).save(folder / f"p{i}.png")


def level_of(file):
    return round(relight(read_ptm(Path(file)), (0, 0)).mean())


@pytest.fixture
def archive(tmp_path, monkeypatch):
    home = tmp_path / "the 'archive' %j"
    home.mkdir()
    monkeypatch.chdir(home)
    write_dome_lp(Path("dome.lp"))

    def fill(*names):
        for i, name in enumerate(names):
            write_set(Path("sets", name), 50 + 10 * i)

    return fill


@pytest.fixture
def batch(vestige):
    """Returns how each job ended, by name."""

    def run(*arguments, exit_code=0):
        report = json.loads(vestige("batch", *arguments, "--json", exit_code=exit_code).stdout)
        return {job["name"]: "skipped" if job["skipped"] else job["status"] for job in report["jobs"]}

    return run


def test_a_pattern_fits_each_folder_and_one_failure_stops_no_other(vestige, archive, open_page):
    archive(*ODD_NAMES, "broken")
    Path("sets/broken/p3.png").write_bytes(b"\x89PNG")
    result = vestige("batch", "sets/*", *FIT, "-o", "out", "--parallel", 2, "--quiet", exit_code=1)
    assert "job 'broken' (failed): sets/broken/p3.png" in result.stderr
    assert [level_of(f"out/{name}.ptm") for name in ODD_NAMES] == [50, 60, 70, 80, 90]
    assert not list(Path().rglob("ran"))
    page = open_page(Path("out/index.html").absolute())
    assert page.locator(".tag").all_inner_texts() == ["failed"] + 5 * ["done"]
    assert page.locator("img").count() == 0
    links = page.locator("a").evaluate_all("links => links.map(link => link.href)")
    assert sorted(level_of(unquote(urlparse(link).path, errors="surrogateescape")) for link in links) == [
        50,
        60,
        70,
        80,
        90,
    ]


def test_a_job_runs_again_just_when_its_input_options_or_output_changed(batch, archive):
    names = ["edited", "touched", "lacking", "lost", "same"]
    archive(*names)
    Path("sets/lacking/p11.png").rename("p11.png")
    assert set(batch("sets/*", *FIT).values()) == {"done"}
    assert set(batch("sets/*", *FIT, "--threads", 1).values()) == {"skipped"}
    before = Path("sets/edited/p0.png").stat()
    write_set(Path("sets/edited"), 120)
    for photo in Path("sets/edited").iterdir():
        os.utime(photo, ns=(before.st_atime_ns, before.st_mtime_ns))
    write_set(Path("sets/touched"), 60)
    Path("p11.png").rename("sets/lacking/p11.png")
    Path("batch/lost.ptm").unlink()
    assert batch("sets/*", *FIT) == dict(zip(names, ["done", "skipped", "done", "done", "skipped"], strict=True))
    assert level_of("batch/edited.ptm") == 120
    assert set(batch("sets/*", FIT[0], FIT[1] + " --basis lptm").values()) == {"done"}
    assert set(batch("sets/*", *FIT).values()) == {"done"}
    assert set(batch("sets/*", *FIT, "--force").values()) == {"done"}
    Path("dome.lp").write_text("12\n" + Path("dome.lp").read_text())
    assert set(batch("sets/*", *FIT).values()) == {"done"}


def test_a_list_runs_in_order_from_its_own_folder_and_sees_new_scans(batch, tmp_path):
    (tmp_path / "scans").mkdir()
    points = np.random.default_rng(1).normal(size=(50, 3))
    write_ply(tmp_path / "scans/a.ply", points)
    (tmp_path / "jobs.txt").write_text(
        "Survey of May\nscan convert scans all.xyz\nvestige map build all.xyz -o all.vmap\n"
    )
    run = (tmp_path / "jobs.txt", "-o", tmp_path / "state")
    assert batch(*run) == {"all.xyz": "done", "all.vmap": "done"}
    assert batch(*run) == {"all.xyz": "skipped", "all.vmap": "skipped"}
    write_ply(tmp_path / "scans/b.ply", points + 1)
    assert batch(*run) == {"all.xyz": "done", "all.vmap": "done"}
    assert len(np.loadtxt(tmp_path / "all.xyz")) == 100


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ('command,input,output,voxel-m\nmap build,"é ""1"".ply",m.vmap,0.25\n', "utf-8"),
        (
            'sep=;\r\nMaps;;\r\n;;\r\nInput;COMMAND;Voxel_m;Output;Notes\r\n"é ""1"".ply";Map Build;0,25;m.vmap;x\r\n',
            "utf-8-sig",
        ),
        ('command\tinput\toptions\tadd\rmap build\té "1".ply\t-o m.vmap --VOXEL-M 0.25\tno\r', "utf-16"),
        ('# Maps\n\n"MAP BUILD \'é ""1"".ply\' -o m.vmap --voxel-m 0,25";;\n', "utf-8"),
    ],
)
def test_a_list_as_spreadsheets_save_it(vestige, tmp_path, text, encoding):
    write_ply(tmp_path / 'é "1".ply', np.eye(3))
    (tmp_path / "jobs.csv").write_bytes(text.encode(encoding))
    vestige("batch", tmp_path / "jobs.csv", "-o", tmp_path / "state")
    (job,) = read_json(tmp_path / "state/batch.json")["jobs"]
    assert (job["report"]["voxel_m"], job["report"]["occupied"]) == (0.25, 3)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "holds no job"),
        ("rit fit a -o a.ptm", "jobs.txt:1: 'rit fit a -o a.ptm' starts with no command"),
        ("fly plan.json --link sim", "starts with no command that a batch runs"),
        ("\nrti fit john's -o a.ptm", "jobs.txt:2: a quote is not closed"),
        ("rti fit a -o a.ptm\nrti fit b --output=./a.ptm", "jobs.txt:2: the output './a.ptm' is also that of"),
        ("scan convert a.ply jobs.txt", "is also that of the batch itself"),
        ("scan convert -q --columns x,y,z a.ply jobs.txt", "is also that of the batch itself"),
        ("command,input,align\nrti fit,a,perhaps", "jobs.txt:2: the column 'align' takes yes or no"),
        ("command,input,crop\nrti fit,a,1,2,3,4", "jobs.txt:2: this row has more cells"),
    ],
)
def test_a_bad_list_runs_nothing(vestige, tmp_path, text, complaint):
    (tmp_path / "jobs.txt").write_text(text)
    assert complaint in vestige("batch", tmp_path / "jobs.txt", "-o", tmp_path / "state", exit_code=2).stderr
    assert not (tmp_path / "state").exists()


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_a_killed_run_resumes(batch, archive, how):
    archive("a", "b", "c")
    for photo in Path("sets/b").iterdir():
        Image.open(photo).resize((3000, 2000)).save(photo, compress_level=0)
    with subprocess.Popen([os.environ["VESTIGE"], "batch", "sets/*", *FIT]) as run:
        wait_until(
            lambda: Path("batch/a.ptm").exists() and list(Path("batch").glob(".batch/[0-9a-f]*.outcome")),
            "the first job",
        )
        wait_until(lambda: list(Path("batch").glob(".partial-*")), "the second job")
        run.send_signal(how)
    assert run.returncode == -how
    wait_until(lambda: not list(Path("batch").glob(".partial-*")), "the job to clean up")
    assert not Path("batch/b.ptm").exists()
    assert batch("sets/*", *FIT) == {"a": "skipped", "b": "done", "c": "done"}


def test_slurm_that_is_not_there(vestige, archive, monkeypatch):
    archive("a")
    monkeypatch.setenv("PATH", "/nowhere")
    assert "--slurm needs sbatch" in vestige("batch", "sets/*", *FIT, "--slurm", exit_code=2).stderr


@pytest.fixture(scope="module")
def cluster():
    if not all(map(shutil.which, ("sbatch", "/usr/sbin/slurmctld", "/usr/sbin/slurmd"))):
        assert os.environ.get("CI") != "true", "CI needs Slurm"
        pytest.skip("Slurm is not installed")
    with slurm.cluster():
        yield


@pytest.mark.usefixtures("cluster")
def test_slurm_runs_an_array_and_then_the_index(vestige, batch, archive):
    archive(*ODD_NAMES, "broken")
    Path("sets/broken/p3.png").write_bytes(b"\x89PNG")
    flags = ("--slurm", "--gpus", 1, "--threads", 2, "--sbatch=--time=7", "--sbatch=--hold")
    queued = json.loads(vestige("batch", "sets/*", *FIT, *flags, "--json").stdout)
    listed = slurm.ask("squeue", "--array", "--noheader", "--sort=i", "--format=%F %b %C %l %E").splitlines()
    array, index = queued["array_job"], queued["index_job"]
    assert listed == 3 * [f"{array} gres:gpu:1 2 7:00 (null)"] + [f"{index} N/A 1 7:00 afterany:{array}_*(unfulfilled)"]
    assert not list(Path("batch").glob("*.ptm"))
    slurm.ask("scontrol", "release", f"{array},{index}")
    wait_until(Path("batch/batch.json").exists, "the index")
    report = read_json(Path("batch/batch.json"))
    assert (report["done"], report["failed"], report["unfinished"]) == (5, 1, 0)
    assert [level_of(f"batch/{name}.ptm") for name in ODD_NAMES] == [50, 60, 70, 80, 90]
    assert not list(Path().rglob("ran"))

    write_set(Path("sets/broken"), 33)
    again = batch("sets/*", *FIT, "--slurm", "--wait")
    assert (again.pop("broken"), set(again.values()), level_of("batch/broken.ptm")) == ("done", {"skipped"}, 33)
    assert set(batch("sets/*", *FIT, "--slurm").values()) == {"skipped"}


@pytest.mark.usefixtures("cluster")
def test_slurm_refuses_or_cancels(vestige, archive):
    archive("a")
    assert "Slurm refused the batch" in vestige("batch", "sets/*", *FIT, "--slurm", "--gpus", 9, exit_code=2).stderr
    queued = json.loads(vestige("batch", "sets/*", *FIT, "--slurm", "--sbatch=--hold", "--json").stdout)
    slurm.ask("scancel", queued["array_job"])
    slurm.ask("scontrol", "release", queued["index_job"])
    wait_until(Path("batch/batch.json").exists, "the index")
    assert read_json(Path("batch/batch.json"))["unfinished"] == 1
