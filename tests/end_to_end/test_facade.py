"""The main job on real scans and real photos."""

import numpy as np
import pytest
from formats import pose_errors, ptm_basis, read_json, read_lp, read_ptm, relight
from PIL import Image


@pytest.fixture(scope="module")
def out(vestige, data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("facade")
    scans = ", ".join(f'"{data}/scan/eth_tls_facade/s{i}.pcd"' for i in range(7))
    (folder / "site.yaml").write_text(f"""
site:
  scans: [{scans}]
targets:
  - name: portal
    box: {{center: [19.5, 7.0, 2.0], size: [3.0, 0.4, 2.0], yaw_deg: 32}}
    capture: [photo, rti]
  - name: icon
    photos: "{data}/rti/icon/dirs.lp"
""")
    vestige("survey", folder / "site.yaml", "-o", folder / "out")
    return folder / "out"


def test_every_pose_is_within_3_cm_and_a_tenth_of_a_degree(out, data):
    scans = read_json(out / "poses.json")["scans"]
    assert [scan["file"][-6:] for scan in scans] == [f"s{i}.pcd" for i in range(7)]
    references = [np.loadtxt(data / f"scan/eth_tls_facade/pose{i}.txt") for i in range(7)]
    errors = [pose_errors(scan["world_from_scan"], truth) for scan, truth in zip(scans, references, strict=True)]
    worst_m, worst_deg = np.max(errors, axis=0)
    print(f"worst pose: {worst_m:.4f} m, {worst_deg:.3f} degrees")
    assert worst_m < 0.03
    assert worst_deg < 0.1


def test_the_icon_is_within_a_tenth_of_a_decibel_of_exact_least_squares(out, data):
    files, lights = read_lp(data / "rti/icon/dirs.lp")
    photos = np.array([Image.open(file) for file in files], float)

    def psnr_db(coefficients):
        errors = [
            np.mean((relight(coefficients, light) - photo) ** 2) for light, photo in zip(lights, photos, strict=True)
        ]
        return np.mean(10 * np.log10(255**2 / np.array(errors)))

    exact_db = psnr_db(np.tensordot(photos, np.linalg.pinv(ptm_basis(lights)), (0, 1)))
    ours_db = psnr_db(read_ptm(out / "targets/icon/relight.ptm"))
    print(f"icon: {ours_db:.3f} dB, exact {exact_db:.3f} dB")
    assert exact_db == pytest.approx(24.21, abs=0.01)
    assert ours_db == pytest.approx(exact_db, abs=0.1)


def test_the_wall_is_covered_and_the_lamp_is_safe_and_out_of_view(out):
    portal, icon = read_json(out / "report.json")["targets"]
    print({key: value for key, value in portal.items() if key != "views"})
    assert portal["simulated"]
    assert portal["by_laser"]
    assert portal["coverage"] >= 0.9
    assert portal["fov_intrusions"] == 0
    assert portal["min_clearance_m"] > portal["drone_radius_m"]
    assert portal["lights_reached"] == portal["lights_planned"] >= 28
    assert portal["photos"] == len(list((out / "targets/portal/photos").glob("*.jpg")))
    assert (icon["simulated"], icon["photos"]) == (False, 72)


def test_the_camera_is_on_the_side_of_the_wall_that_was_scanned(out):
    towards_scanners = np.array([np.sin(np.radians(32)), -np.cos(np.radians(32)), 0])
    for view in read_json(out / "report.json")["targets"][0]["views"]:
        assert (np.array(view["world_from_camera"])[:3, 3] - (19.5, 7, 2)) @ towards_scanners > 0.3


def test_only_the_flown_target_is_labelled_simulated(out, open_page):
    page = open_page(out / "report.html")
    assert page.locator("h2:has(.simulated)").all_inner_texts() == ["portaldonesimulated"]
    assert page.locator("canvas[data-light]").count() == 2


def test_a_tour_planned_in_the_scans_measured_space_is_flown(vestige, out, data, tmp_path):
    scans = sorted(data.glob("scan/eth_tls_facade/s*.pcd"))
    portal = ["--box=19.5,7,2,3,0.4,2", "--yaw-deg=32"]
    vestige("plan", "lights", *scans, "--poses", out / "poses.json", *portal, "-o", tmp_path / "lights")
    vestige("fly", tmp_path / "lights", "--link=sim", "--locate=gps", "--photo-px=64", "-o", tmp_path / "flight")
    assert read_json(tmp_path / "flight/flight.json")["ending"] == "done"
