"""Each main command gives the CPU's result with nvcc's own code, as a desktop GPU and as a Jetson."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import formats
import head
import interpreter
import numpy as np
import places
import pytest
import rti_formats
import rti_scenes
import scans
from interpreter import active_lanes
from maps import read_vertices
from scans import Hall, pose
from test_rig_head import rig  # noqa: F401

WALL = ["--box=6,0,3.5,0.3,3,2.4", "--voxel-m=0.2"]


@pytest.fixture(params=["desktop", "jetson"])
def gpu(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return interpreter.Gpu(request.param, tmp_path, monkeypatch)


@pytest.fixture
def on_both(vestige, gpu):
    """Runs a command on the CPU and on the GPU, whose name takes the place of {}. It must use these kernels."""

    def run(kernels, *arguments):
        gpu.counts_file.unlink(missing_ok=True)
        reports = [
            vestige(*(str(word).format(on) for word in arguments), "--device", on, "--json") for on in ("cpu", "cuda")
        ]
        counts = gpu.counts()
        print("\n", gpu.kind, *arguments[:2], interpreter.table_of(counts))
        assert set(kernels.split()) <= counts["kernels"].keys()
        assert "cublas_loads" not in counts
        for name, kernel in counts["kernels"].items():
            # A warp's run may share its first sector with the last warp's.
            assert kernel["pinned_sectors_read"] <= 1.25 * kernel["pinned_sectors_needed"], name
        return [json.loads(report.stdout) for report in reports]

    return run


@pytest.mark.parametrize("name", ["ptm.ptm", "hsh9.rti", "hsh16.html"])
def test_rti_fit(vestige, on_both, gpu, tmp_path, name):
    lights = rti_scenes.spiral_lights(24)
    rti_formats.write_capture(tmp_path / "in", rti_scenes.photos_of(*rti_scenes.painted_relief(), lights), lights)
    on_both(
        "fit_codes fit_surfaces",
        "rti",
        "fit",
        "in",
        "--basis",
        name.split(".")[0],
        "-o",
        "{}" + name,
        "--normals={}.png",
    )
    assert gpu.counts()["bytes_pageable"] < 0.05 * gpu.counts()["bytes_to_device"]
    for device in ("cpu", "cuda"):
        vestige("rti", "render", device + name, "--light=0.3,-0.4,0.8", "-o", f"lit_{device}.png")
    lit = [rti_formats.read_picture(tmp_path / f"lit_{device}.png") for device in ("cpu", "cuda")]
    assert np.abs(np.subtract(*lit, dtype=float)).max() <= 2
    normals = [rti_formats.read_normals(tmp_path / f"{device}.png") for device in ("cpu", "cuda")]
    assert np.quantile(rti_formats.angles_deg(*normals), 0.99) < 0.1


def test_rti_fit_with_alignment(vestige, on_both, gpu, tmp_path):
    lights = rti_scenes.spiral_lights(12)
    photos = rti_scenes.photos_of(*rti_scenes.painted_relief(), lights)
    shaken = [np.roll(photo, i % 3 * 2, axis=1) for i, photo in enumerate(photos)]
    rti_formats.write_capture(tmp_path / "in", shaken, lights)
    cpu, cuda = on_both(
        "find_detail fit_tile_rows push_along_steps resample_run copy_bytes",
        "rti",
        "fit",
        "in",
        "--align",
        "-o",
        "{}.ptm",
    )
    assert cuda["leave_one_out_psnr_db"] == pytest.approx(cpu["leave_one_out_psnr_db"], abs=0.1)
    assert gpu.counts()["bytes_within_device"] >= 12 * photos[0].size  # The fit finds the warped rows there.
    for device in ("cpu", "cuda"):
        vestige("rti", "render", device + ".ptm", "--light=0.3,-0.4,0.8", "-o", f"lit_{device}.png")
    lit = [rti_formats.read_picture(tmp_path / f"lit_{device}.png") for device in ("cpu", "cuda")]
    assert np.abs(np.subtract(*lit, dtype=float)).max() <= 3


def test_scan_register(on_both, gpu, tmp_path):
    boxes = [[[2, 1, 0], [3.5, 3, 1.5]], [[-4, -3, 0], [-2.5, -1.5, 2]], [[0, -3, 0], [1, -2.2, 1]]]
    stations = [pose((-1, 0.5, 1.5), 10), pose((1, -0.5, 1.6), 130)]
    files = Hall([[-4, -3, 0], [4.5, 3, 3]], boxes).write_scans(tmp_path / "in", stations, step_deg=2.5)
    cpu, cuda = on_both(
        "sum_points narrow_points fit_normals test_sights linearize_correspondences",
        "scan",
        "register",
        *files,
        "-o",
        "{}",
    )
    assert cuda["device"] == "cuda"
    assert scans.worst_error(cuda, stations)[0] < 0.005
    assert scans.pose_error(cuda["scans"][1]["world_from_scan"], np.array(cpu["scans"][1]["world_from_scan"]))[0] < 1e-4
    for name in ("fit_normals", "find_neighbours", "linearize_correspondences"):
        assert active_lanes(gpu.counts()["kernels"][name]) >= 24


def test_scan_colorize(on_both, gpu, data, tmp_path):
    frame = data / "scan/kitti_frame/000000"
    points = np.fromfile(f"{frame}.bin", "<f4").reshape(-1, 4)
    points[points[:, 0] > 3 * np.abs(points[:, 1])].tofile(tmp_path / "ahead.bin")
    flags = "--photos", f"{frame}.png", "--camera", f"{frame}.txt", "-o", "{}.ply"
    on_both("mark_balls paint_points", "scan", "colorize", "ahead.bin", *flags)
    cpu, cuda = (scans.read_ply(tmp_path / f"{device}.ply")[2].astype(int) for device in ("cpu", "cuda"))
    assert len(np.unique(cuda, axis=0)) > 1000
    assert np.mean(np.abs(cpu - cuda).max(1) <= 1) > 0.999
    assert active_lanes(gpu.counts()["kernels"]["find_neighbours"]) >= 24


def test_map_build_and_convert(on_both, tmp_path):
    scans.write_ply(tmp_path / "scan.ply", Hall([[-3, -2, -1], [2.5, 2.5, 2]]).scan(pose(), step_deg=2))
    on_both("sum_beams walk_rays add_misses write_stream", "map", "build", "scan.ply", "--voxel-m=0.1", "-o", "{}.vmap")
    on_both("read_stream", "map", "convert", "cuda.vmap", "{}.bt")
    for ending in (".vmap", ".bt"):
        assert (tmp_path / f"cpu{ending}").read_bytes() == (tmp_path / f"cuda{ending}").read_bytes()


@pytest.mark.large
def test_the_campus_gives_the_coder_a_thousand_warps(on_both, gpu, data, tmp_path):
    on_both("write_stream", "map", "convert", data / "map/octomap_freiburg/fr_campus.bt", "{}.vmap")
    coder = gpu.counts()["kernels"]["write_stream"]
    assert (coder["launches"], coder["warps"]) == (1, 1720)
    assert (tmp_path / "cpu.vmap").read_bytes() == (tmp_path / "cuda.vmap").read_bytes()


@pytest.mark.large
def test_planning_the_lion_seldom_waits(on_both, gpu, data, tmp_path):
    places.write_obj(tmp_path / "lion.obj", places.lion_triangles(data))
    on_both("move_particles", "plan", "views", "lion.obj", "--box=-0.26,0,0.9,3,1.2,1.9", "--start=5,5,1.5", "-o", "{}")
    assert gpu.counts()["waits"] <= 313
    assert gpu.counts()["allocations"] < 160


def test_plan_views_and_fly(vestige, on_both, gpu, tmp_path):
    boxes = [[-6, -5, 0], [6, 5, 7]], [[5.2, -0.1, 0], [5.4, 0.1, 7]]
    room, pillar = (places.box_triangles(*box) for box in boxes)
    places.write_obj(tmp_path / "room.obj", np.concatenate([room[:, ::-1], pillar]))
    flags = "--max-views=1", "--particles=4", "--start=3,0,3", "-o", "{}"
    cpu, cuda = on_both(
        "fill_strips close_nodes spread_along_z move_particles frame_shots solve_small_weights",
        "plan",
        "views",
        "room.obj",
        *WALL,
        *flags,
    )
    assert cuda["coverage"] == pytest.approx(cpu["coverage"], abs=0.02)
    assert 2000 < gpu.counts()["kernels"]["solve_small_weights"]["longest_warp"] < 16000
    assert json.loads(vestige("plan", "check", "cuda", "--json").stdout)["safe"]
    cpu, cuda = on_both("fly_samples", "fly", "cuda", "--link=sim", "--locate=gps", "--photo-px=32", "-o", "flown_{}")
    assert (cuda["ending"], cuda["device"], cuda["warnings"]) == ("done", "cuda", cpu["warnings"])
    assert cuda["duration_s"] == pytest.approx(cpu["duration_s"], abs=1)


def test_localize(on_both, data, tmp_path):
    rows = [line for line in (data / "uav/laser_intel/intel.gfs.log").read_text().splitlines() if "FLASER" in line]
    (tmp_path / "map.log").write_text("\n".join(rows[:60:2]) + "\n")
    (tmp_path / "track.log").write_text("\n".join(rows[1:20:2]) + "\n")
    x, y, yaw = map(float, rows[1].split()[182:185])
    flags = "--site=map.log", f"--start={x},{y},0,{np.degrees(yaw)}", "-o", "{}"
    cpu, cuda = on_both("score_particles", "localize", "track.log", *flags)
    assert (cuda["device"], cuda["warnings"]) == ("cuda", cpu["warnings"])
    for ours, theirs in zip(cuda["scans"], cpu["scans"], strict=True):
        assert ours["position_m"] == pytest.approx(theirs["position_m"], abs=0.01)


def test_slam(on_both, data, tmp_path):
    for camera in ("cam0", "cam1"):
        source, copy = data / "uav/euroc_mh01/mav0" / camera, tmp_path / "in" / camera
        (copy / "data").mkdir(parents=True)
        for file in [source / "sensor.yaml", source / "data.csv", *sorted((source / "data").iterdir())[:4]]:
            shutil.copyfile(file, copy / file.relative_to(source))
    cpu, cuda = on_both(
        "rectify_rows describe_corners match_corners match_binary_descriptors", "slam", "in", "-o", "{}"
    )
    assert cuda["points"] == pytest.approx(cpu["points"], rel=0.01)
    # The disparities differ by rounding.
    assert np.loadtxt("cuda/trajectory.tum") == pytest.approx(np.loadtxt("cpu/trajectory.tum"), abs=1e-4)


def test_rig_fuse(on_both, rig, tmp_path):  # noqa: F811
    head.record(tmp_path / "in", 0, [head.wall(head.WALL_M), head.target(pose((0.1, 0, 1.5)), 0.15)])
    on_both("cover_pixels transfer_pixels", "rig", "fuse", "in", "--rig", rig[0], "-o", "{}")
    (cpu, cpu_table), (cuda, cuda_table) = (read_vertices(tmp_path / device / "000.ply") for device in ("cpu", "cuda"))
    assert len(cuda) > 10000
    assert np.abs(cpu - cuda).max() < 1e-4
    assert np.mean(np.isclose(cpu_table["temperature"], cuda_table["temperature"], atol=0.05, equal_nan=True)) > 0.999


def test_survey(on_both, tmp_path):
    formats.write_room(tmp_path / "room.ply")
    (tmp_path / "site.yaml").write_text("""
