"""`vestige fly --link sim` in a real church. test_demo.py flies in the chapel."""

import json

import numpy as np
import places
import pytest
from flights import fly_56_lights
from PIL import Image


@pytest.fixture(scope="module")
def church(data, tmp_path_factory):
    triangles = np.concatenate(list(places.church_parts(data).values()))
    return places.write_obj(tmp_path_factory.mktemp("church") / "church.obj", triangles)


def test_the_wall_above_the_altar(vestige, church, tmp_path):
    plan = fly_56_lights(vestige, tmp_path, "church", [church, "--box=20.6,6.65,3.4,0.6,2,1.5", "--start=12,6.65,2"])
    assert plan["lights"] >= 47
    assert (
        "another output folder"
        in vestige("fly", tmp_path / "plan", "--link=sim", "-o", tmp_path / "0", exit_code=2).stderr
    )
    fit = vestige("rti", "fit", tmp_path / "0/photos/lamps.yaml", "-o", tmp_path / "wall.ptm", "--json")
    assert len(json.loads(fit.stdout)["photos"]) == plan["lights"]


def test_a_lamp_of_constant_power_gives_the_image_that_a_dimmed_one_does(vestige, church, tmp_path):
    vestige(
        "plan", "lights", church, "--box=20.6,6.65,3.4,0.6,2,1.5", "--start=12,6.65,2", "--lights=24", "-o", tmp_path
    )

    def relit(light_file):
        fit = json.loads(vestige("rti", "fit", light_file, "-o", tmp_path / "a.ptm", "--json").stdout)
        images = []
        for light in ("0,0,1", "0.6,0,0.8", "0,-0.5,0.85"):
            vestige("rti", "render", tmp_path / "a.ptm", f"--light={light}", "-o", tmp_path / "a.png")
            images.append(np.asarray(Image.open(tmp_path / "a.png"), float))
        return images / np.mean(images), fit["leave_one_out_psnr_db"]

    def fly(lamp):
        flags = "--link=sim", "--locate=gps", "--photo-px=64", f"--lamp={lamp}", "--json"
        flight = json.loads(vestige("fly", tmp_path, *flags, "-o", tmp_path / lamp).stdout)
        return [photo["lamp_power"] for photo in flight["photos"][1:]], "".join(flight["warnings"])

    powers, warnings = fly("auto")
    assert (set(powers), "not lights.lp" in warnings) == ({1}, True)
    powers, warnings = fly("illuminator")
    assert (min(powers) < 0.5, max(powers), "not lights.lp" in warnings) == (True, pytest.approx(1), False)
    dimmed, dimmed_db = relit(tmp_path / "illuminator/photos/lamps.yaml")
    corrected, corrected_db = relit(tmp_path / "auto/photos/lamps.yaml")
    assert np.std(corrected - dimmed) < 0.015
    assert corrected_db > dimmed_db - 0.5
    assert np.std(relit(tmp_path / "auto/photos/lights.lp")[0] - dimmed) > 0.08


def test_a_plan_of_views_flies_and_a_changed_site_is_noticed(vestige, church, tmp_path):
    target = "--box=17.71,6.655,0.96,0.66,1.88,1", "--start=12,6.65,2", "--voxel-m=0.05"
    views = json.loads(vestige("plan", "views", church, *target, "-o", tmp_path, "--json").stdout)["views"]
    flight = json.loads(
        vestige("fly", tmp_path, "--link=sim", "--photo-px=64", "-o", tmp_path / "out", "--json").stdout
    )
    flown, planned = (np.array([each["world_from_camera"] for each in some]) for some in (flight["photos"], views))
    assert flown == pytest.approx(planned, abs=0.1)
    crate = places.write_obj(
        tmp_path / "crate.obj", places.box_triangles(planned[0, :3, 3] - 0.2, planned[0, :3, 3] + 0.2)
    )
    refused = vestige("fly", tmp_path, "--link=sim", "--site", crate, "-o", tmp_path / "other", exit_code=2)
    assert "too near an obstacle" in refused.stderr
    elsewhere = "fly", tmp_path, "--link=sim", "--photo-px=64", "--world", crate, "-o", tmp_path / "other"
    lost = vestige(*elsewhere, "--locate=laser", exit_code=1)
    assert "not ready" in lost.stderr
    skipped = vestige(*elsewhere[:-1], tmp_path / "third", exit_code=1).stderr
    assert ("of photo 1" in skipped, "touched" in skipped) == (True, False)
    crashed = vestige(*elsewhere, "--sensor=none", exit_code=1).stderr
    assert "as from GPS" in crashed
    assert "touched an obstacle" in crashed
