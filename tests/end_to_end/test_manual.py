"""The manual's commands run as they are written, and its links lead somewhere."""

import contextlib
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
import ros2
import slurm
from manual import LAY_OUT, PAGES, commands_in
from rplidars import Rplidar

WITH_COMMANDS = [page for page in PAGES if commands_in(page)]


def anchors_of(file):
    headings = re.findall(r"^#+ (.*)", file.read_text(), re.M)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", PAGES[page].read_text()):
        target = PAGES[page].parent / path if path else PAGES[page]
        assert target.exists()
        assert not anchor or anchor in anchors_of(target), f"{path}#{anchor}"


def test_the_readme_links_to_every_page():
    assert set(re.findall(r"\]\(docs/([\w-]+)\.md", PAGES["README"].read_text())) == PAGES.keys() - {"README"}


def test_every_option_in_the_manual_is_the_programs(vestige):
    known = set(re.findall(r"--[\w-]+", vestige("manual", "--format", "bash").stdout))
    for page in WITH_COMMANDS:
        words = [word for line in commands_in(page) if line.startswith("vestige") for word in shlex.split(line)]
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known, page


def run(line, stack):
    if " map serve " in line:
        server = stack.enter_context(subprocess.Popen(shlex.split(line), stdout=subprocess.PIPE))
        stack.callback(server.terminate)
        assert server.stdout.readline(), line
        return
    if " bag play " in line:
        stack.callback(stack.enter_context(subprocess.Popen(shlex.split(line))).terminate)
        return
    if "--slurm" in line:
        stack.enter_context(slurm.cluster())
        line += " --wait"
    line = line.replace("rplidar:///dev/ttyUSB0", Rplidar().url).replace("192.168.1.2", "127.0.0.1")
    needs_drones = "udp://" in line
    if needs_drones:  # It must get as far as waiting for them. test_fly_link.py flies with stand-ins.
        line = line.replace("udp://", "udp://127.0.0.1").replace("/media/camera", ".") + " --wait-s 1 --json"
    result = subprocess.run(["bash", "-c", line], capture_output=True, text=True)
    print(f"$ {line}\n{result.stdout[:600]}{result.stderr}")
    assert (result.returncode, "no heartbeat" in result.stdout) == (needs_drones, needs_drones)
    if needs_drones and Path("rehearsal").exists():
        shutil.copytree("rehearsal/photos", "flight/photos", dirs_exist_ok=True)


@pytest.mark.large
@pytest.mark.parametrize("page", WITH_COMMANDS)
def test_the_commands_of_a_page_run_in_their_order(vestige, data, page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(os.environ["VESTIGE"]).parent), prepend=":")
    monkeypatch.setenv("CYCLONEDDS_URI", ros2.SETTINGS)
    if page in LAY_OUT:
        LAY_OUT[page](data, vestige)
    with contextlib.ExitStack() as stack:
        for line in commands_in(page):
            run(line, stack)
