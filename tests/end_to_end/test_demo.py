"""The demo, and its report in Chromium."""

import json
import os
import re

import numpy as np
import pytest
from flights import fly_56_lights
from formats import read_json, read_lp, read_ptm, relight
from PIL import Image
from rti_formats import angles_deg, read_normals


@pytest.fixture(scope="module")
def out(vestige, tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    printed = json.loads(vestige("demo", "-o", folder, "--json").stdout)
    assert printed == read_json(folder / "report.json")
    return folder


def drag_light(page, u, v):
    """Returns the light that the page took, and the picture."""
    canvas = page.locator("canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] * (1 + u) / 2, box["y"] + box["height"] * (1 - v) / 2, steps=3)
    page.mouse.up()
    width, height, pixels = canvas.evaluate(
        "c => [c.width, c.height, c.getContext('2d').getImageData(0, 0, c.width, c.height).data.join()]"
    )
    light = [float(value) for value in canvas.get_attribute("data-light").split(",")][:2]
    return light, np.array(pixels.split(","), float).reshape(height, width, 4)[..., :3]


def test_it_writes_what_the_design_names(out):
    assert sorted(os.listdir(out)) == [
        ".stages", "demo-site", "poses.json", "registration.html", "registration.json", "report.html", "report.json",
        "site.vmap", "site.yaml", "targets",
    ]  # fmt: skip
    assert sorted(os.listdir(out / "targets/relief")) == [
        "index.html",
        "normals.png",
        "photos",
        "plan.json",
        "relight.ptm",
    ]
    height, width = read_ptm(out / "targets/relief/relight.ptm").shape[:2]
    assert Image.open(out / "targets/relief/normals.png").size == (width, height)
    assert all(file.is_file() for file in read_lp(out / "targets/relief/photos/lights.lp")[0])


def test_the_normals_are_near_the_true_ones_and_the_page_says_so(out, open_page):
    (relief,) = read_json(out / "report.json")["targets"]
    print({key: value for key, value in relief.items() if key != "views"})
    assert relief["by_laser"]
    assert relief["lights_reached"] >= 40
    assert relief["normal_error_deg"] < 2 < 10 < relief["normal_error_if_flat_deg"]
    assert relief["alignment_error_px"] < 0.5
    assert relief["coverage"] > 0.98
    text = open_page(out / "report.html").inner_text("main")
    assert f"{relief['normal_error_deg']:.2f}°" in text
    assert "Simulated capture: no drone flew" in text


def test_the_normal_map_has_x_right_and_y_up(out):
    normals = np.array(Image.open(out / "targets/relief/normals.png"), float) / 127.5 - 1
    row, column = int(0.35 * normals.shape[0]), normals.shape[1] // 2  # The middle of the sun's dome.
    assert normals[row, column + 22, 0] > 0.15 > -0.15 > normals[row, column - 22, 0]
    assert normals[row - 22, column, 1] > 0.15 > -0.15 > normals[row + 22, column, 1]


@pytest.mark.parametrize("name", ["report.html", "targets/relief/index.html"])
def test_dragging_relights_as_the_ptm_file_says(out, open_page, name):
    coefficients = read_ptm(out / "targets/relief/relight.ptm")
    page = open_page(out / name)
    for wanted in [(0.7, 0.3), (-0.2, -0.8)]:
        light, picture = drag_light(page, *wanted)
        assert light == pytest.approx(wanted, abs=0.01)
        assert np.abs(picture - relight(coefficients, light)).max() <= 0.51
    page.keyboard.press("ArrowRight")
    assert page.inner_text("output").startswith("x -0.10, y -0.80")


def test_raking_light_brings_out_the_inscription(out):
    coefficients = read_ptm(out / "targets/relief/relight.ptm")
    height, width = coefficients.shape[:2]
    inscription = coefficients[int(0.57 * height) : int(0.8 * height), width // 5 : 4 * width // 5]

    def contrast(light):
        grey = relight(inscription, light).mean(axis=2)
        return np.std(grey[:, 3:] - grey[:, :-3]) / grey.mean()

    assert contrast((-0.85, 0.3)) > 3 * contrast((0, 0))


def test_each_stage_has_its_time_and_device(out, open_page):
    stages = read_json(out / "report.json")["stages"]
    names = {stage["name"] for stage in stages}
    assert names >= {"register scans", "build map", "compress map", "plan views and lights", "align photos", "fit"}
    rows = open_page(out / "report.html").locator("section:last-child tr").all_inner_texts()
    for stage, row in zip(stages, rows[1:], strict=False):
        assert stage["seconds"] > 0
        assert row.split("\t") == [stage["name"], stage["target"] or "", f"{stage['seconds']:.2f}", stage["device"]]


def test_it_keeps_a_site_file_that_is_not_its_own(vestige, tmp_path):
    (tmp_path / "site.yaml").write_text("mine")
    assert "is not the demo's" in vestige("demo", "-o", tmp_path, exit_code=2).stderr
    assert (tmp_path / "site.yaml").read_text() == "mine"


def test_rti_fit_takes_the_flights_lamp_log(vestige, out, tmp_path):
    """Away from the middle the wall is flat only if each pixel has its own direction to the lamp."""
    tilts_deg = {}
    for source in ("lamps.yaml", "lights.lp"):
        photos = out / "targets/relief/photos" / source
        vestige("rti", "fit", photos, "-o", tmp_path / "a.ptm", "--normals", tmp_path / "n.png")
        wall = read_normals(tmp_path / "n.png")[200:400]
        tilts_deg[source] = angles_deg(*(np.median(side, axis=(0, 1)) for side in (wall[:, 20:50], wall[:, -50:-20])))
    print(tilts_deg)
    # The photos are not aligned, so the first figure varies by several degrees from flight to flight.
    assert tilts_deg["lamps.yaml"] < 10 < 60 < tilts_deg["lights.lp"]


@pytest.mark.large
def test_56_lights_are_flown_by_laser_against_the_scans(vestige, out, tmp_path):
    box = re.search(r"center: \[(.*)\], size: \[(.*)\], yaw_deg: (.*)}", (out / "site.yaml").read_text())
    site = out / "demo-site/scans", "--poses", out / "poses.json", "--assume-free"
    target = f"--box={box[1]},{box[2]}", f"--yaw-deg={box[3]}", "--start=0,0,0"
    plan = fly_56_lights(vestige, tmp_path, "chapel", [*site, *target], "--world", out / "demo-site/chapel.ply")
    assert plan["lights"] >= 45


def test_the_plan_of_a_target_can_be_exported(vestige, out, tmp_path):
    exported = vestige("plan", "export", out / "targets/relief", "--origin=50,14,200", "-o", tmp_path, "--json")
    assert len(json.loads(exported.stdout)["files"]) == 4
    site = read_json(out / "targets/relief/plan.json")["site"]["files"]
    assert (out / "targets/relief" / site[0]).samefile(out / "site.vmap")