site: {mesh: room.ply, voxel_m: 0.2}
camera: {width: 64}
lights: {rows: 3}
simulator: {localize: false}
targets: [{name: wall, box: {center: [6, 0, 3.5], size: [0.3, 1.2, 0.9]}, capture: [rti]}]
""")
    cpu, cuda = (
        one["targets"][0] for one in on_both("frame_shots fly_samples fit_pixels", "survey", "site.yaml", "-o", "{}")
    )
    assert (cuda["status"], cuda["relightable"], cuda["photos"]) == ("done", True, cpu["photos"])


def test_only_a_large_product_loads_cublas(gpu):
    tests = Path(os.environ["VESTIGE"]).with_name("kernel_tests")
    for name, expected in [("FindsTheTwoNearestOfAll", (0, 0)), ("FindsThemAmongThousandsOfLongDescriptors", (1, 2))]:
        subprocess.run([tests, f"--gtest_filter=Match.{name}/gpu"], check=True, capture_output=True)
        assert (gpu.counts().get("cublas_loads", 0), gpu.counts().get("cublas_products", 0)) == expected


def test_doctor_checks_every_family_and_the_sort_of_large_scans(vestige, gpu):
    report = json.loads(vestige("doctor", "--json").stdout)
    assert (report["gpu"].startswith("PTX interpreter"), set(report["families"].values())) == (True, {"ok"})
    assert "DeviceRadixSortOnesweepKernel" in gpu.counts()["kernels"]
