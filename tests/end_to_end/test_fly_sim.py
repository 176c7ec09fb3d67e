"""`vestige fly --link sim` in a real church. test_demo.py flies in the chapel."""

import json

import numpy as np
import places
import pytest
from flights import fly_56_lights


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
    crashed = vestige(*elsewhere, exit_code=1).stderr
    assert "as from GPS" in crashed
    assert "touched an obstacle" in crashed
