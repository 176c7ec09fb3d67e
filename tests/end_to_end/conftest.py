"""Runs the built program as a user would. ctest sets VESTIGE and VESTIGE_DATA_DIR."""

import ctypes
import os
import shutil
import subprocess
from pathlib import Path

import nave
import pytest
from playwright.sync_api import sync_playwright


def pytest_configure(config):
    config.addinivalue_line("markers", "large: at a size that takes too long for every change")
    # NumPy's temporaries would each be mapped and zeroed anew, which takes longer than the arithmetic on them.
    trim_threshold, mmap_threshold = -1, -3
    ctypes.CDLL(None).mallopt(trim_threshold, 1 << 29)
    ctypes.CDLL(None).mallopt(mmap_threshold, 1 << 25)


@pytest.fixture(scope="session")
def vestige():
    def run(*arguments, exit_code=0):
        result = subprocess.run([os.environ["VESTIGE"], *map(str, arguments)], capture_output=True, text=True)
        assert result.returncode == exit_code, result.stderr
        return result

    return run


@pytest.fixture(scope="module")
def tour(vestige, tmp_path_factory):
    return nave.plan_tour(vestige, tmp_path_factory.mktemp("plan"))


LACKS_DATA = pytest.StashKey()


def pytest_sessionfinish(session, exitstatus):
    """ctest reports 77 as skipped. A failure comes first."""
    if exitstatus == pytest.ExitCode.OK and LACKS_DATA in session.config.stash:
        session.exitstatus = 77


@pytest.fixture(scope="session")
def data(pytestconfig):
    folder = Path(os.environ["VESTIGE_DATA_DIR"])
    if not folder.is_dir():
        assert os.environ.get("CI") != "true", f"CI needs the real data in {folder}"
        pytestconfig.stash[LACKS_DATA] = True
        pytest.skip(f"the real data is absent: {folder}")
    return folder.resolve()


@pytest.fixture(scope="session")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def open_page(browser):
    """Opens a file offline. The test fails if the page throws or asks for anything but itself."""
    context = browser.new_context(offline=True, viewport={"width": 1320, "height": 1000})
    faults = []

    def open_file(file):
        page = context.new_page()
        page.on("pageerror", faults.append)
        page.on("request", lambda request: request.is_navigation_request() or faults.append(request.url))
        page.goto(file.as_uri())
        return page

    yield open_file
    context.close()
    assert not faults
